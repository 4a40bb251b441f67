"""From a site and the command line to a live run, new or continued."""

import logging
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from bus.connection import BrokerAddress
from bus.errors import InputError
from components.controllers.registry import require_suitable
from components.gateway.layout import live_sensors
from components.quantities import DAY_S
from components.supervision.actuator.clock_jumps import JumpDetector, jump_limit_s
from components.supervision.actuator.interlocks import can_tell_cold
from components.supervision.actuator.points import output_points
from twin.live.home_assistant import announced
from twin.live.notifier import Notifier
from twin.live.outputs import note_released, warn_of_outputs_left_set
from twin.live.previous_run import HISTORY_KEY, OPTION_KEY, PreviousRun
from twin.live.record import check_clock, history_load, ready_record
from twin.live.release import release_after_a_refused_start
from twin.live.twin import LiveStart, LiveTwin
from twin.live.wrong_clock import ClockJumpedError
from twin.running.assembly import Assembly
from twin.running.folder import RUNS
from twin.running.specification import Specification, check_days, endless_period
from twin.running.twin import Options, run_twin
from twin.site.file import after_load, with_overrides
from twin.site.model import Site

KEEP_DAYS = 730.0
KEEP_TICKS = 200_000  # limits the default where ticks are short
MAX_SPEED = 1e6

log = logging.getLogger(__name__)


def live_folder(site: Site, speed: float) -> Path:
    """The same at every start. A trial's made-up dates stay apart from the plant's record."""
    return RUNS / f"{site.name}-{'live' if speed == 1 else 'trial'}"


def checked_speed(speed: float | None) -> float:
    if speed is not None and not 0 < speed <= MAX_SPEED:
        raise InputError(
            f"--speed {speed:g}: give a number above 0 and up to a million, such as 3600 for an hour a second."
        )
    return speed or 1.0


def ticks_in(days: float | None, site: Site) -> int | None:
    check_days(days)
    return None if days is None else max(1, round(days * DAY_S / site.step_s))


def run_live(
    site: Site,
    folder: Path,
    options: Options,
    actuate: bool,
    controller: str | None,
    days: float | None,
    history: Sequence[str] = (),
    rewind: bool = False,
) -> None:
    """Run until the days are over, or until Ctrl-C. `controller` is the command line's, if it names one.

    `history` names logs from before the run, on whose ground it begins. The run remembers their load.
    `rewind` sets aside ticks that lie in the future. Raises HandBackError if an output may be left set at the end.
    """
    ticks, jump = ticks_in(days, site), None
    while True:
        try:
            return _start(site, folder, options, actuate, controller, ticks, history, rewind and not jump, jump)
        except ClockJumpedError as error:  # every buffer and timer holds the old time, so all begin afresh
            ticks, jump = error.ticks_left, str(error)
            log.warning("%s", jump)
        except InputError:
            if actuate:
                release_after_a_refused_start(site, options.broker)
            raise


def _start(
    site: Site,
    folder: Path,
    options: Options,
    actuate: bool,
    controller: str | None,
    ticks: int | None,
    history: Sequence[str],
    rewind: bool,
    jump: str | None,
) -> None:
    speed, doubt = checked_speed(options.speed), None
    jumps = JumpDetector(jump_limit_s(site.step_s / speed))
    past, damage = ready_record(folder, site, speed)
    if past and speed == 1:  # a trial's dates are made up
        past, doubt = check_clock(folder, past, has_jumped=bool(jump), must_rewind=rewind)
    site = _for_live(site, controller or site.controller, _chosen(site, controller, past))
    period = past.period if past else endless_period(site.step_s, time.time())
    earlier = history_load(site, history, period.start) if history else past.history if past else ()
    specification = Specification(
        site=after_load(site, earlier),
        mode="live",
        period=period,
        folder=folder.absolute(),
        actuate=actuate,
        speed=speed,
    )
    assembly = Assembly(specification)
    _check_connections(assembly)
    if actuate:
        note_released(site, False)
    else:
        broker = options.broker if options.broker != "embedded" else None
        warn_of_outputs_left_set(site, BrokerAddress.parse(broker) if broker else None)
    if site.live.home_assistant:
        options = replace(options, companions=(*options.companions, announced))
    about = {OPTION_KEY: controller, HISTORY_KEY: [spell.model_dump() for spell in earlier]}
    notifier, clock_doubt = Notifier.from_environment(site.name, folder), " ".join(filter(None, (jump, doubt)))
    start = LiveStart(past, damage, ticks, about, notifier, jumps, clock_doubt or None)
    run_twin(assembly, options, partial(LiveTwin, start=start))


def _chosen(site: Site, option: str | None, past: PreviousRun | None) -> str:
    """The choice outlasts a restart with the same command line, as a service manager makes it."""
    if not past or not past.chosen or option not in (None, past.controller_option):
        return option or site.controller
    try:
        require_suitable(past.chosen, site, site.controller_sources)
    except InputError as error:
        log.warning("The controller that was chosen last cannot go on: %s", error)
        return option or site.controller
    if past.chosen != (option or site.controller):
        log.info("%s stays chosen. `geotwin swap` changes that.", past.chosen)
    return past.chosen


def _for_live(site: Site, configured: str, chosen: str) -> Site:
    values: dict[str, object] = {"controller": chosen}
    if site.shadow and chosen != configured:  # it went on in shadow when it was swapped out, and keeps its score
        values["shadow"] = (configured, *site.shadow)
    if site.changes:
        log.warning("A live run leaves out [[changes]]. Edit the site file, and start it again.")
        values["changes"] = ()
    if site.recording.keep_days is None:
        values["recording.keep_days"] = min(KEEP_DAYS, math.ceil(KEEP_TICKS * site.step_s / DAY_S))
    return with_overrides(site, values)


def _check_connections(assembly: Assembly) -> None:
    """Before any process is started."""
    site = assembly.specification.site
    sensors = live_sensors(site, site.signals, site.live)
    if not assembly.specification.actuate:
        return
    if not assembly.controllers():
        raise InputError(
            f"--actuate: {site.name} has nothing to control. Add its [heat_pump], or leave the option out."
        )
    if site.device and not dict(site.outputs.setpoints()):
        raise InputError(
            f"--actuate: {site.name} names no handles, so nothing would be written. At the top of the site file, "
            f"set `handles` to some of {list(site.device.chosen_profile().outputs)}."
        )
    setpoints, watchdog = output_points(site, site.outputs, site.live)
    lasting = [point.name for point in setpoints if not (point.output.expires or point.output.renew_minutes)]
    if watchdog is None and lasting:
        log.warning(
            "There is no outputs.watchdog: after a power cut here, the plant keeps the last %s.", ", ".join(lasting)
        )
    if not can_tell_cold(site, [sensor.name for sensor in sensors]):
        log.warning("No signal shows a cold building, so that hands nothing back. Add room, or tank_top and outdoor.")
