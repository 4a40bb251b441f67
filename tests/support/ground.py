"""Synthetic borefield logs, and the ways to check the ground model and its component against them."""

from datetime import UTC, datetime, timedelta

import numpy as np

from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.measurements import Readings
from components.borefield.g_function import TIME_CONSTANTS_S
from components.borefield.model import LAGS, GroundModel
from components.borefield.settings import Borefield
from components.estimators.borefield.component import BorefieldEstimator
from components.plant import Plant

START = datetime(2025, 1, 1, tzinfo=UTC)
HOUR_S = 3600.0

# The rig of MFRTRT_Low_Flow_Loads.csv.gz, with its published values.
LOW_FLOW_RIG = Borefield(
    length_m=76.2,
    radius_m=0.057,
    ground={"conductivity_w_per_mk": 2.6, "heat_capacity_j_per_m3k": 2.2e6, "temperature_c": 16.1},
    pipe={
        "outer_radius_m": 0.01335,
        "inner_radius_m": 0.0109,
        "conductivity_w_per_mk": 0.39,
        "shank_spacing_m": 0.0469,
    },
    filling={"conductivity_w_per_mk": 1.2, "heat_capacity_j_per_m3k": 3.9e6},
    fluid={"name": "water"},
)


def cycling_load_w_per_m(hours):
    """Seasons, and six-hour runs twice a day."""
    hour = np.arange(hours)
    return -(12 + 18 * np.cos(2 * np.pi * hour / 8760)) * (hour % 12 < 6) * 1.5


def superposed(step_response, load):
    from scipy.signal import fftconvolve

    return fftconvolve(np.diff(load, prepend=0.0), step_response)[: len(load)]


def lag_response(field, times_s):
    """The wall's rise under 1 W/m, as the model's lags give it."""
    return -np.expm1(-times_s[:, None] / TIME_CONSTANTS_S) @ GroundModel(field).wall_from_state[LAGS]


def reference_response(field, times_s):
    """The same from pygfunction on times of its own, with the cylinder's correction by quadrature."""
    import pygfunction as gt
    from scipy.integrate import quad
    from scipy.interpolate import CubicSpline
    from scipy.special import exp1, j1, y1

    conductivity = field.ground.conductivity_w_per_mk
    diffusivity = conductivity / field.ground.heat_capacity_j_per_m3k
    known_s = np.geomspace(times_s[0], times_s[-1], 45)
    holes = [gt.boreholes.Borehole(field.length_m, field.buried_m, field.radius_m, *at) for at in field.boreholes_m]
    g = gt.gfunction.gFunction(holes, diffusivity, known_s, method="equivalent").gFunc

    def cylinder(fourier):
        def integrand(log_u):
            u = np.exp(log_u)
            return -np.expm1(-fourier * u**2) / (u**2 * (j1(u) ** 2 + y1(u) ** 2))

        return 4 / np.pi**2 * quad(integrand, -20, 14, limit=200)[0]

    fourier = diffusivity * known_s / field.radius_m**2
    g += [cylinder(f) - exp1(1 / (4 * f)) / 2 for f in fourier]
    return CubicSpline(np.log(known_s), g)(np.log(times_s)) / (2 * np.pi * conductivity)


def synthetic_log(field, days, step_s=HOUR_S, noise_k=0.05, seed=0, wander_k=0.0):
    """Readings of a field that behaves as the model does, with white noise and an error that wanders over hours."""
    random = np.random.default_rng(seed)
    model = GroundModel(field, keep=False)
    step, state, wander = model.step(step_s), model.start_state(), 0.0
    flow = field.nominal_flow_kg_per_s
    fading = np.exp(-step_s / (6 * HOUR_S))
    spell = random.uniform(0.2, 1.8, days * 6)
    rows = []
    for i in range(round(days * 86400 / step_s)):
        day = i * step_s / 86400
        heat_kw = -(10 + 15 * np.cos(2 * np.pi * day / 365)) * spell[int(day * 6)] * field.total_length_m / 1000
        wander = fading * wander + np.sqrt(1 - fading**2) * wander_k * random.normal()
        fluid_c = model.undisturbed_c + step.mean_from_state[0] @ state + step.mean_from_heat[0] * heat_kw + wander
        half_k = heat_kw * 500 / (flow * model.brine.heat_capacity_j_per_kgk)
        state = step.transition @ state + step.heat_gain * heat_kw
        rows.append(
            {
                "ground_inlet_c": fluid_c + half_k + noise_k * random.normal(),
                "ground_outlet_c": fluid_c - half_k + noise_k * random.normal(),
                "ground_heat_kw": heat_kw,
                "ground_flow_kg_per_s": flow,
            }
        )
    return rows


def estimator(field, step_s=HOUR_S):
    return BorefieldEstimator(Plant(name="test", step_minutes=step_s / 60, borefield=field))


def follow(component, rows, step_s=HOUR_S, first=0, extra=lambda tick, time: ()):
    """The component's estimates for rows of readings."""
    estimates = []
    for tick, row in enumerate(rows, first):
        time = START + timedelta(seconds=(tick + 1) * step_s)
        inbox = Inbox.of(Readings(tick=tick, time=time, **row), *extra(tick, time))
        estimates.extend(component.step(Tick(tick=tick, time=time), inbox))
    return estimates


def errors_k(estimates, prediction):
    pairs = ((e.fluid_measured_c, getattr(e, f"fluid_{prediction}_c")) for e in estimates)
    return np.array([measured - predicted for measured, predicted in pairs if None not in (measured, predicted)])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def band_coverage(estimates):
    sigmas = [e.fluid_sigma_k for e in estimates if e.fluid_measured_c is not None]
    return float(np.mean(np.abs(errors_k(estimates, "one_step")) < 1.645 * np.array(sigmas)))


def history_of(rows, step_s=HOUR_S):
    import pandas as pd

    from twin.calibration.history import ScreenedLog

    ends = pd.date_range(START + timedelta(seconds=step_s), periods=len(rows), freq=timedelta(seconds=step_s))
    return ScreenedLog(pd.DataFrame(rows, index=ends, dtype=float), step_s)
