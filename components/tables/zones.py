"""From clock times to UTC, across both clock changes."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from bus.errors import InputError
from components.base.location import Location
from components.tables.clock_faults import LoggerClock, both_readings, describe_delays, find_clock
from components.tables.grid import Grid
from components.tables.stamps import ZONE_HOURS, Stamps
from components.tables.table import HOUR, NO_TIME, Ints, Mask, Times, usual_step
from components.tables.words import any_word, words

_CLOCK_ZONES = {
    "cet": "Europe/Brussels", "cest": "Europe/Brussels", "mez": "Europe/Brussels", "mesz": "Europe/Brussels",
    "eet": "Europe/Helsinki", "eest": "Europe/Helsinki", "wet": "Europe/Lisbon", "bst": "Europe/London",
    "edt": "America/New_York", "cdt": "America/Chicago", "mdt": "America/Denver", "pdt": "America/Los_Angeles",
    "aedt": "Australia/Sydney", "nzdt": "Pacific/Auckland", "norsk": "Europe/Oslo", "svensk": "Europe/Stockholm",
}  # fmt: skip
# Europe changes its clocks at one instant, so the hour of the change tells the zone. Elsewhere it does not.
_TELLING_ZONES = ("Europe/London", "Europe/Brussels", "Europe/Helsinki")
_OTHER_RULES = {"America/New_York": "North America", "Australia/Sydney": "Australia"}
_MIDWINTER = datetime(2024, 1, 15)  # noqa: DTZ001 (a time on any clock)
_ABOUT_ZONE = re.compile(r"time ?zone|zeitzone|aikavy|tidszon|tidssone|\btz\b|\btime(stamp)?s (are|in)\b", re.I)
_IN_UTC = re.compile(r"\b(in|as|are|times?|timestamps?):? (utc|gmt)\b|^\W*(utc|gmt)\W*$|\((utc|gmt)\)", re.I)
# Services whose files never name their zone: DWD, MeteoSwiss and Météo-France by a heading, and OMIE by its title.
_UTC_HEADINGS = any_word("mess_datum reference_timestamp aaaammjjhh")
_NOT_OF_THE_ROWS = re.compile(r"creat|generat|export|download|issu|print|updat|retriev", re.IGNORECASE)
_STANDARD_TIME = any_word("lst standard_time normaltid normalzeit winterzeit normaaliaika")
_TMY3_STATION = re.compile(r"\d{6}, .+, [A-Z]{2}, (-?1?\d\.\d), [-\d., ]+")


def zone_in_file(grid: Grid, heading: str) -> tzinfo | None:
    """The zone that a file states: in the time column's heading, in a title, or in a column of its own."""
    texts = [place for place, kind in enumerate(grid.kinds) if kind == "text"]
    labels = (f"{grid.headings[place]}: {grid.columns[place][0]}" for place in texts)
    stated = _station_offset(grid.titles) or _stated_zone(heading, [*grid.titles, *labels])
    if stated is None and _UTC_HEADINGS.fullmatch(words(heading)):
        return UTC
    return stated or (ZoneInfo("Europe/Madrid") if any(title.startswith("OMIE") for title in grid.titles) else None)


def location_in(titles: Sequence[str]) -> Location | None:
    """From `Latitude 40.0  Longitude -3.7`, or from a line of names above a line of values."""
    lines = [title.casefold().split(", ") for title in titles]
    pairs = (f"{name} {value}" for names, values in pairwise(lines) for name, value in zip(names, values, strict=False))
    text = " ".join([*titles, *pairs])
    found = [
        re.search(rf"\b{name}\b(?: \([^()]*\))?[\s:=,]*(-?\d+(?:\.\d+)?)°? ?([nsew]\b)?", text, re.IGNORECASE)
        for name in ("lat(?:itude)?", "lon(?:gitude)?")
    ]
    degrees = [float(match[1]) * (-1 if (match[2] or "n") in "sSwW" else 1) for match in found if match]
    if len(degrees) < 2 or abs(degrees[0]) > 90 or abs(degrees[1]) > 180:
        return None
    return Location(latitude_deg=degrees[0], longitude_deg=degrees[1])


