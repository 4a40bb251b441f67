"""Charts as plain data, and their translation to plotly.js. Colours are names, which the page's theme fills in."""

import html
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bus.messages.declarations import Colour as Colour

COLOURS: tuple[Colour, ...] = get_args(Colour)  # Okabe and Ito's, which colour-blind readers can tell apart


Json = dict[str, Any]

_FEW_POINTS = 24  # up to here, each gets a marker
_DASHES = {"dashed": "dash", "dotted": "dot"}


@dataclass(frozen=True)
class Line:
    """One series of a chart, with `name` in the legend. NaN or None is a gap; `steps` holds a value to the next x."""

    name: str
    x: ArrayLike
    y: ArrayLike
    colour: Colour | None = None
    style: Literal["solid", "dashed", "dotted", "steps", "points"] = "solid"


@dataclass(frozen=True)
class Band:
    """With the name of a line, it takes that line's colour and entry in the legend."""

    name: str
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: Colour | None = None


@dataclass(frozen=True)
class Bars:
    name: str
    x: ArrayLike
    y: ArrayLike
    colour: Colour | None = None


@dataclass(frozen=True)
class Level:
    """A level line across the chart, such as a limit."""

    name: str
    y: float
    colour: Colour | None = "red"


Mark = Line | Band | Bars | Level


@dataclass(frozen=True)
class Chart:
    """A plot of `marks`, whose x are numbers, words, or numpy times on the site's clock. Empty marks are left out."""

    title: str
    y_title: str  # with the unit
    x_title: str
    marks: Sequence[Mark]
    note: str = ""
    stacked: bool = True  # for bars
    wide: bool = False  # it takes a whole row
    x_range: ArrayLike | None = None

    def __bool__(self) -> bool:
        return any(not isinstance(mark, Level) for mark in self._drawn())

    def to_json(self) -> Json:
        marks = self._drawn()
        colours = _colours(marks)
        legend = {mark.name: _swatch(mark) for mark in sorted(marks, key=_depth)}
        x = np.asarray(next(mark.x for mark in marks if not isinstance(mark, Level)))
        x_axis: Json = {"title": {"text": _plain(self.x_title)}, "type": _axis_type(x)}
        if self.x_range is not None:
            x_axis["range"] = _positions(self.x_range)
        return {
            "title": self.title,
            "note": self.note,
            "wide": self.wide,
            "legend": [{"name": name, "colour": colour, "swatch": legend[name]} for name, colour in colours.items()],
            "data": [_trace(mark, colours[mark.name]) for mark in sorted(marks, key=_depth)],
            "layout": {
                "xaxis": x_axis,
                "yaxis": {"title": {"text": _plain(self.y_title)}},
                "barmode": "relative" if self.stacked else "group",
            },
        }

    def _drawn(self) -> list[Mark]:
        return [mark for mark in self.marks if _has_values(mark)]


def _has_values(mark: Mark) -> bool:
    values = np.asarray(mark.low if isinstance(mark, Band) else mark.y, float)
    return bool(np.nan_to_num(values).any() if isinstance(mark, Bars) else np.isfinite(values).any())


def _depth(mark: Mark) -> int:
    """Bands lie at the back, and no crowd of points hides a line."""
    return 0 if isinstance(mark, Band) else 1 if isinstance(mark, Line) and mark.style == "points" else 2


def _colours(marks: Sequence[Mark]) -> dict[str, Colour]:
    chosen = {mark.name: mark.colour for mark in marks if mark.colour}
    spare = [colour for colour in COLOURS if colour not in chosen.values()] or list(COLOURS)
    names = list(dict.fromkeys(mark.name for mark in marks))
    unchosen = [name for name in names if name not in chosen]
    return {name: chosen.get(name) or spare[unchosen.index(name) % len(spare)] for name in names}


def _swatch(mark: Mark) -> str:
    return mark.style if isinstance(mark, Line) else {Band: "band", Bars: "bars", Level: "dashed"}[type(mark)]


def _trace(mark: Mark, colour: Colour) -> Json:
    common = {"name": _plain(mark.name), "legendgroup": mark.name}
    unpointed = {"mode": "lines", "hoverinfo": "skip"}
    match mark:
        case Line():
            return common | _line(mark, colour)
        case Bars():
            bars = {"type": "bar", "x": _positions(mark.x), "y": _rounded(mark.y), "marker": {"color": colour}}
            return common | bars
        case Band():
            x, y = _outline(mark)
            fill = {"fill": "toself", "fillcolor": colour, "opacity": 0.22, "line": {"width": 1, "color": colour}}
            return common | unpointed | fill | {"x": x, "y": y}
        case Level():
            # On an axis of its own, it spans the chart at any zoom.
            line = {"color": colour, "width": 1.5, "dash": "dash"}
            return common | unpointed | {"x": [0, 1], "y": [mark.y, mark.y], "xaxis": "x2", "line": line}


def _line(line: Line, colour: Colour) -> Json:
    known = np.pad(np.isfinite(np.asarray(line.y, float)), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line cannot show these
    trace: Json = {"x": _positions(line.x), "y": _rounded(line.y), "marker": {"color": colour, "opacity": 1}}
    trace["line"] = {
        "color": colour,
        "width": 1.7,
        "dash": _DASHES.get(line.style, "solid"),
        "shape": "hv" if line.style == "steps" else "linear",
    }
    is_sparse = len(alone) <= _FEW_POINTS
    if line.style == "points" or (is_sparse and line.style != "steps"):
        trace["marker"]["size"] = 6 if is_sparse else 4
        return trace | {"mode": "markers" if line.style == "points" else "lines+markers"}
    if alone.any():
        trace["marker"] |= {"size": (3 * alone).tolist(), "line": {"width": 0}}
    return trace | {"mode": "lines+markers" if alone.any() else "lines"}


def _outline(band: Band) -> tuple[list[Any], list[float | None]]:
    """One polygon for each stretch without a gap, since plotly would fill across the gaps."""
    positions, low, high = _positions(band.x), _rounded(band.low), _rounded(band.high)
    x: list[Any] = []
    y: list[float | None] = []
    for part in _stretches(np.isfinite(np.asarray(band.low, float) + np.asarray(band.high, float))):
        x += [*positions[part], *reversed(positions[part]), None]
        y += [*low[part], *reversed(high[part]), None]
    return x, y


def _stretches(known: NDArray[np.bool_]) -> Iterator[slice]:
    edges = np.flatnonzero(np.diff(np.pad(known, 1)))
    return (slice(first, end) for first, end in edges.reshape(-1, 2))


def _axis_type(x: NDArray[Any]) -> str:
    return "date" if x.dtype.kind == "M" else "linear" if x.dtype.kind in "iuf" else "category"


def _positions(x: ArrayLike) -> list[Any]:
    """Times go as text, because plotly reads a number as a time in the browser's zone."""
    values = np.asarray(x)
    if values.dtype.kind == "M":
        return [str(text).removesuffix(":00") for text in np.datetime_as_string(values, "s")]
    return _rounded(values) if _axis_type(values) == "linear" else [_plain(str(word)) for word in values]


def _rounded(values: ArrayLike) -> list[float | None]:
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in np.asarray(values, float).tolist()]


def _plain(text: str) -> str:
    """Plotly takes some tags as markup, links among them."""
    return html.escape(text, quote=False)
