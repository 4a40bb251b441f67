"""Price areas, by their codes and by the names that portals give them."""

from components.tables.words import any_word, words

AREA_CODES = any_word(
    r"fi se[1-4] no[1-5] dk[12] ee lv lt de_lu de_at_lu de ger at be nl fr ch pl cz sk hu si hr ro bg gr es pt gb uk "
    r"ie it_\w+ sys oslo bergen molde tromso kr_sand tr_heim"
)
_NAMES = {
    "DE-LU": "germany deutschland", "AT": "austria osterreich", "CH": "switzerland schweiz", "FR": "france frankreich",
    "BE": "belgium belgien", "NL": "netherlands niederlande", "PL": "poland polen", "CZ": "czech* tschechien",
    "HU": "hungary ungarn", "SI": "slovenia slowenien", "FI": "finland suomi soome", "EE": "estonia eesti",
    "LV": "latvia lati", "LT": "lithuania leedu", "ES": "spain", "PT": "portugal", "GR": "greece",
    "DK1": "denmark_1 danemark_1", "DK2": "denmark_2 danemark_2", "NO2": "norway_2 norwegen_2",
    "SE4": "sweden_4 schweden_4",
    # Countries with several areas, whose price is a mean.
    "SE": "sweden", "NO": "norway", "DK": "denmark", "IT": "italy italien",
}  # fmt: skip
_PATTERNS = {code: any_word(names) for code, names in _NAMES.items()}


def area_in(text: str) -> str | None:
    if match := AREA_CODES.search(words(text)):
        return match[0].upper().replace(" ", "-")
    return next((code for code, pattern in _PATTERNS.items() if pattern.search(words(text))), None)
