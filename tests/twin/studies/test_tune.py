import numpy as np
import pytest

import twin
from tests.support.command_line import geotwin_json
from tests.support.studies import runner_in
from twin.studies.case import Length
from twin.studies.tune import COMFORT_TOTALS, search, tune, with_settings

HOT_TANK = {"tank.setpoint_c": 62, "solar": None}


def test_the_search_slides_along_the_edge_of_comfort():
    """Two settings warm alike, and the first costs three times as much: no single move is cheaper and as warm."""

    def evaluate(points):
        return np.array([(1000 + 3 * x + y, 5 - x - y) for x, y in points], float)

    ranked, _ = search([(-13, 20), (-20, 20)], evaluate)
    assert ranked[0] == (-13, 13) and ranked[-1] == (0, 0)
    assert all(x + y >= 0 for x, y in ranked)


def test_settings_that_do_not_go_together_or_save_nothing_are_left():
    def evaluate(points):
        return np.array([(np.nan, np.nan) if x < -5 else (100 + x - 1e-4 * y, 0) for x, y in points])

    assert search([(-20, 20), (-20, 20)], evaluate)[0][0] == (-5, 0)


def test_a_setting_is_made_on_the_true_plant_too():
    site = twin.load_site("helsinki-house", {"simulator.truth.tank.setpoint_c": 60})
    assert with_settings(site, {"tank.setpoint_c": 52}).simulator.truth == {"tank.setpoint_c": 52}


def test_a_plant_with_nothing_to_set_is_refused(tmp_path):
    demand = {"building": {"demand": {"heating": {"kw_per_k": 0.1, "balance_c": 15}}}}
    site = twin.load_site("montreal-house", demand)
    with pytest.raises(twin.InputError, match="no setting to search"):
        tune(site, Length(days=1), (), runner_in(tmp_path))


def test_tuned_settings_are_cheaper_at_no_worse_comfort_and_can_be_set(tmp_path):
    sets = ["--set", "tank.setpoint_c=62", "--set", "solar=none"]
    arguments = ["--controller", "qualitative", "--days", 2, "--tune", "--workers", 1, "--out", "out", *sets]
    result = geotwin_json("compare", "helsinki-house", *arguments, cwd=tmp_path)
    given, tuned = result["results"]["conventional"], result["tuned"]
    assert tuned["settings"]["tank.setpoint_c"] < 60 and "tank.setpoint_c" in tuned["changed"]
    assert tuned["totals"]["cost"] < 0.97 * given["cost"]
    assert all(tuned["totals"][key] <= given[key] + 1e-3 for key in COMFORT_TOTALS)
    assert tuned["planned"]["controller"] == "qualitative"
    again = twin.simulate("helsinki-house", days=2, lean=True, overrides=HOT_TANK | tuned["settings"])
    assert again.totals["cost"] == pytest.approx(tuned["totals"]["cost"])
    assert "What planning adds" in (tmp_path / "out/report.html").read_text()
