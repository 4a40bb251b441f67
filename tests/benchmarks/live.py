"""A live twin on a stock Mosquitto: `latency`, `flood` and `sites`. Name some of them, or none for all."""

import json
import os
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil

from bus.connection import BrokerAddress, Connection
from tests.support.command_line import running
from tests.support.live import FIELD, FIELD_READINGS, Client, Watch, query
from tests.support.servers import Mosquitto

HOUSE, LATENCY_TICKS = "helsinki-house", 400
FLOOD_PER_S, FLOOD_S = 2000, 30
SITES = 5


def latency(folder, url):
    """From the end of a tick by the wall clock until another client has its command."""
    shared = (HOUSE, "--broker", url, "--speed", 1800)
    options = ("--actuate", "--controller", "qualitative", "--no-dashboard")
    with running("plant", *shared, cwd=folder), running("run", *shared, *options, cwd=folder) as run:
        Watch(run, HOUSE, url).ticks_more(40)
        parent = psutil.Process(run.process.pid)
        family = [parent, *parent.children()]
        cpu_s = -sum(sum(process.cpu_times()[:2]) for process in family)
        ended_s, delays_s = {}, []
        with closing(Connection(BrokerAddress.parse(url))) as connection:
            for topic in ("link", "command"):
                connection.subscribe(f"geotwin/{HOUSE}/{topic}")
            while len(delays_s) < LATENCY_TICKS:
                if delivery := connection.receive(0.1):
                    now_s, message = time.time(), json.loads(delivery.payload)
                    if message.get("ended"):
                        ended_s[message["tick"]] = datetime.fromisoformat(message["ended"]).timestamp()
                    elif message["tick"] in ended_s:
                        delays_s.append(now_s - ended_s.pop(message["tick"]))
        cpu_s += sum(sum(process.cpu_times()[:2]) for process in family)
        run.interrupt()
    median_ms, worst_ms = 1000 * np.percentile(delays_s, [50, 99])
    print(f"latency: median {median_ms:.0f} ms, 99 % within {worst_ms:.0f} ms, at a load of {os.getloadavg()[0]:.1f}")
    print(f"  {1000 * cpu_s / LATENCY_TICKS:.0f} ms of CPU a tick in {len(family)} processes, idling included")


def flood(folder, url):
    site, topic = folder / "field.toml", "nibe/coils/bt11"
    site.write_text(FIELD)
    options = ("--broker", url, "--set", "step_minutes=0.05", "--out", "run", "--no-dashboard")
    with running("run", site, *options, cwd=folder) as run:
        watch = Watch(run, "field", url)
        watch.until(lambda now: now.waiting_for, "the gateway")
        with closing(Connection(BrokerAddress.parse(url))) as connection:
            sent, began = 0, time.monotonic()
            while sent < FLOOD_PER_S * FLOOD_S:
                while sent < min(time.monotonic() - began, FLOOD_S) * FLOOD_PER_S:
                    sent += connection.publish(topic, b"%.2f" % (2 + sent % 100 / 100))
                connection.receive(0.005)
            took_s = time.monotonic() - began
        watch.ticks_more(3)
        run.interrupt()
    ((received,),) = query(folder / "run", 'SELECT total("link.received") FROM series')
    print(f"flood: {sent} messages at {sent / took_s:.0f} a second, {sent - received:.0f} lost")


def sites(folder, url):
    """Each site's sensors report values of their own."""
    with ExitStack() as stack:
        plant, watches = stack.enter_context(Client(url)), []
        for number in range(SITES):
            site = folder / f"field-{number}.toml"
            site.write_text(FIELD.replace('topic = "', f'topic = "{number}/'))
            readings = FIELD_READINGS | {"nibe/coils/bt11": b"%d" % number}
            plant.repeated |= {f"{number}/{topic}": payload for topic, payload in readings.items()}
            run = stack.enter_context(running("run", site, "--broker", url, "--no-dashboard", cwd=folder))
            watches.append(Watch(run, site.stem, url))
        statuses = [watch.ticks_more(30) for watch in watches]
        for watch in watches:
            watch.command.interrupt()
    for number, status in enumerate(statuses):
        inlets = 'SELECT count(*), total("measurements.ground_inlet_c" != ?) FROM series'
        ((ticks, foreign),) = query(folder / f"runs/field-{number}-live", inlets, number)
        dropped = status.dropped + sum(health.dropped for health in status.components.values())
        print(f"site {number}: {ticks} ticks, {foreign:.0f} with another's reading, {dropped} messages dropped")


def main():
    benchmarks = {"latency": latency, "flood": flood, "sites": sites}
    for name in sys.argv[1:] or benchmarks:
        with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch, "broker")) as broker:
            benchmarks[name](Path(scratch), broker.url)


if __name__ == "__main__":
    main()
