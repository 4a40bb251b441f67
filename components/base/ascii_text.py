"""ASCII for characters that a console or a pipe cannot show, such as ° and ₂."""

import codecs
import io
import sys
import unicodedata

_SPELLED = {
    "°": "deg", "€": "EUR", "£": "GBP", "−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "µ": "u",
    "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "Δ": "d", "‘": "'", "’": "'", "“": '"', "”": '"', "ß": "ss", "ø": "o",
    "Ø": "O", "æ": "ae", "Æ": "AE", "ł": "l", "\xad": "",
}  # fmt: skip


def in_ascii(text: str) -> str:
    """`CO₂ at 5 °C` becomes `CO2 at 5 degC`. A character without a likeness becomes `?`."""
    parts = unicodedata.normalize("NFKD", text.translate(str.maketrans(_SPELLED))).translate(str.maketrans(_SPELLED))
    return "".join(part for part in parts if not unicodedata.combining(part)).encode("ascii", "replace").decode()


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return in_ascii(error.object[error.start : error.end]), error.end


def print_with_stand_ins() -> None:
    """From now on, standard output and standard error never fail on a character."""
    codecs.register_error("stand-in", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="stand-in")
