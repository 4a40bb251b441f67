"""The JSON routes under `/api`. `docs/reference/dashboard.md` describes them."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Annotated, Any, NamedTuple

import pandas as pd
from fastapi import APIRouter, Body, Depends, HTTPException, Query, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, StreamingResponse

from bus.errors import InputError
from twin.dashboard.download import events_csv, series_csv
from twin.dashboard.pages.controllers import ControllerView, controllers_of, controllers_page
from twin.dashboard.pages.ground import ground_page
from twin.dashboard.pages.history import history_page
from twin.dashboard.pages.plan import plan_page
from twin.dashboard.sources import DataSource, Snapshot, SwapProgress
from twin.dashboard.state import DashboardState, state_of
from twin.report.content import Page
from twin.report.runs import run_report
from twin.report.thinning import on_clock, read_thinned, recorded_span
from twin.report.wording import series_name
from twin.report.writer import render
from twin.results.run import Run
from twin.running.specification import MAX_YEARS, moment

MOST_COLUMNS = 32

router = APIRouter(prefix="/api")


class TimeRange(NamedTuple):
    start: datetime
    end: datetime


def _source(request: Request) -> DataSource:
    source: DataSource = request.app.state.source
    return source


Watched = Annotated[DataSource, Depends(_source)]


def _snapshot(source: Watched) -> Snapshot:
    if (snapshot := source.snapshot()) is None:
        raise HTTPException(503, "The twin is starting.")
    return snapshot


Now = Annotated[Snapshot, Depends(_snapshot)]


def _span(
    now: Now,
    start: Annotated[str | None, Query(description="A date or time; without a zone, on the site's clock")] = None,
    end: Annotated[str | None, Query(description="The same; by default the run's end")] = None,
    days: Annotated[float | None, Query(gt=0, le=366 * MAX_YEARS, description="In place of `start`")] = None,
) -> TimeRange:
    first, last = recorded_span(now.run)
    until = moment(end, now.run.site.timezone) if end else last
    since = moment(start, now.run.site.timezone) if start else max(first, until - timedelta(days)) if days else first
    if since > until:
        raise InputError("The range ends before it starts. Give an earlier start, or a later end.")
    return TimeRange(since, until)


Range = Annotated[TimeRange, Depends(_span)]


@router.get("/state")
def state(source: Watched) -> DashboardState:
    """The twin at a glance."""
    return state_of(source.snapshot(), source.last_swap)


@router.get("/latest")
def latest(now: Now) -> dict[str, Any]:
    """The last tick's messages, whole, by topic."""
    return {topic: message.model_dump(mode="json") for topic, message in now.latest.items()}


@router.get("/controllers")
def controllers(now: Now) -> list[ControllerView]:
    return controllers_of(now)


@router.post("/swap")
def swap(
    source: Watched, controller: Annotated[str, Body(embed=True, max_length=200)], response: Response
) -> SwapProgress:
    """202 if the request was taken, 409 if it was refused. `last_swap` in the state tells how it goes on."""
    progress = source.swap(controller)
    response.status_code = 409 if progress.outcome == "refused" else 202
    return progress


@router.get("/columns")
def columns(now: Now) -> dict[str, dict[str, str]]:
    """The recorded series of numbers, each with a label and a unit."""
    return {name: series_name(name, now.run.site.tariff.currency)._asdict() for name in _numeric_columns(now.run)}


@router.get("/series")
def series(now: Now, span: Range, column: Annotated[list[str], Query(max_length=MOST_COLUMNS)]) -> Response:
    """Thinned to at most 1,500 points, each with its mean, lowest and highest. A gap is null."""
    points = read_thinned(now.run, _recorded(now.run, column), *span)
    frames = {"mean": points.mean, "low": points.low, "high": points.high}
    values = {name: {key: _with_nulls(frame[name]) for key, frame in frames.items()} for name in column}
    times = [f"{time}Z" for time in on_clock(pd.DatetimeIndex(points.mean.index), "UTC")]
    return JSONResponse({"span_s": points.span_s, "time": times, "series": values})


@router.get("/alarms")
def alarms(now: Now) -> list[dict[str, Any]]:
    return now.run.alarms


@router.post("/acknowledge", status_code=202)
def acknowledge(source: Watched, kind: Annotated[str, Body()], signal: Annotated[str, Body()]) -> dict[str, str]:
    """Silences a live twin's standing alarm. The state shows when it has."""
    if not source.acknowledge(kind, signal):
        raise HTTPException(409, "No such alarm stands, or this is not the dashboard of a live twin.")
    return {"kind": kind, "signal": signal}


@router.get("/series.csv")
def series_file(now: Now, span: Range) -> Response:
    first, last = recorded_span(now.run)
    return StreamingResponse(series_csv(now.run, max(span.start, first), min(span.end, last)), media_type="text/csv")


@router.get("/events.csv")
def events_file(now: Now) -> Response:
    return Response(events_csv(now.run), media_type="text/csv")


@router.get("/report.html")
def report(now: Now) -> Response:
    """The run's report, up to now."""
    return HTMLResponse(render(run_report(now.run)), headers={"Content-Disposition": "attachment"})


@router.get("/pages/ground")
def ground(now: Now) -> Response:
    return JSONResponse(ground_page(now).to_json())


@router.get("/pages/outlook")
def outlook(now: Now, request: Request) -> Response:
    """202 while it is being worked out."""
    if page := request.app.state.outlook.page(now.run):
        return JSONResponse(page)
    return JSONResponse(Page(findings=["The long outlook is being worked out."]).to_json(), 202)


@router.get("/pages/plan")
def plan(now: Now) -> Response:
    return JSONResponse(plan_page(now).to_json())


@router.get("/pages/controllers")
def side_by_side(now: Now) -> Response:
    return JSONResponse(controllers_page(now).to_json())


@router.get("/pages/history")
def history(now: Now, span: Range, column: str | None = None) -> Response:
    _recorded(now.run, [column] if column else [])
    start, end = (str(time) for time in on_clock(pd.DatetimeIndex(span), now.run.site.timezone))
    return JSONResponse(history_page(now.run, *span, column).to_json() | {"start": start, "end": end})


def _numeric_columns(run: Run) -> list[str]:
    with run.database() as database:
        return [name for name, kind in database.columns().items() if kind == "REAL"]


def _recorded(run: Run, names: Sequence[str]) -> Sequence[str]:
    if unknown := sorted(set(names) - set(_numeric_columns(run))):
        raise InputError(f"column {unknown[0]!r}: no such series of numbers was recorded. /api/columns lists them.")
    return names


def _with_nulls(values: "pd.Series[float]") -> list[float | None]:
    return [None if pd.isna(value) else value for value in values.tolist()]
