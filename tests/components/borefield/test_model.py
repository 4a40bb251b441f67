import numpy as np
import pytest
from pydantic import ValidationError

from components.borefield.disk_cache import stored
from components.borefield.fluids import brine_limits_c
from components.borefield.g_function import cylinder_response
from components.borefield.model import FAST_BIAS, SLOW_BIAS, STATES, GroundModel
from components.borefield.resistance import BoreholeResistance
from components.borefield.settings import Borefield
from components.borefield.ticks import Pumping, TickSteps
from tests.support.ground import HOUR_S, cycling_load_w_per_m, lag_response, reference_response, superposed

FIELD = Borefield()


def test_cylinder_meets_its_short_and_long_time_limits():
    short, long = cylinder_response(np.array([1e-4, 1e6]))
    assert short == pytest.approx(2 * np.sqrt(1e-4 / np.pi) - 1e-4 / 2, rel=1e-4)
    assert long == pytest.approx((np.log(4e6) - np.euler_gamma) / 2, rel=1e-5)


@pytest.mark.parametrize("count", [1, 4, 74])
def test_wall_follows_exact_superposition_for_twenty_years(count):
    field = Borefield(layout={"count": count})
    load = cycling_load_w_per_m(20 * 8760)
    times_s = HOUR_S * np.arange(1, len(load) + 1)
    exact = superposed(reference_response(field, times_s), load)
    assert np.abs(superposed(lag_response(field, times_s), load) - exact).max() < 0.005 * np.ptp(exact)


def test_brine_settles_one_resistance_above_the_wall():
    field = Borefield(resistance_mk_per_w=0.12)
    model, year_s = GroundModel(field), 8760 * HOUR_S
    fluid_c = model.response(model.advance(model.start_state(), 4.0, year_s), [60.0]).unloaded_c[0]
    fluid_c += 4.0 * model.step(60.0).mean_from_heat[0]
    wall_k_m_per_w = reference_response(field, np.array([HOUR_S, year_s]))[-1]
    assert fluid_c == pytest.approx(8.0 + 20 * (wall_k_m_per_w + 0.12), abs=0.02)


def test_one_long_step_equals_many_short_ones_and_keeps_the_heat():
    model = GroundModel(FIELD)
    state = model.start_state()
    for _ in range(1440):
        state = model.advance(state, -5.0, 60.0)
    assert state == pytest.approx(model.advance(model.start_state(), -5.0, 86400.0), abs=1e-9)
    assert model.stored_heat_kwh(model.advance(state, 0.0, 1e7, 0.0)) == pytest.approx(-120.0)


def test_response_over_uneven_steps_equals_stepping():
    model = GroundModel(Borefield(earlier_load=[{"hours": 900, "heat_kw": -3}]))
    steps_s, heat_kw = [900.0, 3600.0, 2.6e6, 3e8], np.array([-6.0, 2.0, -1.0, -2.0])
    state, expected = model.start_state(), []
    for seconds, kw in zip(steps_s, heat_kw, strict=True):
        step = model.step(seconds)
        expected.append(8.0 + step.mean_from_state[1] @ state + step.mean_from_heat[1] * kw)
        state = model.advance(state, kw, seconds)
    unloaded_c, gain = model.response(model.start_state(), steps_s, "outlet")
    assert unloaded_c + gain @ heat_kw == pytest.approx(expected)


def test_fast_bias_fades_from_a_response_and_slow_bias_stays():
    state = np.zeros(STATES)
    state[[FAST_BIAS, SLOW_BIAS]] = 1.0, 0.5
    unloaded_c, _ = GroundModel(FIELD).response(state, [1.0, 2e5, 1.0])
    assert unloaded_c[[0, 2]] == pytest.approx([9.5, 8.5], abs=1e-3)


@pytest.mark.parametrize("flow_kg_per_s", [0.005, 0.05, 0.5, 5.0])
def test_outlet_stays_between_ground_and_inlet_at_any_flow(flow_kg_per_s):
    model = GroundModel(FIELD)
    step, state = model.step(60.0, flow_kg_per_s), model.start_state()
    span_k_per_kw = 1000 / (flow_kg_per_s * model.brine.heat_capacity_j_per_kgk)
    for _ in range(600):
        unloaded_k = step.mean_from_state[1] @ state
        heat_kw = (10.0 - unloaded_k) / (step.mean_from_heat[1] + span_k_per_kw)
        assert -0.05 < unloaded_k + step.mean_from_heat[1] * heat_kw < 10.0
        state = step.transition @ state + step.heat_gain * heat_kw


