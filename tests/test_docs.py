"""The manual is true: its commands and examples run, its links lead somewhere, its generated page is current."""

import os
import re
import shlex
import signal
import subprocess
import sys

import pytest

import twin
from bus.messages.catalogue import MESSAGE_TYPES
from tests.support import site_reference
from tests.support.command_line import geotwin
from tests.support.needs import ROOT, program

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [text for language, text in found if language in languages]


def commands(page):
    lines = [line for block in blocks(page, "console", "sh", "") for line in block.replace("\\\n", "").splitlines()]
    return [
        shlex.split(line.removeprefix("$ "), comments=True)[1:] for line in lines if re.match(r"(\$ )?geotwin ", line)
    ]


def run_all(page, folder, env=None):
    assert commands(page)
    for arguments in commands(page):
        done = geotwin(*arguments, cwd=folder, env=env)
        assert done.returncode == 0, f"geotwin {shlex.join(arguments)}\n{done.stderr}"
    return done.stdout


def test_the_commands_of_the_readme_run(tmp_path):
    run_all("README.md", tmp_path)


def test_the_controller_of_the_manual_works(tmp_path):
    page = "docs/writing-a-controller.md"
    (source,) = blocks(page, "python")
    (tmp_path / "thrifty.py").write_text(source)
    cost = re.search(r"conventional +thrifty.*Cost, EUR +(\S+) +(\S+)", run_all(page, tmp_path), re.DOTALL)
    assert cost[1] != cost[2]


def test_the_shell_controller_of_the_manual_works(tmp_path, mosquitto):
    (script,) = blocks("docs/writing-a-controller.md", "bash")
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


def test_every_documented_command_and_option_exists(tmp_path):
    used = {}
    for arguments in (arguments for page in PAGES for arguments in commands(page)):
        used.setdefault(arguments[0], set()).update(re.findall(r"--[a-z-]+", " ".join(arguments)))
    for command, options in used.items():
        assert options <= set(re.findall(r"--[a-z-]+", geotwin(command, "--help", cwd=tmp_path).stdout)), command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"docs/([\w-]+\.md)", PAGES[0].read_text(encoding="utf-8")))
    assert listed == {page.name for page in PAGES[1:]}


def test_every_topic_is_documented():
    documented = re.findall(r"^\| `([\w-]+)\S*` \| `(\w+)`", (ROOT / "docs/messages.md").read_text(), re.MULTILINE)
    assert {(topic, kind.__name__) for topic, kind in MESSAGE_TYPES.items()} <= set(documented)


def test_the_site_file_page_is_current():
    assert site_reference.PAGE.read_text(encoding="utf-8") == site_reference.page(), "run `make docs`"
