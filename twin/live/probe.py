"""`geotwin probe`: reads each of a plant's signals and outputs once, and writes nothing."""

import math
import statistics
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field

from bus.connection import BrokerAddress, Connection, Delivery
from bus.errors import InputError
from components.borefield.fluids import brine_of
from components.devices.errors import DeviceError
from components.devices.fieldbus import Fieldbus
from components.devices.payloads import UnreadableError, availability_in, decode, find, number_in, steps_of
from components.devices.registers import is_no_value
from components.gateway.layout import LiveSensor, live_sensors
from components.signals.catalogue import CATALOGUE
from components.signals.decoding import Decoder, own_unit
from components.signals.settings import Point, is_summed
from components.supervision.actuator.points import output_points
from twin.running.distributed.directory import brokers_of
from twin.site.file import with_overrides
from twin.site.model import Site

NO_VALUE = "the device says that it has no value"
_TOTAL_UNITS = {"power": "kWh", "mass_flow": "kg", "irradiance": "kWh/m2"}
_ZERO_ERROR = 0.5  # a power or flow may read this far below zero


@dataclass
class ProbeReading:
    """What one place gave. `note` says why there is no value, or what to know of it."""

    place: str
    raw: float | str | None = None
    value: float | None = None
    note: str = ""


@dataclass
class ProbedSignal:
    """`value` is in `unit`: the twin's, or for a meter that of its total. `used` is false for an optional signal."""

    unit: str
    is_meter: bool
    used: bool
    sensors: list[ProbeReading] = field(default_factory=list)
    value: float | None = None


@dataclass
class Probe:
    signals: dict[str, ProbedSignal]
    outputs: dict[str, list[ProbeReading]]
    offline: list[str]  # the availability topics of bridges that say so

    @property
    def has_answers(self) -> bool:
        samples = [*(one.sensors for one in self.signals.values()), *self.outputs.values()]
        return any(sample.raw is not None for group in samples for sample in group)


def probe(site: Site, broker: str | None, wait_s: float) -> Probe:
    """Ask each device once, and listen until every topic has come or `wait_s` is over."""
    used = {sensor.name for sensor in live_sensors(site, site.signals, site.live)}
    if site.device:
        site = with_overrides(site, {"device.add": site.device.chosen_profile().optional})
    sensors = live_sensors(site, site.signals, site.live)
    points, _ = output_points(site, site.outputs, site.live) if dict(site.outputs.setpoints()) else ([], None)
    places = [(point.name, one) for point in points for one in point.output.destinations]
    topics = [(sensor.signal.topic, sensor.signal.path) for sensor in sensors if sensor.name in used]
    topics += [(one.state_topic, one.state_path) for _, one in places]
    polled = [*(sensor.signal.point for sensor in sensors), *(one.point for _, one in places)]
    with closing(Fieldbus(site.live)) as fieldbus:
        asked = fieldbus.read_all(filter(None, polled), as_sent=True)
    listened = {topic for topic, _ in topics if topic} | {one.signal.topic for one in sensors if one.signal.topic}
    bridges = {one.signal.availability_topic for one in sensors if one.signal.availability_topic}
    heard = _listen(site, broker, listened | bridges, {(topic, path) for topic, path in topics if topic}, wait_s)
    answers = _Answers(asked, heard, wait_s)
    outputs: dict[str, list[ProbeReading]] = {}
    for name, one in places:
        outputs.setdefault(name, []).append(answers.sample(one.point, one.state_topic, one.state_path, one.topic))
    offline = sorted(topic for topic in bridges & heard.keys() if availability_in(heard[topic][-1].payload) is False)
    return Probe(_decoded(site, sensors, used, answers), outputs, offline)


@dataclass
class _Answers:
    asked: Mapping[Point, float | DeviceError]
    heard: Mapping[str, Sequence[Delivery]]
    wait_s: float

    def sample(
        self, point: Point | None, topic: str | None, path: str | None, otherwise: str | None = None
    ) -> ProbeReading:
        if point:
            found = self.asked[point]
            if isinstance(found, DeviceError):
                return ProbeReading(str(point), note=str(found))
            return ProbeReading(str(point), found if math.isfinite(found) else str(found))
        if not topic:
            return ProbeReading(str(otherwise), note="it cannot be read back")
        place, deliveries = " ".join(filter(None, (topic, path))), self.heard.get(topic, ())
        for delivery in reversed(deliveries):
            if (item := _item(delivery, path)) is not None:
                return ProbeReading(place, item, note="retained, so of unknown age" if delivery.retained else "")
        if deliveries:
            return ProbeReading(
                place, note=f"that path is not in {deliveries[-1].payload[:60].decode(errors='replace')!r}"
            )
        return ProbeReading(place, note=f"nothing came within {self.wait_s:g} s")


