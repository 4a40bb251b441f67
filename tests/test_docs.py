"""The manual is true: its commands and examples run, its links lead somewhere, its generated page is current."""

import json
import os
import re
import shlex
import signal
import subprocess
import tomllib

import pytest
import typer

import twin
from bus.messages.catalogue import MESSAGE_TYPES
from bus.messages.upkeep import SwapRequest
from components.devices.profile import Profile
from components.feeds.replies import read_reply
from tests.manual import GENERATED
from tests.manual.guides import GUIDES, followed
from tests.support.command_line import geotwin
from tests.support.needs import ROOT, program
from tests.test_interface import PUBLIC
from twin.cli.main import command_line
from twin.site.file import site_path, site_text
from twin.site.model import Site

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [text for language, text in found if language in languages]


def examples(language):
    """Outside the guides, which are followed as a whole."""
    found = [(page, text) for page in PAGES if page not in GUIDES for text in blocks(page, language)]
    return [pytest.param(text, id=page.stem) for page, text in found]


def commands(page):
    lines = [line for block in blocks(page, "console", "sh", "") for line in block.replace("\\\n", "").splitlines()]
    return [
        shlex.split(line.removeprefix("$ "), comments=True)[1:] for line in lines if re.match(r"(\$ )?geotwin ", line)
    ]


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_can_be_followed_and_shows_what_it_prints(guide, tmp_path):
    def wording(text):
        """Figures differ between machines, and a live plant's readings from day to day."""
        steady = re.sub(r"(?ms)^\$ [^\n]*&$.*?^```$", "", text)
        return re.sub(r"[-+−]?\d[\d.,]*", "0", steady).split()

    assert wording(followed(guide, tmp_path)) == wording(guide.read_text(encoding="utf-8")), "run `make guides`"


def test_the_commands_of_the_readme_are_those_of_a_guide():
    def shapes(page):
        return {(command[0], *re.findall(r"--[a-z-]+", " ".join(command))) for command in commands(page)}

    assert set() < shapes("README.md") <= shapes("docs/guides/log-to-outlook.md")


def test_the_shell_controller_of_the_manual_works(tmp_path, mosquitto):
    (script,) = blocks("docs/guides/writing-a-controller.md", "bash")
    program("jq"), program("mosquitto_sub")
    script = re.sub(r"(mosquitto_[ps]ub)", rf"\1 -h 127.0.0.1 -p {mosquitto.port}", script)
    options = ("--controller", "mqtt:cheap", "--broker", mosquitto.url, "--days", 1, "--out", "run")
    with subprocess.Popen(["bash", "-c", script], start_new_session=True) as shell:
        try:
            done = geotwin("simulate", "helsinki-house", *options, cwd=tmp_path)
        finally:
            os.killpg(shell.pid, signal.SIGTERM)
    assert done.returncode == 0, done.stderr
    series = twin.open_run(tmp_path / "run").series()
    is_cheap = series["prices.electricity_per_kwh"] < 0.12
    assert set(series["command.controller"]) == {"cheap"} and 0 < is_cheap.sum() < len(series)
    assert (series["command.tank_c"] == 58).equals(is_cheap.rename("command.tank_c"))


@pytest.mark.parametrize("source", examples("python"))
def test_a_python_example_runs(source, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(source, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("block", examples("console"))
def test_a_console_example_runs(block, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in block.splitlines():
        name, *arguments = shlex.split(line.removeprefix("$ geotwin "))
        command_line(name)([name, *arguments], standalone_mode=False)
        assert capsys.readouterr().out


@pytest.mark.parametrize("text", examples("toml"))
def test_a_toml_example_is_valid_in_a_site_or_a_profile(text):
    def merged(base, table):
        inner = {key: merged(base.get(key, {}), value) for key, value in table.items() if isinstance(value, dict)}
        return base | table | inner

    example = tomllib.loads(text)
    if "exports" in example:
        Profile.model_validate({"title": "Example", **example})
    else:
        name = "espoo-campus" if "changes" in example else "nordic-house"
        bundled = tomllib.loads(site_text(site_path(name)))
        Site.model_validate(merged({key: bundled[key] for key in bundled if key != "tariff"}, example))


def test_the_json_examples_are_read():
    replies = [read_reply(text.encode()) for text in blocks("docs/reference/feeds.md", "json")]
    assert [sorted(reply.series)[-1] for reply in replies] == ["outdoor_c", "price"]
    (swap,) = blocks("docs/reference/messages.md", "json")
    assert SwapRequest.model_validate(json.loads(swap)).controller == "economic"


def test_every_documented_command_and_option_exists():
    known = typer.main.get_command(command_line(None)).commands
    for name, *arguments in (arguments for page in PAGES for arguments in commands(page)):
        options = {option for one in known[name].params for option in (*one.opts, *one.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", " ".join(arguments))) <= options, name


def anchors(page):
    """As GitHub makes them from the headings."""
    prose = re.sub(r"(?ms)^```.*?^```$", "", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"docs/([\w/-]+\.md)", PAGES[0].read_text(encoding="utf-8")))
    assert listed == {page.relative_to(ROOT / "docs").as_posix() for page in PAGES[2:]}


def test_every_topic_is_documented():
    documented = re.findall(
        r"^\| `([\w-]+)\S*` \| `(\w+)`", (ROOT / "docs/reference/messages.md").read_text(), re.MULTILINE
    )
    assert {(topic, kind.__name__) for topic, kind in MESSAGE_TYPES.items()} <= set(documented)


@pytest.mark.parametrize("path", GENERATED, ids=lambda path: path.name)
def test_a_generated_page_is_current(path):
    assert path.read_text(encoding="utf-8") == GENERATED[path](), "run `make docs`"


def test_every_public_name_is_documented():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    listed = dict(re.findall(r"(?m)^\| `([\w.]+)` \| (.*) \|$", page.partition("## Every public import")[2]))
    assert {module: set(re.findall(r"\w+", names)) for module, names in listed.items()} == {
        module: set(names.split()) for module, names in PUBLIC.items()
    }
