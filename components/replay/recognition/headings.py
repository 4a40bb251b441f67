"""Recognises columns by the words of their headings, in English and the languages of northern Europe."""

import re
from collections.abc import Sequence

import numpy as np

from components.quantities import Array
from components.replay.recognition.guess import Candidate, Guess, Guesses, unused
from components.signals.catalogue import CATALOGUE, SOURCES
from components.signals.decoding import STATE_WORDS, plain_word
from components.tables.weather_files import AIR, IRRADIANCE, OUTDOOR
from components.tables.words import any_word, words

_IN = any_word("in inlet entering entry input ein *eintritt* sisaan tulo inn ind tin wejscie")
_OUT = any_word("out outlet leaving exit output aus *austritt* ulos meno ut ud uit tout wyjscie")
_SUPPLY = any_word("supply flow *vorlauf* tur framledning* fremlob* menovesi* meno aanvoer*")
_RETURN = any_word("return *rucklauf* *ruecklauf* retur* paluu* retour*")
_BRINE = any_word("brine* source sole* *quelle* *liuos* *keruu* koldbarar* kuldebaer* kb bron* solank*")
_GROUND = any_word("ground bore* bhe well* geo* *sonde* *bronn* *brunn* *kaivo*")
_COMPRESSOR = any_word("compr* comp kompressor* verdichter* sprezar*")
_HEAT_PUMP = re.compile(
    f"{_COMPRESSOR.pattern}|" + any_word("heat_pump heatpump hp wp w(a|ae)rmepumpe* varmepump* *lampopump*").pattern
)
_ELECTRIC = any_word("el elec* elektr* strom* sahko* aktiv consum* input *aufnahme*")
_HEAT = any_word("heat(?!_pump) thermal output produced w(a|ae)rme(?!pump)* heizleistung lampo varme avgitt")
_HOT_WATER = any_word(
    "hot_?water tap_water dhw ww warmwasser* brauchwasser* varmvatten* varmtvann* *kayttove* cylinder"
)
_TANK = any_word("tank buffer puffer* *speicher* varaaja*")
_EXTRACTED, _INJECTED = any_word("extract* entzug*"), any_word("inject* reject* eintrag*")
_TOP = any_word("top upper oben yla* topp")
_PUMP = any_word("*pump*")
_TARGET = any_word("target set_?point calc* *soll* borvarde* beraknad laskettu")
_ONLY_POWER = any_word("(exp_)?(p|q|power|heat|load|ht_rate|heat_rate|leistung|effekt|teho)(_[km]?w|_btu_hr?|_avg)?")
_NOT_A_READING = re.compile(
    f"{_TARGET.pattern}|^(number|select|input number) |"
    + any_word(
        "set limit min max avg(?!$) average request* delta diff* dt hours *stunden* runtime block* alarm*"
    ).pattern
)

_TO = any_word("to into towards? zu[rm]? nach till? naar")
_FROM = any_word("from out_of vo[nm] fran fra van")

Rule = tuple[str, tuple[re.Pattern[str], ...]]


def _before(first: re.Pattern[str], second: re.Pattern[str]) -> re.Pattern[str]:
    """As in "from the borehole"."""
    return re.compile(f"{first.pattern} (?:the |der |dem |de )?(?:{second.pattern})")


