"""Ground: the brine as measured, predicted and forecast."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from bus.messages.ground import BrineForecast, GroundEstimate
from components.borefield.fluids import brine_limits_c
from components.quantities import DAY_S, Z_90
from twin.dashboard.pages.forecasts import Ahead
from twin.dashboard.sources import Snapshot
from twin.report import ground
from twin.report.chart import Band, Chart, Level, Line, Mark
from twin.report.content import KeyFigure, Page, Section
from twin.report.thinning import MOST_POINTS, clock_title
from twin.report.wording import amount, celsius, duration
from twin.results.scores import fluid_errors_k
from twin.site.model import Site

DAYS_SHOWN = 7


def ground_page(snapshot: Snapshot) -> Page:
    run, site = snapshot.run, snapshot.run.site
    if (estimate := snapshot.message(GroundEstimate)) is None:
        return Page(findings=["The ground model has not reported yet."])
    shown_s = min(DAYS_SHOWN * DAY_S, (MOST_POINTS - 10) * site.step_s)  # so that every reading and its band show
    ticks = run.series(ground.GROUND_COLUMNS, estimate.time - timedelta(seconds=shown_s), estimate.time)
    ahead = Ahead(estimate.time, DAYS_SHOWN, site.timezone)
    past = [ground.prediction_chart(ticks, site), ground.residual_chart(ticks, site), ground.bias_chart(ticks, site)]
    return Page(
        figures=[*_figures(estimate, ahead, site), *ground.error_figures(fluid_errors_k(ticks, None))[:2]],
        sections=[
            Section(f"The last {duration(len(ticks) * site.step_s)}", past),
            Section("The days ahead", [_forecast_chart(estimate.forecast, ahead, site)] if estimate.forecast else []),
        ],
    )


def _figures(estimate: GroundEstimate, ahead: Ahead, site: Site) -> Iterator[KeyFigure]:
    if estimate.fluid_measured_c is None:
        yield KeyFigure("Brine", celsius(estimate.fluid_one_step_c), "Modelled: no flow, or no reading")
    else:
        yield KeyFigure("Brine", celsius(estimate.fluid_measured_c), f"Predicted {celsius(estimate.fluid_one_step_c)}")
    yield KeyFigure(
        "Borehole wall", celsius(estimate.wall_c), f"Undisturbed {celsius(site.borefield.ground.temperature_c)}"
    )
    if forecast := estimate.forecast:
        _, coming_c = ahead.steps(forecast, forecast.outlet_c or forecast.fluid_c)
        if len(coming_c):
            limit_c = brine_limits_c(site.borefield)[0]
            note = f"Brine leaving the ground; the limit is {celsius(limit_c)}"
            yield KeyFigure("Coldest forecast", celsius(coming_c.min()), note)
    yield KeyFigure("Model's offset", amount(estimate.slow_bias_k, "K", 2), "The twin corrects for it")


def _forecast_chart(forecast: BrineForecast, ahead: Ahead, site: Site) -> Chart:
    x, fluid_c = ahead.steps(forecast, forecast.fluid_c)
    spread_k = Z_90 * ahead.steps(forecast, forecast.sigma_k)[1]
    limits = ground.near_limits(site, fluid_c.min(initial=np.inf), fluid_c.max(initial=-np.inf))
    marks: list[Mark] = [
        Line("Brine, mean over running and rest", x, fluid_c, "blue"),
        Band("90 % band", x, fluid_c - spread_k, fluid_c + spread_k, "sky"),
        Line("Leaving the ground, while running", *ahead.steps(forecast, forecast.outlet_c), "green", "dotted"),
        *(limits or [Level("Lower limit", brine_limits_c(site.borefield)[0])]),
    ]
    return Chart("Forecast against the limit", ground.BRINE_AXIS, clock_title(site.timezone), marks, wide=True)
