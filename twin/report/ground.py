"""Charts of the brine: what was measured, what the twin predicted, and how far apart they lie."""

import pandas as pd

from components.borefield.fluids import brine_limits_c
from components.quantities import Z_90
from twin.report.chart import Band, Chart, Level, Line, Mark
from twin.report.content import KeyFigure
from twin.report.thinning import Thinned, clock_title, thin
from twin.report.wording import amount
from twin.site.model import Site

MEASURED, FREE_RUNNING, ONE_STEP, DAY_AHEAD = (
    f"borefield.fluid_{name}_c" for name in ("measured", "free_running", "one_step", "day_ahead")
)
SIGMA, FAST_BIAS, SLOW_BIAS = "borefield.fluid_sigma_k", "borefield.fast_bias_k", "borefield.slow_bias_k"
GROUND_COLUMNS = (MEASURED, FREE_RUNNING, ONE_STEP, DAY_AHEAD, SIGMA, FAST_BIAS, SLOW_BIAS, "borefield.heat_kw")
ERROR_NAMES = {
    "one_step": "The next reading",
    "day_ahead": "A day ahead",
    "free_running": "Without correction",
    "persistence": "Repeating yesterday",
}
BRINE_AXIS = "Brine, °C"
_NEAR_K = 10.0


def near_limits(site: Site, lowest_c: float, highest_c: float) -> list[Level]:
    """A far limit would only flatten the chart."""
    low_c, high_c = brine_limits_c(site.borefield)
    limits = ((Level("Lower limit", low_c), lowest_c - low_c), (Level("Upper limit", high_c), high_c - highest_c))
    return [level for level, margin_k in limits if margin_k < _NEAR_K]


def prediction_chart(ticks: pd.DataFrame, site: Site) -> Chart:
    """`ticks` holds the `GROUND_COLUMNS`, here and below."""
    points = thin(ticks, site.step_s, site.timezone)
    marks: list[Mark]
    if points.is_thinned:
        # Means over different ticks cannot be compared, so the model's count only where there is a reading.
        points = thin(ticks.where(ticks[MEASURED].notna(), axis="index"), site.step_s, site.timezone)
        marks = points.marks(MEASURED, "Measured", "ink")
        marks.append(Line("Predicted a day ahead", points.clock, points.mean[DAY_AHEAD], "blue"))
    else:
        predicted_c, spread_k = points.mean[ONE_STEP], Z_90 * points.mean[SIGMA]
        marks = [
            Line("Predicted", points.clock, predicted_c, "blue"),
            Band("90 % band", points.clock, predicted_c - spread_k, predicted_c + spread_k, "sky"),
            Line("Measured", points.clock, points.mean[MEASURED], "ink", "points"),
        ]
    marks.insert(0, Line("Model without correction", points.clock, points.mean[FREE_RUNNING], "orange"))
    note = f"The mean of inlet and outlet. Readings count only while the pump runs. {points.note}"
    return Chart("Measured and predicted brine", BRINE_AXIS, clock_title(site.timezone), marks, note, wide=True)


def residual_chart(ticks: pd.DataFrame, site: Site) -> Chart:
    errors_k = ticks[[FREE_RUNNING, DAY_AHEAD]].rsub(ticks[MEASURED], axis="index")
    points = thin(errors_k, site.step_s, site.timezone)
    marks = [
        *points.marks(FREE_RUNNING, ERROR_NAMES["free_running"], "orange"),
        *points.marks(DAY_AHEAD, ERROR_NAMES["day_ahead"], "blue"),
    ]
    return Chart(
        "What the model missed",
        "Error, K",
        clock_title(site.timezone),
        marks,
        f"Measured minus predicted. {points.note}",
    )


def bias_chart(ticks: pd.DataFrame, site: Site) -> Chart:
    points = thin(ticks[[FAST_BIAS, SLOW_BIAS]], site.step_s, site.timezone)
    marks = [*points.marks(FAST_BIAS, "Passing", "sky"), *points.marks(SLOW_BIAS, "Lasting", "red")]
    note = f"What the twin adds so that its model follows the readings. If much of it lasts, calibrate. {points.note}"
    return Chart("Correction to the model", "Correction, K", clock_title(site.timezone), marks, note)


def brine_range_chart(points: Thinned, lowest: str, highest: str, site: Site) -> Chart:
    low_c, high_c = points.low[lowest], points.high[highest]
    marks: list[Mark] = [
        Band("Lowest to highest", points.clock, low_c, high_c, "sky"),
        Line("Lowest", points.clock, low_c, "blue"),
        *near_limits(site, low_c.min(), high_c.max()),
    ]
    note = "The mean of inlet and outlet."
    return Chart("Brine temperature", BRINE_AXIS, clock_title(site.timezone), marks, note, wide=True)


def error_figures(rmse_k: dict[str, float | None]) -> list[KeyFigure]:
    known = {name: rmse_k[key] for key, name in ERROR_NAMES.items() if rmse_k[key] is not None}
    return [KeyFigure(name, amount(error_k, "K", 2), "Prediction error (RMSE)") for name, error_k in known.items()]