@pytest.mark.parametrize("kind", ["single-u", "double-u"])
@pytest.mark.parametrize("flow_kg_per_s", [0.08, 1.5])
def test_resistance_agrees_with_pygfunction(kind, flow_kg_per_s):
    import pygfunction as gt

    field = Borefield(pipe={"kind": kind}, fluid={"name": "water"})
    loops, water = field.pipe.loops, gt.media.Fluid("Water", 0, 8.0)
    film = gt.pipes.convective_heat_transfer_coefficient_circular_pipe(
        flow_kg_per_s / loops, 0.0176, water.mu, water.rho, water.k, water.cp, 1e-7
    )
    pipe = gt.pipes.conduction_thermal_resistance_circular_pipe(0.0176, 0.02, 0.42) + 1 / (2 * np.pi * 0.0176 * film)
    angles = np.pi * np.arange(2 * loops) / loops
    legs = [(field.shank_spacing_m / 2 * np.cos(a), field.shank_spacing_m / 2 * np.sin(a)) for a in angles]
    tube = gt.pipes.MultipleUTube(legs, 0.0176, 0.02, gt.boreholes.Borehole(200, 2, 0.07, 0, 0), 3.0, 1.5, pipe, loops)
    expected = tube.effective_borehole_thermal_resistance(flow_kg_per_s, water.cp)
    assert BoreholeResistance(field).at(flow_kg_per_s).effective == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("given", [0.02, 0.08, 0.4])
def test_given_resistance_holds_at_nominal_flow_and_rises_below_it(given):
    resistance = BoreholeResistance(Borefield(resistance_mk_per_w=given))
    assert resistance.at(0.5).effective == pytest.approx(given)
    assert resistance.at(0.1).effective > given


def test_part_run_carries_the_whole_ticks_heat_at_a_higher_rate():
    model = GroundModel(FIELD)
    steps = TickSteps(model, HOUR_S)
    third, whole = steps.of(Pumping(0, 1, 4)), steps.of(Pumping(0, 0, 12))
    assert model.stored_heat_kwh(third.heat_gain) == pytest.approx(1.0)
    assert third.mean_from_heat[0] == pytest.approx(3 * model.step(HOUR_S / 3).mean_from_heat[0])
    split = steps.of(Pumping(0, 1, 4, cycles=3))
    assert model.stored_heat_kwh(split.heat_gain) == pytest.approx(1.0)
    assert third.mean_from_heat[0] > split.mean_from_heat[0] > whole.mean_from_heat[0]


def test_cache_returns_the_same_bits_and_survives_damage(tmp_path, monkeypatch):
    calls = []

    def roots(count):
        calls.append(count)
        return np.sqrt(np.arange(count) / 3)

    monkeypatch.setenv("GEOTWIN_CACHE", str(tmp_path))
    first = stored(roots, 5).tolist()
    assert stored(roots, 5).tolist() == first
    assert calls == [5]
    (entry,) = tmp_path.glob("ground/*")
    for damaged in (b"", entry.read_bytes().replace(b"0.57", b"0.58")):
        entry.write_bytes(damaged)
        assert stored(roots, 5).tolist() == first
    monkeypatch.setenv("GEOTWIN_CACHE", str(entry))  # a file, so no folder can be made in it
    assert stored(roots, 5).tolist() == first
    assert calls == [5] * 4


def test_field_may_be_given_by_count_or_by_positions():
    assert max(Borefield(layout={"count": 74, "spacing_m": 10}).boreholes_m) == (80, 70)
    corners = [[0, 0], [6, 0], [0, 6], [6, 6]]
    grid = Borefield(layout={"rows": 2, "columns": 2})
    assert Borefield(positions_m=corners).boreholes_m == grid.boreholes_m
    assert Borefield(layout={"positions_m": corners}).count == 4


def test_water_may_not_freeze():
    assert brine_limits_c(Borefield(fluid={"name": "water"})) == (0.0, 40.0)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"positions_m": [[0, 0], [0.1, 0]]}, "overlap"),
        ({"radius_m": 0.03}, "do not fit"),
        ({"pipe": {"shank_spacing_m": 0.2}}, "must lie between"),
        ({"pipe": {"inner_radius_m": 0.03}}, "less than outer"),
        ({"brine_min_c": 45}, "less than brine_max_c"),
    ],
)
def test_impossible_field_is_refused(given, complaint):
    with pytest.raises(ValidationError, match=complaint):
        Borefield(**given)