def _station_offset(titles: Sequence[str]) -> tzinfo | None:
    """The offset in a weather file's station lines (Open-Meteo, NSRDB, TMY3). It holds all year."""
    for names, values in zip(("", *titles), titles, strict=False):
        station = dict(zip(names.split(", "), values.split(", "), strict=False))
        if re.fullmatch(r"-?[0-4]?\d{1,4}", seconds := station.get("utc_offset_seconds", "")):
            return timezone(timedelta(seconds=int(seconds)))
        hours = match[1] if (match := _TMY3_STATION.fullmatch(values)) else station.get("Time Zone", "")
        if re.fullmatch(r"-?1?\d(\.\d+)?", hours):
            return timezone(timedelta(hours=float(hours)))
    if any(title.endswith(" in LST") for title in titles) and (place := location_in(titles)):
        return timezone(timedelta(hours=round(place.longitude_deg / 15)))  # NASA POWER's local solar time
    return None


def as_kept(zone: tzinfo, heading: str) -> tzinfo:
    """Without summer time, if the time column's heading says standard time."""
    if not _STANDARD_TIME.search(words(heading)):
        return zone
    return timezone(min(zone.utcoffset(_MIDWINTER.replace(month=month)) or timedelta() for month in (1, 7)))


def _stated_zone(heading: str, titles: Sequence[str]) -> tzinfo | None:
    """The zone that the time column's heading names, or a title line that speaks of the zone."""
    of_rows = (title for title in titles if not _NOT_OF_THE_ROWS.search(title))
    for text in (heading, *filter(_ABOUT_ZONE.search, titles), *filter(_IN_UTC.search, of_rows)):
        names = re.findall(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_]+)+", text)
        if names and names[0] in available_timezones():
            return ZoneInfo(names[0])
        if shift := re.search(r"(?:UTC|GMT) ?([-+−])(0?\d|1[0-4])(?::?([0-5]\d))?(?!\d)", text, re.I):
            size = timedelta(hours=int(shift[2]), minutes=int(shift[3] or 0))
            return timezone(size if shift[1] == "+" else -size)
        found = words(text).split()
        if clock := next((word for word in found if word in _CLOCK_ZONES), None):
            return ZoneInfo(_CLOCK_ZONES[clock])
        if ("utc" in found or "gmt" in found) and "local" not in found:
            return UTC
        if fixed := next((word for word in found if word in ("est", "cst", "mst", "pst")), None):
            return timezone(timedelta(hours=ZONE_HOURS[fixed]))
    return None


def reconcile(stated: tzinfo, given: str | None, notes: list[str]) -> tzinfo:
    """The file outranks the setting, but "CET" does not say whether summer time is kept, and the setting may."""
    if given is None:
        return stated
    if isinstance(stated, ZoneInfo) and stated.utcoffset(_MIDWINTER) == ZoneInfo(given).utcoffset(_MIDWINTER):
        return ZoneInfo(given)
    if str(stated) != given:
        notes.append(f"The file states its time zone, {stated}, so timezone = {given} was not used.")
    return stated