# A signal, and the words that its heading must all have. The first rule that fits counts.
# Brine "in" is into the heat pump, and so out of the ground.
_RULES: tuple[Rule, ...] = (
    ("ground_outlet", (any_word("ewt entering_water"),)),
    ("ground_inlet", (any_word("lwt leaving_water"),)),
    ("outdoor", (OUTDOOR,)),
    ("irradiance", (IRRADIANCE,)),
    ("ground_inlet", (_before(_TO, _GROUND),)),
    ("ground_outlet", (_before(_FROM, _GROUND),)),
    ("ground_outlet", (_BRINE, _before(_TO, _HEAT_PUMP))),
    ("ground_inlet", (_BRINE, _before(_FROM, _HEAT_PUMP))),
    ("ground_inlet", (_GROUND, _IN)),
    ("ground_outlet", (_GROUND, _OUT)),
    ("ground_outlet", (_BRINE, _IN)),
    ("ground_inlet", (_BRINE, _OUT)),
    ("ground_outlet", (any_word("(sole|(w(a|ae)rme)?quellen?)(ein|eintritt)*"),)),
    ("ground_inlet", (any_word("(sole|(w(a|ae)rme)?quellen?)(aus|austritt)*"),)),
    ("evaporator_inlet", (any_word("evap* verdampf*"), _IN)),
    ("evaporator_outlet", (any_word("evap* verdampf*"), _OUT)),
    ("condenser_inlet", (any_word("cond* kondens*"), _IN)),
    ("condenser_outlet", (any_word("cond* kondens*"), _OUT)),
    ("cylinder_top", (_HOT_WATER, _TOP)),
    ("cylinder", (_HOT_WATER,)),
    ("tank_top", (_TANK, _TOP)),
    ("tank_middle", (_TANK, any_word("mid* mitte keski*"))),
    ("tank_bottom", (_TANK, any_word("bottom lower unten ala*"))),
    ("room", (any_word("room indoor inside raum* innen* rum* inne* huone* sisa(?!an)*"),)),
    ("ground_fluid", (any_word("tf fluid"),)),
    ("source_electricity", (_BRINE, _PUMP)),
    ("ground_heat", (_GROUND,)),
    ("ground_heat", (_BRINE, _HEAT)),
    ("ground_heat", (_EXTRACTED,)),
    ("ground_flow", (_GROUND,)),
    ("ground_flow", (_BRINE,)),
    ("ground_pump", (_BRINE, _PUMP)),
    ("ground_pump_speed", (_BRINE, _PUMP)),
    ("heat_pump_heat", (_HEAT_PUMP, _HEAT)),
    ("heat_pump_electricity", (_HEAT_PUMP, _ELECTRIC)),
    ("heat_pump_electricity", (_COMPRESSOR,)),
    ("heat_pump_starts", (any_word("starts"),)),
    ("compressor_speed", (_COMPRESSOR,)),
    ("heat_pump_run", (_COMPRESSOR,)),
    ("heat_pump_run", (_HEAT_PUMP, any_word("run running on status state betrieb drift"))),
    ("diverter", (any_word("diverter *umschaltventil* vaxelventil* vaihtoventtiili* (3|three)_?way"),)),
    ("diverter", (_HOT_WATER, any_word("*valve* *ventil* active charging"))),
    ("hot_water", (_HOT_WATER,)),
    ("backup_heat", (any_word("backup aux* immersion heizstab boiler kessel district fernwarme* tillsats* *vastus*"),)),
    ("solar_heat", (any_word("solar"), _HEAT)),
    ("heating", (any_word("space_heating heating_(load|demand) heizung"),)),
    ("cooling", (any_word("space_cooling cooling_(load|demand) kuhlung"),)),
    (
        "heat_pump_heat",
        (any_word("heat_(output|produced|meter) thermal_(power|energy) heizleistung w(a|ae)rmemenge*"),),
    ),
    ("heat_pump_electricity", (_HEAT_PUMP,)),
    ("degree_minutes", (any_word("degree_?min* gradminut* asteminuut*"),)),
    ("outdoor", (AIR,)),
)
# In a log of little but the ground loop, these need no further word.
_LOOP_RULES = (("ground_inlet", (_IN,)), ("ground_outlet", (_OUT,)), ("ground_flow", ()))
_RIG_RULES = (("ground_outlet", (any_word("tout"),)),)  # beside Tin, it is not the outdoor air
_LOOP_LOG_SERIES = 6
_WARMEST_BRINE_C = 25  # warmer is a heating circuit, unless this is a test in elapsed time
_BY_FIELD = {
    key: name for name, kind in CATALOGUE.items() for key in (name, kind.field) if key not in ("supply", "return")
}


