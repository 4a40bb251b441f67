"""The site as it is being fitted, step by step: each step builds on those before it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from components.quantities import Z_90, Array
from twin.calibration.estimation import Estimate, Problem
from twin.calibration.house.regression import regress
from twin.site.file import with_overrides
from twin.site.model import Site

_DIGITS = 4
_LEAST_EVENTS = 8


class Fitting:
    """`wanted` holds the entries of `calibration.fit`, if the site has any. Only those are changed."""

    def __init__(self, site: Site, wanted: Collection[str] | None) -> None:
        self.site = site
        self.changes: dict[str, Any] = {}
        self.estimates: dict[str, Estimate] = {}
        self.offered: list[str] = []  # every key that this log could speak on
        self.notes: list[str] = []
        self._wanted = wanted

    def wants(self, key: str) -> bool:
        if key not in self.offered:
            self.offered.append(key)
        return self._wanted is None or any(f"{key}.".startswith(f"{given}.") for given in self._wanted)

    def change(self, values: Mapping[str, Any]) -> None:
        self.site = with_overrides(self.site, values)
        self.changes |= values

    def solve(self, problem: Problem) -> dict[str, float]:
        """Fit and keep what the data determine. Returns every value, also those that are no site keys."""
        keys = [parameter.key for parameter in problem.parameters if "." in parameter.key]
        unwanted = [key for key in keys if not self.wants(key)]
        parameters = [replace(p, free=p.free and p.key not in unwanted) for p in problem.parameters]
        found = regress(problem._replace(parameters=parameters))
        self.keep({p.key: found[p.key] for p in parameters if p.free and p.key in keys})
        return {key: each.value for key, each in found.items()}

    def keep(self, estimates: Mapping[str, Estimate]) -> None:
        """A key that is fitted twice keeps its first prior."""
        wanted = {key: estimate for key, estimate in estimates.items() if self.wants(key)}
        moved = [key for key, each in wanted.items() if each.determined or key in self.changes]
        for key, each in wanted.items():
            value, low, high, prior = (float(f"{number:.{_DIGITS}g}") for number in each[:4])
            prior = self.estimates[key].prior if key in self.estimates else prior
            self.estimates[key] = Estimate(value, low, high, prior, each.determined)
        self.change({key: self.estimates[key].value for key in moved})


def quantile_estimate(readings: Array, share: float, prior: float, bounds: tuple[float, float]) -> Estimate:
    """A threshold of the plant's control, from the readings at the moments when it acted.

    The interval lies between the order statistics that hold the true quantile with 90 % confidence.
    """
    readings = readings[np.isfinite(readings)]
    if len(readings) < _LEAST_EVENTS:
        return Estimate(prior, *bounds, prior, False)
    spread = Z_90 * np.sqrt(share * (1 - share) / len(readings))
    quantiles = np.quantile(readings, np.clip([share, share - spread, share + spread], 0, 1))
    value, low, high = np.clip(quantiles, *bounds).tolist()
    return Estimate(value, low, high, prior, True)