def _item(delivery: Delivery, path: str | None) -> float | str | None:
    try:
        item = find(decode(delivery.payload), steps_of(path) if path else [])
    except (LookupError, UnreadableError):
        return None
    is_number = isinstance(item, int | float) and not isinstance(item, bool) and abs(item) < 1e300
    return float(item) if is_number else str(item)[:200]


def _listen(
    site: Site, broker: str | None, topics: Collection[str], awaited: set[tuple[str, str | None]], wait_s: float
) -> dict[str, list[Delivery]]:
    heard: dict[str, list[Delivery]] = {}
    if not topics:
        return heard
    named = broker or site.live.broker
    address = BrokerAddress.parse(named) if named and named != "embedded" else next(iter(brokers_of(site.name)), None)
    if address is None:
        raise InputError(
            f"{site.name}: no broker is named. Give --broker mqtt://host:port, or set `broker` in the site's [live]."
        )
    with closing(Connection(address)) as connection:
        for topic in sorted(topics, key=lambda topic: topic in dict(awaited)):  # so that the awaited come last
            connection.subscribe(topic)
        give_up = time.monotonic() + wait_s
        while (left_s := give_up - time.monotonic()) > 0:
            if delivery := connection.receive(min(left_s, 0.2)):
                heard[delivery.topic] = [*heard.get(delivery.topic, [])[-20:], delivery]
                awaited -= {
                    (topic, path)
                    for topic, path in awaited
                    if topic == delivery.topic and _item(delivery, path) is not None
                }
            elif not awaited:
                break
    return heard


def _decoded(
    site: Site, sensors: Sequence[LiveSensor], used: Collection[str], answers: _Answers
) -> dict[str, ProbedSignal]:
    density_kg_per_m3 = brine_of(site.borefield).density_kg_per_m3
    signals: dict[str, ProbedSignal] = {}
    for sensor in sensors:
        name, signal = sensor
        decoder = Decoder(name, signal, density_kg_per_m3)
        unit = _TOTAL_UNITS.get(CATALOGUE[name].quantity, "count") if decoder.is_meter else own_unit(name).name
        sample = answers.sample(signal.point, signal.topic, signal.path)
        if sample.raw is not None:
            _decode(sample, sensor, decoder)
        signals.setdefault(name, ProbedSignal(unit, decoder.is_meter, name in used)).sensors.append(sample)
    for name, probed in signals.items():
        values = [sample.value for sample in probed.sensors if sample.value is not None]
        if is_summed(name):
            probed.value = round(sum(values), 9) if len(values) == len(probed.sensors) else None
        elif values:
            probed.value = max(values) if CATALOGUE[name].is_state else statistics.median(values)
    return signals


def _decode(sample: ProbeReading, sensor: LiveSensor, decoder: Decoder) -> None:
    """As the gateway does, but with the reason for a reading that it would drop."""
    kind, register = CATALOGUE[sensor.name], None if sensor.signal.topic else sensor.signal.modbus
    try:
        raw = decoder.raw_of_word(sample.raw) if isinstance(sample.raw, str) else sample.raw
        raw = number_in(sample.raw, decoder.unit.name, False) if raw is None else raw
    except UnreadableError:
        sample.note = "that is no number or known word; JSON needs a `path`, and a status needs `on`"
        return
    value = math.nan if register and is_no_value(register, raw) else decoder.one(raw)
    low = kind.low if kind.quantity == "temperature" else kind.low - _ZERO_ERROR
    if math.isnan(value):
        sample.note = NO_VALUE
    elif decoder.is_meter or low <= value <= kind.high:
        sample.value = round(value, 9)
        sample.note = " ".join(filter(None, (sample.note, *decoder.notes.values())))
    else:
        sample.note = f"{value:g} {own_unit(sensor.name).name} cannot be true; check its scale, unit and data type"
