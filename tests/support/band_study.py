"""Calibrates the twin on a made-up plant's log, and sets its outlook beside the truth."""

from typing import NamedTuple

from tests.support.made_up_fields import made_up_plant
from twin.calibration.calibrate import calibrate_on
from twin.calibration.history import ScreenedLog
from twin.outlook.outlook import outlook_on
from twin.site.model import Site

YEARS = (10, 20)


class Trial(NamedTuple):
    errors_k: list  # of the lowest brine, in each of `YEARS`
    half_widths_k: list
    warnings: str

    @property
    def holds(self):
        return [abs(error) <= width for error, width in zip(self.errors_k, self.half_widths_k, strict=True)]


def trial(kind, seed, stated=True):
    plant = made_up_plant(kind, seed, stated)
    history = ScreenedLog(plant.log, 3600.0)
    fitted = calibrate_on(Site(name=kind, step_minutes=60, borefield=plant.borefield), history).site
    found = outlook_on(fitted, history, max(YEARS))
    years = [found.years[year - 1] for year in YEARS]
    return Trial(
        [year.brine_min_c - plant.lowest_c[year.year - 1] for year in years],
        [year.brine_min_c - year.brine_min_low_c for year in years],
        " ".join(found.warnings),
    )
