"""A run's folder, opened for reading. The run may be finished, interrupted or still going."""

import difflib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

import pandas as pd

from bus.errors import InputError
from bus.messages.catalogue import MESSAGE_TYPES
from bus.messages.control import Setpoints
from bus.topics import group_of
from components.gateway.layout import live_sensors
from components.recorder.database import FILE_NAME, Event, RunDatabase
from components.signals.routes import described, routes_of
from twin.results.bill import bill_of
from twin.results.daily import Daily, read_daily
from twin.results.export import iso_time
from twin.results.performance import GROUND_HEAT, Row, monthly_performance
from twin.results.savings import ShadowSaving, shadow_savings
from twin.results.scores import FLUID_COLUMNS, fluid_errors_k
from twin.results.totals import Totals, totals_of
from twin.running.specification import Specification, When, moment, years_later
from twin.site.model import Site

_READ_TICKS = 16_384  # at a time, so that decades take no more memory than months


class Run:
    """The results of a simulation, a replay or a live run, from its folder.

    Figures are read once, when first asked for. Open the folder again to see a running twin's newer ticks.
    """

    def __init__(self, folder: str | Path) -> None:
        path = Path(folder)
        self.folder = path.parent if path.name == FILE_NAME else path
        with self.database() as database:
            self.specification = Specification.model_validate_json(database.about("specification"))
            self.ticks = database.tick_count()

    def __repr__(self) -> str:
        return f"<Run of {self.site.name}, {self.mode}, {self.ticks} ticks, in {self.folder}>"

    @property
    def site(self) -> Site:
        return self.specification.site

    @property
    def mode(self) -> Literal["simulated", "replayed", "live"]:
        return self.specification.mode

    @property
    def finished(self) -> bool:
        return self.ticks == self.specification.period.ticks

    @contextmanager
    def database(self) -> Iterator[RunDatabase]:
        with closing(RunDatabase(self.folder, read_only=True)) as database, database.reading():
            yield database

    def series(
        self, columns: str | Sequence[str] | None = None, start: When | None = None, end: When | None = None
    ) -> pd.DataFrame:
        """One row for each tick from `start` to `end`, indexed by the tick's end in UTC.

        `columns` are named `<topic>.<field>`; by default all that have a value are given.
        """
        first = self.specification.tick_at(start) if start else 0
        last = self.specification.tick_at(end) if end else 2**62
        with self.database() as database:
            kinds = database.columns()
            names = [columns] if isinstance(columns, str) else list(kinds if columns is None else columns)
            for name in names:
                _require_column(name, kinds)
            return _frame(database.rows(names, first, last).fetchall(), names, kinds)

    @cached_property
    def daily(self) -> Daily:
        with self.database() as database:
            return read_daily(database, self.specification.period.step_s)

    @cached_property
    def totals(self) -> Totals:
        """A simulation's figures for its whole length."""
        self._require_simulated()
        return totals_of(self.daily)

    @property
    def years(self) -> pd.DataFrame:
        """The totals of each year, counted from the run's first day."""
        return pd.DataFrame.from_dict(self._totals_by_year(), orient="index").rename_axis("from")

    @property
    def months(self) -> pd.DataFrame:
        """The totals of each calendar month."""
        self._require_simulated()
        totals = {month: totals_of(days) for month, days in self.daily.by_month().items()}
        return pd.DataFrame.from_dict(totals, orient="index").rename_axis("month")

    @cached_property
    def performance(self) -> list[Row]:
        """By the plant's own meters: a row for each month, and a last one for the whole run."""
        with self.database() as database:
            pieces = iter(partial(database.rows([GROUND_HEAT]).fetchmany, _READ_TICKS), [])
            heat_kw = (_frame(rows, [GROUND_HEAT], {})[GROUND_HEAT] for rows in pieces)
            return monthly_performance(self.daily, self.site, heat_kw)

    @cached_property
    def derived(self) -> dict[str, dict[str, str | float]]:
        """The signals that no sensor measured: what each was worked out `from`, and its relative `uncertainty`."""
        if self.mode != "live":
            return self.specification.log_derived if self.mode == "replayed" else {}
        return described(routes_of(self.site, live_sensors(self.site, self.site.signals, self.site.live)))

    @property
    def events(self) -> pd.DataFrame:
        """Alarms, their clearing, swaps and restarts."""
        frame = pd.DataFrame(self._events, columns=list(Event._fields))
        return frame.assign(**{name: pd.to_datetime(frame[name], unit="s", utc=True) for name in ("time", "since")})

    @cached_property
    def alarms(self) -> list[dict[str, Any]]:
        """Each alarm once. `cleared` is None while it stands."""
        alarms = []
        standing: dict[tuple[str, str], list[dict[str, Any]]] = {}
        for event in self._events:
            alike = standing.setdefault((event.kind, event.signal), [])  # several, where a signal has several sensors
            if event.type == "alarm":
                alarm = {
                    "time": iso_time(event.time),
                    "kind": event.kind,
                    "signal": event.signal,
                    "message": event.message,
                }
                alike.append({**alarm, "since": iso_time(event.since or event.time), "cleared": None})
                alarms.append(alike[-1])
            elif event.type == "cleared" and alike:
                raised = next((alarm for alarm in alike if alarm["message"] == event.message), alike[0])
                raised["cleared"] = iso_time(event.time)
                alike.remove(raised)
        return alarms

    @cached_property
    def inputs(self) -> dict[str, str]:
        """Where the weather and the prices came from, such as "synthetic" or "file, perfect forecast"."""
        found = {}
        if self.mode == "simulated":  # a lean one may have no weather feed to say what drove it
            found["weather"] = "file" if self.site.weather.files else "log" if self.specification.logs else "synthetic"
        with self.database() as database:
            for topic in ("weather", "prices"):
                if origin := database.last_value(f"{topic}.origin"):
                    found[topic] = origin + (", perfect forecast" if database.was_ever(f"{topic}.perfect") else "")
        return found

    def rmse_k(self, score_from: When | None = None) -> dict[str, float | None]:
        """The errors of the brine predictions, beside that of repeating the reading of 24 hours earlier."""
        first = moment(score_from, self.site.timezone) if score_from else None
        return fluid_errors_k(self.series([*FLUID_COLUMNS, GROUND_HEAT]), first)

    @cached_property
    def load_error_kw(self) -> dict[str, float | None]:
        """The forecaster's root mean square error a day ahead, beside that of repeating yesterday."""
        with self.database() as database:
            return {name: database.last_value(f"load.{name}_error_kw") for name in ("day_ahead", "same_as_yesterday")}

    @cached_property
    def savings(self) -> dict[str, ShadowSaving]:
        """What each controller in shadow would have saved."""
        return shadow_savings(self)

    def summary(self, score_from: When | None = None) -> dict[str, Any]:
        """What `--json` prints."""
        common: dict[str, Any] = {
            "site": self.site.name,
            "ticks": self.ticks,
            "inputs": self.inputs,
            "alarms": self.alarms,
        }
        common |= {"notes": list(self.specification.log_notes), "load_error_kw": self.load_error_kw}
        common["derived"] = self.derived
        common["performance"] = self.performance
        common["savings"] = {name: saving._asdict() for name, saving in self.savings.items()}
        if self.mode != "simulated":
            common |= {"rows": self.specification.log_rows, "rmse_k": self.rmse_k(score_from)}
            return common | {"bill": bill_of(self.daily)}
        years = list(self._totals_by_year().values())
        return common | {"controller": self.site.controller, "totals": self.totals, "years": years}

    @cached_property
    def _events(self) -> list[Event]:
        with self.database() as database:
            return database.events()

    def _totals_by_year(self) -> dict[date, Totals]:
        self._require_simulated()
        start = self.specification.period.start.astimezone(ZoneInfo(self.site.timezone))
        years: dict[date, Totals] = {}
        while True:
            first, end = (years_later(start, len(years) + ahead).date() for ahead in (0, 1))
            if not (days := self.daily.between(first, end)):
                return years
            years[first] = totals_of(days)

    def _require_simulated(self) -> None:
        if self.mode != "simulated":
            raise InputError(f"{self.folder}: only a simulation has totals. A {self.mode} run has `performance`.")


def _frame(rows: list[Any], names: list[str], kinds: Mapping[str, str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=["tick", "time", *names])
    times = pd.DatetimeIndex(pd.to_datetime((frame["time"] * 1000).round().astype("int64"), unit="ms", utc=True))
    return frame[names].astype({name: float for name in names if kinds.get(name) != "TEXT"}).set_axis(times)


def _require_column(name: str, recorded: Collection[str]) -> None:
    """A field that this plant lacks is empty, and no error."""
    topic, _, field = name.rpartition(".")
    kind = MESSAGE_TYPES.get(group_of(topic))
    if name not in recorded and not (kind and field in kind.model_fields | Setpoints.model_fields):
        nearest = [column for column in recorded if column.endswith(f".{field}")]
        nearest += difflib.get_close_matches(name, recorded, n=1)
        hint = f"Did you mean {nearest[0]!r}?" if nearest else "`series()` gives all that there are."
        raise InputError(f"{name!r}: there is no such series. {hint}")
