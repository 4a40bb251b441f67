"""How a file is understood: its kind, its span, its series and every assumption made."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np

from bus.errors import InputError
from components.base.units import find_unit
from components.feeds.replies import looks_like_reply, read_reply
from components.feeds.weather.daylight import in_step_with_sun
from components.quantities import Array
from components.replay.recognition.proposal import column_notes, site_tables
from components.tables.epw import is_epw
from components.tables.price_files import SeveralPricesError, price_columns, prices_in
from components.tables.price_units import likely_unit, price_unit_in
from components.tables.reader import naming, read_table
from components.tables.settings import FileSettings, LogSettings, PriceFileSettings, WeatherFileSettings
from components.tables.table import HOUR, MINUTE, SECOND, DataTable, Series, Times, to_datetime, usual_step
from components.tables.unpack import lone_content
from components.tables.weather_files import (
    AIR,
    OUTDOOR,
    WeatherTable,
    air_temperatures,
    is_mostly_weather,
    read_weather,
)
from components.tables.words import any_word, words
from twin.site.errors import validated
from twin.site.model import Site

Kind = Literal["log", "weather", "prices"]
Report = dict[str, Any]
_Keys = TypeVar("_Keys", bound=FileSettings)

_PLANT = any_word(
    "brine ground_(in|out|heat|flow|fluid)* bore* supply return retur* inlet outlet flow tank room indoor compressor "
    r"pump evap* conden* power *effekt *leistung bt\d+ fluid tf hot_water dhw entity sensor t_in tin ewt lwt "
    "sole* *quelle* *vorlauf* *rucklauf* verdichter* kompressor* koldbarar* framledning *liuos* menovesi"
)
_PLANT_QUANTITIES = ("power", "mass_flow", "volume_flow", "volume")
_PLAIN_TEMPERATURE = any_word(
    "((mean|avg|average)_)?(t|temp|temperatur|temperature|lampotila|lampotilan_keskiarvo)(_\\w+)?"
)


class _AnySettings(LogSettings, PriceFileSettings):
    """All that may be set before the file's kind is known."""


def inspect_file(
    path: Path, given: Mapping[str, Any] | None = None, kind: Kind | None = None, site: Site | None = None
) -> Report:
    """How a file, or a folder or zip of files, is read.

    `given` holds keys of `[log]`, `[weather]` or `[prices]`. With a `site` the file is read as a run of that site reads
    it: with its zone, its place, and its own keys for a file of that kind.
    """
    kind = kind or _kind_in_site(path, site)
    settings = _settings(path, given or {}, kind, site)
    zone = site.timezone if site else None
    with naming(path):
        data = lone_content(path)
        if looks_like_reply(data):
            return _reply_report(data, settings.area)
        if is_epw(data):
            kind = "weather"
        if kind in (None, "log"):
            table = read_table(path, settings, zone)
            if (kind := kind or _kind_of(table, settings)) == "log":
                return _log_report(table, settings)
            settings = _settings(path, given or {}, kind, site)
        if kind == "prices":
            return _price_report(read_table(path, _only(PriceFileSettings, settings), zone), settings)
        weather = read_weather(path, _only(WeatherFileSettings, settings), zone)
        return _weather_report(in_step_with_sun(weather, site.location if site else None))


def _kind_in_site(path: Path, site: Site | None) -> Kind | None:
    named: dict[Kind, tuple[Path, ...]] = {"weather": site.weather.files, "prices": site.prices.files} if site else {}
    return next((kind for kind, files in named.items() if path.resolve() in map(Path.resolve, files)), None)


def _settings(path: Path, given: Mapping[str, Any], kind: Kind | None, site: Site | None) -> _AnySettings:
    own: dict[str, Any] = {}
    if site:
        demand = site.building.demand if site.building else None
        is_load = demand is not None and demand.file is not None and demand.file.resolve() == path.resolve()
        keys = demand.format if demand and is_load else getattr(site, kind or "log")
        own = keys.model_dump(include=set(_AnySettings.model_fields), exclude_defaults=True)
    return validated(_AnySettings, own | dict(given), "inspect")


def _only(keys: type[_Keys], settings: _AnySettings) -> _Keys:
    return keys(**settings.model_dump(include=set(keys.model_fields)))


def _kind_of(table: DataTable, settings: _AnySettings) -> Kind:
    if settings.area or price_unit_in(settings.unit or ""):
        return "prices"
    prices = [series.name for series in price_columns(table)]
    others = [series for series in table.measured if series.name not in prices]
    quantities = {unit.quantity for series in others if (unit := find_unit(series.unit or ""))}
    of_plant = quantities & {*_PLANT_QUANTITIES} or any(_PLANT.search(words(series.name)) for series in others)
    if table.zero or not table.measured or (of_plant and not settings.unit):
        return "log"
    if prices and "temperature" not in quantities:
        return "prices"
    names = [words(series.name) for series in air_temperatures(table)]
    is_plain = len(names) == 1 and _PLAIN_TEMPERATURE.fullmatch(names[0])
    is_air = is_plain or any(OUTDOOR.search(name) or AIR.search(name) for name in names)
    if settings.unit or (is_air and (settings.column or is_mostly_weather(table))):
        return "weather"
    (first, *further) = table.measured
    is_nameless = not further and first.name.startswith("column ") and first.unit is None
    return (
        "prices"
        if is_nameless and usual_step(first.times) in (15 * MINUTE, HOUR) and likely_unit(first.values)
        else "log"
    )


def _stamp(time: int | np.integer) -> str:
    return to_datetime(time).isoformat()


