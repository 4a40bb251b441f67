"""Refuses by name the ground heat exchangers that the model is not, so that none is mistaken for a typing error."""

import re
from collections.abc import Iterator
from typing import Any

_REFUSALS = {
    "horizontal|slinky|trench": "a horizontal loop is not modelled, only boreholes",
    "piles?|basket|helix|helical|spiral": "an energy pile, basket or helix is not modelled, only boreholes",
    "lake|pond|sea|river": "a loop in surface water is not modelled, only boreholes",
    "open|wells?|aquifer|standing": "an open loop or standing-column well is not modelled, only closed boreholes",
    "series": "boreholes in series are not modelled, only in parallel",
    "layers?|strata|gradient": "layers and gradients are not modelled. Give the means over the depth in ground",
    "freezing|latent|ice": "freezing of the ground or the filling is not modelled",
    "triple": "a triple U-pipe is not modelled. Give double-u and its resistance_mk_per_w",
    "tilt|azimuth|inclination|inclined": (
        "a tilt belongs to each borehole: boreholes = [{ x_m = 0, y_m = 0, tilt_deg = 10, azimuth_deg = 90 }]"
    ),
}
_TABLES = ("layout", "ground", "pipe", "filling")


def refuse_unmodelled(table: Any) -> None:
    """Raise `ValueError` if a key or a word of `[borefield]`, as typed, asks for what the model lacks."""
    for shown, text in _entries(table):
        words = re.split(r"[^a-z]+", text.lower())
        for pattern, refusal in _REFUSALS.items():
            if words[0] != "darcy" and any(re.fullmatch(pattern, word) for word in words):
                raise ValueError(f"{shown}: {refusal}")


def _entries(table: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items() if isinstance(table, dict) else ():
        yield f"{prefix}{key}", str(key)
        if isinstance(value, str):
            yield f'{prefix}{key} = "{value[:40]}"', value
        elif key in _TABLES:
            yield from _entries(value, f"{prefix}{key}.")
