"""What a report or a dashboard page is made of. All of it is plain text and numbers, never markup."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from twin.report.chart import Chart, Json
from twin.report.wording import number

Cell = str | float | None


class KeyFigure(NamedTuple):
    label: str
    value: str  # with its unit; `wording` has the formats
    note: str = ""


@dataclass(frozen=True)
class Table:
    """Each row's first cell names it. A float is rounded for reading; give text to decide that yourself."""

    title: str
    headings: Sequence[str]  # with units; none for a plain list of names and values
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    words: bool = False  # the cells are sentences, not figures, so they stand to the left and wrap
    folded: bool = False  # long, and shown only on request

    def __bool__(self) -> bool:
        return bool(self.rows)

    def to_json(self) -> Json:
        rows = [[str(cell) if isinstance(cell, str | int) else number(cell) for cell in row] for row in self.rows]
        return vars(self) | {"headings": list(self.headings), "rows": rows}


@dataclass(frozen=True)
class Section:
    """A report's heading, text, charts and tables. Empty blocks are left out, and so is an empty section."""

    title: str
    blocks: Sequence[Chart | Table]
    text: str = ""

    def to_json(self) -> Json:
        return {
            "title": self.title,
            "text": self.text,
            "charts": [block.to_json() for block in self.blocks if isinstance(block, Chart) and block],
            "tables": [block.to_json() for block in self.blocks if isinstance(block, Table) and block],
        }


@dataclass(frozen=True, kw_only=True)
class Page:
    findings: Sequence[str] = ()  # plain sentences, the most important first
    figures: Sequence[KeyFigure] = ()
    sections: Sequence[Section] = ()

    def to_json(self) -> Json:
        return {
            "findings": list(self.findings),
            "figures": [figure._replace(value=_breakable(figure.value))._asdict() for figure in self.figures],
            "sections": [section.to_json() for section in self.sections if any(section.blocks)],
        }


@dataclass(frozen=True, kw_only=True)
class Report(Page):
    """A page that stands alone, with a title and the inputs and assumptions behind its figures."""

    title: str
    subtitle: str
    labels: Sequence[str] = ()  # what no reader may miss, such as "Synthetic weather"
    inputs: Mapping[str, str] = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    appendix: Sequence[Table] = ()


def _breakable(value: str) -> str:
    """On a phone a key figure's unit may need a line of its own."""
    return value.replace("\N{NO-BREAK SPACE}", " ")
