"""The words by which headings are known, in English and the main languages of northern and central Europe."""

import re
import unicodedata
from itertools import pairwise

from components.base.units import find_unit


def fold(text: str) -> str:
    """Lower case, without accents or stray spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ø", "o").replace("ł", "l"))
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())


def words(heading: str) -> str:
    """`HourUTC` and `hour_utc` both become `hour utc`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading.replace("\xad", ""))
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


def bare(heading: str) -> str:
    """The words of a heading, without what it has in brackets."""
    return words(re.sub(r"\[.*?\]|\(.*?\)", " ", heading))


def any_word(choices: str) -> re.Pattern[str]:
    """Matches any of these as a whole word. `*` stands for further letters, and `_` for a space."""
    patterns = (choice.replace("*", r"\w*").replace("_", " ") for choice in choices.split())
    return re.compile(rf"\b(?:{'|'.join(patterns)})\b")


TIME = any_word(
    "t ts time timestamp* datetime date* stamp epoch unix* elapsed seconds secs minutes hours hour mtu period "
    "last_changed zeit* uhrzeit datum aika* pvm tid tids* dato klokke* tijd* temps heure czas fecha hora"
)
END = any_word("end to until till stop bis ende end(date|time|datum|zeit)* eind* loppu* slut* til tot fin")
YEAR = any_word("year yr yyyy yy jahr vuosi ar aar jaar annee rok")
MONTH = any_word("month mon mo mm m monat kuukausi kk manad maned maand mois miesiac")
MONTH_DAY = any_word("day dy dd d tag paiva pv dag jour dzien")
DAY_HOUR = any_word("hour hr hh h he hour_ending stunde tunti timme time uur heure godzina klo")
HOUR_MINUTE = any_word("minute min mi mn minuutti minut minutt")
MINUTE_SECOND = any_word("second sec ss sekunde sekunti sekund")

SENSOR = any_word(
    "entity entity_id statistic_id sensor sensor_id sensor_name name tag tag_name tagname parameter parameter_id "
    "parameter_name variable signal field metric point point_name datapoint channel topic series item key id "
    "measurement anturi givare messpunkt datenpunkt"
)
VALUE = any_word("state value val reading mean wert messwert arvo varde verdi vaerdi waarde valeur wartosc")
UNIT = any_word("unit units unit_of_measurement uom einheit yksikko enhet enhed eenheid unite jednostka")
PARAMETER = re.compile(r"\[(?P<name>.+)\] ?\[(?P<unit>[^\[\]]*)\] ?\[(?P<number>\d+)\]")  # myUplink's headings
PRICE = any_word("*price* *preis* *hinta* *pris *priser *prijs prix cena precio prezzo spot elspot nps lmp")

_ALSO_WORDS = {"count", "fraction", "ton", "tons", "gal", "oc", "grc", "mbh", "lps"}  # within a heading, no unit
_MONTH_NAMES = (
    "jan tammi", "feb fev helmi", "mar mrz mrt maa", "apr avr huhti", "may mai maj mei touko", "jun juin kesa",
    "jul juil heina", "aug aou elo", "sep syys", "oct okt loka", "nov marras", "dec dez des joulu",
)  # fmt: skip
_MONTHS = {start: month for month, starts in enumerate(_MONTH_NAMES, 1) for start in starts.split()}

_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "ns": "ns", "us": "us μs", "ms": "ms millis milliseconds",
        "s": "s sec secs second seconds sek sekunden sekunder",
        "min": "min mins minutes minuten minuter", "h": "h hr hrs hours std stunden timmar", "d": "d days tage",
    }.items()
    for spelling in spellings.split()
}  # fmt: skip


def month_number(name: str) -> int | None:
    starts = [start for start in _MONTHS if fold(name).startswith(start)]
    return _MONTHS[max(starts, key=len)] if starts else None


def time_unit_in(heading: str) -> str | None:
    return next((_TIME_UNITS[word] for word in reversed(words(heading).split()) if word in _TIME_UNITS), None)


def unit_in(heading: str) -> str | None:
    """The unit that a heading states: `Flow [m³/h]`, `Power (kW)`, `Outdoor °C`, `flow_kg_per_s`."""
    if parameter := PARAMETER.fullmatch(heading):
        return parameter["unit"].strip() or None
    bracketed: list[str] = [text.strip() for text in re.findall(r"[\[({]([^\[\](){}]+)[\])}]", heading)]
    if known := [text for text in bracketed if find_unit(text)]:
        return known[-1]
    tail: list[str] = re.split(r"[\s_,;]+", re.sub("_per_", "/", heading.strip(), flags=re.IGNORECASE))
    if len(tail) > 1:
        for text in ("/".join(tail[-2:]), tail[-1], tail[-1].partition("/")[2]):
            # A lone letter after a space more often names a phase or a circuit.
            if find_unit(text) and (len(text) > 1 or text in "W%℃℉" or heading.endswith(f"_{text}")):
                return text
    listed = re.split(r"[,(]", heading)[1:]  # `Temp, °F (S/N 12)`, and M-Bus's `energy,Wh,inst-value`
    if known := [text.strip() for text in listed if find_unit(text) and len(text.strip()) > 1]:
        return known[0]
    if (shorter := re.sub(r"\s*\([^()]*\)$", "", heading)) != heading and find_unit(unit := unit_in(shorter) or ""):
        return unit
    inner: list[str] = re.split(r"[\s_,;:()\[\]]+", re.sub("[ _]per[ _]", "/", heading, flags=re.IGNORECASE))
    within = {  # `Energy kWh total`, but not the `8 kW` of a machine's name
        text
        for before, text in pairwise(inner)
        if len(text) > 1 and find_unit(text) and text.lower() not in _ALSO_WORDS and not before[-1:].isdigit()
    }
    if len(within) == 1:
        return within.pop()
    squared = [text.strip() for text in re.findall(r"\[([^\[\]]{1,10})\]", heading)]
    return next((text for text in squared if not text.isdigit()), None)
