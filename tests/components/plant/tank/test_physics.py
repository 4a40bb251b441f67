import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression
from scipy.stats import poisson

from components.plant.tank import physics
from components.plant.tank.settings import Tank

TANK = Tank(volume_l=400, layers=8)
MODEL = physics.tank_model(TANK, TANK.volume_l)
profiles = st.lists(st.floats(5, 90), min_size=1, max_size=12).map(np.array)
seeded = settings(derandomize=True, max_examples=60, deadline=None)


def test_heights_count_from_the_bottom_and_layers_from_the_top():
    assert [physics.layer_at(TANK, height) for height in (1, 0.55, 0)] == [0, 3, 7]


def test_a_mixed_tank_cools_exponentially():
    tank = Tank(volume_l=1000, layers=1, height_m=2, loss_w_per_m2k=1)
    model, layers_c = physics.tank_model(tank, 1000), np.array([60.0])
    area_m2 = 2 * 0.5 + 2 * math.sqrt(math.pi * 0.5) * 2
    lost_kj = physics.stand(model, layers_c, 7 * 86400)
    assert layers_c[0] == pytest.approx(20 + 40 * math.exp(-area_m2 * 7 * 86400 / 4.186e6))
    assert lost_kj == pytest.approx(4186 * (60 - layers_c[0]))


def test_a_slow_draw_follows_the_exact_solution_for_tanks_in_series():
    layers_c = np.full(8, 60.0)
    for _ in range(3000):  # six layers' worth, with the mixing valve wide open
        physics.draw_heat(MODEL, layers_c, 0, 0.002 * MODEL.layer_kj_per_k * 50, 60, 10)
    assert layers_c == pytest.approx(10 + 50 * poisson.cdf(np.arange(7, -1, -1), 6), abs=0.02)


def test_hotter_water_is_mixed_down_and_cooler_water_falls_short():
    assert physics.draw_heat(MODEL, np.full(8, 70.0), 0, 1000, 40, 10) == pytest.approx(1000)
    assert physics.draw_heat(MODEL, np.full(8, 25.0), 0, 1000, 40, 10) == pytest.approx(500)
    assert physics.draw_heat(MODEL, np.full(8, 9.0), 0, 1000, 40, 10) == 0


def test_a_coil_leaves_the_water_below_it_cold():
    layers_c = np.full(8, 20.0)
    physics.add_heat(MODEL, layers_c, 3, 40 * MODEL.layer_kj_per_k)
    assert layers_c == pytest.approx([30] * 4 + [20] * 4)
    assert physics.usable_kj(MODEL, layers_c, 25) == pytest.approx(20 * MODEL.layer_kj_per_k)


@seeded
@given(profiles)
def test_mixing_gives_the_nearest_stable_profile(layers_c):
    expected_c = isotonic_regression(layers_c, increasing=False).x
    physics.mix_inversions(layers_c)
    assert layers_c == pytest.approx(expected_c)


@seeded
@given(profiles, st.floats(0, 5e5), st.floats(1, 1e6))
def test_any_draw_and_any_wait_conserve_energy_and_stay_in_bounds(layers_c, wanted_kj, step_s):
    before_kj, hottest_c = layers_c.sum() * MODEL.layer_kj_per_k, max(layers_c.max(), 20)
    drawn_kj = physics.draw_heat(MODEL, layers_c, 0, wanted_kj, 45, 5)
    lost_kj = physics.stand(MODEL, layers_c, step_s)
    assert 0 <= drawn_kj <= wanted_kj + 1e-6
    assert layers_c.sum() * MODEL.layer_kj_per_k == pytest.approx(before_kj - drawn_kj - lost_kj)
    assert 5 - 1e-9 <= layers_c.min() <= layers_c.max() <= hottest_c + 1e-9
