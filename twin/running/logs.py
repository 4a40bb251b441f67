"""A site's logs, as ticks."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from bus.errors import InputError
from components.quantities import HOUR_S
from components.replay.logs import read_logs
from components.replay.recording import Gap, Recording
from twin.running.specification import When, moment, simulated_period
from twin.site.file import with_overrides
from twin.site.model import Site

LONGEST_PAST = timedelta(days=5 * 365)


def read_recording(
    site: Site,
    logs: Sequence[str | Path],
    start: When | None = None,
    days: float | None = None,
    years: int | None = None,
) -> Recording:
    """By default all of it. A length without a start counts from the logs' own beginning."""
    has_length = days is not None or years is not None
    first = moment(start, site.timezone) if start else None
    end = simulated_period(site, first, days, years).end if first and has_length else None
    recording = read_logs(logs, site, site.log, site.signals, first, end)
    if first or not has_length:
        return recording
    ticks = recording.ticks.iloc[: simulated_period(site, recording.period.start, days, years).ticks]
    return replace(recording, ticks=ticks, period=recording.period.model_copy(update={"ticks": len(ticks)}))


def with_logged_past(site: Site, logs: Sequence[str | Path], recording: Recording) -> tuple[Site, Recording]:
    """A simulation that begins inside a log begins on the ground that the plant had worked until then."""
    start = recording.period.start
    try:
        past = read_logs(logs, site, site.log, site.signals, start - LONGEST_PAST, start).ticks
    except InputError:  # the logs begin here
        return site, recording
    if "ground_heat_kw" not in past or (heat_kw := past["ground_heat_kw"].interpolate().dropna()).empty:
        note = "The log gives no ground heat, so the load before the start is left out. borefield.earlier_load sets it."
    else:
        # Spells that double in length going back: the ground forgets the detail of what is long ago.
        ages = np.log2(np.arange(len(heat_kw), 0, -1)).astype(int)
        spells = [
            {"hours": len(spell_kw) * site.step_s / HOUR_S, "heat_kw": round(float(spell_kw.mean()), 4)}
            for _, spell_kw in heat_kw.groupby(ages, sort=False)
        ]
        given = [spell.model_dump() for spell in site.borefield.earlier_load]
        site = with_overrides(site, {"borefield.earlier_load": given + spells})
        note = f"The ground begins as the logged load since {heat_kw.index[0]:%Y-%m-%d} left it."
    return site, replace(recording, notes=(*recording.notes, note))


def reading_notes(recording: Recording) -> tuple[str, ...]:
    """What was assumed in reading, and each signal's gaps."""
    gaps: dict[str, list[Gap]] = {}
    for gap in recording.gaps():
        gaps.setdefault(gap.signal, []).append(gap)
    return (*recording.notes, *(_describe(signal, own) for signal, own in gaps.items()))


def _describe(signal: str, gaps: list[Gap]) -> str:
    total_h = sum((gap.end - gap.start for gap in gaps), timedelta()) / timedelta(hours=1)
    longest = max(gaps, key=lambda gap: gap.end - gap.start)
    which = "1 gap," if len(gaps) == 1 else f"{len(gaps)} gaps, the longest"
    return (
        f"{signal} has no reading for {total_h:.4g} h: {which} "
        f"from {longest.start:%Y-%m-%d %H:%M} to {longest.end:%Y-%m-%d %H:%M} UTC."
    )
