"""What is particular to a thermal response test: one borehole, heated steadily, in ground that was at rest."""

import numpy as np
from numpy.typing import NDArray

from components.borefield.settings import Borefield, EarlierLoad
from components.quantities import DAY_S, HOUR_S
from twin.calibration.estimation import LEAST_POINTS
from twin.calibration.free_run import Excitation

_SETTLED_FOURIER = 5.0  # from here on a response test depends little on what is inside the borehole
_LEAST_HEATING_S = 12 * HOUR_S


def is_response_test(field: Borefield, drive: Excitation) -> bool:
    """One borehole, heated steadily for days. Circulation without heat may come before, and a recovery after."""
    if field.count > 1 or len(drive.heat_kw) * drive.step_s > 21 * DAY_S:
        return False
    heated = np.flatnonzero(np.abs(drive.heat_kw) > 0.05 * np.abs(drive.heat_kw).max())
    heat_kw = drive.heat_kw[heated]
    is_long_spell = len(heated) * drive.step_s >= _LEAST_HEATING_S and len(heated) > 0.8 * np.ptp(heated)
    if len(heated) < 0.4 * len(drive.heat_kw) and not is_long_spell:
        return False
    steady = np.abs(heat_kw - np.median(heat_kw)) < 0.3 * abs(np.median(heat_kw))
    stops = np.count_nonzero(np.diff(np.abs(drive.heat_kw) < 0.5 * abs(np.median(heat_kw))))
    return bool(steady.mean() > 0.7 and stops <= 12)


def switched_on(drive: Excitation) -> int:
    """The first tick with heat."""
    return int(np.argmax(np.abs(drive.heat_kw) > 0.3 * np.abs(drive.heat_kw).max()))


def settled(field: Borefield, drive: Excitation) -> NDArray[np.bool_]:
    """Leaves out a test's first hours, but never more than a third of it."""
    ground = field.ground
    settling_s = _SETTLED_FOURIER * field.radius_m**2 * ground.heat_capacity_j_per_m3k / ground.conductivity_w_per_mk
    settling_s -= _earlier_s(field)
    ticks, first = np.arange(len(drive.heat_kw)), switched_on(drive)
    return np.asarray(ticks >= first + min(settling_s / drive.step_s, (len(ticks) - first) / 3))


def unlogged_heating(field: Borefield, drive: Excitation, elapsed_s: float) -> EarlierLoad | None:
    """Logs are often cut to their settled part. The heater is then on at once, and the clock says since when."""
    if field.earlier_load or any(spell.heat_kw for spell in field.unlogged_load.spells()):
        return None
    fluid_c = drive.fluid_c[np.isfinite(drive.fluid_c)]
    if elapsed_s < 2 * drive.step_s or switched_on(drive) or len(fluid_c) < LEAST_POINTS:
        return None
    rises_k = np.abs(fluid_c - field.ground.temperature_c)
    if rises_k[0] < 0.4 * rises_k.max():  # the ground is still at rest, so the clock counts from something else
        return None
    heat_kw = float(np.median(drive.heat_kw[: len(drive.heat_kw) // 10 + 1]))
    return EarlierLoad(hours=round(elapsed_s / HOUR_S, 3), heat_kw=round(heat_kw, 3))


def undisturbed_c(drive: Excitation) -> float | None:
    """The brine's temperature in the later half of the circulation before heating, once it is mixed."""
    before_c = drive.fluid_c[: switched_on(drive)]
    before_c = before_c[np.isfinite(before_c)]
    return float(np.median(before_c[len(before_c) // 2 :])) if len(before_c) else None


def line_source(field: Borefield, drive: Excitation) -> tuple[float, float] | None:
    """Conductivity and Rb from the slope of temperature against the logarithm of time, as test reports give them."""
    ticks = np.flatnonzero(_first_spell(drive) & settled(field, drive) & np.isfinite(drive.fluid_c))
    if len(ticks) < LEAST_POINTS:
        return None
    times_s = (ticks - switched_on(drive) + 0.5) * drive.step_s + _earlier_s(field)
    w_per_m = 1000 * drive.heat_kw[ticks].mean() / field.total_length_m
    slope, level = np.polyfit(np.log(times_s), (drive.fluid_c[ticks] - field.ground.temperature_c) / w_per_m, 1)
    if slope <= 0 or times_s[-1] < 3 * times_s[0]:
        return None
    conductivity = 1 / (4 * np.pi * slope)
    diffusivity = conductivity / field.ground.heat_capacity_j_per_m3k
    return float(conductivity), float(level - slope * (np.log(4 * diffusivity / field.radius_m**2) - np.euler_gamma))


def _first_spell(drive: Excitation) -> NDArray[np.bool_]:
    """The ticks from switching on until the heat first changes."""
    first = switched_on(drive) + 1  # the first tick may be heated only in part
    heat_kw = drive.heat_kw[first:]
    usual_kw = np.median(heat_kw[:LEAST_POINTS])
    return np.append(np.zeros(first, bool), np.logical_and.accumulate(abs(heat_kw - usual_kw) < 0.2 * abs(usual_kw)))


def _earlier_s(field: Borefield) -> float:
    return sum(HOUR_S * spell.hours for spell in field.earlier_load)
