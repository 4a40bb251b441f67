"""What a calibration found."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from twin.calibration.estimation import Estimate
from twin.calibration.house.fit import HouseFit
from twin.calibration.response_test import LineSource
from twin.site.model import Site


@dataclass(frozen=True)
class Calibration:
    site: Site  # with the fitted values
    changes: dict[str, Any]  # all that differs from the given site, by key
    parameters: dict[str, Estimate]
    series: pd.DataFrame  # by each tick's end: measured_c (NaN if left out), before_c, fitted_c, heat_kw, held_back
    until: datetime | None
    warnings: tuple[str, ...]
    house: HouseFit = field(default_factory=HouseFit)
    line_source: LineSource | None = None  # of a thermal response test

    @property
    def undetermined(self) -> list[str]:
        return [key for key, estimate in self.parameters.items() if not estimate.determined]

    @property
    def rmse_k(self) -> dict[str, float | None]:
        return free_running_rmse_k(self.series)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "site": self.site.name,
            "parameters": {key: estimate._asdict() for key, estimate in self.parameters.items()},
            "undetermined": self.undetermined,
            "ticks": len(self.series),
            "ticks_used": int(self.series["measured_c"][~self.series["held_back"]].count()),
            "until": self.until and self.until.isoformat(),
            "rmse_k": self.rmse_k,
            "line_source": self.line_source and self.line_source._asdict(),
            "house": self.house.summary(),
            "warnings": list(self.warnings),
        }


def free_running_rmse_k(series: pd.DataFrame) -> dict[str, float | None]:
    """On the fitted ticks and on those held back, with the fitted values and with those from before."""
    figures = {}
    for name, part in (("fitted", series[~series["held_back"]]), ("held_back", series[series["held_back"]])):
        for suffix, column in (("", "fitted_c"), ("_before", "before_c")):
            errors_k = (part["measured_c"] - part[column]).dropna()
            figures[name + suffix] = float(np.sqrt((errors_k**2).mean())) if len(errors_k) else None
    return figures
