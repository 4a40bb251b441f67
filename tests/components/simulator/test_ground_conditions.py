import pytest

import twin
from components.borefield.model import GroundModel

STREET = [{"x_m": 15 * side, "y_m": 0, "heat_kw": -3, "since": "2005-01-01"} for side in (-1, 1)]


def test_simulator_and_estimator_share_neighbours_age_and_viscosity():
    given = {
        "borefield.neighbours": STREET,
        "borefield.commissioned": "2015-01-01",
        "borefield.unlogged_load": dict.fromkeys(("years_kw", "months_kw", "days_kw"), -1),
        "borefield.fluid.follows_temperature": True,
    }
    run = twin.simulate("helsinki-house", days=2, overrides=given)
    ticks, model = run.series(), GroundModel(run.site.borefield)
    state = model.start_state(ticks.index[0])
    assert model.neighbours_k(ticks.index[0]) < -1
    wall_c = model.undisturbed_c + model.wall_from_state @ state + model.neighbours_k(ticks.index[0])
    assert ticks["borefield.wall_c"].iloc[0] == pytest.approx(wall_c, abs=0.3)
    assert run.rmse_k()["free_running"] < 0.3
