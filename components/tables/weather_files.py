"""Weather from an EPW year or from a dated table."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bus.errors import InputError
from components.base.location import Location
from components.base.units import Unit, find_unit
from components.quantities import Array
from components.tables.epw import Station, is_epw, parse_epw
from components.tables.reader import naming, read_table
from components.tables.settings import WeatherFileSettings
from components.tables.table import HOUR, DataTable, Series, Times, usual_step
from components.tables.unpack import lone_content
from components.tables.words import any_word, words
from components.tables.zones import location_in

OUTDOOR = any_word(
    "outdoor* outside ambient oat external exterior* exterieur* aussen* ulko* ute* ude* buiten* zewn* bt1 tout tamb"
)
AIR = any_word(
    "air_temp* airtemp* temperature_2m t2m dry_bulb* *drybulb* ta tt tt_tu tair tavg tmpc tmpf ilman_lampo* lufttemp*"
)
TEMPERATURE = any_word("t *temp* *lampotila*")
IRRADIANCE = any_word("ghi glob* *irradian* *radiation* *strahlung* *sateily* *stralning* *straling* g_h allsky*")
HUMIDITY = any_word("rh rh2m relh rhum rf_tu *humid* *feuchte* *kosteu* *fukt* *fugt*")
_OTHER_TEMPERATURE = any_word(
    "dew* *dewpoint* *wetbulb* kaste* tau* dagg* wet* soil ground boden* maa* apparent feels* min* max* alin ylin "
    "tmin tmax sea water surface road qual* flag qc source uncert*"
)
_OTHER_LIGHT = any_word("direct* diffus* dni dhi haja* suora* clear* terrestrial long* tilted uv net reflect* heijast*")
_MEAN = any_word("avg average mean keskiarvo *mittel* medel* middel*")
_SUMMARY = any_word("daily* monthly* tages* monats* vuorokau* dygn* dogn*")
_STAMPS_START = any_word("start begin* from allsky*")  # the last is NASA POWER's sunlight
_OTHER_WEATHER = any_word(
    "wind* gust* *pressure *druck* paine* *tryck* *trykk* precip* rain* snow* cloud* sun* sky* visib* weather* "
    "station* lat* lon* elev* alti* vapo* evapo* nieder* regen* schnee* sonne* wolk* bedeck* tuul* puusk* sade* sate* "
    "lum* pilv* nakyv* vind* neder* nedbor* moln* sno* sol* dwpt dwpf dwpc prcp wdir wspd wpgt pres tsun coco drct "
    r"sknt mslp slp vsby ws\w{0,3} wd\w{0,3} ps sp qn* eor ff dd rr is_day column"
)
_WHOLE_YEAR_HOURS = 8760


@dataclass(frozen=True)
class WeatherTable:
    """Every series has `ends`, and is in the unit of its name. NaN is a missing value."""

    table: DataTable  # as the file has it, with the notes on how it was read
    outdoor_c: Series
    irradiance_w_per_m2: Series | None = None  # global horizontal
    humidity_percent: Series | None = None
    station: Station | None = None  # only of an EPW year, which lies on 2001 (2000 if it has a leap day)
    location: Location | None = None  # if the titles state it
    has_intervals: bool = False  # whether the file says when each row begins and ends

    @property
    def series(self) -> list[Series]:
        return [one for one in (self.outdoor_c, self.irradiance_w_per_m2, self.humidity_percent) if one]


def read_weather(
    path: Path, settings: WeatherFileSettings | None = None, site_timezone: str | None = None
) -> WeatherTable:
    settings = settings or WeatherFileSettings()
    with naming(path):
        data = lone_content(path)
        if is_epw(data):
            return weather_in_epw(data, str(path), settings)
        return weather_in(read_table(path, settings, site_timezone), settings)


def weather_in_epw(data: bytes, source: str, settings: WeatherFileSettings) -> WeatherTable:
    table, station = parse_epw(data, source, settings)
    outdoor, humidity, light = (one if one.missing < table.rows else None for one in table.series)
    if outdoor is None:
        raise InputError("every air temperature in this EPW file is missing")
    if table.rows < _WHOLE_YEAR_HOURS:
        table = replace(table, notes=(*table.notes, f"The year lacks {_WHOLE_YEAR_HOURS - table.rows} hours."))
    return WeatherTable(table, outdoor, light, humidity, station)


def air_temperatures(table: DataTable) -> list[Series]:
    """The columns that could be the outdoor air's temperature: those that say so, or else any temperature."""
    fitting = [
        series
        for series in table.measured
        if ((unit := find_unit(series.unit or "")) is None or unit.quantity == "temperature")
        and not any(other.search(words(series.name)) for other in (_OTHER_TEMPERATURE, HUMIDITY, IRRADIANCE))
    ]
    warm = [s for s in fitting if find_unit(s.unit or "") or TEMPERATURE.search(words(s.name))]
    named = [s for s in warm if OUTDOOR.search(words(s.name))] or [s for s in fitting if AIR.search(words(s.name))]
    return _densest(named or warm or [s for s in fitting if OUTDOOR.search(words(s.name))])


def _densest(found: list[Series]) -> list[Series]:
    """Without a day's or a month's summary that stands beside the hourly readings."""
    found = [series for series in found if not _SUMMARY.search(words(series.name))] or found
    counts = [int(np.isfinite(series.values).sum()) for series in found]
    return [series for series, count in zip(found, counts, strict=True) if 3 * count > max(counts)]


