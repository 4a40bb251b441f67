"""Seeded synthetic plants by plain superposition, with no code of the twin: 24 years, of which 3 and 4 are logged.

The borehole is a bare resistance, the brine follows each hour's load at once, and the owner's figures are a little off.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.signal import fftconvolve, lfilter

from tests.support.line_sources import WATER_J_PER_M3K, YEAR_S, holes_of, moving_line_source, uniform_wall_g

HOURS, YEARS, LOGGED = 8760, 24, slice(2 * 8760, 4 * 8760)
COMMISSIONED = pd.Timestamp("2017-01-01", tz="UTC")
LENGTH_M, BURIED_M, RADIUS_M = 150.0, 2.0, 0.07
SPREADS_M2 = np.geomspace(1e-3, 2000, 40)  # diffusivity times time, so that one g-function serves every ground

GRID = [{"x_m": 7.0 * x, "y_m": 7.0 * y} for x in range(4) for y in range(4)]
FAN = [
    {"x_m": 2 * np.sin(angle), "y_m": 2 * np.cos(angle), "tilt_deg": 12.0, "azimuth_deg": np.degrees(angle)}
    for angle in np.arange(6) * np.pi / 3
]
STREET = [{"x_m": 20.0 * x, "y_m": 20.0 * y} for x in range(-2, 3) for y in range(-2, 3) if x or y]
KINDS = {"plain": GRID, "weather": GRID, "groundwater": GRID, "neighbours": [{"x_m": 0.0, "y_m": 0.0}], "inclined": FAN}


class MadeUpPlant(NamedTuple):
    borefield: dict  # as its owner would write it
    log: pd.DataFrame
    lowest_c: np.ndarray  # the truth, in each year after the log


def made_up_plant(kind, seed, stated=True):
    """With `stated` false, the owner says nothing of neighbours or groundwater."""
    random = np.random.default_rng([seed, list(KINDS).index(kind)])
    conductivity, capacity = random.uniform(2.2, 3.6), random.normal(2.2e6, 1.5e5)
    resistance, ground_c, darcy = random.uniform(0.08, 0.14), random.uniform(6.5, 10), random.uniform(2, 4)
    boreholes, mean_w_per_m = KINDS[kind], random.uniform(9, 14) if kind == "neighbours" else random.uniform(5, 9)
    w_per_m = -mean_w_per_m * _load(random, kind == "weather")
    times_s = 3600.0 * np.arange(1, YEARS * HOURS + 1)

    def rise_k(g, load_w_per_m):
        response = CubicSpline(np.log(SPREADS_M2), g)(np.log(times_s * conductivity / capacity))
        return fftconvolve(np.diff(load_w_per_m, prepend=0.0), response)[: len(times_s)] / (2 * np.pi * conductivity)

    g = (
        _in_groundwater(darcy, conductivity)
        if kind == "groundwater"
        else _in_still_ground(kind if kind in ("neighbours", "inclined") else "plain")
    )
    fluid_c = ground_c + resistance * w_per_m + rise_k(g, w_per_m)
    field = {"boreholes": boreholes, "length_m": LENGTH_M, "ground": {}}
    if seed % 4:
        field["commissioned"] = COMMISSIONED.date()
    if kind == "neighbours":
        fluid_c += rise_k(_from_the_street(), w_per_m)
        told_kw = -mean_w_per_m * LENGTH_M / 1000 * random.normal(1, 0.1)
        field["neighbours"] = [at | {"heat_kw": told_kw, "since": COMMISSIONED.date()} for at in STREET if stated]
    if kind == "groundwater" and stated:
        field["ground"] = {"darcy_m_per_year": darcy * random.lognormal(0, 0.25)}

    count = LOGGED.stop - LOGGED.start
    metered = w_per_m[LOGGED] * random.normal(1, 0.015) * random.normal(1, 0.01, count)
    wander_k = lfilter([0.05 * np.sqrt(1 - 0.99**2)], [1, -0.99], random.normal(size=count))
    log = pd.DataFrame(
        {
            "ground_fluid_c": fluid_c[LOGGED] + wander_k + random.normal(0, 0.05, count),
            "ground_heat_kw": metered * LENGTH_M * len(boreholes) / 1000,
        },
        index=COMMISSIONED + pd.to_timedelta(times_s[LOGGED], "s"),
    )
    return MadeUpPlant(field, log, fluid_c[LOGGED.stop :].reshape(-1, HOURS).min(axis=1))


def _load(random, weather_varies):
    """Heating and hot water, with a mean of one. Unless the weather varies, half of the plants repeat one year
    exactly, and the others within 2 %."""
    hour, weathers = np.arange(YEARS * HOURS), YEARS if weather_varies else 1
    spells_k = lfilter([3 * np.sqrt(1 - 0.99**2)], [1, -0.99], random.normal(size=weathers * HOURS))
    anomaly_k = np.resize(spells_k + np.repeat(random.normal(0, 0.7, weathers), HOURS), len(hour))
    outdoor_c = (
        5.5 - 11 * np.cos(2 * np.pi * (hour / HOURS - 0.06)) - 2 * np.cos(2 * np.pi * (hour - 4) / 24) + anomaly_k
    )
    load = np.minimum(
        np.maximum(16 - outdoor_c, 0) + 2 * (1 + np.sin(2 * np.pi * hour / 12) / 2), random.uniform(28, 42)
    )
    return load / load.mean() * np.repeat(random.normal(1, random.choice([0, 0.02]), YEARS), HOURS)


@cache
def _in_still_ground(kind):
    return uniform_wall_g(holes_of(KINDS[kind], LENGTH_M, BURIED_M, RADIUS_M), 1e-6, SPREADS_M2 / 1e-6)


@cache
def _from_the_street():
    apart_m = [np.hypot(at["x_m"], at["y_m"]) for at in STREET]
    return moving_line_source(SPREADS_M2, 1.0, 0.0, apart_m, None, LENGTH_M, BURIED_M).sum(axis=1)


def _in_groundwater(darcy_m_per_year, conductivity):
    """Under an even load, with the flow along the rows."""
    places = np.array([complex(at["x_m"], at["y_m"]) for at in GRID])
    offsets, counts = np.unique((places[:, None] - places)[~np.eye(len(places), dtype=bool)], return_counts=True)
    given = SPREADS_M2, 1.0, darcy_m_per_year / YEAR_S * WATER_J_PER_M3K / conductivity
    own = moving_line_source(*given, [RADIUS_M], None, LENGTH_M, BURIED_M)[:, 0]
    return own + moving_line_source(*given, np.abs(offsets), offsets.real, LENGTH_M, BURIED_M) @ counts / len(places)
