import os
import re
import signal

import httpx
import numpy as np
from playwright.sync_api import expect

from tests.support.browser import axis_titles, browser_page, overflows
from tests.support.command_line import running
from tests.support.made_up_run import MARKUP, OUTLET, made_up_run
from twin.api import open_run
from twin.dashboard.access import TOKEN_VARIABLE
from twin.dashboard.server import serving
from twin.dashboard.sources import FolderSource

TOKEN = "0123456789abcdef"


def test_the_demo_as_its_user_sees_it(tmp_path):
    """One test, because a twin of separate processes is dear to start."""
    arguments = ("--port", 0, "--speed", 3600, "--set", "name=watched-house", "--out", "run")
    with running("demo", *arguments, cwd=tmp_path) as demo, browser_page(["ERR_CONNECTION", "503"]) as page:
        address = demo.wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+", demo.said), "its address")[0]
        with httpx.Client(base_url=address, trust_env=False, timeout=180) as client:
            page.goto(address)
            see_values_change(page)
            swap_by_keyboard(page)
            demo.wait_for(lambda: plant_is_held_off(client), "the plant to obey")
            see_a_killed_component_come_back(page, client)
        see_every_chart_on_a_phone(page)

        assert demo.interrupt() == []
        expect(page.get_by_role("alert")).to_contain_text("No contact with the twin")

    run = open_run(tmp_path / "run")
    assert run.series(["command.controller"])["command.controller"].unique().tolist() == ["conventional", "qualitative"]
    assert (run.folder / "report.html").exists()


def see_values_change(page):
    expect(page.locator("#labels")).to_contain_text("Simulated plant")
    expect(page.locator("#in-control")).to_have_text("conventional")
    for changing in (page.locator("#clock"), page.get_by_role("group", name="Tank")):
        expect(changing).not_to_have_text(changing.text_content())


def swap_by_keyboard(page):
    page.get_by_role("link", name="Controllers", exact=True).press("Enter")
    page.get_by_role("button", name="Swap to qualitative").press("Enter")
    expect(page.locator(".controller.active h2")).to_have_text("qualitative")
    expect(page.locator("[data-swap=qualitative]")).to_be_focused()
    page.get_by_role("link", name="Now").press("Enter")
    expect(page.locator("#in-control")).to_have_text("qualitative")


def plant_is_held_off(client):
    """The heat pump rests although the tank is below the band in which its own thermostat would start it."""
    now = client.get("/api/latest").json()
    is_held = now["command"]["setpoints"]["heat_pump_enabled"] is False
    return is_held and now["measurements"]["heat_pump_run_fraction"] == 0 and now["measurements"]["tank_middle_c"] < 51


def see_a_killed_component_come_back(page, client):
    chip = page.locator(".processes [data-key=borefield]")
    for _ in range(8):  # a quick restart can fall between two looks; each further one is held back for longer
        expect(chip).to_have_class("up")
        health = client.get("/api/state").json()["components"]["borefield"]
        if health["up"]:
            os.kill(health["pid"], signal.SIGKILL)
        seen = page.wait_for_function(_DOWN_OR_RESTARTED, arg=health["restarts"] + 1).json_value()
        if seen == "down":
            break
    assert seen == "down"
    expect(chip).to_have_class("up")
    expect(chip).to_contain_text("restarted")
    expect(page.locator("#clock")).not_to_have_text(page.locator("#clock").text_content())


_DOWN_OR_RESTARTED = """(restarts) => {
    const chip = document.querySelector(".processes [data-key=borefield]");
    const isRed = chip.className === "down" && document.getElementById("banner").textContent.includes("borefield");
    return isRed ? "down" : chip.textContent.includes(`restarted ${restarts}`) && "restarted";
}"""


def see_every_chart_on_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 700})
    for name in ("Plan", "History", "Ground"):
        page.get_by_role("link", name=name).click()
        expect(page.locator(f"#page-{name.lower()}")).to_be_visible()
        assert all(x and "," in y for x, y in axis_titles(page)), "every chart has its units"
        assert not overflows(page)


def test_a_finished_run_behind_a_token_in_a_browser_far_from_the_site(tmp_path, monkeypatch):
    monkeypatch.setenv(TOKEN_VARIABLE, TOKEN)
    column = f"odd.{MARKUP.replace('.', '')}"
    run = made_up_run(tmp_path, {OUTLET: np.arange(72.0), column: np.ones(72)}, alarms=(MARKUP,))

    with (
        serving(FolderSource(run.folder), "127.0.0.1", 0) as address,
        browser_page(["401"], timezone_id="Asia/Tokyo") as page,
    ):
        page.goto(address)
        for token, outcome in (("wrong", "#banner"), (TOKEN, ".alarms")):
            page.get_by_label("The dashboard's token").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator(outcome)).to_contain_text("not the dashboard's token" if token != TOKEN else MARKUP)

        page.get_by_role("link", name="History").click()
        page.get_by_role("button", name="Day").click()
        expect(page.locator("#history h2")).to_have_text("3 Jan 2023, 00:00 to 4 Jan 2023, 00:00")
        page.get_by_label("One more series").select_option(column)
        expect(page.locator("#history h3").first).to_have_text(column)
        assert axis_titles(page)[0][1].startswith("</script>")
        expect(page.locator(".xtick").first).to_have_text("00:003 Jan")
        assert page.locator("#history img, #history a, .alarms img").count() == 0

        with page.expect_download() as download:
            page.get_by_role("button", name="This range as CSV").click()
        assert len(download.value.path().read_text().splitlines()) == 1 + 24
