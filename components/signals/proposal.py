"""Proposes the `[log]` and `[signals]` tables for a log, from its headings, units and values."""

import json
import re
from dataclasses import dataclass

import numpy as np

from components.base.units import Quantity, find_unit
from components.quantities import Array
from components.signals.catalogue import CATALOGUE, SOURCES
from components.signals.meters import is_running_total
from components.tables.table import DataTable, Series
from components.tables.weather_files import AIR, IRRADIANCE, OUTDOOR, TEMPERATURE
from components.tables.words import any_word, words

_IN = any_word("in inlet entering entry ein eintritt sisaan tulo inn tin")
_OUT = any_word("out outlet leaving exit aus austritt ulos meno ut uit tout")
_SUPPLY = any_word("supply flow *vorlauf tur framledning")
_RETURN = any_word("return *rucklauf retur* paluu*")
_BRINE = any_word("brine source sole* *quelle* *liuos* koldbarar* kb")
_GROUND = any_word("ground bore* bhe well* geo* *sonde* *bronn* *brunn* *kaivo*")
_HEAT_PUMP = any_word("heat_pump heatpump hp wp compressor* kompressor* verdichter* warmepumpe* varmepump* lampopump*")
_ELECTRIC = any_word("el elec* elektr* strom* sahko* aktiv consum* input")
_HEAT = any_word("heat(?!_pump) thermal output produced warme* lampo varme avgitt")
_HOT_WATER = any_word("hot_water dhw warmwasser* varmvatten kayttovesi")
_TANK = any_word("tank buffer cylinder *speicher* varaaja*")
_POWER = any_word("power *effekt *leistung *teho")
_ONLY_POWER = any_word("(exp_)?(p|q|power|heat|load|ht_rate|heat_rate|leistung|effekt|teho)(_[km]?w|_btu_hr?|_avg)?")
_NOT_A_READING = any_word("set setpoint target calc* soll* limit min max avg(?!$) average")

# A signal, and the words that its heading must all have. The first rule that fits counts.
_RULES: tuple[tuple[str, tuple[re.Pattern[str], ...]], ...] = (
    # NIBE's sensor names. Brine "in" is into the heat pump, and so out of the ground.
    *((name, (any_word(sensor),)) for name, sensor in {
        "ground_outlet": "bt10 ewt entering_water", "ground_inlet": "bt11 lwt leaving_water", "condenser_inlet": "bt3",
        "condenser_outlet": "bt12", "tank_top": "bt7", "tank_middle": "bt6", "room": "bt50",
    }.items()),
    ("outdoor", (OUTDOOR,)),
    ("irradiance", (IRRADIANCE,)),
    ("ground_inlet", (_GROUND, _IN)),
    ("ground_outlet", (_GROUND, _OUT)),
    ("ground_outlet", (_BRINE, _IN)),
    ("ground_inlet", (_BRINE, _OUT)),
    ("evaporator_inlet", (any_word("evap* verdampf*"), _IN)),
    ("evaporator_outlet", (any_word("evap* verdampf*"), _OUT)),
    ("condenser_inlet", (any_word("cond* kondens*"), _IN)),
    ("condenser_outlet", (any_word("cond* kondens*"), _OUT)),
    ("tank_top", (_TANK, any_word("top upper oben yla*"))),
    ("tank_middle", (_TANK, any_word("mid* mitte keski*"))),
    ("tank_bottom", (_TANK, any_word("bottom lower unten ala*"))),
    ("room", (any_word("room indoor inside raum* innen* rum* inne* huone* sisa*"),)),
    ("ground_fluid", (any_word("tf fluid"),)),
    ("ground_heat", (_GROUND,)),
    ("ground_heat", (_BRINE, _HEAT)),
    ("ground_heat", (any_word("extract* entzug*"),)),
    ("ground_flow", (_GROUND,)),
    ("ground_flow", (_BRINE,)),
    ("ground_pump", (_BRINE, any_word("*pump*"))),
    ("heat_pump_heat", (_HEAT_PUMP, _HEAT)),
    ("heat_pump_electricity", (_HEAT_PUMP, _ELECTRIC)),
    ("heat_pump_electricity", (any_word("compressor* kompressor* verdichter*"),)),
    ("heat_pump_starts", (any_word("starts"),)),
    ("heat_pump_run", (any_word("compressor* kompressor* verdichter* sprezar*"),)),
    ("hot_water", (_HOT_WATER,)),
    ("backup_heat", (any_word("backup aux* immersion heizstab boiler kessel district fernwarme*"),)),
    ("solar_heat", (any_word("solar"), _HEAT)),
    ("heating", (any_word("space_heating heating_(load|demand) heizung"),)),
    ("cooling", (any_word("space_cooling cooling_(load|demand) kuhlung"),)),
    ("outdoor", (AIR,)),
)  # fmt: skip
# In a log of little but the ground loop, these need no further word.
_LOOP_RULES = (("ground_inlet", (_IN,)), ("ground_outlet", (_OUT,)), ("ground_flow", ()))
_RIG_RULES = (("ground_outlet", (any_word("tout"),)),)  # beside Tin, it is not the outdoor air
_LOOP_LOG_SERIES = 6
_BY_FIELD = {key: name for name, kind in CATALOGUE.items() for key in (name, kind.field)}


