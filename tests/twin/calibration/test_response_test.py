"""Response tests written from the infinite line source, which shares nothing with the twin's model."""

import numpy as np
import pytest
from scipy.special import exp1

from twin.calibration.calibrate import calibrate
from twin.calibration.ground import CONDUCTIVITY, RESISTANCE
from twin.calibration.site_writer import write_site
from twin.site.file import load_site

SITE = """step_minutes = 10
[borefield]
length_m = 100
radius_m = 0.06
ground = { heat_capacity_j_per_m3k = 2.2e6%s }
filling = { heat_capacity_j_per_m3k = %g }
[signals]
ground_fluid = { column = 2, unit = "degC" }
ground_heat = { column = 3, unit = "kW" }
ground_pump = { column = 4 }
"""


@pytest.fixture
def fitted(tmp_path):
    def fitted(first_h=0, last_h=72, before_h=0, site_c=12, filling=1e6):
        """72 hours of 50 W/m into ground of 2.5 W/(m K) and 12 °C, through 0.1 m K/W."""
        times_s = np.arange(first_h - before_h, last_h, 1 / 6) * 3600 + 600
        heat = 50.0 * ((times_s > 1) & (times_s < 72 * 3600 + 1))
        on, off = (exp1(0.06**2 * 2.2e6 / (4 * 2.5 * np.maximum(times_s - 300 - at, 1))) for at in (0, 72 * 3600))
        fluid_c = 12 + 0.1 * heat + 50 / (4 * np.pi * 2.5) * (on - off)
        rows = np.c_[times_s + 3600 * before_h, fluid_c, heat / 10, np.ones_like(heat)]
        np.savetxt(tmp_path / "test.csv", rows, "%.4f", ",", header="t [s],T,P,pump")
        (tmp_path / "site.toml").write_text(SITE % (f", temperature_c = {site_c}" if site_c else "", filling))
        return calibrate(tmp_path / "site.toml", tmp_path / "test.csv")

    return fitted


def assert_true_values(result):
    assert result.parameters.keys() == {CONDUCTIVITY, RESISTANCE}
    assert result.parameters[CONDUCTIVITY].value == pytest.approx(2.5, rel=0.04)
    assert result.parameters[RESISTANCE].value == pytest.approx(0.1, rel=0.07)


def test_a_recovery_may_be_longer_than_the_heating(fitted):
    assert_true_values(fitted(last_h=240))


def test_a_log_cut_to_its_settled_part_was_heated_since_time_zero(fitted, tmp_path):
    result = fitted(first_h=10)
    assert_true_values(result)
    assert "10 h into the test" in " ".join(result.warnings)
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