def guess_by_headings(columns: Sequence[Candidate], guesses: Guesses, is_test: bool) -> None:
    """Add to `guesses`, from the columns that they leave. `is_test` is for a log in elapsed time."""
    is_small = len(columns) <= _LOOP_LOG_SERIES
    for column in unused(columns, guesses):
        if name := _BY_FIELD.get(column.heading.replace(" ", "_")):
            guesses.setdefault(name, _guess(name, column))
    is_rig = is_small and any(re.search(r"\btin\b", column.heading) for column in columns)
    for rule in (*(_RIG_RULES if is_rig else ()), *_RULES, *(_LOOP_RULES if is_small else ())):
        _apply(rule, columns, guesses)
    if is_small:
        _apply(("ground_heat", (re.compile(f"^{_ONLY_POWER.pattern}$"),)), columns, guesses)
    if "ground_inlet" not in guesses and "ground_outlet" not in guesses:
        guesses |= _supply_and_return(unused(columns, guesses), is_small, is_test)
    warm = [one for one in columns if len(one.values) and np.median(one.values) > 20 and not _of_the_loop(one)]
    for rule in (("supply", (_SUPPLY,)), ("return", (_RETURN,))):
        _apply(rule, warm, guesses)
    if not {"ground_inlet", "ground_outlet", "ground_fluid"} & guesses.keys():  # some makes have one brine sensor
        lone = [one for one in columns if one.quantity == "temperature" and _of_the_loop(one)]
        _apply(("ground_outlet", ()), lone if len(lone) == 1 else [], guesses)
    if "ground_heat" not in guesses and {"ground_inlet", "ground_outlet"} <= guesses.keys() and is_small:
        guesses |= _heater(unused(columns, guesses))
    if is_test and not guesses:
        guesses |= _nameless_rig(columns)
    if "diverter" not in guesses:
        guesses |= _diverter_in_status(columns)


def _heater(columns: Sequence[Candidate]) -> Guesses:
    """A test rig may log its heater's volts and amperes."""
    by_unit = {(one.series.unit or "").casefold(): one for one in columns if one.series}
    if not {"a", "v"} <= by_unit.keys():
        return {}
    return {"ground_heat": Guess(by_unit["a"], keys={"times_column": by_unit["v"].key, "unit": "W"})}


def _nameless_rig(columns: Sequence[Candidate]) -> Guesses:
    """The first two columns that climb as a heated loop does."""
    rising = [one for one in columns if one.quantity == "temperature" and 5 < one.values[0] + 3 < one.values[-1] < 70]
    return {"ground_inlet": Guess(rising[0]), "ground_outlet": Guess(rising[1])} if len(rising) > 1 else {}


def _of_the_loop(column: Candidate) -> bool:
    return bool(_GROUND.search(column.heading) or _BRINE.search(column.heading))


def _apply(rule: Rule, columns: Sequence[Candidate], guesses: Guesses) -> None:
    name, patterns = rule
    for column in () if name in guesses else unused(columns, guesses):
        heading = column.heading
        if all(one.search(heading) for one in patterns) and not _NOT_A_READING.search(heading) and _suits(name, column):
            guesses[name] = _guess(name, column)
            return


def _suits(name: str, column: Candidate) -> bool:
    has_unit = column.series is not None and column.series.unit is not None
    if name == "degree_minutes":
        return column.worded is None
    if name == "ground_pump_speed":
        return not (column.is_switch or column.worded) and column.quantity == ("fraction" if has_unit else "frequency")
    if CATALOGUE[name].is_state and has_unit and column.quantity == "fraction":
        return not (name == "ground_pump" and _is_speed(column))
    if CATALOGUE[name].is_state:
        return column.is_switch or (not has_unit and 1 < len(column.codes) <= 12 and column.quantity != "frequency")
    return column.quantity in SOURCES[CATALOGUE[name].quantity]


def _is_speed(column: Candidate) -> bool:
    """A percentage is the share of the time that it ran, if its heading says so."""
    return not any_word("run* on duty status state").search(column.heading)


