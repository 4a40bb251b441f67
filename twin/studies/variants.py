"""A site with other values, as a case of a sweep or of a design search."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bus.errors import InputError
from twin.running.site_check import check_site
from twin.site.file import with_overrides
from twin.site.model import Site
from twin.studies.case import Case, Failure, Length, Outcome
from twin.studies.runner import Result, Runner

Values = Mapping[str, Any]  # by dotted key


@dataclass(frozen=True)
class Variant:
    values: Values
    case: Case | None  # none if the values make no valid site
    result: Result

    @property
    def label(self) -> str:
        return label_of(self.values)

    @property
    def outcome(self) -> Outcome | None:
        return self.result if isinstance(self.result, Outcome) else None

    @property
    def error(self) -> str | None:
        return self.result.reason if isinstance(self.result, Failure) else None

    @property
    def figures(self) -> dict[str, float | None]:
        """The totals, with investment and life-cycle cost. A failed case has none."""
        return self.outcome.totals | self.case.life_costs(self.outcome) if self.case and self.outcome else {}

    def summary(self) -> dict[str, Any]:
        """What `--json` prints of it."""
        summary = {"values": {key: _plain(value) for key, value in self.values.items()}, "error": self.error}
        if not (self.case and self.outcome):
            return summary | {"totals": None}
        about = {"controller": self.case.site.controller, **self.case.life_costs(self.outcome)}
        return summary | about | self.outcome.model_dump(exclude={"spans"})


def run_variants(site: Site, changes: list[Values], length: Length, runner: Runner) -> list[Variant]:
    """Values that make no valid site are a failed case, like any other."""
    cases: dict[str, Case] = {}
    results: dict[str, Result] = {}
    for values in changes:
        try:
            changed = with_overrides(site, values)
            check_site(changed)
            cases[label_of(values)] = Case(changed, length)
        except InputError as error:
            results[label_of(values)] = Failure.of(error)
    if cases:  # else the reason is about to be given as an error
        for label, result in results.items():
            runner.tell_of(label, result)
    results |= runner.run(cases)
    return [Variant(values, cases.get(label := label_of(values)), results[label]) for values in changes]


def label_of(values: Values) -> str:
    return ", ".join(f"{key}={spelled(value)}" for key, value in values.items()) or "the site as given"


def spelled(value: Any) -> str:
    """As it would be written after --set."""
    if value is None:
        return "none"
    return json.dumps(value, default=str) if isinstance(value, bool | list | dict) else str(value)


def _plain(value: Any) -> Any:
    """TOML has dates and infinities, which JSON has not."""
    return json.loads(json.dumps(value, default=str), parse_constant=str)
