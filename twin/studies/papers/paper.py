"""What a paper's file holds."""

import difflib
import tomllib
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, field_validator, model_validator

from bus.errors import InputError
from twin.site.errors import validated

_FOLDER = Path(__file__).parent


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Setup(_Entry):
    """The paper's holds for all its cases. A case's, and then the quick one, replace what they give."""

    site: str | None = None
    weather: tuple[str, ...] = ()  # file names, looked for under --data
    prices: tuple[str, ...] = ()
    start: date | None = None
    years: int | None = None
    days: int | None = None  # in place of years
    set: dict[str, Any] = {}  # site values by their keys; these add up


class Quick(Setup):
    note: str  # how the runs are shortened


class PaperCase(Setup):
    label: str
    fitted: bool = False  # what the paper leaves out was fitted to this case
    against: str | None = None  # the case from which its changes count
    sized: float | None = None  # it takes this share of the size that the paper's rule gives
    published: dict[str, float] = {}  # by figure

    @field_validator("published", mode="before")
    @classmethod
    def _joined(cls, given: Any) -> Any:
        """An inline table must fit on one line, so many figures come as a list of them."""
        return {name: value for part in given for name, value in part.items()} if isinstance(given, list) else given


class SizingRule(_Entry):
    """The least value of `key`, in steps from `low`, at which `case` needs none of `total`."""

    case: str
    key: str
    total: str
    low: int
    high: int
    step: int


class Figure(_Entry):
    label: str
    decimals: int = 0
    value: str | None = None  # a site value, by its key; or else
    of: tuple[str, ...] = ()  # the sum of these totals,
    over: tuple[str, ...] = ()  # perhaps as a share of these,
    spans: tuple[str, ...] = ()  # in these spans,
    year: int | None = None  # or in this year, from 1, or -1 for the last; or else in the whole run
    per: Literal["year", "m2"] | None = None
    scale: float = 1
    change: bool = False  # in percent against the case's baseline


class PaperTable(_Entry):
    title: str
    figures: tuple[str, ...]
    cases: tuple[str, ...] = ()  # by default all


class Paper(Setup):
    title: str
    credit: str
    notes: tuple[str, ...] = ()  # where our runs depart from the paper's
    quick: Quick | None = None
    sizing: SizingRule | None = None
    spans: dict[str, tuple[date, date]] = {}
    figures: dict[str, Figure]
    tables: tuple[PaperTable, ...]
    cases: dict[str, PaperCase]

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        cases = self.cases.values()
        unknown = {name for case in cases for name in case.published} - self.figures.keys()
        unknown |= {name for table in self.tables for name in table.figures} - self.figures.keys()
        unknown |= {name for table in self.tables for name in table.cases} - self.cases.keys()
        unknown |= {case.against for case in cases if case.against} - self.cases.keys()
        unknown |= {name for figure in self.figures.values() for name in figure.spans} - self.spans.keys()
        if unknown:
            raise ValueError(f"there is no case, figure or span called {', '.join(sorted(unknown))}")
        return self


def paper_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def find_paper(wanted: str) -> str:
    """A paper's name from its beginning, such as the first author's, or from a longer form of it."""
    plain = wanted.lower().replace("è", "e").replace(" ", "-").replace("_", "-")
    names = paper_names()
    found = [name for name in names if name.startswith(plain) or plain.startswith(name.partition("-")[0])]
    if len(found) != 1:
        nearest = difflib.get_close_matches(plain, names, n=1, cutoff=0.5)
        hint = f"Did you mean {nearest[0]}? " if nearest else ""
        raise InputError(f"{wanted}: there is no such paper. {hint}There are: {', '.join(names)}.")
    return found[0]


def load_paper(name: str) -> Paper:
    path = _FOLDER / f"{name}.toml"
    return validated(Paper, tomllib.loads(path.read_text(encoding="utf-8")), str(path))