def _figures(unit: str | None, values: Array, missing: int) -> Report:
    known = values[np.isfinite(values)]
    figures = {name: round(float(getattr(known, name)()), 9) if len(known) else None for name in ("mean", "min", "max")}
    return {"unit": unit, **figures, "missing": missing}


def _spacing(times: Times, ends: Times | None = None) -> Report:
    """The usual step, and the stretches without rows."""
    step = usual_step(times)
    holes = times[1:] - (times[:-1] + step if ends is None else ends[:-1])
    is_gap = holes > (step / 2 if ends is None else 0)
    gaps: Report = {"count": int(is_gap.sum()), "hours": round(float(holes[is_gap].sum() / HOUR), 3)}
    if is_gap.any():
        longest = int(holes.argmax())
        gaps["longest"] = {"start": _stamp(times[longest + 1] - holes[longest]), "end": _stamp(times[longest + 1])}
    return {"step_s": step / SECOND or None, "gaps": gaps}


def _table_report(kind: Kind, table: DataTable, series: Report, spacing: Report) -> Report:
    span = {"rows": table.rows, "start": table.start.isoformat(), "end": table.end.isoformat()}
    return {"kind": kind, **span, **spacing, "series": series, "layout": table.layout, "notes": list(table.notes)}


def _log_report(table: DataTable, settings: _AnySettings) -> Report:
    series = {one.name: _figures(one.unit, one.values, one.missing) | _energies(one) for one in table.series}
    keys = settings.model_dump(mode="json", include=set(LogSettings.model_fields), exclude_unset=True)
    if table.time_columns:
        keys.setdefault("time_column", table.time_columns[0] if len(table.time_columns) == 1 else table.time_columns)
    keys |= {key: table.layout[key] for key in ("time_unit", "date_order") if key in table.layout}
    densest = max(table.series, key=lambda one: (len(one.times), one.name), default=None)
    spacing = _spacing(densest.times, densest.ends) if densest else _spacing(table.worded[0].times)
    report = _table_report("log", table, series, spacing)
    report["notes"] += column_notes(table)
    if table.worded:
        report["words"] = {one.name: sorted(set(one.words)) for one in table.worded}
    return report | {"proposal": site_tables(table, keys)}


def _energies(series: Series) -> Report:
    """The energy in each direction, where the series is a power. A gap adds nothing."""
    if (unit := find_unit(series.unit or "")) is None or unit.quantity != "power" or len(series.times) < 2:
        return {}
    step = usual_step(series.times)
    spans = np.diff(series.times, prepend=series.times[0] - step) if series.ends is None else series.ends - series.times
    kwh = series.values * unit.factor * np.where(spans > max(10 * MINUTE, 2 * step), step, spans) / HOUR
    return {"positive_kwh": round(float(kwh[kwh > 0].sum()), 3), "negative_kwh": round(float(kwh[kwh < 0].sum()), 3)}


def _weather_report(weather: WeatherTable) -> Report:
    series = {one.name: _figures(one.unit, one.values, one.missing) for one in weather.series}
    if light := weather.irradiance_w_per_m2:
        total = np.nansum(light.values * (light.stops - light.times)) / HOUR / 1000
        series[light.name]["total_kwh_per_m2"] = round(float(total), 3)
    report = _table_report("weather", weather.table, series, _spacing(weather.outdoor_c.times, weather.outdoor_c.ends))
    return report | ({"station": weather.station._asdict()} if weather.station else {})


def _price_report(table: DataTable, settings: _AnySettings) -> Report:
    choices: dict[str, Series] = {}
    try:
        prices = prices_in(table, settings)
    except SeveralPricesError:
        if settings.area or not (names := [one.name for one in price_columns(table)]):
            raise
        each = [prices_in(table, settings.model_copy(update={"column": name})) for name in names]
        prices, choices = each[0], {name: one.per_mwh for name, one in zip(names, each, strict=True)}
    price = prices.per_mwh
    series = {name: _figures(one.unit, one.values, one.missing) for name, one in ({"price": price} | choices).items()}
    report = _table_report("prices", prices.table, series, _spacing(price.times, price.ends))
    if choices:
        report["notes"].append("There are several prices, and `price` shows the first. A run needs area or column.")
    if not price_columns(table) and not (settings.unit or settings.area or settings.column):
        report["notes"].append("Nothing says what the values are, and they were taken as prices; see --kind.")
    if "sensor_column" in table.layout:
        report["rows"] = int(np.isfinite(price.values).sum()) + price.missing
    span = {"start": _stamp(price.times[0]), "end": _stamp(price.times[-1])}
    return report | span | {"currency": prices.currency, "area": prices.area, "includes_tax": prices.includes_tax}


def _reply_report(data: bytes, area: str | None) -> Report:
    reply = read_reply(data, area)
    if not len(reply.start_s):
        raise InputError(f"this reply of {reply.service} has only daily values; ask it for hourly ones too")
    times = np.rint(reply.start_s * SECOND).astype(np.int64)
    ends = None if reply.end_s is None else np.rint(reply.end_s * SECOND).astype(np.int64)
    series = {name: _figures(reply.unit(name), v, int(np.isnan(v).sum())) for name, v in reply.series.items()}
    span = {"rows": len(times), "start": _stamp(times[0]), "end": _stamp(times[-1])}
    market = {"currency": reply.currency, "area": reply.area} if reply.kind == "prices" else {}
    about = {"layout": {"service": reply.service}, "notes": list(reply.notes)}
    return {"kind": reply.kind, **span, **_spacing(times, ends), "series": series, **about, **market}
