"""A twin that blocks a heat pump through devices with no watchdog, and a referee who compares its words with theirs."""

import os
import signal
import struct
import threading
import time
from contextlib import ExitStack, suppress

import psutil

from bus.connection import BrokerAddress, Connection
from bus.errors import InputError
from bus.messages.live import Actuation
from bus.messages.upkeep import Status
from bus.mqtt.codec import parse
from tests.support.caches import own_cache
from tests.support.command_line import geotwin, installed_package, running
from tests.support.latching import RegisterDevice, Relay
from tests.support.live import Client, power_cut, query
from tests.support.servers import Mosquitto

TICK_S, ONE_PROCESS_TICK_S = 0.6, 1.2  # on a starved machine, threads have one share of the processor between them
DEADLINE_S = 5.0
PATIENCE_TICKS = 3
EXCUSES = {"write", "mismatch", "down", "broker", "clock"}  # the alarms that put the outputs in doubt
HEATER = 7  # the register that allows the backup heater
READINGS = {"brine/in": b"1.0", "brine/out": b"4.0"}
SITE = """
step_minutes = {minutes}
controller = "scripted"
live = {{ broker = "{broker}", modbus = {{ port = {port} }}, deadline_s = {deadline_s}, home_assistant = false }}
borefield.length_m = 175.0
heat_pump.heating.rated = {{ capacity_kw = 6, cop = 3.5, source_c = 0, sink_c = 35 }}
heat_pump.min_run_minutes = 0
heat_pump.min_rest_minutes = 0

[signals]
ground_inlet = {{ topic = "brine/in", hold_minutes = 0.1 }}
ground_outlet = {{ topic = "brine/out", hold_minutes = 0.1 }}

[outputs]
backup_enabled = {{ modbus = {{ address = 7 }}, release = 1, min_minutes = 0 }}

[outputs.heat_pump_enabled]
topic = "relay/block/set"
format = "bare"
words = {{ true = "OFF", false = "ON" }}
release = "OFF"
min_minutes = 0
"""
CONTROLLER = """
import time
from pathlib import Path

from bus.messages.control import Setpoints
from bus.messages.live import Actuation
from components.controllers.contract import Controller, Decision
from components.supervision.actuator.component import Actuator


def step(self, tick, inbox, in_time=Actuator.step):
    # In one process, "late" gives what the clock puts in place of a late answer, while the heartbeat goes on.
    answer = in_time(self, tick, inbox)
    return (Actuation(tick=tick.tick, time=tick.time),) if Path("wish").read_text() == "late" else answer


Actuator.step = step


class Scripted(Controller):
    def decide(self, now, inbox):
        while (wish := Path("wish").read_text()) in ("sleep", "spin"):
            time.sleep(0.1) if wish == "sleep" else any(_ < 0 for _ in range(1_000_000))
        blocks = {"heat_pump_enabled": False, "backup_enabled": False} if wish == "block" else {}
        return Decision(Setpoints(**blocks), wish)
"""
# Only the twin's own processes load this, and see their wall clock shifted by the number in the file.
SHIFTED_CLOCK = """
import mmap, struct, time

with open({path!r}, "rb") as file:
    shift = mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ)
time.time = lambda real=time.time: real() + struct.unpack("d", shift)[0]
"""
OPEN_ACL = "topic readwrite #\n"
STRICT_ACL = "topic read #\n" + "".join(f"topic write {t}\n" for t in ("geotwin/#", "brine/#", "relay/block/state"))


class Referee:
    """Notes each time that a device within reach differs from what the twin last said, for three ticks and with
    no alarm about it."""

    def __init__(self, plant):
        self.status = self.actuation = None
        self.breaches, self.raised = [], set()
        self._plant, self._stop = plant, threading.Event()
        self._differs_since, self._ticks = {}, 0
        self._connection = Connection(BrokerAddress.parse(plant.broker.url))
        for topic in ("status", "actuation"):
            self._connection.subscribe(f"geotwin/plant/{topic}")
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    @property
    def alarms(self):
        return {alarm.kind: alarm.message for alarm in status.alarms} if (status := self.status) else {}

    def close(self):
        self._stop.set()
        self._thread.join()
        self._connection.close()

    def _serve(self):
        while not self._stop.is_set():
            if delivery := self._connection.receive(0.02):
                self._hear(delivery)
            else:
                self._judge()

    def _hear(self, delivery):
        if delivery.topic.endswith("status") and (status := parse(Status, delivery.payload)):
            self.status = status
            self.raised |= self.alarms.keys()
        elif actuation := parse(Actuation, delivery.payload):
            self._ticks += 1
            if actuation.cause:  # else it is the bare stand-in for an actuator that did not answer
                self.actuation = actuation

    def _judge(self):
        plant, actuation = self._plant, self.actuation
        is_judged = actuation and plant.is_running and not EXCUSES & self.alarms.keys()
        for name, (is_blocked, is_in_reach) in plant.devices().items():
            if not (is_judged and is_in_reach) or is_blocked == (getattr(actuation.setpoints, name, None) is False):
                self._differs_since.pop(name, None)
                continue
            since_s, since_tick = self._differs_since.setdefault(name, (time.monotonic(), self._ticks))
            if time.monotonic() - since_s > PATIENCE_TICKS * plant.tick_s and self._ticks - since_tick > PATIENCE_TICKS:
                self.breaches.append(f"{name} is {'blocked' if is_blocked else 'free'}, against {actuation!r}")
                del self._differs_since[name]


