"""What an outlook found. "Brine" is the mean of inlet and outlet; the limits hold for the outlet."""

from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal


@dataclass(frozen=True)
class Year:
    """The extremes while the pump runs. `low` and `high` are the ends of their 90 % bands."""

    year: int  # from 1
    start: date
    brine_min_c: float
    brine_min_low_c: float
    brine_min_high_c: float
    brine_max_c: float
    brine_max_low_c: float
    brine_max_high_c: float
    outlet_min_c: float
    outlet_max_c: float


@dataclass(frozen=True)
class Balance:
    """Of each year."""

    ground_extracted_kwh: float
    ground_injected_kwh: float
    imbalance_kwh: float  # injected less extracted


@dataclass(frozen=True)
class Limit:
    """A remedy is 0 where none is needed, and None where no amount of it would do, or the check has failed."""

    limit_c: float
    first_year: int | None  # in which it is crossed
    earliest_year: int | None  # the same at the band's worse end
    less_load_fraction: float | None  # of the extraction, for the lower limit; of the injection, for the upper
    less_load_kwh: float | None  # a year
    regeneration_kwh: float | None  # a year, in place of that; for the lower limit only


@dataclass(frozen=True)
class Check:
    """The free-running model against the brine of the last logged year."""

    passed: bool
    days: int
    measured_min_c: float
    modelled_min_c: float
    measured_max_c: float
    modelled_max_c: float
    rmse_k: float
    tolerance_k: float  # for each of the three


@dataclass(frozen=True)
class Outlook:
    site: str
    load_from: Literal["log", "design load", "simulation"]
    band_from: Literal["calibration", "assumed"]
    years: tuple[Year, ...]
    balance: Balance
    lower_limit: Limit
    upper_limit: Limit
    warnings: tuple[str, ...]
    check: Check | None = None  # only a log with brine temperatures allows one
    drift_k_per_year: float | None = None  # that the model does not explain; None if the log is too short to show it

    @property
    def gives_advice(self) -> bool:
        return self.check is None or self.check.passed

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return asdict(self) | {"years": [asdict(year) | {"start": year.start.isoformat()} for year in self.years]}
