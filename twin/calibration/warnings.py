"""Plain warnings about a fit that should not be taken at its word."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from bus.messages.base import Alarm
from components.borefield.settings import Borefield
from twin.calibration.estimation import Estimate
from twin.calibration.free_run import Excitation
from twin.calibration.ground import CONDUCTIVITY, FILLING_CAPACITY, RESISTANCE, TEMPERATURE
from twin.calibration.response_test import line_source, undisturbed_c

_POOR_FIT_K = 1.0
_OTHER_START_K = 0.3
_OTHER_CONDUCTIVITY_SHARE = 0.05
_USUAL = {
    CONDUCTIVITY: (1.0, 4.0, "flowing groundwater, a heat meter that is off, or a wrong length or number of boreholes"),
    RESISTANCE: (0.04, 0.3, "laminar flow, a heat meter that is off, or a wrong ground temperature, length or radius"),
    TEMPERATURE: (0.0, 30.0, "an offset in the sensors, or years of earlier load"),
}


def fit_warnings(
    parameters: Mapping[str, Estimate], rmse_k: Mapping[str, float | None], alarms: Sequence[Alarm]
) -> Iterator[str]:
    for key, (low, high, causes) in _USUAL.items():
        if (estimate := parameters.get(key)) and estimate.determined and not low <= estimate.value <= high:
            yield (
                f"{key} came out at {estimate.value:.3g}, outside the usual {low:g} to {high:g}. "
                f"It may stand in for {causes}."
            )
    if undetermined := [key for key, estimate in parameters.items() if not estimate.determined]:
        yield f"The log cannot determine {', '.join(undetermined)}; left as before."
    if (fitted_k := rmse_k["fitted"]) is not None and fitted_k > _POOR_FIT_K:
        yield f"The model still misses the log by {fitted_k:.1f} K. Check the size of the field and the heat meter."
    after_k, before_k = rmse_k["held_back"], rmse_k["held_back_before"]
    if after_k is not None and before_k is not None and after_k > 1.05 * before_k + 0.01:
        yield (
            f"On the data held back the fit does worse than the site did before ({after_k:.2f} K against "
            f"{before_k:.2f} K). Calibrate on a longer log."
        )
    if faults := Counter(f"{alarm.kind} on {alarm.signal}" for alarm in alarms):
        listed = ", ".join(f"{fault} ({count})" for fault, count in faults.items())
        yield f"The log raised alarms: {listed}. Rejected readings were left out; `geotwin replay` gives the details."


def response_test_warnings(field: Borefield, drive: Excitation, parameters: Mapping[str, Estimate]) -> Iterator[str]:
    """`field` is the fitted one."""
    start_c = undisturbed_c(drive)
    if start_c is not None and abs(start_c - field.ground.temperature_c) > _OTHER_START_K:
        yield (
            f"Before the heating the brine was at {start_c:.1f} °C, but {TEMPERATURE} is "
            f"{field.ground.temperature_c:.1f}. Rb takes up the difference; correct that key, or leave it out."
        )
    if CONDUCTIVITY in parameters and (by_line := line_source(field, drive)):
        conductivity, resistance = by_line
        if abs(field.ground.conductivity_w_per_mk / conductivity - 1) > _OTHER_CONDUCTIVITY_SHARE:
            yield (
                f"The line-source method gives {conductivity:.2f} W/(m K) and {resistance:.3f} m K/W. Unlike it, the "
                f"fit counts the heat stored in the borehole, so check the radius and {FILLING_CAPACITY}."
            )
