import numpy as np
import pytest

from tests.support.faults import energy_plant, replayed_log, simulated_log, watch
from tests.support.needs import shared


@pytest.mark.parametrize(("unit", "measured_cop"), [("IK401", 4.07), ("IK402", 4.06)])
def test_a_real_week_gives_the_measured_cop(tmp_path, unit, measured_cop):
    path = shared("data/measured/EDE_konsolidert_full_predictors.csv")
    watched = watch(*replayed_log(energy_plant(tmp_path, unit), path))
    running = [estimate for estimate in watched.estimates if estimate.measured_cop is not None]
    power_kw = [estimate.heating_electricity_kw for estimate in running]
    for field in ("measured_cop", "cop"):
        cops = [getattr(estimate, field) for estimate in running]
        assert np.average(cops, weights=power_kw) == pytest.approx(measured_cop, rel=0.02)
    assert not watched.edges


def test_it_learns_a_machine_that_differs_from_its_curve():
    truth = {"heat_pump.heating.cop_factor": 0.92, "heat_pump.heating.capacity_factor": 1.1}
    watched = watch(*simulated_log("helsinki-house", days=7, overrides={"simulator.truth": truth}))
    assert watched.estimates[-1].cop_factor == pytest.approx(0.92, abs=0.01)
    assert watched.estimates[-1].capacity_factor == pytest.approx(1.1, abs=0.01)
    assert not watched.edges


def test_the_correction_does_not_hide_a_slow_decline():
    plant, log = simulated_log("espoo-campus", start="2023-01-01", days=40)
    worn = log.assign(heat_pump_electricity_kw=log.heat_pump_electricity_kw / np.linspace(1, 0.75, len(log)))
    watched = watch(plant, worn)
    assert watched.raised == [("cop", "heat_pump_heat")]
    assert watched.estimates[-1].cop_factor == pytest.approx(0.76, abs=0.02)


def test_a_thermostat_without_a_dead_band_short_cycles():
    twitchy = {"tank.dead_band_k": 0.3, "heat_pump.min_run_minutes": 1, "heat_pump.min_rest_minutes": 1}
    plant, log = simulated_log("helsinki-dual-source", days=3, overrides={"simulator.truth": twitchy})
    assert watch(plant, log).raised == [("cycling", "heat_pump_run")]