class UnattendedPlant(ExitStack):
    """The broker, the devices, the sensors and the twin, all on loopback and all in the test's hands."""

    def __init__(self, folder, one_process=False):
        super().__init__()
        self.tick_s = ONE_PROCESS_TICK_S if one_process else TICK_S
        self.home, self.folder, self.twin, self.one_process = folder, folder / "run", None, one_process
        self._acl, self._shift = folder / "acl", folder / "shift"
        self._acl.write_text(OPEN_ACL)
        self._shift.write_bytes(bytes(8))
        self._env = installed_package(folder, "scripted", CONTROLLER, {"scripted": "Scripted"})
        self._env["GEOTWIN_CACHE"] = own_cache(folder / "cache")
        (folder / "site-packages/sitecustomize.py").write_text(SHIFTED_CLOCK.format(path=str(self._shift)))
        self.wish("free")

    def __enter__(self):
        settings = f"allow_anonymous true\nacl_file {self._acl}"
        self.broker = self.enter_context(Mosquitto(self.home / "broker", settings))
        self.relay = self.enter_context(Relay(self.broker.url))
        self.device = self.enter_context(RegisterDevice({HEATER: 1}))
        self.sensors = self.enter_context(Client(self.broker.url))
        self.sensors.repeated = READINGS
        self.referee = Referee(self)
        self.callback(self.referee.close)
        values = {
            "minutes": self.tick_s / 60,
            "broker": self.broker.url,
            "port": self.device.port,
            "deadline_s": DEADLINE_S,
        }
        (self.home / "plant.toml").write_text(SITE.format(**values))
        return self

    @property
    def is_running(self):
        return self.twin is not None and self.twin.process.poll() is None

    @property
    def blocks(self):
        """Whether the relay blocks the heat pump, and the register the heater."""
        return tuple(is_blocked for is_blocked, _ in self.devices().values())

    def devices(self):
        """By setpoint: whether its device blocks, and whether a command could reach it."""
        return {
            "heat_pump_enabled": (self.relay.state == "ON", not self.relay.deaf),
            "backup_enabled": (self.device.registers[HEATER] == 0, True),
        }

    def start(self, *options, actuate=True):
        self.referee.status = self.referee.actuation = None
        options = (*options, *["--actuate"] * actuate, *["--one-process"] * self.one_process)
        arguments = ("run", "plant.toml", "--out", self.folder, "--no-dashboard", *options)
        self.twin = self.enter_context(running(*arguments, cwd=self.home, env=self._env))

    def stop(self):
        """As a service manager does it. Gives the exit status."""
        twin, self.twin = self.twin, None
        twin.process.send_signal(signal.SIGTERM)
        status = twin.process.wait(120)
        assert "Traceback" not in twin.said, twin.said
        return status

    def cut_power(self):
        twin, self.twin = self.twin, None
        power_cut(twin)

    def command(self, name, *options):
        return geotwin(name, "plant.toml", *options, cwd=self.home, env=self._env)

    def wish(self, word):
        (self.home / "wish.new").write_text(word)
        (self.home / "wish.new").replace(self.home / "wish")

    def steer(self, blocked):
        """Until both devices obey, and no alarm says otherwise."""
        word = "block" if blocked else "free"
        self.wish(word)

        def is_done():
            actuation, doubts = self.referee.actuation, self.referee.alarms.keys() & EXCUSES - {"clock"}
            is_said = actuation and actuation.cause.endswith(f"scripted: {word}")
            return is_said and self.referee.status and self.blocks == (blocked, blocked) and not doubts

        self.until(is_done, f"the devices to {word}")

    def until(self, condition, what):
        try:
            return self.twin.wait_for(condition, what)
        except AssertionError as error:
            error.add_note(f"{self.blocks=}\n{self.referee.alarms}\n{self.referee.actuation!r}\n{self.twin.said}")
            raise

    def ticks_pass(self, count):
        first = self.until(lambda: self.referee.status, "the status").ticks
        self.until(lambda: self.referee.status.ticks >= first + count, f"{count} ticks")

    def alarm(self, kind, words=""):
        self.until(lambda: kind in (alarms := self.referee.alarms) and words in alarms[kind], f"the alarm {kind}")

    def process_of(self, name):
        """A component's process, which is the twin's or a child of it."""
        parent = psutil.Process(self.twin.process.pid)

        def find():
            health = self.referee.status.components[name]
            with suppress(psutil.NoSuchProcess):
                return next((one for one in (parent, *parent.children()) if health.up and one.pid == health.pid), None)

        return self.until(find, name)

    def shift_clock(self, seconds):
        with self._shift.open("r+b") as file:
            file.write(struct.pack("d", seconds))

    def set_acl(self, rules):
        self._acl.write_text(rules)
        os.kill(self.broker.process.pid, signal.SIGHUP)

    def recorded(self):
        """The times of the ticks in the run's folder."""
        with suppress(InputError):
            return {time_s for (time_s,) in query(self.folder, "SELECT time FROM series")}
        return set()

    def events(self, event_type):
        return query(self.folder, "SELECT signal, message FROM events WHERE type = ? ORDER BY rowid", event_type)
