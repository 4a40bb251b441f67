"""One field's brine in the years ahead, were each logged year to repeat, corrected by what the model misses."""

from collections.abc import Sequence

import numpy as np

from components.borefield.model import SLOW_BIAS, GroundModel
from components.borefield.settings import Borefield
from components.quantities import DAY_S, Array
from twin.calibration.free_run import Excitation, run_free
from twin.calibration.typical_year import YEAR_DAYS, TypicalYear
from twin.outlook.misfit import Drift, Misfit, drift_years
from twin.outlook.projection import AS_LOGGED, AT_REST, Projection

SIDES = np.array([-1, 1])  # the lowest and the highest
_FORTNIGHTS = 26


class Start:
    """Where the years ahead begin: at the end of `drive` if that `is_history`, and otherwise at its start."""

    def __init__(self, field: Borefield, drive: Excitation, is_history: bool) -> None:
        self.model = GroundModel(field, keep=False)
        self.time = drive.end if is_history else drive.start
        self.misfit = None
        if is_history:
            modelled_c, self.state = run_free(self.model, drive)
            self.misfit = Misfit(drive, modelled_c) if np.isfinite(drive.fluid_c).any() else None
        else:
            self.state = self.model.start_state(drive.start)
            self.state[SLOW_BIAS] = 0.0

    @property
    def drift(self) -> Drift:
        return self.misfit.drift if self.misfit else Drift()


class Future:
    """Arrays of extremes have a row for the lowest and one for the highest, and a column for each year."""

    def __init__(self, start: Start, year: TypicalYear, years: int) -> None:
        self.projection = projection = Projection(start.model, year, start.time)
        elapsed = np.arange(years)[:, None] + projection.ticks * year.step_s / (YEAR_DAYS * DAY_S)
        drift_k = start.drift.k_per_year * drift_years(elapsed)
        self.fluid_c, self.outlet_c = (brine_c + drift_k for brine_c in projection.brine_c(start.state, years))
        self.missed_k, self.missed_sigma_k = start.misfit.at_extremes(year) if start.misfit else np.zeros((2, 2))

    @property
    def extremes_c(self) -> Array:
        """Of the mean of inlet and outlet, and of the outlet."""
        ends_c = np.array([[each.min(axis=1), each.max(axis=1)] for each in (self.fluid_c, self.outlet_c)])
        return np.asarray(ends_c + self.missed_k[:, None])

    @property
    def own_rises_k(self) -> Array:
        """How much of each extreme is the work of the repeated load: it would scale with a harder or milder year."""
        rises_k = self.projection.rises_k("fluid", AT_REST, AS_LOGGED, len(self.fluid_c))
        return np.abs(rises_k[:, [self.fluid_c[0].argmin(), self.fluid_c[0].argmax()]].T)

    def fortnights_c(self, side: int) -> Array:
        """The extreme of each fortnight of the first year, NaN where the pump stood."""
        extremes_c, projection = np.full(_FORTNIGHTS, np.nan), self.projection
        np.fmax.at(extremes_c, projection.ticks * _FORTNIGHTS // len(projection.year.heat_kw), side * self.fluid_c[0])
        return np.asarray(side * extremes_c)


def mean_extremes_c(futures: Sequence[Future]) -> Array:
    return np.asarray(np.mean([future.extremes_c for future in futures], axis=0))
