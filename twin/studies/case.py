"""One simulation of a study, and the figures that are kept of it."""

import hashlib
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from bus.errors import InputError, RunError
from bus.messages.base import Record
from components.base.period import Period
from components.plant.investment import investment_cost, life_cycle_cost
from components.quantities import DAY_S, YEAR_S
from components.replay.recording import Recording
from twin.api import Files, Scenario, scenario, simulate_scenario
from twin.results.totals import Totals, totals_of
from twin.running.specification import When, simulated_period
from twin.site.model import Site
from twin.studies.fingerprint import fingerprint


@dataclass(frozen=True)
class Length:
    """By default a year from the site's start."""

    start: When | None = None
    days: float | None = None
    years: int | None = None


@dataclass(frozen=True)
class Case:
    site: Site
    length: Length
    spans: dict[str, tuple[date, date]] = field(default_factory=dict)  # first day and end, for totals of their own
    logs: tuple[str, ...] = ()  # whose weather and load drive the plant
    log: Recording | None = None  # what they hold

    @classmethod
    def of(cls, site: Site, length: Length, logs: Files = ()) -> "Case":
        read = scenario(site, logs, length.start, length.days, length.years)
        return cls(read.site, length, logs=read.logs, log=read.log)

    @cached_property
    def period(self) -> Period:
        if self.log:
            return self.log.period
        return simulated_period(self.site, self.length.start, self.length.days, self.length.years)

    @property
    def years(self) -> float:
        return self.length.days * DAY_S / YEAR_S if self.length.days else self.length.years or 1

    def key(self) -> str:
        logged = self.log and hashlib.sha256(self.log.ticks.to_numpy(float).tobytes()).hexdigest()
        return fingerprint(self.site, self.period.model_dump(), self.spans, logged)

    def life_costs(self, outcome: "Outcome") -> dict[str, float | None]:
        """The run's mean cost stands for every year of the plant's life."""
        yearly_cost = (outcome.totals["cost"] or 0) / self.years
        return {"investment": investment_cost(self.site), "life_cycle_cost": life_cycle_cost(self.site, yearly_cost)}


class Outcome(Record):
    totals: Totals
    years: list[Totals]  # the last may be a part of a year
    spans: dict[str, Totals]  # those that the run covers in full
    inputs: dict[str, str]
    alarms: list[str]  # their kinds


@dataclass(frozen=True)
class Failure:
    reason: str
    is_bad_input: bool = False

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        is_worded = isinstance(error, InputError | RunError)
        return cls(str(error) if is_worded else f"{type(error).__name__}: {error}", isinstance(error, InputError))

    def error(self) -> Exception:
        return InputError(self.reason) if self.is_bad_input else RunError(self.reason)


def run_case(case: Case, key: str) -> Outcome:
    """What a worker does. It may be on another host, so it first makes sure that it would answer the same question."""
    if case.key() != key:
        raise RunError("The worker has other code, libraries or data files than the study. Give both the same.")
    run = simulate_scenario(Scenario(case.site, case.period, case.logs, case.log), lean=True)
    if not run.finished:
        raise RunError(f"It was stopped after {run.ticks} of {case.period.ticks} ticks.")
    spans = {}
    for name, (first, end) in case.spans.items():
        if len(days := run.daily.between(first, end)) == (end - first).days:
            spans[name] = totals_of(days)
    kinds = sorted({alarm["kind"] for alarm in run.alarms})
    return Outcome(totals=run.totals, years=run.summary()["years"], spans=spans, inputs=run.inputs, alarms=kinds)
