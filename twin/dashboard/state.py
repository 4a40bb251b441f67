"""The twin at a glance: what the page asks for every second."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from bus.messages.base import Record
from bus.messages.control import Command, Setpoints
from bus.messages.feeds import Load, Prices, Weather
from bus.messages.live import Actuation
from bus.messages.upkeep import Health
from twin.dashboard.health import problems_of
from twin.dashboard.schematic import Schematic, schematic_of
from twin.dashboard.sources import Phase, Snapshot, SwapProgress
from twin.report.inputs import run_labels
from twin.report.wording import amount, day_and_time, percent, series_name

MOST_ALARMS = 50
CLEARED_ALARMS = 3


class AlarmView(Record):
    kind: str
    signal: str
    message: str
    since: str  # on the site's clock
    cleared: str | None
    acknowledged: bool | None = None  # None where that cannot be done


class DashboardState(Record):
    """While the twin starts, only `phase` is known."""

    phase: Phase | Literal["starting"]
    site: str = ""
    mode: Literal["simulated", "replayed", "live"] | None = None
    actuating: bool = False
    labels: list[str] = Field(default_factory=list)  # where the data come from, and whether the plant is written to
    pages: list[str] = Field(default_factory=list)  # those that this site can fill
    time: datetime | None = None
    clock: str = ""  # the same on the site's clock
    timezone: str = ""
    ticks: int = 0
    total_ticks: int | None = None
    controller: str | None = None  # in control
    chosen: str | None = None  # differs during a fallback
    reason: str = ""
    setpoints: dict[str, str] = Field(default_factory=dict)
    last_swap: SwapProgress | None = None
    problems: list[str] = Field(default_factory=list)
    waiting_for: tuple[str, ...] = ()  # a live plant's signals that have not come yet
    components: dict[str, Health] = Field(default_factory=dict)  # empty where only the folder is read
    alarms: list[AlarmView] = Field(default_factory=list)  # all that stand, and the last few that were cleared
    schematic: Schematic | None = None
    folder: str = ""


def state_of(snapshot: Snapshot | None, last_swap: SwapProgress | None) -> DashboardState:
    if snapshot is None:
        return DashboardState(phase="starting")
    run, status, command = snapshot.run, snapshot.status, snapshot.message(Command)
    setpoints, reason = (command.setpoints, command.reason) if command else (None, "")
    if actuation := snapshot.message(Actuation):  # what the plant was really told: bounded, or handed back
        setpoints, reason = actuation.setpoints, reason if actuation.setpoints else actuation.cause
    has_plan = any(snapshot.message(kind) for kind in (Prices, Weather, Load))
    return DashboardState(
        phase=snapshot.phase,
        site=run.site.name,
        mode=run.mode,
        actuating=run.specification.actuate,
        labels=_labels(snapshot),
        pages=["now", "ground", *(["plan"] if has_plan else []), *(["controllers"] if command else []), "history"],
        time=snapshot.time,
        clock=day_and_time(snapshot.time, run.site.timezone) if snapshot.time else "",
        timezone=run.site.timezone,
        ticks=status.ticks if status else run.ticks,
        total_ticks=run.specification.period.ticks,
        controller=command.controller if command else None,
        chosen=status.chosen if status else None,
        reason=reason,
        setpoints=setpoints_in_words(setpoints),
        last_swap=last_swap,
        problems=problems_of(snapshot),
        waiting_for=status.waiting_for if status else (),
        components=status.components if status else {},
        alarms=_alarms(snapshot),
        schematic=schematic_of(snapshot),
        folder=str(run.folder),
    )


def setpoints_in_words(setpoints: Setpoints | None) -> dict[str, str]:
    """Only what is not left to the plant's thermostats."""
    words = {}
    for field, value in (setpoints or Setpoints()).model_dump(exclude_none=True).items():
        label, unit = series_name(field.removesuffix("_enabled"), "")
        if isinstance(value, bool):
            words[label] = "Allowed" if value else "Held off"
        elif isinstance(value, str):
            words[label] = value.replace("-", " ").capitalize()
        else:
            words[label] = percent(value) if unit in ("share", "") else amount(value, unit, 1)
    return words


def _labels(snapshot: Snapshot) -> list[str]:
    source, *others = run_labels(snapshot.run)
    if snapshot.run.mode == "simulated":
        return [source, *others]
    if not snapshot.run.specification.actuate:
        return [source, "Advisory: nothing is written", *others]
    return [source, "Actuating: it writes to the plant" if snapshot.phase == "running" else "Was actuating", *others]


def _alarms(snapshot: Snapshot) -> list[AlarmView]:
    def on_clock(time: str) -> str:
        return day_and_time(datetime.fromisoformat(time), snapshot.run.site.timezone)

    newest_first = snapshot.run.alarms[::-1]
    standing = [alarm for alarm in newest_first if not alarm["cleared"]]
    cleared = [alarm for alarm in newest_first if alarm["cleared"]]
    if (status := snapshot.status) and status.mode == "live":  # it also knows those that could not be recorded
        standing = [
            alarm.model_dump(mode="json", include={"kind", "signal", "message", "since"})
            | {"cleared": None, "acknowledged": (alarm.kind, alarm.signal) in status.acknowledged}
            for alarm in reversed(status.alarms)
        ]
    return [
        AlarmView(
            **alarm | {"since": on_clock(alarm["since"]), "cleared": alarm["cleared"] and on_clock(alarm["cleared"])}
        )
        for alarm in (*standing[:MOST_ALARMS], *cleared[:CLEARED_ALARMS])
    ]
