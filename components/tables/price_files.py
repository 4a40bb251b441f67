"""Day-ahead prices from a market portal's export."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bus.errors import InputError
from components.tables.price_areas import AREA_CODES, area_in
from components.tables.price_units import PriceUnit, currency_in, likely_unit, price_unit_in
from components.tables.reader import naming, read_table
from components.tables.settings import PriceFileSettings
from components.tables.table import DAY, HOUR, MINUTE, SECOND, DataTable, Series, Times, usual_step
from components.tables.words import PRICE, any_word, bare, words

_NOT_DAY_AHEAD = any_word(r"intraday* imbalance balancing regulat* sequence_[2-9] volume anrainer neighbo*")
_ENDING = re.compile(r"^(?:(?:period|interval|delivery) )?end(?: date| time)?$")
_TAX = r"(?:vat|tax\w*|alv|mwst|moms|mva|btw)"
_WITHOUT_TAX = re.compile(rf"\b(?:(?:ex\w*|without|no|ohne|zzgl|utan|uten|ilman) {_TAX}|{_TAX} 0|veroton|netto)\b")
_WITH_TAX = re.compile(rf"\b(?:(?:in[ck]\w*|with|mit|med|sis\w*) {_TAX}|verollinen|brutto)\b")
_MARKET_STEPS = (5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR)


@dataclass(frozen=True)
class PriceTable:
    table: DataTable  # as the file has it, with the notes on how it was read
    per_mwh: Series  # with `ends`; NaN is a missing price
    currency: str | None  # such as EUR, if the file says
    includes_tax: bool | None  # if the file says
    area: str | None = None


def read_prices(path: Path, settings: PriceFileSettings | None = None, site_timezone: str | None = None) -> PriceTable:
    settings = settings or PriceFileSettings()
    with naming(path):
        return prices_in(read_table(path, settings, site_timezone), settings)


def price_columns(table: DataTable) -> list[Series]:
    """Those that are called prices; or all, if the title speaks of prices, or they are named for price areas."""
    named = [s for s in table.measured if PRICE.search(words(s.name)) or price_unit_in(f"{s.name} {s.unit}")]
    titled = any(
        PRICE.search(words(title)) or price_unit_in(title) for title in (*table.titles, *table.labels.values())
    )
    return named or [s for s in table.measured if titled or AREA_CODES.fullmatch(words(s.name))]


class SeveralPricesError(InputError):
    """Several columns are prices, and their names are no areas that could be listed."""


def prices_in(table: DataTable, settings: PriceFileSettings) -> PriceTable:
    if table.zero is not None:
        raise InputError("prices need dates, and this file has elapsed time")
    notes = list(table.notes)
    series = table.require(settings.column) if settings.column else _choose(table, settings.area, notes)
    if series.conflicts:
        raise InputError(
            f"{series.conflicts} times have two different prices in {series.name!r}. Keep one price area and auction "
            "in the file; if these are autumn's repeated hour, set timezone (--timezone)"
        )
    if not np.isfinite(series.values).any():
        raise InputError(f"{series.name!r} has no prices in it; set column")
    statements = [series.unit or "", series.name, *table.labels.values(), *table.titles]
    unit = _unit(series, statements, settings.unit, notes)
    currency = unit.currency or next(filter(None, map(currency_in, statements)), None)
    starts, ends = _intervals(series, notes)
    heading = " ".join(map(str, table.time_columns))
    if series.ends is None and starts[0] == series.times[0] and _ENDING.search(bare(heading)):
        notes.append(f"{heading!r} was read as the end of each interval.")
        starts, ends = starts - (ends - starts), starts
    per_mwh = Series(
        "price", starts, series.values * unit.to_per_mwh, f"{currency or ''}/MWh", None, ends, series.missing
    )
    includes_tax = _includes_tax(table, statements)
    if includes_tax is not False:
        said = "The prices include tax" if includes_tax else "The file does not say whether tax is included"
        notes.append(f"{said}; see prices.includes_vat.")
    return PriceTable(replace(table, notes=tuple(notes)), per_mwh, currency, includes_tax, _area(table, series))


def _area(table: DataTable, series: Series) -> str | None:
    labels = (
        text for heading, text in table.labels.items() if re.search("area|zone|bzn|region|country", heading, re.I)
    )
    titles = re.findall(r"BZN\|[\w-]+", " ".join([*table.titles, *(one.name for one in table.series)]))
    texts = (re.sub(r"\(.*?\)|\[.*?\]", "", series.name), series.name, *labels, *titles[:1])
    return next(filter(None, map(area_in, texts)), None)


def _choose(table: DataTable, area: str | None, notes: list[str]) -> Series:
    every = price_columns(table) or table.measured
    found = [series for series in every if not _NOT_DAY_AHEAD.search(words(series.name))]
    if not found:
        raise InputError(f"{every[0].name!r} is not a day-ahead price; export those, or set column to use it anyway")
    areas = list(dict.fromkeys(filter(None, (_area(table, series) for series in found))))
    if area is not None:
        wanted = re.compile(rf"\b{re.escape(words(area).removeprefix('bzn '))}\b")
        within = [s for s in found if wanted.search(words(f"{_area(table, s) or ''} {s.name}"))]
        if not within and areas:
            raise InputError(f"there are no prices for {area}; set area (--area) to one of {', '.join(areas)}")
        found = within or found
    elif len(areas) > 1:
        raise InputError(f"there are several price areas; set area (--area) to one of {', '.join(areas)}")
    found = _preferring(found, lambda series: currency_in(f"{series.name} {series.unit}") == "EUR")
    found = _preferring(found, lambda series: _WITHOUT_TAX.search(words(series.name)) is not None)
    found = _preferring(found, lambda series: not _WITH_TAX.search(words(series.name)))
    found = _preferring(found, lambda series: re.search("day ahead|spot", words(series.name)) is not None)
    if len({re.sub(r"without sequence|sequence( sequence)? 1", "", words(series.name)) for series in found}) > 1:
        names = ", ".join(repr(series.name) for series in found[:12])
        raise SeveralPricesError(f"the price cannot be told among {names}; set area (--area) or column")
    if len(table.measured) > 1:
        notes.append(f"The prices are those of {found[0].name!r}; set area (--area) or column for others.")
    return _merged(found)


def _preferring(found: list[Series], test: Callable[[Series], bool]) -> list[Series]:
    return list(filter(test, found)) or found


def _merged(parts: list[Series]) -> Series:
    """ENTSO-E calls the coupled auction "Without Sequence" on some days and "Sequence 1" on others."""
    if len(parts) == 1:
        return parts[0]
    times, first = np.unique(np.concatenate([part.times for part in parts]), return_index=True)
    ends = None if parts[0].ends is None else np.concatenate([part.stops for part in parts])[first]
    return replace(parts[0], times=times, values=np.concatenate([part.values for part in parts])[first], ends=ends)


def _unit(series: Series, statements: list[str], given: str | None, notes: list[str]) -> PriceUnit:
    fix = 'set unit (--unit), such as "EUR/MWh" or "c/kWh"'
    if given is not None:
        if (unit := price_unit_in(given)) is None:
            raise InputError(f"{given!r} is not a unit of price; {fix}")
        return unit
    if unit := next(filter(None, map(price_unit_in, statements)), None):
        return unit
    if (unit := likely_unit(series.values, currency_in(series.name))) is None:
        raise InputError(f"the unit of {series.name!r} cannot be told; {fix}")
    notes.append(f"No unit is stated. By their level and decimals the prices are in {unit.name}; if not, {fix}.")
    return unit


def _includes_tax(table: DataTable, statements: list[str]) -> bool | None:
    for text in map(words, statements):
        if _WITHOUT_TAX.search(text) or _WITH_TAX.search(text):
            return not _WITHOUT_TAX.search(text)
    from_exchange = re.search(
        r"day ahead|elspot|\bmtu\b", words(" ".join([*statements, *map(str, table.time_columns)]))
    )
    return False if from_exchange else None


def _intervals(series: Series, notes: list[str]) -> tuple[Times, Times]:
    """A stamp starts its interval, which lasts until the next; beside a gap, as long as its neighbour."""
    if series.ends is not None:
        # An interval written as 00:00 - 00:59 ends at 01:00.
        return series.times, -(-series.ends // (5 * MINUTE)) * 5 * MINUTE
    starts = series.times
    step = usual_step(starts) or HOUR
    grid = min(step, 15 * MINUTE)
    early = -starts % grid
    if step in _MARKET_STEPS and (early > 0).all() and (early <= MINUTE).all():
        closing = bool(np.isin(early, (MINUTE, SECOND)).all() or (early < SECOND).all())
        starts = starts + early - (step if closing else 0)
        meaning = "the last moment of its interval" if closing else "the start of an interval, set slightly early"
        notes.append(f"The stamps fall {early[0] / SECOND:g} s short of a round time; each was taken as {meaning}.")
    if len(starts) == 1:
        return starts, starts + step
    after = np.diff(starts, append=2 * starts[-1] - starts[-2])
    before = np.append(after[0], after[:-1])
    following = np.append(after[1:], after[-1])
    # A lasting change of step is a change of resolution, as when the market went to quarter-hours.
    lasting = ((after == before) | (after == following)) & np.isin(after, _MARKET_STEPS)
    lasting |= (step >= DAY - HOUR) & (after <= 1.2 * step)
    last_regular = np.maximum.accumulate(np.where(lasting, np.arange(len(after)), -1))
    return starts, starts + np.minimum(after, np.where(last_regular >= 0, after[last_regular], step))
