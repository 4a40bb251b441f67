"""Fields as they are drilled, against pygfunction and the moving finite line source."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pygfunction as gt
import pytest

from bus.errors import InputError
from components.borefield.g_function import line_g_function
from components.borefield.model import SLOW_BIAS, STATES, GroundModel
from components.borefield.resistance import BoreholeResistance
from components.borefield.settings import Borefield
from tests.support.ground import lag_response
from tests.support.line_sources import WATER_J_PER_M3K, YEAR_S, holes_of, moving_line_source, uniform_wall_g
from twin.site.file import load_site

DIFFUSIVITY = 3.0 / 2.2e6
TIMES_S = np.geomspace(10 * 86400, 100 * YEAR_S, 16)
START = datetime(2020, 1, 1, tzinfo=UTC)
UNEQUAL = [{"x_m": 6 * (i % 5), "y_m": 7 * (i // 5), "length_m": (90, 150, 240)[i % 3]} for i in range(15)]
FAN = [
    {"x_m": 0, "y_m": 1, "tilt_deg": 15},
    {"x_m": 1, "y_m": 0, "tilt_deg": 10, "azimuth_deg": 90, "length_m": 150},
    {"x_m": -2, "y_m": 0},
]


@pytest.mark.parametrize("boreholes", [UNEQUAL, FAN], ids=["unequal", "inclined"])
def test_g_function_agrees_with_pygfunction(boreholes):
    field, expected = Borefield(boreholes=boreholes), uniform_wall_g(holes_of(boreholes), DIFFUSIVITY, TIMES_S)
    assert line_g_function(field, TIMES_S) == pytest.approx(expected, rel=0.005)
    assert 2 * np.pi * 3.0 * lag_response(field, TIMES_S) == pytest.approx(expected, rel=0.01)


def test_like_boreholes_in_a_list_are_the_layout():
    listed = Borefield(boreholes=[{"x_m": 0, "y_m": 0, "length_m": 120}, {"x_m": 6, "y_m": 0, "length_m": 120}])
    layout = Borefield(layout={"columns": 2}, length_m=120)
    assert (GroundModel(listed).step(900).transition == GroundModel(layout).step(900).transition).all()


@pytest.mark.parametrize(("darcy_m_per_year", "azimuth_deg"), [(3, None), (3, 90), (10, 0), (100, None)])
def test_groundwater_agrees_with_the_moving_line_source(darcy_m_per_year, azimuth_deg):
    ground = {"darcy_m_per_year": darcy_m_per_year, "darcy_azimuth_deg": azimuth_deg}
    given = TIMES_S, DIFFUSIVITY, darcy_m_per_year / YEAR_S * WATER_J_PER_M3K / 2.2e6
    downstream_m = {None: None, 90: [6, -6], 0: [0, 0]}[azimuth_deg]
    expected = moving_line_source(*given, [0.07], None, 200, 2)[:, 0]
    expected += moving_line_source(*given, [6, 6], downstream_m, 200, 2).mean(axis=1)
    field = Borefield(layout={"columns": 2}, ground=ground)
    assert 2 * np.pi * 3.0 * lag_response(field, TIMES_S) == pytest.approx(expected, rel=0.012)


def test_neighbours_act_from_their_own_dates():
    neighbours = [
        {"x_m": 20, "y_m": 0, "length_m": 150, "heat_kw": -1.8, "since": "2015-01-01"},
        {"x_m": 0, "y_m": 15, "tilt_deg": 8, "heat_kw": 1.0, "since": "2022-01-01", "until": "2030-01-01"},
    ]
    model, (own, *others) = GroundModel(Borefield(neighbours=neighbours)), holes_of([{"x_m": 0, "y_m": 0}, *neighbours])

    def rise_k(other, w_per_m, since, year):
        seconds = (datetime(year, 1, 1, tzinfo=UTC) - datetime(since, 1, 1, tzinfo=UTC)).total_seconds()
        return w_per_m / (6 * np.pi) * gt.heat_transfer.finite_line_source(seconds, DIFFUSIVITY, other, own, M=41)

    late_k = rise_k(others[0], -12, 2015, 2040) + rise_k(others[1], 5, 2022, 2040) - rise_k(others[1], 5, 2030, 2040)
    assert model.neighbours_k(START.replace(year=2014)) == 0
    assert model.start_state(START)[SLOW_BIAS] == pytest.approx(rise_k(others[0], -12, 2015, 2020), rel=0.005)
    assert model.neighbours_k(START.replace(year=2040)) == pytest.approx(late_k, rel=0.005)


def test_only_an_upstream_neighbour_matters_in_a_strong_flow():
    def effect_k(azimuth_deg):
        neighbour = {"x_m": 20, "y_m": 0, "heat_kw": -2, "since": "2000-01-01"}
        ground = {"darcy_m_per_year": 10, "darcy_azimuth_deg": azimuth_deg}
        return GroundModel(Borefield(neighbours=[neighbour], ground=ground)).neighbours_k(START)

    assert effect_k(270) < -0.2
    assert effect_k(90) == pytest.approx(0, abs=0.002)


def test_unlogged_load_reaches_back_to_commissioning():
    steady = dict.fromkeys(("years_kw", "months_kw", "days_kw"), -2.0)
    for days in (30, 4000):
        field = Borefield(commissioned=(START - timedelta(days)).date(), unlogged_load=steady)
        model = GroundModel(field)
        assert model.start_state(START) == pytest.approx(model.advance(np.zeros(STATES), -2.0, days * 86400))
    assert not model.start_state(START.replace(year=1990)).any()


@pytest.mark.parametrize("flow_kg_per_s", [0.3, 3.0])
def test_coaxial_resistance_agrees_with_pygfunction(flow_kg_per_s):
    centre = {"outer_radius_m": 0.02, "inner_radius_m": 0.0176}
    pipe = {"kind": "coaxial", "outer_radius_m": 0.045, "inner_radius_m": 0.04, "centre": centre}
    water, pipes = gt.media.Fluid("Water", 0, 8.0), gt.pipes
    fluid = water.mu, water.rho, water.k, water.cp, 1e-7
    inside = pipes.convective_heat_transfer_coefficient_circular_pipe(flow_kg_per_s, 0.0176, *fluid)
    inner, outer = pipes.convective_heat_transfer_coefficient_concentric_annulus(flow_kg_per_s, 0.02, 0.04, *fluid)
    between = (1 / (0.0176 * inside) + np.log(0.02 / 0.0176) / 0.42 + 1 / (0.02 * inner)) / (2 * np.pi)
    wall = (1 / (0.04 * outer) + np.log(0.045 / 0.04) / 0.42) / (2 * np.pi)
    (hole,) = holes_of([{"x_m": 0, "y_m": 0}])
    tube = pipes.Coaxial((0, 0), np.array([0.0176, 0.04]), np.array([0.02, 0.045]), hole, 3.0, 1.5, between, wall)
    found = BoreholeResistance(Borefield(pipe=pipe, fluid={"name": "water"})).at(flow_kg_per_s).effective
    assert found == pytest.approx(tube.effective_borehole_thermal_resistance(flow_kg_per_s, water.cp), rel=0.04)


def test_groundwater_conducts_better_the_warmer_it_is():
    def resistance(temperature_c, **filling):
        return BoreholeResistance(Borefield(filling=filling, ground={"temperature_c": temperature_c})).at(1.0).local

    cold, warm = (resistance(temperature_c, kind="groundwater") for temperature_c in (4, 20))
    assert 0.05 < warm < cold < 0.7 * resistance(4, conductivity_w_per_mk=0.6)


def test_cold_brine_has_more_resistance_only_where_it_is_asked_for():
    field = Borefield(flow_kg_per_s=0.45, fluid={"follows_temperature": True})
    model, fixed = GroundModel(field), GroundModel(Borefield(flow_kg_per_s=0.45))
    warm, cold = (model.resistance.at(0.45, brine_c).effective for brine_c in (8, -2))
    assert cold > 1.3 * warm
    rises_k = [model.step(3e7, None, brine_c).mean_from_heat[0] for brine_c in (8, -2)]
    assert rises_k[1] - rises_k[0] == pytest.approx(5 * (cold - warm), rel=0.01)
    assert fixed.step(3e7, None, -2).mean_from_heat[0] == rises_k[0]


def test_a_laminar_nominal_flow_may_turn_turbulent():
    model = GroundModel(Borefield(flow_kg_per_s=0.1, filling={"conductivity_w_per_mk": 5}))
    assert np.abs(np.linalg.eigvals(model.step(3600, 3.0).transition)).max() < 1 + 1e-9


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ('kind = "horizontal"', "horizontal loop is not modelled"),
        ('layout = { kind = "slinky" }', "horizontal loop is not modelled"),
        ("boreholes = [{ x_m = 0, y_m = 0, tilt_deg = 90 }]", "boreholes.1.tilt_deg: a horizontal loop is not"),
        ("tilt_deg = 10", "tilt belongs to each borehole"),
        ('connection = "series"', "in series are not modelled"),
        ("ground = { layers = [] }", "ground.layers: layers and gradients are not modelled"),
        ('pipe = { kind = "coaxial" }', "needs its centre pipe"),
        ("neighbours = [{ x_m = 9, y_m = 0, heat_kw = -1 }]", "the date it began"),
        ("neighbours = [{ x_m = 0, y_m = 0, heat_kw = -1, since = 2020-01-01 }]", "overlap"),
        ('filling = { kind = "groundwater", conductivity_w_per_mk = 0.6 }', "is worked out"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(tmp_path, line, complaint):
    (tmp_path / "site.toml").write_text(f"[borefield]\n{line}\n")
    with pytest.raises(InputError, match=complaint):
        load_site(tmp_path / "site.toml")
