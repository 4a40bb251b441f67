"""A loopback stand-in for each make, written from its register map or topics and not from its profile.

Each has its compressor running, with brine that comes at 3 °C and leaves at 0 °C, and -7 °C outdoors.
"""

import json
import threading
import time
from contextlib import closing, contextmanager
from types import MappingProxyType

from bus.connection import BrokerAddress, Connection
from tests.support.modbus_device import FussyDevice
from tests.support.servers import wait_for


def words(table, values):
    return {(table, address): word for address, word in values.items()}


# The owner's settings, the rest of the registers, and what the device insists on.
REGISTERS = {
    "nibe-s": (
        {30: -1, 59: 440, 63: 490, 102: 650, 206: 215, 3032: 0, 6008: 1},
        words("input", {1: -70, 5: 340, 7: 290, 8: 480, 9: 460, 10: 30, 11: 0, 26: 214, 1017: 335, 1027: 0, 1028: 30})
        | words("input", {1048: 1650, 1100: 1, 1583: 100, 1584: 1, 1585: 200, 1586: 2, 3823: 300, 3824: 1})
        | words("holding", {11: -1000, 12: -1}),
        {"writes_with": (16,), "most": 20},
    ),
    "luxtronik": (
        {10000: 0, 10002: 0, 10005: 0, 10006: 400},
        words("input", {10000: 0b00001, 10100: 290, 10105: 340, 10108: -70, 10110: 30, 10111: 0, 10120: 460})
        | words("input", {10300: 72, 10301: 32767, 10310: 1, 10311: 100}),
        {},
    ),
    "thermia-genesis": (
        {5: 2100, 22: 4400, 23: 4900},
        words(
            "input",
            {1: 4, 5: 3000, 8: 2900, 9: 3400, 10: 300, 11: 0, 12: 3400, 13: -700, 15: 4800, 18: 3350, 121: 32767},
        )
        | {("discrete", 199): 1},
        {"writes_with": (5, 6)},
    ),
    "stiebel-isg": (
        {1501: 215, 1509: 490, 4000: 0, 4001: 0, 4002: 0},
        words("input", dict.fromkeys(range(500, 540), 0x8000) | {506: -70, 514: 340, 515: 290, 521: 460, 535: 30})
        | words("input", {2500: 0b1000001, 3500: 30, 3501: 999, 3502: 12, 3503: 5, 3504: 1, 3505: 3, 3679: 0x8000}),
        {"writes_with": (6,)},
    ),
    "ctc": (
        {61501: 490, 61509: 215, 61517: -10, 1100: 0},
        words("holding", dict.fromkeys(range(62000, 62200), 0))
        | words("holding", {62000: -70, 62003: 460, 62011: 340, 62017: 3, 62087: 30, 62097: 0}),
        {"writes_with": (16,)},
    ),
}


class Bridge:
    """A device on MQTT. `settings` are by the topic that sets them; `reports` gives all that it publishes."""

    retains = False

    def __init__(self, url):
        self.written = []
        self._stop, self._listens = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._serve, args=(Connection(BrokerAddress.parse(url)),), daemon=True)
        self._thread.start()
        wait_for(self._listens.is_set, "the bridge's subscriptions")

    def take(self, topic, text):
        self.settings[topic] = float(text)

    def close(self):
        self._stop.set()
        self._thread.join()

    def _serve(self, connection):
        report_at = 0.0
        with closing(connection):
            for topic in (*self.settings, "bridge/ping"):
                connection.subscribe(topic)
            while not self._stop.is_set():
                if (delivery := connection.receive(0.02)) and delivery.topic in self.settings:
                    self.written.append((delivery.topic, delivery.payload.decode()))
                    self.take(*self.written[-1])
                elif delivery:
                    self._listens.set()
                if time.monotonic() > report_at:
                    report_at = time.monotonic() + 0.1
                    for topic, payload in self.reports().items():
                        connection.publish(topic, str(payload).encode(), retain=self.retains)
                    connection.publish("bridge/ping", b"")


class NibeMqtt(Bridge):
    retains = True

    def __init__(self, url):
        names = ("heat-offset-s1-47011", "start-temperature-hw-normal-47044", "stop-temperature-hw-normal-47048")
        self.settings = {f"nibe/coils/{name}/set": value for name, value in zip(names, (-1, 44, 49), strict=True)}
        super().__init__(url)

    def take(self, topic, text):
        self.settings[topic] = int(text) if "offset" in topic else float(text)

    def reports(self):
        coils = {
            "eb100-ep14-bt10-brine-in-temp-40015": 3.0,
            "eb100-ep14-bt11-brine-out-temp-40016": 0.0,
            "bt1-outdoor-temperature-40004": -7.0,
            "bt2-supply-temp-s1-40008": 34.0,
            "bt6-hw-load-40014": 46.0,
            "bt7-hw-top-40013": 48.0,
            "prio-43086": "HEAT",
            "compressor-state-ep14-43427": "RUNNING",
            "compr-in-power-43141": 327.68,
        }
        settings = {topic.removesuffix("/set"): value for topic, value in self.settings.items()}
        return {f"nibe/coils/{name}": value for name, value in coils.items()} | settings


class EmsEsp(Bridge):
    def __init__(self, url):
        self.settings = {"ems-esp/boiler/dhw/seltemp": 49, "ems-esp/boiler/hppowerlimit": 4000}
        super().__init__(url)

    def reports(self):
        tap_c, limit_w = self.settings.values()
        data = {"hpbrinein": 3.0, "hpbrineout": 0.0, "curflowtemp": 34.0, "outdoortemp": -7.0, "hpcompon": "on"}
        data |= {"hpcurrpower": 1650, "metertotal": 9000.5, "nrgtotal": 36000.5, "hppowerlimit": limit_w}
        return {"ems-esp/boiler_data": json.dumps(data | {"dhw": {"curtemp": 46.0, "seltemp": tap_c}})}


class Relays(Bridge):
    """With thermometers of the owner's own beside them. A channel holds the seconds of its timer, or 0 if it is off."""

    signals = MappingProxyType(
        {name: {"topic": f"tele/{name}"} for name in ("ground_outlet", "ground_inlet", "outdoor", "heat_pump_run")}
    )

    def __init__(self, url):
        self.settings = {f"sg-ready/command/switch:{channel}": 0 for channel in (0, 1)}
        super().__init__(url)

    def take(self, topic, text):
        self.settings[topic] = 0 if text == "off" else int(text.removeprefix("on,"))

    def reports(self):
        sensors = dict(zip((signal["topic"] for signal in self.signals.values()), (3, 0, -7, "on"), strict=True))
        states = {topic.replace("command", "status"): seconds > 0 for topic, seconds in self.settings.items()}
        return sensors | {topic: json.dumps({"output": is_on}) for topic, is_on in states.items()}


class Registers(FussyDevice):
    def __init__(self, kind):
        self._settings, others, quirks = REGISTERS[kind]
        super().__init__(words("holding", self._settings) | others, **quirks)

    @property
    def settings(self):
        return {address: self.signed("holding", address) for address in self._settings}


@contextmanager
def stand_in(kind, url):
    """Gives the device, and the overrides that make a site reach it."""
    if kind in REGISTERS:
        with Registers(kind) as device:
            yield device, {"device": {"kind": kind, "host": "127.0.0.1", "port": device.port, "timeout_s": 20}}
    else:
        with closing({"nibe-f": NibeMqtt, "ems-esp": EmsEsp, "sg-ready-relays": Relays}[kind](url)) as device:
            yield device, {"device": {"kind": kind}, "signals": dict(getattr(device, "signals", {}))}
