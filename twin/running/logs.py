"""A site's logs, as ticks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from bus.errors import InputError
from components.borefield.load_history import LoadHistory, aggregated
from components.borefield.settings import EarlierLoad
from components.quantities import DAY_S, HOUR_S, YEAR_S, Array
from components.replay.recording import Gap, Recording
from components.signals.catalogue import CATALOGUE
from components.simulator.demand import LoggedDemand
from twin.running.specification import When, moment, simulated_period
from twin.site.file import after_load
from twin.site.model import Site

LONGEST_PAST = timedelta(days=5 * 365)
_LONGEST_HOLD = timedelta(hours=3)  # by which a slow signal outlasts the others when a logger stops
SPELLS_PER_LEVEL = 8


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
    recording = _read(site, logs, first, end)
    if first or not has_length:
        return recording
    ticks = recording.ticks.iloc[: simulated_period(site, recording.period.start, days, years).ticks]
    return replace(recording, ticks=ticks, period=recording.period.model_copy(update={"ticks": len(ticks)}))


def with_logged_past(site: Site, logs: Sequence[str | Path], recording: Recording) -> tuple[Site, Recording]:
    """A simulation that begins inside a log begins on the ground that the plant had worked until then."""
    start = recording.period.start
    try:
        past = _read(site, logs, start - LONGEST_PAST, start)
    except InputError:  # the logs begin here
        return site, recording
    spells, note = logged_past(past, start)
    return after_load(site, spells), replace(recording, notes=(*recording.notes, note))


def logged_past(past: Recording, until: datetime) -> tuple[list[EarlierLoad], str]:
    """The ground's load up to that time, and a note on what it rests on. There are no spells if none was logged."""
    logged = past.ticks.get("ground_heat_kw")
    if logged is None or (heat_kw := logged[:until].interpolate(limit_area="inside").dropna()).empty:
        return (
            [],
            "The log gives no ground heat, so the load before the start is left out. borefield.earlier_load sets it.",
        )
    first, last, step_s = heat_kw.index[0], heat_kw.index[-1], past.period.step_s
    edges_s, values_kw = first.timestamp() + step_s * np.arange(-1, len(heat_kw)), heat_kw.to_numpy(float)
    note = f"The ground begins as the logged load from {first:%Y-%m-%d} to {last:%Y-%m-%d} left it."
    if (gap_s := until.timestamp() - edges_s[-1]) > 1:
        unlogged = np.linspace(edges_s[-1], until.timestamp(), math.ceil(gap_s / DAY_S) + 1)
        unlogged_kw, assumption = _carried_on(LoadHistory(edges_s, values_kw), unlogged)
        edges_s, values_kw = np.append(edges_s, unlogged[1:]), np.append(values_kw, unlogged_kw)
        if gap_s > DAY_S:
            note += f" For the {gap_s / DAY_S:.0f} days since, {assumption}."
    return aggregated(LoadHistory(edges_s, values_kw), max(step_s, HOUR_S / 4), SPELLS_PER_LEVEL), note


def _carried_on(history: LoadHistory, edges_s: Array) -> tuple[Array, str]:
    """The likeliest load after a log's end, and the assumption in words."""
    first_s, last_s = history.edges_s[[0, -1]]
    energy_kj = np.concatenate(([0.0], np.cumsum(history.heat_kw * np.diff(history.edges_s))))
    if last_s - first_s >= 0.98 * YEAR_S:
        cycle_s, assumption = min(YEAR_S, last_s - first_s), "its last year is repeated"
    else:  # as far back as the gap is long: a day's gap is like the day before
        cycle_s = min(max(edges_s[-1] - last_s, DAY_S), last_s - first_s)
        assumption = f"its last {cycle_s / DAY_S:.0f} days are repeated, whatever the season"
    cycles, within_s = np.divmod(edges_s - last_s, cycle_s)
    begin_kj = np.interp(last_s - cycle_s, history.edges_s, energy_kj)
    reached_kj = cycles * (energy_kj[-1] - begin_kj) + np.interp(
        last_s - cycle_s + within_s, history.edges_s, energy_kj
    )
    return np.diff(reached_kj) / np.diff(edges_s), assumption


def logged_demand(site: Site, log: Recording) -> LoggedDemand | None:
    """The demand that drives a simulation of the log. None if the site's own building does, under the log's weather.

    A demand that was derived from the compressor's running shows when the plant ran, not when the building needed heat.
    It serves only a site with no zone of its own.
    """
    unmetered = {CATALOGUE[name].field for name in log.derived} if site.zone else set()
    fields = [field for field in LoggedDemand._fields if field in log.ticks and field not in unmetered]
    known = {field: log.ticks[field].to_numpy(float) for field in fields if log.ticks[field].count()}
    return LoggedDemand(**known) if known or not site.building else None


def reading_notes(recording: Recording) -> tuple[str, ...]:
    """What was assumed in reading, and the gaps: first those of the whole log, then what each signal lacks besides."""
    measured = recording.ticks.drop(columns=[CATALOGUE[name].field for name in recording.derived], errors="ignore")
    is_silent = measured.isna().all(axis="columns")
    outages = replace(recording, ticks=is_silent.map({True: np.nan, False: 0.0}).to_frame("The log")).gaps()
    began = {outage.end: outage.start for outage in outages}
    gaps: dict[str, list[Gap]] = {}
    for gap in replace(recording, ticks=measured).gaps():
        start = began.get(gap.end) or began.get(gap.end - timedelta(seconds=recording.period.step_s))
        if start is None or start - gap.start > _LONGEST_HOLD:
            gaps.setdefault(gap.signal, []).append(gap)
    alike: dict[tuple[tuple[datetime, datetime], ...], list[str]] = {}
    for signal, own in gaps.items():
        alike.setdefault(tuple((gap.start, gap.end) for gap in own), []).append(signal)
    whole = (
        [_describe("The log" if len(measured.columns) > 1 else str(measured.columns[0]), outages)] if outages else []
    )
    return (*recording.notes, *whole, *(_describe(", ".join(names), gaps[names[0]]) for names in alike.values()))


def _describe(signal: str, gaps: list[Gap]) -> str:
    total_h = sum((gap.end - gap.start for gap in gaps), timedelta()) / timedelta(hours=1)
    longest = max(gaps, key=lambda gap: gap.end - gap.start)
    which = "1 gap," if len(gaps) == 1 else f"{len(gaps)} gaps, the longest"
    return (
        f"{signal} {'have' if ',' in signal else 'has'} no reading for {total_h:.4g} h: {which} "
        f"from {longest.start:%Y-%m-%d %H:%M} to {longest.end:%Y-%m-%d %H:%M} UTC."
    )


def _read(site: Site, logs: Sequence[str | Path], first: datetime | None, end: datetime | None) -> Recording:
    from components.replay.logs import read_logs  # the table reader is slow to import

    return read_logs(logs, site, site.log, site.signals, first, end)
