import json

import numpy as np
import pandas as pd
import pytest

import twin
from tests.support.command_line import geotwin
from tests.support.sizing import PYGFUNCTION_M, sizing_test
from twin.site.model import Site

SITE = Site(name="test", borefield={"resistance_mk_per_w": 0.1, "brine_min_c": 0, "brine_max_c": 30})
HEATING_KW = 2 + 2 * np.cos(2 * np.pi * np.arange(8760) / 8760)


def load_file(folder, **columns):
    pd.DataFrame(columns).to_csv(folder / "load.csv", index=False)
    return folder / "load.csv"


@pytest.mark.parametrize("name", PYGFUNCTION_M)
def test_steady_length_is_pygfunctions(name):
    found = twin.size(*sizing_test(name), years=10)
    assert found.steady_length_m == pytest.approx(PYGFUNCTION_M[name], rel=0.01)
    assert 0.85 * found.steady_length_m < found.length_m < found.steady_length_m


def test_outlook_of_a_design_load_counts_its_first_year():
    site, load = sizing_test("3")
    found = twin.outlook(site, load, years=10, overrides={"borefield.length_m": 105})
    assert (found.load_from, found.lower_limit.first_year) == ("design load", 1)


def test_the_length_just_keeps_the_limit_in_an_outlook_among_neighbours(tmp_path):
    neighbours = [{"x_m": 12, "y_m": 0, "heat_kw": -2, "since": "2010-01-01"}]
    boreholes = [{"x_m": 0, "y_m": 0, "length_m": 100}, {"x_m": 0, "y_m": 3, "length_m": 50, "tilt_deg": 10}]
    given = {
        "borefield.neighbours": neighbours,
        "borefield.boreholes": boreholes,
        "borefield.commissioned": "2025-01-01",
    }
    site, load = twin.load_site(SITE, given), load_file(tmp_path, Heating=HEATING_KW)
    found = twin.size(site, load, years=20)
    assert (found.limit, found.limit_year) == ("lower", 20)
    for length_m, first_year in ((found.length_m, None), (found.length_m - 0.2, 20)):
        lengths = {f"borefield.boreholes.{i}.length_m": share * length_m for i, share in ((1, 4 / 3), (2, 2 / 3))}
        assert twin.outlook(site, load, years=20, overrides=lengths).lower_limit.first_year == first_year


def test_a_load_is_read_by_its_headings_or_by_the_sites_signals(tmp_path):
    expected_m = twin.size(SITE, load_file(tmp_path, Cooling=0 * HEATING_KW, Heating=HEATING_KW), years=2).length_m
    assert (
        twin.size(SITE, load_file(tmp_path, **{"Extraction [W]": -1000 * HEATING_KW}), years=2).length_m == expected_m
    )
    load, signal = load_file(tmp_path, Load=1000 * HEATING_KW), {"column": 1, "unit": "W", "scale": -1}
    assert twin.size(SITE, load, years=2, overrides={"signals.ground_heat": signal}).length_m == expected_m
    with pytest.raises(twin.InputError, match="which way the heat goes"):
        twin.size(SITE, load)


def test_what_cannot_be_sized_is_refused(tmp_path):
    with pytest.raises(twin.InputError, match="Check that the load is in kW"):
        twin.size(SITE, load_file(tmp_path, Heating=1000 * HEATING_KW), years=1)
    with pytest.raises(twin.InputError, match="no length will do"):
        twin.size(SITE, tmp_path / "load.csv", overrides={"borefield.brine_min_c": 9})
    with pytest.raises(twin.InputError, match="no ground load"):
        twin.size(SITE, load_file(tmp_path, Heating=0 * HEATING_KW))


def test_the_command_sizes_a_site_for_its_own_simulated_year(tmp_path):
    arguments = "size", "helsinki-house", "--years", "10", "--set", "step_minutes=60", "--json"
    found = json.loads(geotwin(*arguments, cwd=tmp_path).stdout)
    assert found["load_from"] == "simulation"
    assert found["outlet_min_c"] == pytest.approx(twin.load_site("helsinki-house").borefield.brine_min_c, abs=0.05)
