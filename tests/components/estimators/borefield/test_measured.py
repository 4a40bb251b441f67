"""The borefield against real logs, each read and screened as a replay does it."""

import numpy as np

from tests.support.ground import LOW_FLOW_RIG, band_coverage, errors_k, estimator, follow, rms
from tests.support.needs import shared
from twin.calibration.history import read_history
from twin.site.file import load_site
from twin.site.model import Site


def replayed(site, log, without=()):
    readings = read_history(site, shared(f"data/measured/{log}")).readings
    records = readings.drop(columns=list(without)).to_dict("records")
    rows = [{name: value for name, value in record.items() if not np.isnan(value)} for record in records]
    return readings, follow(estimator(site.borefield, site.step_s), rows, site.step_s)


def test_stavanger_with_guessed_parameters():
    readings, estimates = replayed(load_site(shared("sites/stavanger.toml")), "MeterOE403_doubleU45.csv.gz")
    from_july = estimates[readings.index.searchsorted("2025-07-01") :]
    assert rms(errors_k(from_july, "one_step")) < 0.16
    assert rms(errors_k(from_july, "day_ahead")) < 0.25
    assert 0.85 < band_coverage(estimates) < 0.95
    assert not any(estimate.alarms for estimate in estimates)


def test_beier_sandbox_runs_free_with_published_parameters():
    _, estimates = replayed(load_site(shared("sites/beier.toml")), "Beier_Smith_Spitler_2011_SandBox.txt")
    assert rms(errors_k(estimates, "free_running")) < 0.25


def test_low_flow_outlet_follows_from_inlet_and_flow_alone():
    signals = {
        "ground_inlet": {"column": "Exp. Inlet [C]", "unit": "degC"},
        "ground_outlet": {"column": "Exp. Outlet [C]", "unit": "degC"},
        "ground_flow": {"column": "mdot [kg/s]", "unit": "kg/s"},
    }
    site = Site(name="low-flow", step_minutes=1, borefield=LOW_FLOW_RIG, signals=signals)
    readings, estimates = replayed(site, "MFRTRT_Low_Flow_Loads.csv.gz", without=["ground_outlet_c", "ground_heat_kw"])
    errors = np.array([e.outlet_predicted_c for e in estimates], dtype=float) - readings["ground_outlet_c"].to_numpy()
    after_stop = errors[83 * 60 :]
    assert np.isnan(errors[80 * 60 : 81 * 60]).all()
    assert np.isfinite(errors).mean() > 0.95
    assert rms(errors[np.isfinite(errors)]) < 2
    assert rms(after_stop[np.isfinite(after_stop)]) < 2
