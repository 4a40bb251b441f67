"""Plain warnings about a fit that should not be taken at its word."""

from collections import Counter
from collections.abc import Iterator, Mapping

from components.borefield.settings import Borefield
from twin.calibration.estimation import Estimate
from twin.calibration.free_run import Excitation
from twin.calibration.ground import CONDUCTIVITY, FILLING_CAPACITY, RESISTANCE, TEMPERATURE
from twin.calibration.history import ScreenedLog
from twin.calibration.past import AGE, UNLOGGED
from twin.calibration.response_test import LineSource, undisturbed_c

_POOR_FIT_K = 1.0
_OTHER_START_K = 0.3
_OTHER_CONDUCTIVITY_SHARE = 0.05
_LATE_SHARE = 2 / 3
_USUAL = {
    CONDUCTIVITY: (1.0, 4.0, "flowing groundwater, a heat meter that is off, or a wrong length or number of boreholes"),
    RESISTANCE: (0.04, 0.3, "laminar flow, a heat meter that is off, or a wrong ground temperature, length or radius"),
    TEMPERATURE: (0.0, 30.0, "an offset in the sensors, or years of earlier load"),
}


def fit_warnings(
    parameters: Mapping[str, Estimate], rmse_k: Mapping[str, float | None], log: ScreenedLog
) -> Iterator[str]:
    for key, (low, high, causes) in _USUAL.items():
        if (estimate := parameters.get(key)) and estimate.is_new and not low <= estimate.value <= high:
            yield (
                f"{key} came out at {estimate.value:.3g}, outside the usual {low:g} to {high:g}. "
                f"It may stand in for {causes}."
            )
    undetermined = {key: estimate for key, estimate in parameters.items() if not estimate.determined}
    if kept := [key for key, estimate in undetermined.items() if not estimate.is_new]:
        yield f"The log cannot determine {', '.join(kept)}. The site's value was kept."
    if rough := [key for key, each in undetermined.items() if each.is_new and not key.startswith(UNLOGGED)]:
        yield f"The log shows {', '.join(rough)} only roughly. The likeliest value was taken, but it is uncertain."
    if AGE in undetermined:
        yield "The log hardly shows the plant's age. Set borefield.commissioned to its first day, for a surer outlook."
    if log.heat_error > _OTHER_CONDUCTIVITY_SHARE and CONDUCTIVITY in parameters:
        yield (
            f"The ground's heat is derived, not metered, and may be off by {log.heat_error:.0%}. The fitted "
            "conductivity and borehole resistance may be off by as much. In an outlook from the same log, these "
            "errors mostly cancel."
        )
    if (fitted_k := rmse_k["fitted"]) is not None and fitted_k > _POOR_FIT_K:
        yield f"The model still misses the log by {fitted_k:.1f} K. Check the size of the field and the heat meter."
    after_k, before_k = rmse_k["held_back"], rmse_k["held_back_before"]
    if after_k is not None and before_k is not None and after_k > 1.05 * before_k + 0.01:
        yield (
            f"On the data held back the fit does worse than the site did before ({after_k:.2f} K against "
            f"{before_k:.2f} K). Calibrate on a longer log."
        )
    if faults := Counter(f"“{alarm.kind}” on {alarm.signal}" for alarm in log.alarms):
        listed = ", ".join(f"{fault} ({count})" for fault, count in faults.items())
        yield f"The log raised alarms: {listed}. Rejected readings were left out; “geotwin replay” gives the details."


def response_test_warnings(field: Borefield, drive: Excitation, by_line: LineSource | None) -> Iterator[str]:
    """`field` is the fitted one."""
    start_c = undisturbed_c(drive)
    if start_c is not None and abs(start_c - field.ground.temperature_c) > _OTHER_START_K:
        yield (
            f"Before the heating the brine was at {start_c:.1f} °C, but {TEMPERATURE} is "
            f"{field.ground.temperature_c:.1f}. Rb takes up the difference; correct that key, or leave it out."
        )
    if by_line is None:
        yield "The line-source method gives no result: the brine does not follow a steady heat for long enough."
        return
    conductivity, resistance = by_line[:2]
    if abs(field.ground.conductivity_w_per_mk / conductivity - 1) > _OTHER_CONDUCTIVITY_SHARE:
        yield (
            f"The line-source method gives {conductivity:.2f} W/(m K) and {resistance:.3f} m K/W. Unlike it, the fit "
            f"counts the heat stored in the borehole, so check the radius and {FILLING_CAPACITY}. The lower "
            "conductivity is the safer one to design with."
        )
    late = [value for hours, value in by_line.convergence if hours >= _LATE_SHARE * by_line.to_hours]
    if (spread := (max(late) - min(late)) / conductivity) > _OTHER_CONDUCTIVITY_SHARE:
        yield (
            f"The line-source result has not converged: it moves by {spread:.0%} in the test's last third. "
            "Flowing groundwater makes it rise; so may unsteady power, or the weather on the hoses."
        )
