"""Rules of a tariff that are valid, but can have no effect, or not their full one."""

from collections.abc import Iterator, Sequence
from datetime import date

from components.plant.tariff.rates import month_start_s
from components.plant.tariff.settings import RATE_KEYS, Tariff, Tier
from components.plant.tariff.tiers import tier_period
from components.plant.tariff.windows import QUARTER_S, Calendar, Window
from components.quantities import DAY_S

SAMPLE_YEAR = 2024
# The second week of each month, and the weeks in which most clocks change.
_SAMPLE_WEEKS = (*((month, 8) for month in range(1, 13)), (3, 25), (10, 25), (4, 1), (11, 1))


def tariff_warnings(tariff: Tariff, timezone: str, step_minutes: float) -> Iterator[str]:
    """Each names its key, the cause and the fix."""
    for key, fee in tariff.peak_fees():
        if fee.minutes < step_minutes:
            yield (
                f"tariff.{key} takes the peak of {fee.minutes} minutes, which ticks of {step_minutes:g} cannot show, "
                f"so the fee comes out too low. Set step_minutes = {fee.minutes}."
            )
    windows = dict(tariff.windows())
    if (tariff.holidays or tariff.further_holidays) and not any(one.minds_holidays for one in windows.values()):
        yield 'No window minds tariff.holidays. Give one `except_holidays = true`, or "holiday" among its `weekdays`.'
    if tariff.spot_refund and tariff.flat_per_kwh is not None:
        yield "tariff.spot_refund can never apply, since tariff.flat_per_kwh replaces the spot price. Remove one."
    if len(windows) < 2:
        return
    times = _sample_times(windows, timezone)
    rated = [key for key in windows if key.startswith(("tiers", "time_of_use"))]
    for rate in RATE_KEYS:
        givers = [key for key in rated if getattr(windows[key], rate) is not None]
        yield from _hidden(givers, f"The {rate} of tariff.", windows, times, Calendar(timezone))
    for fee_key, _ in tariff.peak_fees():
        weighted = [key for key in windows if key.startswith(f"{fee_key}.windows")]
        yield from _hidden(weighted, "The weight of tariff.", windows, times, Calendar(timezone))


def _sample_times(windows: dict[str, Window], timezone: str) -> dict[str, set[tuple[bool, int]]]:
    """When each window holds in some sample weeks, taken once as ordinary days and once as holidays."""
    plain = Calendar(timezone)
    starts_s = [int(month_start_s(SAMPLE_YEAR, month, plain.zone)) + (day - 1) * DAY_S for month, day in _SAMPLE_WEEKS]
    step_s = QUARTER_S if any(window.grain_minutes < 60 for window in windows.values()) else 2 * QUARTER_S
    times_s = [time_s for start_s in starts_s for time_s in range(start_s, start_s + 7 * DAY_S, step_s)]
    calendars = {False: plain}
    if any(window.minds_holidays for window in windows.values()):
        first = date(SAMPLE_YEAR, 1, 1).toordinal()
        calendars[True] = Calendar(timezone, None, [date.fromordinal(first + day) for day in range(366)])
    return {
        key: {(kind, t) for kind, calendar in calendars.items() for t in times_s if calendar.holds(window, t)}
        for key, window in windows.items()
    }


def _hidden(
    keys: Sequence[str],
    subject: str,
    windows: dict[str, Window],
    times: dict[str, set[tuple[bool, int]]],
    calendar: Calendar,
) -> Iterator[str]:
    for position, key in enumerate(keys):
        earlier = [
            other
            for other in keys[:position]
            if times[other] & times[key] and _outlasts(windows[other], windows[key], calendar)
        ]
        if earlier and times[key] <= set().union(*(times[other] for other in earlier)):
            yield (
                f"{subject}{key} can never apply: the first that fits holds, and that is always "
                f"{' or '.join(earlier)}. Put the narrower one first."
            )


def _outlasts(first: Window, second: Window, calendar: Calendar) -> bool:
    """Whether `first` is still in force whenever `second` is, as far as the energy bought decides."""
    if not isinstance(first, Tier):
        return True
    if not isinstance(second, Tier) or first.period != second.period:
        return False
    time_s = month_start_s(SAMPLE_YEAR, 1, calendar.zone)
    return tier_period(first, calendar, time_s).limit_kwh >= tier_period(second, calendar, time_s).limit_kwh
