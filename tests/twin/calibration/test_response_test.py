"""Response tests written from the infinite line source, which shares nothing with the twin's model."""

import numpy as np
import pytest
from scipy.special import exp1

from tests.support.needs import shared
from twin.calibration.calibrate import calibrate
from twin.calibration.ground import CONDUCTIVITY, RESISTANCE
from twin.calibration.site_writer import write_site
from twin.report.calibration import calibration_report
from twin.site.file import load_site

SITE = """step_minutes = 10
[borefield]
length_m = 100
radius_m = 0.06
ground = { heat_capacity_j_per_m3k = 2.2e6%s }
%s
[signals]
ground_fluid = { column = 2, unit = "degC" }
ground_heat = { column = 3, unit = "kW" }
%s
"""


@pytest.fixture
def fitted(tmp_path):
    def fitted(first_h=0, last_h=72, before_h=0, site_c=12, filling=1e6, pump=True, after_c=None):
        """72 hours of 50 W/m into ground of 2.5 W/(m K) and 12 °C, through 0.1 m K/W."""
        times_s = np.arange(first_h - before_h, last_h, 1 / 6) * 3600 + 600
        heat = 50.0 * ((times_s > 1) & (times_s < 72 * 3600 + 1))
        on, off = (exp1(0.06**2 * 2.2e6 / (4 * 2.5 * np.maximum(times_s - 300 - at, 1))) for at in (0, 72 * 3600))
        fluid_c = 12 + 0.1 * heat + 50 / (4 * np.pi * 2.5) * (on - off)
        fluid_c[times_s > 72 * 3600 + 1] = after_c or fluid_c[times_s > 72 * 3600 + 1]
        rows = np.c_[times_s + 3600 * before_h, fluid_c, heat / 10, np.ones_like(heat)]
        np.savetxt(tmp_path / "test.csv", rows, "%.4f", ",", header="t [s],T,P,pump")
        given = site_c, filling, pump
        lines = f", temperature_c = {site_c}", f"filling.heat_capacity_j_per_m3k = {filling}", "ground_pump.column = 4"
        (tmp_path / "site.toml").write_text(
            SITE % tuple(line * bool(on) for line, on in zip(lines, given, strict=True))
        )
        return calibrate(tmp_path / "site.toml", tmp_path / "test.csv")

    return fitted


def assert_true_values(result):
    assert result.parameters.keys() == {CONDUCTIVITY, RESISTANCE}
    assert result.parameters[CONDUCTIVITY].value == pytest.approx(2.5, rel=0.04)
    assert result.parameters[RESISTANCE].value == pytest.approx(0.1, rel=0.07)


@pytest.mark.parametrize("pump", [True, False])
def test_a_recovery_is_used_and_may_be_longer_than_the_heating(fitted, pump):
    result = fitted(last_h=240, pump=pump)
    assert_true_values(result)
    assert result.series["measured_c"].notna().all()
    assert result.line_source.recovery_conductivity_w_per_mk == pytest.approx(2.5, rel=0.03)


def test_brine_that_stands_in_the_rig_is_no_recovery(fitted):
    result = fitted(last_h=120, pump=False, after_c=19.0)
    assert_true_values(result)
    assert result.line_source.recovery_conductivity_w_per_mk is None


def test_line_source_is_given_with_its_convergence(fitted):
    result = fitted()
    found = result.summary()["line_source"]
    assert (found["conductivity_w_per_mk"], found["resistance_mk_per_w"]) == pytest.approx((2.5, 0.1), rel=0.015)
    assert found["convergence"][-1] == pytest.approx((72, found["conductivity_w_per_mk"]), rel=0.002)
    assert "Convergence of the conductivity" in str(calibration_report(result, ["test.csv"]).to_json())


@pytest.mark.parametrize(
    ("site", "log", "conductivity", "tolerance"),
    [("linz", "Linz.csv", 2.21, 0.05), ("beier", "Beier_Smith_Spitler_2011_SandBox.txt", 2.85, 0.06)],
)
def test_real_test_needs_no_guess_of_the_grout(site, log, conductivity, tolerance):
    result = calibrate(
        shared(f"sites/{site}.toml"), shared(f"data/measured/{log}"), overrides={"borefield.filling": None}
    )
    found = result.parameters[CONDUCTIVITY]
    assert found.value == pytest.approx(conductivity, rel=tolerance)
    assert found.determined
    assert found.low < result.line_source.conductivity_w_per_mk < found.high


@pytest.mark.parametrize("first_h", [1.3, 10])
def test_a_log_that_begins_late_was_heated_since_time_zero(fitted, tmp_path, first_h):
    result = fitted(first_h=first_h)
    assert_true_values(result)
    assert result.site.borefield.earlier_load[0].hours == pytest.approx(first_h, abs=0.1)
    assert "h into the test" in " ".join(result.warnings)
    write_site(tmp_path / "site.toml", result.changes, tmp_path / "fitted.toml")
    assert load_site(tmp_path / "fitted.toml").borefield == result.site.borefield


def test_circulation_before_the_heating_gives_the_ground_temperature(fitted):
    result = fitted(before_h=1, site_c=None)
    assert_true_values(result)
    assert result.site.borefield.ground.temperature_c == 12


@pytest.mark.parametrize(
    ("case", "warning"),
    [
        ({"site_c": None}, "8 °C was assumed"),
        ({"site_c": 11, "before_h": 1}, "the brine was at 12.0 °C"),
        ({"filling": 4.2e6}, "line-source method gives 2.5"),
    ],
)
def test_what_would_bias_the_result_is_named(fitted, case, warning):
    assert warning in " ".join(fitted(**case).warnings)
