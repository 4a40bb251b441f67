"""Simulate, replay and open runs. The command line is a thin layer over these."""

import shutil
import tempfile
import weakref
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from bus.errors import InputError
from components.base.period import Period
from components.controllers.sources import parse_reference
from components.replay.recording import Recording
from components.signals.routes import described
from components.simulator.demand import with_demand_building
from twin.results.run import Run
from twin.running.assembly import Assembly
from twin.running.logs import logged_demand, read_recording, reading_notes, with_logged_past
from twin.running.specification import Specification, When, simulated_period
from twin.running.twin import Options, run_twin
from twin.site.file import Overrides, by_key, load_site, with_overrides
from twin.site.model import Site

__all__ = [
    "InputError",
    "Options",
    "Run",
    "configured_site",
    "driven_by_log",
    "load_site",
    "open_run",
    "replay",
    "simulate",
]

Files = str | Path | Sequence[str | Path]
_ONE_PROCESS = Options()
_UNMETERED = "No meter gives the building's demand, so the site's own building was simulated under the log's weather."


def simulate(
    site: str | Path | Site,
    *,
    controller: str | None = None,
    shadow: Sequence[str] = (),
    start: When | None = None,
    days: float | None = None,
    years: int | None = None,
    weather: Files = (),
    prices: Files = (),
    overrides: Overrides = (),
    logs: Files = (),
    out: str | Path | None = None,
    lean: bool = False,
    options: Options = _ONE_PROCESS,
) -> Run:
    """Run the twin in closed loop with the simulated plant, by default for a year.

    `site` is a file, a bundled site's name or a loaded site, and `overrides` sets its keys as `--set` does.
    `controller` acts on the plant; those in `shadow` are only recorded and scored. The run lasts `days` or `years` from
    `start`, which is on the site's clock unless it names a zone. `weather` and `prices` are files.

    With `logs`, their weather and load drive the plant, over their period. Without `out`, the run's folder lasts as
    long as the returned object. A `lean` run gives the same totals sooner: it leaves out the components that the
    controller does not read, and keeps daily figures only. Ctrl-C or SIGTERM ends the run early, with `finished` false.
    """
    configured = configured_site(site, overrides, controller, shadow, weather, prices)
    return simulate_scenario(scenario(configured, logs, start, days, years), out, lean, options)


class Scenario(NamedTuple):
    """What is simulated. Its log is read once, however many variants of the site then run on it."""

    site: Site
    period: Period
    logs: tuple[str, ...] = ()
    log: Recording | None = None


def scenario(site: Site, logs: Files, start: When | None, days: float | None, years: int | None) -> Scenario:
    if not logs:
        return Scenario(site, simulated_period(site, start, days, years))
    log = read_recording(site, names := _names(logs), start, days, years)
    if logged_demand(site, log) is None:
        log = replace(log, notes=(*log.notes, _UNMETERED))
    else:
        site = driven_by_log(site)
    if start:
        site, log = with_logged_past(site, names, log)
    return Scenario(site, log.period, names, log)


def simulate_scenario(
    scenario: Scenario, out: str | Path | None = None, lean: bool = False, options: Options = _ONE_PROCESS
) -> Run:
    site, period, logs, log = scenario
    site = with_overrides(site, {"recording.keep_days": 0} if lean else {})
    return _run(out, options, log, site=site, mode="simulated", period=period, logs=logs, lean=lean)


def replay(
    site: str | Path | Site,
    logs: Files,
    *,
    controller: str | None = None,
    shadow: Sequence[str] = (),
    start: When | None = None,
    days: float | None = None,
    years: int | None = None,
    weather: Files = (),
    prices: Files = (),
    overrides: Overrides = (),
    out: str | Path | None = None,
    options: Options = _ONE_PROCESS,
) -> Run:
    """Run the twin over `logs`: files, an InfluxDB address, or an earlier run's folder.

    `start`, `days` and `years` pick a part of the logs. The other arguments are those of `simulate`.
    """
    configured = configured_site(site, overrides, controller, shadow, weather, prices)
    log = read_recording(configured, _names(logs), start, days, years)
    return _run(out, options, log, site=configured, mode="replayed", period=log.period, logs=_names(logs))


def open_run(folder: str | Path) -> Run:
    """The results in a run's folder, whether the run has ended or is still going."""
    return Run(folder)


def configured_site(
    site: str | Path | Site,
    overrides: Overrides = (),
    controller: str | None = None,
    shadow: Sequence[str] = (),
    weather: Files = (),
    prices: Files = (),
    other_controllers: Sequence[str] = (),
) -> Site:
    """The site with the options that stand for its keys. It can then find `other_controllers` by their names."""
    chosen = {
        **{f"controller_sources.{name}": source for name, source in map(parse_reference, other_controllers)},
        "controller": controller,
        "shadow": [shadow] if isinstance(shadow, str) else shadow,
        "weather.files": _names(weather),
        "prices.files": _names(prices),
    }
    return load_site(site, by_key(overrides) | {key: value for key, value in chosen.items() if value})


def driven_by_log(site: Site) -> Site:
    """A log says what the building took, so the site needs no model of it, and controllers must not count on a room."""
    return site.model_copy(update={"building": with_demand_building(site).building})


def _names(files: Files) -> tuple[str, ...]:
    """Absolute where they are paths, since other processes will open them."""
    listed = [files] if isinstance(files, str | Path) else files
    return tuple(str(Path(file).absolute()) if Path(file).exists() else str(file) for file in listed)


def _run(out: str | Path | None, options: Options, log: Recording | None, **fields: Any) -> Run:
    folder = Path(out or tempfile.mkdtemp(prefix="geotwin-")).absolute()

    def clean_up() -> None:
        if not out:
            shutil.rmtree(folder, ignore_errors=True)

    try:
        about_log: dict[str, Any] = {}
        if log:
            about_log = {"log_rows": log.rows, "log_notes": reading_notes(log), "log_derived": described(log.derived)}
        specification = Specification(folder=folder, **fields | about_log)
        if str(folder) in specification.logs:
            raise InputError(f"{folder}: it is both the log and the new run's folder. Choose another --out.")
        run_twin(Assembly(specification, log), options)
        run = Run(folder)
    except BaseException:
        clean_up()
        raise
    weakref.finalize(run, clean_up)
    return run
