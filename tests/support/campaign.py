"""A seeded row of faults for a running twin: each component killed, the servers stopped, and rubbish on every topic."""

import os
import random
import signal

import twin
from bus.messages.catalogue import MESSAGE_TYPES
from components.signals.catalogue import CATALOGUE
from tests.support.command_line import running
from tests.support.live import Client, Watch
from twin.running.twin import NETWORK_CHECKPOINT_TICKS

RUBBISH = (b"", b"\xff\xfe\x00", b"{}", b"[" * 5000, b'{"run":"x","tick":-1,"time":0}', b"1e999", b"many words")


def faults_of(components, count, seed):
    """Every kind once, in a shuffled order, and then further rounds up to `count`."""
    shuffler, faults = random.Random(seed), []
    kinds = [*components, "broker", "influxdb", "rubbish"]
    while len(faults) < (count or 1):
        faults += shuffler.sample(kinds, len(kinds))
    return faults[:count]


def run_campaign(watch, broker, influxdb, clients, seed, count=None):
    """`clients` send the rubbish. After each fault the twin has to tick again with all its components."""
    components = list(watch.ticks_more(1).components)
    faults = faults_of(components, count, seed)
    for fault in faults:
        if fault in ("broker", "influxdb"):
            server = broker if fault == "broker" else influxdb
            server.stop()
            if server is influxdb:
                watch.ticks_more(10)
            server.start()
        elif fault == "rubbish":
            for client in clients:
                for topic in bus_topics(watch.site_name, components):
                    for payload in RUBBISH:
                        client.send(topic, payload)
        else:
            _kill(watch, fault)
        watch.ticks_more(3)
    return faults


def disturbed_and_undisturbed(folder, broker, influxdb, seed, count=None):
    """Two runs of the same length, and the faults that the first has met."""
    site, controller = "helsinki-house", "qualitative"
    options = ("--controller", controller, "--years", 5, "--speed", 9000, "--out", "run", "--influx", influxdb.url)
    with Client(broker.url) as client, running("simulate", site, "--broker", broker.url, *options, cwd=folder) as run:
        watch = Watch(run, site, broker.url)
        watch.until(lambda now: now.ticks > NETWORK_CHECKPOINT_TICKS, "a checkpoint to restart from")
        faults = run_campaign(watch, broker, influxdb, [client], seed, count)
        run.interrupt()
    disturbed = twin.open_run(folder / "run")
    return disturbed, twin.simulate(site, controller=controller, days=disturbed.ticks / 96), faults


def _kill(watch, name):
    pid = watch.ticks_more(0).components[name].pid
    os.kill(pid, signal.SIGKILL)
    watch.until(lambda now: now.components[name].pid != pid, f"a new {name}")


def bus_topics(site, components):
    own = [*MESSAGE_TYPES, "tick", "status", "swap", "swap-answer", "clock", "home-assistant/controller/set"]
    own += [f"{group}/{name}" for group in ("heartbeat", "order", "checkpoint") for name in components]
    own += [f"{group}/{name}" for group in ("proposal", "savings") for name in ("conventional", "qualitative")]
    plants = ["clock", "watchdog", "set/tank_c", *(f"sensor/{name}" for name in CATALOGUE)]
    return [*(f"geotwin/{site}/{topic}" for topic in own), *(f"plant/{site}/{topic}" for topic in plants)]
