"""Readings put through a log file, and through the gateway's channels, as the same site reads them."""

import json
import threading

import numpy as np
import pandas as pd

from bus.component import Inbox
from bus.connection import Delivery
from bus.messages.base import Tick
from components.gateway.component import Gateway
from components.gateway.layout import live_sensors
from components.gateway.plant_time import PlantClock
from components.replay.logs import read_logs
from tests.support.tables import utc
from twin.site.model import Site

MIDNIGHT = utc("2100-01-15 00:00")  # later than the gateway's start, so that no tick is bridged
HOUSE = {
    "name": "house",
    "borefield": {"length_m": 160, "flow_kg_per_s": 0.5, "fluid": {"name": "water"}, "ground": {"temperature_c": 8}},
    "heat_pump": {"heating": {"rated": {"capacity_kw": 8, "cop": 4}}},
}


def site_of(signals, step_minutes=15, **keys):
    """Each sensor's `column` is its topic too, and by default the signal's name."""

    def placed(name, entry):
        if isinstance(entry, list):
            return [placed(name, one) for one in entry]
        return {"column": name, "topic": None if "times_column" in entry else entry.get("column", name), **entry}

    signals = {name: placed(name, entry) for name, entry in signals.items()}
    return Site.model_validate(HOUSE | {"step_minutes": step_minutes, "signals": signals} | keys)


def at(minutes):
    return MIDNIGHT + pd.Timedelta(minutes=minutes)


def through_file(site, readings, folder):
    """`readings` maps each column to its raw values by the minute."""
    frame = pd.DataFrame({column: pd.Series(rows, dtype=object) for column, rows in readings.items()}).sort_index()
    frame.index = [at(minutes).isoformat() for minutes in frame.index]
    frame.to_csv(folder / "log.csv", index_label="time")
    return read_logs([folder / "log.csv"], site, site.log, site.signals)


class _SetClock(PlantClock):
    minutes = 0.0

    def now_s(self):
        return at(self.minutes).timestamp()


class _HandFed:
    """In a broker's place: `deliver` returns once the gateway has dealt with the message."""

    def __init__(self):
        self._turn, self._waiting, self._is_busy = threading.Condition(), None, False

    def deliver(self, topic, payload):
        with self._turn:
            self._waiting = Delivery(topic, str(payload).encode())
            self._turn.notify_all()
            assert self._turn.wait_for(lambda: self._waiting is None and not self._is_busy, 60)

    def receive(self, timeout_s):
        with self._turn:
            self._is_busy = False
            self._turn.notify_all()
            self._turn.wait_for(lambda: self._waiting, 0.005)
            delivery, self._waiting, self._is_busy = self._waiting, None, self._waiting is not None
            return delivery

    def subscribe(self, topic):
        pass

    def close(self):
        pass


def through_gateway(site, readings, ticks, restart_after=None):
    """The first `ticks` ticks from midnight, as a table. The gateway may be replaced from its checkpoint after one."""
    clock, rows = _SetClock(1), []

    def start():
        broker = _HandFed()
        return broker, Gateway(site.plant(), live_sensors(site, site.signals, site.live), site.live, clock, broker)

    broker, gateway = start()
    due = sorted((minutes, topic, raw) for topic, values in readings.items() for minutes, raw in values.items())[::-1]
    try:
        for number in range(ticks):
            end = (number + 1) * site.step_minutes
            while due and due[-1][0] <= end:
                clock.minutes, topic, raw = due.pop()
                broker.deliver(topic, raw)
            rows.append(gateway.step(Tick(tick=number, time=at(end)), Inbox.of())[0].model_dump())
            if number == restart_after:
                state = json.loads(json.dumps(gateway.save(), allow_nan=False))
                gateway.close()
                broker, gateway = start()
                gateway.load(state)
    finally:
        gateway.close()
    return pd.DataFrame(rows).set_index("time").replace({None: np.nan})