def is_mostly_weather(table: DataTable) -> bool:
    """Whether its columns are a weather station's. A plant's log has the outdoor temperature among much else."""
    air = air_temperatures(table)
    known = (OUTDOOR, AIR, HUMIDITY, IRRADIANCE, _OTHER_LIGHT, _OTHER_TEMPERATURE, _OTHER_WEATHER)
    names = [words(series.name) for series in table.measured if series.name not in [one.name for one in air]]
    strange = sum(not any(pattern.search(name) for pattern in known) for name in names)
    if any(AIR.search(words(series.name)) and not OUTDOOR.search(words(series.name)) for series in air):
        return strange <= max(5, 0.8 * len(names))  # stations name it so, and have many terse headings
    return strange < 2 or 2 * strange <= len(names)


def weather_in(table: DataTable, settings: WeatherFileSettings) -> WeatherTable:
    if table.zero is not None:
        raise InputError("weather needs dates, and this file has elapsed time")
    notes = list(table.notes)
    found = [table.require(settings.column)] if settings.column else air_temperatures(table) or table.measured
    if len(found) != 1 or (not settings.column and len(table.measured) > 1 and not air_temperatures(table)):
        names = ", ".join(repr(series.name) for series in found[:12])
        raise InputError(f"the air temperature cannot be told among {names}; set column")
    air = found[0]
    unit = _temperature_unit(air, settings.unit, notes)
    lag = 1.0 if _MEAN.search(words(air.name)) else 0.5
    outdoor = _as_intervals(air, "outdoor_c", "degC", air.values * unit.factor + unit.shift, lag)
    if not np.isfinite(outdoor.values).any() or np.nanmax(np.abs(outdoor.values)) > 70:
        raise InputError(
            f"{air.name!r} is no air temperature in {unit.name}; set unit or column, or list a code in missing"
        )
    if air.ends is None and _step(air) < 23 * HOUR:
        meaning = "the mean of the step before its stamp" if lag == 1 else "a reading at its stamp"
        notes.append(f"The air temperature is {air.name!r}, each value taken as {meaning}.")
    damps = [one for one in table.measured if HUMIDITY.search(words(one.name)) and one.unit in ("%", None)]
    damp = next(iter(_densest(damps)), None)
    humidity = _as_intervals(damp, "humidity_percent", "%", damp.values, lag) if damp else None
    light = _irradiance(table, notes)
    if table.rows == _WHOLE_YEAR_HOURS and _step(air) == HOUR and table.end.year > table.start.year + 2:
        notes.append(
            "This is a typical year with months of different years. Only as an EPW does it repeat on any date."
        )
    return WeatherTable(
        replace(table, notes=tuple(notes)),
        outdoor,
        light,
        humidity,
        None,
        location_in(table.titles),
        air.ends is not None,
    )


def _temperature_unit(air: Series, given: str | None, notes: list[str]) -> Unit:
    text = given or air.unit or {"tmpf": "degF", "tmpc": "degC"}.get(air.name)
    if text is None or (given is None and find_unit(text) is None):
        values = air.values[np.isfinite(air.values)]
        if len(values) and values.min() > 200 and values.max() < 340:
            text = "K"
        elif len(values) and values.max() < 50 and (values.min() < 0 or values.mean() < 22):
            text = "degC"
        else:
            raise InputError(f'the unit of {air.name!r} cannot be told; set unit (--unit) to "degC", "degF" or "K"')
        notes.append(f"{air.name!r} states no unit; by its values it is in {text}. If it is not, set unit (--unit).")
    if (unit := find_unit(text)) is None or unit.quantity != "temperature":
        raise InputError(f'{text!r} is not a unit of temperature; set unit (--unit) to "degC", "degF" or "K"')
    return unit


def _irradiance(table: DataTable, notes: list[str]) -> Series | None:
    named = (series for series in table.measured if IRRADIANCE.search(words(series.name)))
    if (
        light := next(iter(_densest([one for one in named if not _OTHER_LIGHT.search(words(one.name))])), None)
    ) is None:
        return None
    unit = find_unit(light.unit or ("W/m2" if 30 < np.nanmax(light.values) < 1400 else ""))
    if unit is None or unit.quantity not in ("irradiance", "irradiation"):
        notes.append(
            f"{light.name!r} was not used, because its unit is not known; put [W/m2] or the like in the heading."
        )
        return None
    if light.unit is None:
        notes.append(f"{light.name!r} states no unit, and was taken as W/m2.")
    is_start = _STAMPS_START.search(words(" ".join(map(str, (light.name, *table.time_columns))))) is not None
    if light.ends is None and _step(light) < 23 * HOUR:
        notes.append(f"{light.name!r} was taken as the mean of the step {'after' if is_start else 'before'} its stamp.")
    series = _as_intervals(light, "irradiance_w_per_m2", "W/m2", light.values * unit.factor, lag=float(not is_start))
    if unit.quantity == "irradiation":
        return replace(series, values=series.values * 1000 * HOUR / (series.stops - series.times))
    return series


def _step(series: Series) -> int:
    return usual_step(series.times) or HOUR


def _as_intervals(series: Series, name: str, unit: str, values: Array, lag: float) -> Series:
    """`lag` is the share of a step that lies before its stamp. A daily value's stamp is the start of its day."""
    if series.ends is not None:
        return replace(series, name=name, unit=unit, values=values)
    step = _step(series)
    before = 0 if step >= 23 * HOUR else round(lag * step)
    starts: Times = series.times - before
    ends = np.minimum(starts + step, np.append(starts[1:], starts[-1] + step))
    return replace(series, name=name, unit=unit, values=values, times=starts, ends=ends)