@dataclass
class _Guess:
    series: Series
    remark: str = ""
    scale: float = 1


def propose_signals(table: DataTable) -> dict[str, dict[str, object]]:
    """By signal, the keys of its entry; `remark` tells what to check."""
    guesses: dict[str, _Guess] = {}
    is_small = len(table.measured) <= _LOOP_LOG_SERIES
    for series in table.measured:
        if name := _BY_FIELD.get(words(series.name).replace(" ", "_")):
            guesses.setdefault(name, _Guess(series))
    is_rig = is_small and any(re.search(r"\btin\b", words(series.name)) for series in table.measured)
    for name, patterns in (*(_RIG_RULES if is_rig else ()), *_RULES, *(_LOOP_RULES if is_small else ())):
        taken = [guess.series.name for guess in guesses.values()]
        for series in table.measured:
            heading = words(series.name)
            fits = _quantity(series) in SOURCES[CATALOGUE[name].quantity] and not _NOT_A_READING.search(heading)
            if fits and series.name not in taken and all(pattern.search(heading) for pattern in patterns):
                guesses.setdefault(name, _Guess(series))
    if is_small:
        power = (s for s in table.measured if _quantity(s) == "power" and _ONLY_POWER.fullmatch(words(s.name)))
        if series_of_heat := next(power, None):
            guesses.setdefault("ground_heat", _Guess(series_of_heat))
    if "ground_inlet" not in guesses and "ground_outlet" not in guesses:
        guesses |= _supply_and_return(table, is_small)
    if table.zero:
        _orient_test(guesses)
    _check_sign(guesses)
    return {name: _entry(name, guesses[name]) for name in CATALOGUE if name in guesses}


def _quantity(series: Series) -> Quantity | None:
    heading = words(series.name)
    if unit := find_unit(series.unit or ""):
        return unit.quantity
    if TEMPERATURE.search(heading) or re.search(r"\b(bt\d+|ewt|lwt)\b", heading):
        return "temperature"
    if "starts" in heading:
        return "count"
    if _POWER.search(heading):
        return "power"
    if series.unit == "Hz" or np.isin(series.values[np.isfinite(series.values)], (0, 1)).all():
        return "fraction"
    return "temperature" if series.unit is None and -40 < np.nanmedian(series.values) < 100 else None


