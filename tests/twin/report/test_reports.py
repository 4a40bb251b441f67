import numpy as np
import pytest

from tests.support.browser import axis_titles, browser_page, overflows
from tests.support.command_line import geotwin_json, refusal
from tests.support.made_up_run import MARKUP, OUTLET, made_up_run
from tests.support.needs import shared
from twin.api import open_run, simulate
from twin.report.ground import MEASURED, ONE_STEP
from twin.report.runs import run_report
from twin.report.wording import amount, celsius, money
from twin.report.writer import write_report


def report_of(run):
    return run_report(run)


def bar_total(report, title):
    (chart,) = (block for section in report.sections for block in section.blocks if block and block.title == title)
    scale = 1000 if "MWh" in chart.y_title else 1
    return scale * sum(np.sum(bars.y) for bars in chart.marks)


@pytest.mark.parametrize(
    ("site", "start"),
    [("helsinki-house", None), ("espoo-campus", None), ("athens-dual-source", "2023-07-01"), ("denver-office", None)],
)
def test_the_bars_add_up_to_the_totals(site, start):
    run = simulate(site, controller="conventional", start=start, days=3, lean=True)

    report = report_of(run)

    assert bar_total(report, "Cost by part") == pytest.approx(run.totals["cost"])
    assert bar_total(report, "Electricity by use") == pytest.approx(run.totals["electricity_kwh"])
    assert money(run.totals["cost"], run.site.tariff.currency) in report.findings[0]
    assert any(label.startswith("Synthetic weather") for label in report.labels)


def test_a_replay_tells_its_error(tmp_path):
    brine = {MEASURED: np.full(48, 5.0), ONE_STEP: np.full(48, 5.25)}
    run = made_up_run(tmp_path / "loaded", brine | {"borefield.heat_kw": np.full(48, -3.0)})

    assert f"the next brine reading with a typical error of {amount(0.25, 'K')}" in report_of(run).findings[0]
    assert "could not be checked" in report_of(made_up_run(tmp_path / "unloaded", brine)).findings[0]


def test_a_run_with_no_reading_or_no_tick_still_has_a_report(tmp_path):
    unread = made_up_run(tmp_path / "unread", {OUTLET: [1.0]})
    unbegun = made_up_run(tmp_path / "unbegun", {OUTLET: []}, planned_ticks=5)

    assert "There is no brine reading" in write_report(report_of(unread), unread.folder).read_text()
    assert "before its first tick" in write_report(report_of(unbegun), unbegun.folder).read_text()


def test_each_commands_report_opens_by_itself_and_text_stays_text(tmp_path):
    arguments = ("--controller", "conventional", "--controller", "qualitative", "--days", 3, "--out", "compared")
    results = geotwin_json("compare", "helsinki-house", *arguments, cwd=tmp_path)["results"]
    cheapest = min(results, key=lambda name: results[name]["cost"])
    marked_up = made_up_run(tmp_path / "marked", {MEASURED: np.ones(48), ONE_STEP: np.ones(48)}, alarms=(MARKUP,))
    write_report(report_of(marked_up), marked_up.folder)
    expected = {
        "compared": f"The {cheapest} controller was the cheapest",
        "compared/qualitative": money(open_run(tmp_path / "compared/qualitative").totals["cost"], "EUR"),
        "marked": MARKUP,
    }

    with browser_page(viewport={"width": 360, "height": 700}) as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        for folder, text in expected.items():
            page.goto((tmp_path / folder / "report.html").as_uri())

            assert all(x and "," in y for x, y in axis_titles(page)), "every chart has its units"
            assert text in page.locator("main").text_content()
            assert page.locator("main img, main a").count() == 0
            assert not overflows(page)
        assert len(requests) == len(expected)


def test_a_replays_json_holds_its_performance(tmp_path):
    site, log = shared("sites/stavanger.toml"), shared("data/measured/MeterOE403_doubleU45.csv.gz")

    result = geotwin_json("replay", site, log, "--start", "2025-01-30", "--days", 4, "--out", "run", cwd=tmp_path)

    january, february, whole = result["performance"]
    assert (january["month"], february["month"], whole["month"]) == ("2025-01", "2025-02", "all")
    assert whole["ground_extracted_kwh"] > 0
    assert "Monthly performance" in (tmp_path / "run/report.html").read_text()


def test_calibrate_and_outlook_write_reports_that_mark_a_simulated_log(tmp_path):
    simulate("helsinki-house", days=4, out=tmp_path / "run")

    fitted = geotwin_json("calibrate", "helsinki-house", "run", "--out", "fitted", cwd=tmp_path)["parameters"]
    ahead = geotwin_json("outlook", "helsinki-house", "run", "--years", 3, "--out", "ahead", cwd=tmp_path)["years"]

    calibration, outlook = ((tmp_path / name / "report.html").read_text() for name in ("fitted", "ahead"))
    assert f"{fitted['borefield.ground.conductivity_w_per_mk']['value']:.2f} W/(m K)" in calibration
    assert f"{celsius(ahead[-1]['brine_min_c'])} in year 3" in outlook
    assert all("Synthetic log" in report for report in (calibration, outlook))
    assert "it holds a run" in refusal("outlook", "helsinki-house", "run", "--out", "run", cwd=tmp_path)
