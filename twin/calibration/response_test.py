"""What is particular to a thermal response test: one borehole, heated steadily, in ground that was at rest."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from components.borefield.model import GroundModel
from components.borefield.settings import Borefield, EarlierLoad
from components.quantities import DAY_S, HOUR_S, Array
from twin.calibration.estimation import LEAST_POINTS
from twin.calibration.free_run import Excitation, run_free

_SETTLED_FOURIER, _SETTLED_S = 5.0, 10 * HOUR_S  # after both, a test depends little on what is inside the borehole
_LEAST_HEATING_S = 12 * HOUR_S
_CONVERGENCE_POINTS = 60
_RECOVERY_ERROR_K = 1.0


class LineSource(NamedTuple):
    """The result that test reports give: `T = T0 + q Rb + q / 4πk · (ln(4αt / r²) − γ)`, fitted against `ln t`."""

    conductivity_w_per_mk: float
    resistance_mk_per_w: float
    from_hours: float  # since the heater started
    to_hours: float
    recovery_conductivity_w_per_mk: float | None  # by Horner's plot, which needs neither Rb nor T0
    convergence: list[tuple[float, float]]  # hours, and the conductivity had the test ended then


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


def switched_off(drive: Excitation) -> int:
    """The first tick after the last with heat."""
    return len(drive.heat_kw) - switched_on(replace(drive, heat_kw=drive.heat_kw[::-1]))


def settled(field: Borefield, drive: Excitation) -> NDArray[np.bool_]:
    """Leaves out the first hours of the heating and of the recovery, but never more than a third of either."""
    settling = max(_SETTLED_FOURIER * field.radius_m**2 / field.ground.diffusivity_m2_per_s, _SETTLED_S) / drive.step_s
    ticks, off = np.arange(len(drive.heat_kw)), switched_off(drive)
    on = switched_on(drive) - _earlier_s(field) / drive.step_s
    heating = (ticks >= on + min(settling, (off - on) / 3)) & (ticks < off)
    return np.asarray(heating | (ticks >= off + min(settling, (len(ticks) - off) / 3)))


def start_of_test(field: Borefield, drive: Excitation, elapsed_s: float) -> tuple[dict[str, Any], list[str]]:
    """What a response test takes as known and the site leaves out, as far as the log shows it; and what to say."""
    changes: dict[str, Any] = {}
    key, said = "borefield.ground.temperature_c", []
    known_c = field.ground.temperature_c if "temperature_c" in field.ground.model_fields_set else None
    if known_c is None:
        if (start_c := undisturbed_c(drive)) is not None:
            changes[key] = round(start_c, 2)
            said.append(f"{key} was set to {start_c:.2f}, the brine's temperature before the heating.")
        elif (start_c := undisturbed_c(replace(drive, fluid_c=drive.idle_c))) is not None:
            changes[key] = round(start_c, 2)
            said.append(
                f"{key} was set to {start_c:.2f}, as read before the heating. That holds if the brine circulated."
            )
        else:
            said.append(
                f"The site gives no {key}, and the log has no reading before the heating. "
                f"{field.ground.temperature_c:g} °C was assumed; set it, because the result depends on it."
            )
    if field.has_past_load or switched_on(drive):
        return changes, said
    heat_kw = round(float(np.median(drive.heat_kw[: len(drive.heat_kw) // 10 + 1])), 3)
    has_clock = elapsed_s >= 2 * drive.step_s
    earlier = EarlierLoad(hours=round(elapsed_s / HOUR_S, 3) if has_clock else 1.0, heat_kw=heat_kw)
    is_late = _begins_after(earlier, field, drive, known_c)
    if has_clock and is_late:
        changes["borefield.earlier_load"] = [earlier.model_dump()]
        said.append(
            f"The log begins {earlier.hours:.3g} h into the test, so the heater was taken to have given "
            f"{heat_kw:.3g} kW since time 0. If it did not, set borefield.earlier_load."
        )
    elif has_clock or is_late:
        doubt = f"its clock shows {earlier.hours:.3g} h" if has_clock else "the brine seems warm already"
        said.append(
            f"The heater was taken to have started with the log, though {doubt}. If it ran before, set "
            f"borefield.earlier_load = [{{ hours = …, heat_kw = {heat_kw:.3g} }}]."
        )
    return changes, said


def _begins_after(earlier: EarlierLoad, field: Borefield, drive: Excitation, undisturbed_c: float | None) -> bool:
    """Whether the log begins more like the model after that load than like the model at rest.

    It compares the share of the whole rise that the first reading has, or with no known ground, the first hour.
    """
    ticks = np.flatnonzero(np.isfinite(drive.fluid_c[: switched_off(drive)]))
    if len(ticks) < LEAST_POINTS:
        return False

    def share(fluid_c: Array) -> float:
        first_c, hour_c, last_c = fluid_c[ticks[[0, min(round(HOUR_S / drive.step_s), len(ticks) // 2), -1]]]
        base_c, early_c = (first_c, hour_c) if undisturbed_c is None else (undisturbed_c, first_c)
        return float((early_c - base_c) / (last_c - base_c or 1.0))

    fields = field, field.model_copy(update={"earlier_load": (earlier,)})
    at_rest, after = (share(run_free(GroundModel(each, keep=False), drive)[0]) for each in fields)
    return abs(share(drive.fluid_c) - after) < abs(share(drive.fluid_c) - at_rest)


def undisturbed_c(drive: Excitation) -> float | None:
    """The brine's temperature in the later half of the circulation before heating, once it is mixed."""
    before_c = drive.fluid_c[: switched_on(drive)]
    before_c = before_c[np.isfinite(before_c)]
    return float(np.median(before_c[len(before_c) // 2 :])) if len(before_c) else None


def with_recovery(field: Borefield, drive: Excitation) -> Excitation:
    """Where no sensor tells of circulation, readings after the heating count if they fall as the ground does."""
    idle_c = np.where(np.arange(len(drive.idle_c)) >= switched_off(drive), drive.idle_c, np.nan)
    judged = np.isfinite(idle_c) & settled(field, drive)
    if not judged.any() or not (found := line_source(field, drive)):
        return drive
    rises_k = _heating_w_per_m(field, drive) / (4 * np.pi * found.conductivity_w_per_mk) * _horner(field, drive, judged)
    errors_k = np.abs(idle_c[judged] - field.ground.temperature_c - rises_k)
    if np.quantile(errors_k - 0.3 * np.abs(rises_k), 0.9) > _RECOVERY_ERROR_K:
        return drive
    return replace(drive, fluid_c=np.where(np.isnan(idle_c), drive.fluid_c, idle_c))


def line_source(field: Borefield, drive: Excitation) -> LineSource | None:
    """From the settled part of the steady heating. None if that is too short, or the brine does not follow the heat."""
    readings = settled(field, drive) & np.isfinite(drive.fluid_c)
    ticks = np.flatnonzero(readings & _steady_heating(drive))
    if len(ticks) < LEAST_POINTS:
        return None
    times_s = _since_switching_on_s(field, drive)[ticks]

    def slope_and_level(count: int) -> Array:
        w_per_m = 1000 * drive.heat_kw[ticks[:count]].mean() / field.total_length_m
        rises_k = drive.fluid_c[ticks[:count]] - field.ground.temperature_c
        return np.polyfit(np.log(times_s[:count]), rises_k / w_per_m, 1)

    slope, level = slope_and_level(len(ticks))
    if slope <= 0:
        return None
    conductivity = 1 / (4 * np.pi * slope)
    diffusivity = conductivity / field.ground.heat_capacity_j_per_m3k
    resistance = level - slope * (np.log(4 * diffusivity / field.radius_m**2) - np.euler_gamma)
    counts = np.unique(np.linspace(max(len(ticks) // 20, 4), len(ticks), _CONVERGENCE_POINTS).astype(int))
    slopes = [(times_s[count - 1] / HOUR_S, slope_and_level(count)[0]) for count in counts]
    convergence = [
        (round(float(hours), 2), round(float(1 / (4 * np.pi * each)), 4)) for hours, each in slopes if each > 0
    ]
    recovery = _recovery_conductivity(field, drive, readings & (np.arange(len(readings)) >= switched_off(drive)))
    first_h, last_h = (round(float(time_s) / HOUR_S, 2) for time_s in times_s[[0, -1]])
    return LineSource(float(conductivity), float(resistance), first_h, last_h, recovery, convergence)


def _recovery_conductivity(field: Borefield, drive: Excitation, ticks: NDArray[np.bool_]) -> float | None:
    if ticks.sum() < max(LEAST_POINTS, _SETTLED_S / drive.step_s):
        return None
    slope = np.polyfit(_horner(field, drive, ticks), drive.fluid_c[ticks] / _heating_w_per_m(field, drive), 1)[0]
    return float(1 / (4 * np.pi * slope)) if slope > 0 else None


def _horner(field: Borefield, drive: Excitation, ticks: NDArray[np.bool_]) -> Array:
    """The logarithm of the time since switching on, over that since switching off."""
    since_off_s = (np.flatnonzero(ticks) - switched_off(drive) + 0.5) * drive.step_s
    return np.asarray(np.log(_since_switching_on_s(field, drive)[ticks] / since_off_s))


def _heating_w_per_m(field: Borefield, drive: Excitation) -> float:
    return 1000 * float(drive.heat_kw[switched_on(drive) : switched_off(drive)].mean()) / field.total_length_m


def _since_switching_on_s(field: Borefield, drive: Excitation) -> Array:
    return (np.arange(len(drive.heat_kw)) - switched_on(drive) + 0.5) * drive.step_s + _earlier_s(field)


def _steady_heating(drive: Excitation) -> NDArray[np.bool_]:
    """The ticks at the usual heat, up to the first lasting change of it if that leaves half of them."""
    heat_kw, on = drive.heat_kw, switched_on(drive)
    usual_kw = np.median(heat_kw[on : switched_off(drive)])
    steady = np.abs(heat_kw - usual_kw) < 0.2 * abs(usual_kw)
    lasting = pd.Series(steady[on:]).rolling(max(round(HOUR_S / drive.step_s), 3)).mean().fillna(1.0) > 0.5
    unbroken = steady & np.append(np.zeros(on, bool), np.logical_and.accumulate(lasting.to_numpy()))
    return np.asarray(unbroken if unbroken.sum() > steady.sum() / 2 else steady)


def _earlier_s(field: Borefield) -> float:
    return sum(HOUR_S * spell.hours for spell in field.earlier_load)