def _supply_and_return(table: DataTable, is_small: bool) -> dict[str, _Guess]:
    """Either word is used for either pipe. The ground evens out what it is sent, so the steadier is its outlet."""
    loop = [
        series
        for series in table.measured
        if _quantity(series) == "temperature" and (is_small or _GROUND.search(words(series.name)))
    ]
    pair = [next((s for s in loop if side.search(words(s.name))), None) for side in (_SUPPLY, _RETURN)]
    warmest_c = np.inf if table.zero else 25  # warmer is a heating circuit, unless this is a test in elapsed time
    found = [series for series in pair if series and np.nanmedian(series.values) < warmest_c]
    if len(found) < 2 or found[0] is found[1]:
        return {}
    outlet, inlet = sorted(found, key=lambda series: float(np.nanstd(series.values)))
    return {"ground_inlet": _Guess(inlet), "ground_outlet": _Guess(outlet, "the steadier of the two")}


def _orient_test(guesses: dict[str, _Guess]) -> None:
    """Rigs name their pipes as seen from either end. The inlet is the one that leads the ground's change."""
    if "ground_inlet" in guesses and "ground_outlet" in guesses:
        inlet, outlet = guesses["ground_inlet"].series, guesses["ground_outlet"].series
        change = inlet.values - inlet.values[np.isfinite(inlet.values)][0]
        if np.nansum(change * (inlet.values - _at(outlet, inlet))) < 0:
            inlet, outlet = outlet, inlet
        guesses |= {"ground_inlet": _Guess(inlet, "it leads the outlet"), "ground_outlet": _Guess(outlet)}


def _check_sign(guesses: dict[str, _Guess]) -> None:
    if (heat := guesses.get("ground_heat")) is None:
        return
    heat.remark = "heat into the ground must be positive; if it is not, add scale = -1"
    if "ground_inlet" in guesses and "ground_outlet" in guesses and _quantity(heat.series) == "power":
        inlet, outlet = (_at(guesses[name].series, heat.series) for name in ("ground_inlet", "ground_outlet"))
        heat.scale = -1 if np.nansum(heat.series.values * (inlet - outlet)) < 0 else 1
        heat.remark = "its sign follows inlet less outlet"


def _at(series: Series, other: Series) -> Array:
    return np.interp(other.times, series.times, series.values)


def _entry(name: str, guess: _Guess) -> dict[str, object]:
    series, remark = guess.series, guess.remark
    entry: dict[str, object] = {"column": _column(series)}
    unit, quantity = find_unit(series.unit or ""), CATALOGUE[name].quantity
    if unit and quantity != "fraction":
        entry["unit"] = unit.name
    elif quantity not in ("fraction", "count"):
        entry["unit"] = "degC" if quantity == "temperature" else "kW"
        remark = "; ".join(filter(None, ("the log states no unit, so check it", remark)))
    if guess.scale != 1:
        entry["scale"] = guess.scale
    if quantity == "count" or (unit and unit.quantity in ("energy", "volume", "mass")):
        entry["cumulative"] = is_running_total(series.values) is not False
    return entry | ({"remark": remark} if remark else {})


def _column(series: Series) -> str | int:
    return series.number if series.number and re.search(r"(^|\()column \d+\)?$", series.name) else series.name


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def site_tables(table: DataTable, log_keys: dict[str, object]) -> str:
    """The text for a site file. Columns that were not recognised stand as comments, ready to be named."""
    lines = ["[log]", *(f"{key} = {_toml(value)}" for key, value in log_keys.items()), "", "[signals]"]
    entries = propose_signals(table)
    for name, entry in entries.items():
        keys = ", ".join(f"{key} = {_toml(value)}" for key, value in entry.items() if key != "remark")
        lines.append(f"{name} = {{ {keys} }}" + (f"  # {entry['remark']}" if "remark" in entry else ""))
    used = [entry["column"] for entry in entries.values()]
    for series in table.measured:
        if _column(series) not in used:
            unit = find_unit(series.unit or "")
            lines.append(f"# ? = {{ column = {_toml(_column(series))}, unit = {_toml(unit.name if unit else '?')} }}")
    return "\n".join(lines)
