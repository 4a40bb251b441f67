import numpy as np
import pytest
from scipy.optimize import linprog

from components.borefield.model import GroundModel
from components.controllers.planning.bias import BiasFilter
from components.controllers.planning.equipment import Equipment
from components.controllers.planning.ground import GroundResponses
from components.controllers.planning.injection import plan_injection
from components.controllers.planning.program import Solver
from components.controllers.planning.settings import SolverSettings
from components.plant.heat_pump.curves import heating_table
from components.plant.heat_pump.performance import full_load
from tests.support.planning import plant_of, worked_ground

PLANT = plant_of("montreal-house")
STEPS_S = (900.0,) * 96
STATE = worked_ground(PLANT, -2.0, 60)
EQUIPMENT = Equipment(PLANT, PLANT.heat_pump, GroundResponses(PLANT.borefield))


def planned(peak_kw, most_kw=5.0):
    need_kw = np.where((np.arange(96) >= 60) & (np.arange(96) < 80), peak_kw, 3.0)
    outlet = EQUIPMENT.ground.outlet(STATE, STEPS_S)
    return plan_injection(EQUIPMENT, Solver(SolverSettings()), outlet, need_kw, np.full(96, 21.0), 0.0, most_kw, 1e-4)


def extracted_kw(plan):
    """With the COP that the plan's own brine gives, found step by step on the ground model itself."""
    model, state, found = GroundModel(PLANT.borefield), STATE, []
    step = model.step(900.0)
    for heat_kw, injection_kw in zip(plan.heat_pump_kw, plan.injection_kw, strict=True):
        taken_kw = 0.0
        for _ in range(8):
            outlet_c = model.undisturbed_c + step.mean_from_state[1] @ state
            outlet_c += step.mean_from_heat[1] * (injection_kw - taken_kw)
            capacity_kw, power_kw = full_load(heating_table(PLANT.heat_pump), outlet_c, 21.0)
            taken_kw = heat_kw * (1 - power_kw / capacity_kw)
        found.append(taken_kw)
        state = model.advance(state, injection_kw - taken_kw, 900.0)
    return np.array(found)


@pytest.mark.parametrize("most_kw", [5.0, 0.95])
def test_it_finds_the_optimum_of_the_whole_dense_program(most_kw):
    plan = planned(9.0, most_kw)
    unloaded_c, gain = GroundModel(PLANT.borefield).response(STATE, STEPS_S)
    unassisted_c = unloaded_c - gain @ extracted_kw(plan)
    whole = linprog(np.ones(96), A_ub=-gain, b_ub=unassisted_c, bounds=(0, most_kw))

    assert whole.status == 0
    assert whole.fun > 1
    assert plan.injection_kw.sum() == pytest.approx(whole.fun, rel=2e-3)
    assert plan.fluid_c == pytest.approx(unassisted_c + gain @ plan.injection_kw, abs=1e-3)
    assert plan.fluid_c.min() == pytest.approx(0, abs=1e-6)


def test_a_small_heater_begins_earlier():
    assert np.flatnonzero(planned(9.0, 0.95).injection_kw)[0] < np.flatnonzero(planned(9.0).injection_kw)[0]


def test_warm_brine_needs_nothing():
    assert not planned(3.0).injection_kw.any()


def test_a_limit_out_of_reach_gives_all_that_the_heater_has():
    plan = planned(10.0, most_kw=0.1)
    assert plan.fluid_c.min() < 0
    assert plan.injection_kw[:80] == pytest.approx(0.1)


def test_the_bias_filter_by_hand():
    bias = BiasFilter(2, error_k2=4, process_k2=1, output_k2=6)
    bias.update(2.2)
    assert bias.bias_k == pytest.approx(1.0)  # a gain of 5 / 11
    bias.update(1.0)
    assert bias.bias_k == pytest.approx(1.0)

    # The steps were 1 and 0, and the residuals 1.2 and 0: their variances are the noises now.
    error_k2 = 1 / (1 / (30 / 11 + 1) + 1 / 6) + 0.5
    bias.update(2.0)
    assert bias.bias_k == pytest.approx(1 + error_k2 / (error_k2 + 0.72))


def test_the_bias_filter_outlives_readings_that_never_change():
    bias = BiasFilter(6, 4, 1, 6)
    for reading_k in [0.0] * 200 + [-1.0] * 30:
        bias.update(reading_k)
    assert bias.bias_k == pytest.approx(-1, abs=0.05)
