"""For tests of live runs: a small site, a broker's other clients, and the broker as `deploy/` sets it up."""

import json
import os
import queue
import shutil
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from unittest import mock

import psutil

from bus.connection import BrokerAddress, Connection
from bus.errors import InputError
from components.recorder.database import RunDatabase
from tests.support.needs import ROOT, program
from tests.support.servers import Server, wait_for
from twin.running.distributed.remote import RemoteTwin

# Nothing but a borefield, and a tick every 0.3 s.
FIELD = """
step_minutes = 0.005
live.deadline_s = 120

[borefield]
length_m = 175.0
radius_m = 0.057
resistance_mk_per_w = 0.1
ground = { conductivity_w_per_mk = 3.0, heat_capacity_j_per_m3k = 2.2e6, temperature_c = 7.0 }

[signals]
ground_inlet = { topic = "nibe/coils/bt11", unit = "degC" }
ground_outlet = { topic = "tele/brine/SENSOR", path = "DS18B20.Temperature", unit = "degF" }
ground_heat = { topic = "tele/brine/SENSOR", path = "ENERGY.Power", unit = "W", scale = -1 }
"""
FIELD_READINGS = {
    "nibe/coils/bt11": b"2.0",
    "tele/brine/SENSOR": json.dumps({"DS18B20": {"Temperature": 41.0}, "ENERGY": {"Power": 4000}}).encode(),
}
# A winter in any month, in which the controllers have something to do. No tick gives up on a starved process.
COLD_HOUSE = (
    *("--set", "weather.synthetic.mean_c=-3", "--set", "weather.synthetic.seasonal_amplitude_k=0"),
    *("--set", "live.deadline_s=120"),
)


class Client:
    """Hears its topics in the background, and sends `repeated` ten times a second."""

    def __init__(self, url, *topics, env=None):
        with mock.patch.dict(os.environ, env or {}):
            self._connection = Connection(BrokerAddress.parse(url))
        self.heard = []
        self.repeated = {}
        self._outbox = queue.SimpleQueue()
        self._stop = threading.Event()
        for topic in topics:
            self._connection.subscribe(topic)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def send(self, topic, payload, retain=False):
        sent = threading.Event()
        self._outbox.put((topic, payload, retain, sent))
        assert sent.wait(120)

    def payloads(self, topic):
        return [delivery.payload for delivery in list(self.heard) if delivery.topic == topic]

    def last(self, topic):
        """As JSON, or an empty object."""
        return json.loads((self.payloads(topic) or [b"{}"])[-1])

    def _serve(self):
        repeat_at = 0.0
        while not self._stop.is_set():
            if delivery := self._connection.receive(0.02):
                self.heard.append(delivery)
            while self._connection.connected and not self._outbox.empty():
                topic, payload, retain, sent = self._outbox.get()
                self._connection.publish(topic, payload, retain=retain)
                sent.set()
            if time.monotonic() > repeat_at:
                repeat_at = time.monotonic() + 0.1
                for topic, payload in list(self.repeated.items()):
                    self._connection.publish(topic, payload)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._connection.close()


class ShippedMosquitto(Server):
    """`deploy/setup.sh` and `deploy/mosquitto/` as they are, but for a free port on loopback."""

    scheme = "mqtt"

    def __init__(self, folder, client_certificates=False, site_acl=""):
        super().__init__(folder)
        (folder / "site.acl").write_text(site_acl)
        self.url = f"mqtts://127.0.0.1:{self.port}"
        program("openssl")
        subprocess.run([ROOT / "deploy/setup.sh"], cwd=folder, check=True, capture_output=True)
        self.secrets = dict(line.split("=") for line in (folder / ".env").read_text().splitlines())
        settings = shutil.copytree(ROOT / "deploy/mosquitto", folder / "config") / "mosquitto.conf"
        text = settings.read_text().replace("listener 8883", f"listener {self.port} 127.0.0.1")
        settings.write_text(text.replace("# require_cert", "require_cert") if client_certificates else text)

    def command(self):
        return ["sh", "config/start.sh", "config", "tls", "site.acl"]

    def start(self):
        path = os.pathsep.join([os.environ["PATH"], os.path.dirname(program("mosquitto"))])  # noqa: PTH120
        with mock.patch.dict(os.environ, self.secrets | {"PATH": path}):
            super().start()

    def role(self, name):
        """The environment of a client in this role."""
        return {
            "GEOTWIN_MQTT_USERNAME": name,
            "GEOTWIN_MQTT_PASSWORD": self.secrets[f"MQTT_{name.upper()}_PASSWORD"],
            "GEOTWIN_MQTT_CA": str(self.folder / "tls/ca.crt"),
        }


@contextmanager
def remote(site_name, url, env=None):
    with mock.patch.dict(os.environ, env or {}):
        twin = RemoteTwin(site_name, BrokerAddress.parse(url))
    with closing(twin):
        yield twin


class Watch:
    """Follows a running command's status, as `geotwin status` does, without the cost of a process for each look."""

    def __init__(self, command, site_name, url, env=None):
        self.command, self.site_name, self._url, self._env = command, site_name, url, env

    def status(self):
        try:
            with remote(self.site_name, self._url, self._env) as twin:
                return twin.status()
        except InputError:  # the broker is away
            return None

    def until(self, condition, what):
        return self.command.wait_for(lambda: (now := self.status()) and condition(now) and now, what)

    def ticks_more(self, count):
        """With every component up."""
        first = self.until(all_up, "all components").ticks
        return self.until(lambda now: now.ticks >= first + count and all_up(now), f"{count} more ticks")

    def swap(self, controller):
        with remote(self.site_name, self._url, self._env) as twin:
            twin.swap(controller, "a test")
        self.until(lambda now: now.controller == controller, controller)


def all_up(status):
    return status.components and all(health.up for health in status.components.values())


def power_cut(command):
    """SIGKILL to the command and all that it has started, none of which gets to see the others die."""
    parent = psutil.Process(command.process.pid)
    family = [parent, *parent.children(recursive=True)]
    for process in family:
        process.suspend()
    for process in family:
        process.kill()
    command.process.wait()
    wait_for(lambda: all(_is_gone(process) for process in family), "the processes to end")


def _is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def query(folder, sql, *parameters):
    with closing(RunDatabase(folder, read_only=True)) as database:
        return database.sql.execute(sql, parameters).fetchall()


def lost_ticks(folder):
    return query(folder, "SELECT max(tick) - min(tick) + 1 - count(*) FROM series")[0][0]


def influx_differences(folder, url):
    """The columns in which InfluxDB's points are not exactly the database's values."""
    from components.recorder.influx_client import Influx

    differing = []
    with closing(RunDatabase(folder, read_only=True)) as database, closing(Influx(url, "geotwin")) as influx:
        for column in database.columns():
            topic, _, field = column.rpartition(".")
            measurement, _, controller = topic.partition("/")
            series = influx.query(f"""SELECT "{field}" FROM "{measurement}" WHERE "controller"::tag = '{controller}'""")
            there = [tuple(point) for one in series for point in one["values"]]
            rows = database.rows([column])
            if there != [(round(time_s * 1000), value) for _, time_s, value in rows if value is not None]:
                differing.append(column)
    return differing