def _shows_changes_of(zone: tzinfo, distinct: Times, repeated: Times) -> bool:
    step = usual_step(distinct)
    steps = np.diff(distinct)
    hour_out = np.flatnonzero((steps > HOUR) & (steps <= HOUR + 1.5 * step) & (step <= HOUR))
    skips = (both_readings(distinct[hour_out] + steps[hour_out] // 2, zone)[0] == NO_TIME).any()
    early, late = both_readings(repeated, zone)
    repeats = 2 * (early != late).sum() > len(repeated)
    return bool(skips or repeats) and not (both_readings(distinct, zone)[0] == NO_TIME).any()


def choose_zone(walls: Sequence[Times], given: str | None, site: str | None, is_log: bool, notes: list[str]) -> tzinfo:
    """For stamps without a zone: the setting; else the site's, unless the file's clock changes are another zone's.

    `walls` holds one sensor's stamps for each layout of file. A plant's log keeps the site's zone even if its clock
    changes at another hour, since many machines change at 02:00 wherever they stand.
    """
    counted = [np.unique(wall, return_counts=True) for wall in walls]
    distinct = np.sort(pd.unique(np.concatenate([own for own, _ in counted])))
    repeated = np.unique(np.concatenate([own[counts > np.median(counts)] for own, counts in counted]))
    expected = given or site
    if expected and _shows_changes_of(ZoneInfo(expected), distinct, repeated):
        return ZoneInfo(expected)
    if expected and (given or is_log) and find_clock(ZoneInfo(expected), np.concatenate(walls)).delays:
        return ZoneInfo(expected)
    rules = (*_TELLING_ZONES, *_OTHER_RULES)
    shown = next((name for name in rules if _shows_changes_of(ZoneInfo(name), distinct, repeated)), None)
    if given:
        if shown:
            notes.append(f"The clock seems to change as in {shown}, not as in {given}; check timezone.")
        return ZoneInfo(given)
    if shown in _OTHER_RULES:
        raise InputError(f"the clock changes as in {_OTHER_RULES[shown]}, but in which zone? Set timezone (--timezone)")
    if shown:
        notes.append(f"The stamps name no time zone. The clock changes as in {shown}, so that was used; see timezone.")
        if is_log and not site:
            notes.append("A run keeps its site's zone for a log, if that changes on the same night (see --site).")
    elif site:
        notes.append(f"The stamps name no time zone, and the site's, {site}, was assumed; if it is not, set timezone.")
    else:
        notes.append(
            "The time zone cannot be told from the file, and UTC was assumed. A run assumes its site's zone instead "
            "(see --site); set timezone (--timezone)."
        )
    return ZoneInfo(shown or site or "UTC")


def to_utc(
    stamps: Stamps, clock: LoggerClock, groups: Ints, files: Ints, notes: list[str]
) -> tuple[Times, Times | None]:
    """Starts, and ends where there are any. A time that the zone skips becomes NO_TIME."""
    early, late = _candidates(stamps, clock)
    times = early.copy()
    doubtful = np.flatnonzero(early != late)
    if clock.delays:
        notes.append(describe_delays(clock))
    if len(doubtful):
        in_order = np.sign(np.diff(stamps.wall[groups == groups[doubtful[0]]]))
        rising, falling = int((in_order > 0).sum()), int((in_order < 0).sum())
        doubtful = doubtful[::-1] if falling > rising else doubtful
        nights = pd.Series(doubtful).groupby([groups[doubtful], early[doubtful] // (240 * HOUR)])
        for _, night in nights:
            rows = night.to_numpy()
            second = rows[_second_pass_by_file(stamps.wall, files, rows)]
            times[second] = late[second]
            if not len(second):
                notes.append("The hour that the autumn clock change repeats appears once, and was taken as the first.")
            elif min(rising, falling) > 0.2 * max(rising, falling):
                notes.append("The rows are out of order, so the two passes of autumn's repeated hour may be swapped.")
    if stamps.end is None:
        return times, None
    early, late = _candidates(stamps.end, clock)
    ends = np.where(early > times, early, late)
    by_clock = times + (stamps.end.wall - stamps.wall)
    # `02:00 - 03:00` is one hour long on every night, although 03:00 may be skipped, or two hours away.
    short = (by_clock > times) & (by_clock - times <= HOUR) & (stamps.end.offset == NO_TIME)
    ends = np.where(short | (ends == NO_TIME), by_clock, ends)
    return times, np.where(stamps.end.wall == NO_TIME, NO_TIME, ends)


def _candidates(stamps: Stamps, clock: LoggerClock) -> tuple[Times, Times]:
    naive = stamps.offset == NO_TIME
    early = stamps.wall - np.where(naive, 0, stamps.offset)
    late = early.copy()
    early[naive], late[naive] = clock.instants(stamps.wall[naive])
    return early, late


def _second_pass_by_file(wall: Times, files: Ints, rows: Ints) -> Mask:
    """Files may overlap, or part in the middle of the repeated hour. Those that begin before it are taken first."""
    second, seen = np.zeros(len(rows), dtype=bool), NO_TIME
    own = [np.flatnonzero(files[rows] == file) for file in pd.unique(files[rows])]
    begins_before = [wall[files == files[rows[mine[0]]]].min() < wall[rows].min() for mine in own]
    for is_early, mine in sorted(zip(begins_before, own, strict=True), key=lambda pair: not pair[0]):
        passes = _second_pass(wall[rows[mine]])
        if not is_early and not passes.any():
            passes[:] = second.any() or wall[rows[mine[0]]] <= seen
        second[mine], seen = passes, max(seen, wall[rows[mine]].max())
    return second


def _second_pass(wall: Times) -> Mask:
    """Of the rows in one repeated hour, those after the clock went back; in a sorted file, each stamp's later half."""
    back = np.flatnonzero(np.diff(wall) < 0)
    if len(back) == 1:
        return np.arange(len(wall)) > int(back[0])
    same = pd.Series(wall).groupby(wall)
    return np.array(2 * same.cumcount() >= same.transform("size"))
