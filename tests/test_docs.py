"""The manual is true: its commands and examples run, its links lead somewhere, its generated page is current."""

import os
import re
import shlex
import signal
import subprocess
import sys

import pytest
import typer

import twin
from bus.messages.catalogue import MESSAGE_TYPES
from tests.manual import GENERATED
from tests.manual.guides import GUIDES, followed
from tests.support.command_line import geotwin
from tests.support.needs import ROOT, program
from tests.test_interface import PUBLIC
from twin.cli.main import command_line

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [text for language, text in found if language in languages]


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


def test_the_python_example_runs(tmp_path):
    (source,) = blocks("docs/python.md", "python")
    done = subprocess.run([sys.executable, "-c", source], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "2023-01" in done.stdout


def test_every_documented_command_and_option_exists():
    known = typer.main.get_command(command_line(None)).commands
    for name, *arguments in (arguments for page in PAGES for arguments in commands(page)):
        options = {option for one in known[name].params for option in (*one.opts, *one.secondary_opts)}
        assert set(re.findall(r"--[a-z-]+", " ".join(arguments))) <= options, name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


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
    own = {module: names for module, names in PUBLIC.items() if not module.startswith("bus.messages")}
    assert [word for module, names in own.items() for word in (module, *names.split()) if word not in page] == []
