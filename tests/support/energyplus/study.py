"""The EnergyPlus house under geotwin, which it meets only through the command line and the lock-step protocol."""

import json
import subprocess
import sys
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from pathlib import Path

import pandas as pd

from tests.support.command_line import geotwin_json
from tests.support.energyplus.plant import CLOCK, run_house
from tests.support.needs import shared

SITE = Path(__file__).with_name("house.toml")
FEES_PER_KWH, VAT = 0.004 + 0.055, 0.24
TAIL_DAYS = 3  # on the thermostats, in which any heat that a controller borrowed is paid back


def weather():
    return shared("data/weather/FIN_Helsinki.029740_IWEC.epw")


def prices(year):
    return shared(f"data/prices/entsoe_export_FI_{year}.csv")


def bill(record):
    """In euros, worked out here from EnergyPlus's own meter."""
    table = pd.read_csv(prices(record.ticks.index[0].year))
    first = pd.Timestamp(record.ticks.index[0].year, 1, 1, tz="Etc/GMT-1")
    starts = pd.date_range(first, first + pd.DateOffset(years=1), len(table) + 1)[:-1]
    spot = (
        table["Day-ahead Price (EUR/MWh)"]
        .set_axis(starts)
        .reindex(record.ticks.index - timedelta(minutes=15), method="ffill")
    )
    assert spot.notna().all()
    return float(record.ticks["electricity"].to_numpy() / 4 @ (spot.to_numpy() / 1000 + FEES_PER_KWH) * (1 + VAT))


def calibrated_site(record, folder):
    """Let the twin watch this record, and fit the owner's site. Returns the file and the JSON."""
    with lock_step(SITE, "--out", "log", cwd=folder) as (exchange, _):
        _retell(record.ticks, exchange)
    sun = f"weather.files=[{json.dumps(str(weather()))}]"
    return folder / "fitted.toml", geotwin_json(
        "calibrate", SITE, "log", "--set", sun, "--write", "fitted.toml", cwd=folder
    )


@contextmanager
def lock_step(site, *options, cwd):
    """Gives a function from a tick's end and readings to setpoints, and a dict that then gets the run's summary."""
    command = [sys.executable, "-P", "-m", "twin", "run", site, "--lock-step", "--no-dashboard", "--json", *options]
    summary = {}
    with subprocess.Popen(map(str, command), cwd=cwd, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as twin:

        def exchange(end, readings):
            print(json.dumps({"time": end.isoformat(), "readings": readings}), file=twin.stdin, flush=True)
            return json.loads(twin.stdout.readline())["setpoints"]

        yield exchange, summary
        twin.stdin.close()
        summary |= json.loads(twin.stdout.readline())
    assert twin.returncode == 0


def _retell(ticks, exchange):
    """A twin that only watches cannot tell a record from the running plant."""
    for end, readings in ticks.to_dict("index").items():
        exchange(end, readings)


def _twin_of(site, year, thermostats, *options, folder):
    own = ("--set", f"building.zone.heating_c={thermostats.room_c}", "--set", f"tank.setpoint_c={thermostats.tank_c}")
    return lock_step(site, "--weather", weather(), "--prices", prices(year), *own, *options, cwd=folder)


def watched(site, record, thermostats, *options, folder):
    """The twin's summary of a record under these thermostats, without its tail."""
    ticks = record.ticks[record.ticks.index < record.ticks.index[-1] - timedelta(days=TAIL_DAYS)]
    with _twin_of(site, ticks.index[0].year, thermostats, *options, folder=folder) as (exchange, summary):
        _retell(ticks, exchange)
    return summary


def supervised(site, first, days, thermostats, *options, folder, step_minutes=1):
    """EnergyPlus's record of the days and their tail, and the twin's summary of the days."""
    last = datetime.combine(first + timedelta(days=days), time(), CLOCK)
    with _twin_of(site, first.year, thermostats, *options, folder=folder) as (exchange, summary):

        def supervisor(end, readings):
            return exchange(end, readings) if end < last else {}

        record = run_house(weather(), first, days + TAIL_DAYS, thermostats, supervisor, step_minutes)
    return record, summary
