"""A live run's folder, recorded in this process from a made-up load, so that years take seconds."""

import json
import math
from contextlib import closing
from datetime import UTC, datetime
from functools import partial

from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.feeds import Bill
from bus.messages.measurements import Measurements, Readings
from bus.messages.upkeep import Checkpoint
from components.base.period import Period
from components.estimators.borefield.component import BorefieldEstimator
from components.quantities import DAY_S, YEAR_S
from components.recorder.component import Recorder
from components.recorder.database import RunDatabase
from components.recorder.ground_load import recorded_load
from twin.running.specification import Specification
from twin.site.file import with_overrides
from twin.site.model import Site

START = datetime(2015, 1, 1, tzinfo=UTC)


def field_site(**overrides):
    ground = {"conductivity_w_per_mk": 3.0, "heat_capacity_j_per_m3k": 2.2e6, "temperature_c": 7.0}
    borefield = {"length_m": 175.0, "resistance_mk_per_w": 0.1, "ground": ground}
    site = Site(name="field", timezone="Europe/Helsinki", borefield=borefield)
    return with_overrides(site, {key.replace("__", "."): value for key, value in overrides.items()})


def heating_kw(time_s):
    """2 kW out of the ground on average, with seasons, and a pump that rests for a part of each day."""
    season = 1 + 0.8 * math.cos(2 * math.pi * (time_s - START.timestamp()) / YEAR_S)
    return -3 * season if time_s % DAY_S < 2 * DAY_S / 3 else 0.0


def follow(estimator, period, ticks, load=heating_kw, recorder=None):
    """Gives the last estimate."""
    for number in ticks:
        stamp = {"tick": number, "time": period.time_of(number)}
        heat_kw = load(stamp["time"].timestamp() - period.step_s / 2)
        tick = Tick(**stamp)
        (estimate,) = estimator.step(tick, Inbox.of(Readings(**stamp, ground_heat_kw=heat_kw)))
        if recorder:
            others = Measurements(**stamp, ground_heat_kw=heat_kw), Bill(**stamp, cost_fixed=1)
            recorder.step(tick, Inbox.of(estimate, *others))
    return estimate


def live_estimator(site, folder):
    return BorefieldEstimator(site.plant(), partial(recorded_load, folder, site.step_s))


def live_recorder(site, folder):
    return closing(Recorder(folder, site.recording, site.timezone, site.step_s, live=True))


def record_live(folder, site, ticks, load=heating_kw):
    """Gives the period, and the estimator's last state."""
    period = Period(start=START, step_s=site.step_s)
    specification = Specification(site=site, mode="live", period=period, folder=folder)
    folder.mkdir(exist_ok=True)
    about = {"site": site.name, "mode": "live", "run": "made-up", "specification": specification.to_json()}
    with closing(RunDatabase.create(folder, about)) as database:
        estimator = live_estimator(site, folder)
        with live_recorder(site, folder) as recorder:
            follow(estimator, period, range(ticks), load, recorder)
        database.set_checkpoints({"borefield": Checkpoint(tick=ticks - 1, state=json.dumps(estimator.save()))})
    return period, estimator.save()


def zero_page(path, table, which=0.5):
    """Overwrite one of the table's leaf pages, as a failing card does."""
    with closing(RunDatabase(path.parent)) as database:
        database.sql.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        (size,) = database.sql.execute("PRAGMA page_size").fetchone()
        pages = database.sql.execute("SELECT rootpage FROM sqlite_schema WHERE name = ?", (table,)).fetchone()
    with path.open("r+b") as file:
        (page,) = pages
        while True:  # down the tree: an inner page has type 5, and each of its cells begins with a child's number
            file.seek((page - 1) * size)
            content = file.read(size)
            if content[0] != 5:
                break
            cells = int.from_bytes(content[3:5])
            cell = int(which * cells)
            at = 8 if cell == cells else int.from_bytes(content[12 + 2 * cell : 14 + 2 * cell])
            page = int.from_bytes(content[at : at + 4])
        file.seek((page - 1) * size)
        file.write(bytes(size))
