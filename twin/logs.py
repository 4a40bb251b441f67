"""A site's logs, as ticks."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from components.replay.logs import read_logs
from components.replay.recording import Gap, Recording
from twin.running.specification import When, moment, simulated_period
from twin.site import Site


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