def _guess(name: str, column: Candidate) -> Guess:
    """A status of several codes is of no use until it is known which of them mean on."""
    if CATALOGUE[name].is_state and column.series and column.series.unit == "%":
        return (
            Guess(column, "a speed: on above 0", {"above": 0})
            if _is_speed(column)
            else Guess(column, keys={"unit": "%"})
        )
    if not CATALOGUE[name].is_state or column.is_switch or not column.codes:
        return Guess(column)
    if on := [code for code in column.codes if STATE_WORDS.get(plain_word(code)) == 1]:
        return Guess(column, f"its words are {', '.join(map(str, column.codes))}", {"on": on})
    return Guess(column, "keep only the codes that mean on, and remove the #", {"on": column.codes}, is_usable=False)


def _diverter_in_status(columns: Sequence[Candidate]) -> Guesses:
    for column in columns:
        on = [word for word in column.codes if isinstance(word, str) and _HOT_WATER.search(words(word))]
        if on and not _NOT_A_READING.search(column.heading):
            return {"diverter": Guess(column, "its words name hot water", {"on": on})}
    return {}


def _supply_and_return(columns: Sequence[Candidate], is_small: bool, is_test: bool) -> Guesses:
    """Either word is used for either pipe. The ground evens out what it is sent, so the steadier is its outlet."""
    loop = [one for one in columns if one.quantity == "temperature" and (is_small or _of_the_loop(one))]
    loop = [one for one in loop if is_test or np.median(one.values) < _WARMEST_BRINE_C]
    found = [next((one for one in loop if side.search(one.heading)), None) for side in (_SUPPLY, _RETURN)]
    if found[0] is None or found[1] is None or found[0] is found[1]:
        return {}
    outlet, inlet = sorted((found[0], found[1]), key=lambda column: float(column.values.std()))
    return {"ground_inlet": Guess(inlet), "ground_outlet": Guess(outlet, "the steadier of the two")}


def settle_signs(columns: Sequence[Candidate], guesses: Guesses, is_test: bool) -> None:
    """Headings do not tell from which end a rig's pipes are named, nor which way a heat meter counts."""
    has_span = "ground_inlet" in guesses and "ground_outlet" in guesses
    if has_span and is_test:  # the inlet is the one that leads the ground's change
        inlet, outlet = guesses["ground_inlet"].column, guesses["ground_outlet"].column
        if np.nansum((_at(inlet, inlet) - inlet.values[0]) * (_at(inlet, inlet) - _at(outlet, inlet))) < 0:
            inlet, outlet = outlet, inlet
        guesses |= {"ground_inlet": Guess(inlet, "it leads the outlet"), "ground_outlet": Guess(outlet)}
    if (heat := guesses.get("ground_heat")) is None:
        return
    if _EXTRACTED.search(heat.column.heading) and np.median(heat.column.values) >= 0:
        into = [one for one in unused(columns, guesses) if _INJECTED.search(one.heading) and _suits("ground_heat", one)]
        both = Guess(into[0], "injection less extraction", less=(heat.column,)) if into else None
        guesses["ground_heat"] = both or Guess(heat.column, "extraction counts as negative", {"scale": -1})
        return
    heat.remark = "heat into the ground must be positive; if it is not, add scale = -1"
    if has_span:
        inlet_c, outlet_c = (_at(guesses[name].column, heat.column) for name in ("ground_inlet", "ground_outlet"))
        heat_kw = _at(heat.column, heat.column)
        heat_kw = (
            np.diff(heat_kw, prepend=np.nan) if heat.column.quantity == "energy" and heat.column.is_total else heat_kw
        )
        heat.keys |= {"scale": -1} if np.nansum(heat_kw * (inlet_c - outlet_c)) < 0 else {}
        heat.remark = "its sign follows inlet less outlet"


def _at(column: Candidate, other: Candidate) -> Array:
    """One column's numbers at the other's times."""
    assert column.series is not None and other.series is not None
    return np.interp(other.series.times, column.series.times, column.series.values)
