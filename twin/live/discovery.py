"""One device with the twin's main sensors, its alarms and a choice of controller, and the state that they all read."""

import json
import re
import zlib
from collections.abc import Collection, Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

from bus.messages.base import Message
from bus.messages.upkeep import Status
from bus.topics import site_prefix

EXPIRE_S = 120
LONGEST_STATE = 255  # Home Assistant refuses more


class Entity(NamedTuple):
    name: str
    topic: str  # of the message
    field: str
    unit: str | None = None  # {currency} stands for the tariff's
    device_class: str | None = None

    @property
    def key(self) -> str:
        return _plain(f"{self.topic}_{self.field}")


_SENSORS = (
    Entity("Brine", "borefield", "fluid_measured_c", "°C", "temperature"),
    Entity("Brine, predicted", "borefield", "fluid_one_step_c", "°C", "temperature"),
    Entity("Borehole wall", "borefield", "wall_c", "°C", "temperature"),
    Entity("Heat into the ground", "borefield", "heat_kw", "kW", "power"),
    Entity("COP, expected", "heat-pump", "cop"),
    Entity("COP, measured", "heat-pump", "measured_cop"),
    Entity("Usable heat in the tank", "tank", "usable_kwh", "kWh", "energy_storage"),
    Entity("Electricity price", "prices", "electricity_per_kwh", "{currency}/kWh"),
)


class Topics(NamedTuple):
    config: str
    state: str
    availability: str
    choice: str
    birth: str  # Home Assistant says "online" here when it starts


def topics_of(site_name: str, discovery_prefix: str) -> Topics:
    own = f"{site_prefix(site_name)}home-assistant"
    config = f"{discovery_prefix}/device/{_device_id(site_name)}/config"
    return Topics(config, f"{own}/state", f"{own}/availability", f"{own}/controller/set", f"{discovery_prefix}/status")


def sensors_for(components: Collection[str], scored: Sequence[str]) -> list[Entity]:
    savings = (Entity(f"Estimated saving, {name}", f"savings/{name}", "saved_cost", "{currency}") for name in scored)
    return [*(sensor for sensor in _SENSORS if sensor.topic in components), *savings]


def configuration(
    site_name: str, topics: Topics, sensors: Sequence[Entity], controllers: Sequence[str], currency: str
) -> bytes:
    def entity(key: str, platform: str, name: str, **details: Any) -> tuple[str, dict[str, Any]]:
        common = {"platform": platform, "name": name, "unique_id": f"{_device_id(site_name)}_{key}"}
        given = {option: value for option, value in details.items() if value is not None}
        return key, common | {"state_topic": topics.state, "value_template": f"{{{{ value_json.{key} }}}}", **given}

    entities = [
        entity(
            sensor.key,
            "sensor",
            sensor.name,
            unit_of_measurement=sensor.unit and sensor.unit.replace("{currency}", currency),
            device_class=sensor.device_class,
            state_class="measurement",
            expire_after=EXPIRE_S,
        )
        for sensor in sensors
    ]
    entities.append(entity("alarm", "binary_sensor", "Alarm", device_class="problem", expire_after=EXPIRE_S))
    entities.append(entity("alarms", "sensor", "Alarms", expire_after=EXPIRE_S))
    if controllers:
        entities.append(entity("controller", "select", "Controller", command_topic=topics.choice, options=controllers))
        entities.append(entity("in_control", "sensor", "In control", expire_after=EXPIRE_S))
    described = {
        "device": {"identifiers": [_device_id(site_name)], "name": f"geotwin {site_name}"},
        "origin": {"name": "geotwin", "sw_version": version("geotwin")},
        "availability_topic": topics.availability,
        "components": dict(entities),
    }
    return json.dumps(described).encode()


def state(sensors: Sequence[Entity], latest: Mapping[str, Message], status: Status) -> bytes:
    numbers = {sensor.key: getattr(latest.get(sensor.topic), sensor.field, None) for sensor in sensors}
    words = {
        "alarm": "ON" if status.alarms else "OFF",
        "alarms": " ".join(alarm.message for alarm in status.alarms)[:LONGEST_STATE] or "No alarm stands.",
        "controller": status.chosen,
        "in_control": status.controller if status.actuating else "thermostats",
    }
    return json.dumps({key: value and round(value, 3) for key, value in numbers.items()} | words).encode()


def _device_id(site_name: str) -> str:
    """Ids are ASCII, and a site's name need not be."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", site_name)
    return f"geotwin_{plain}" + ("" if plain == site_name else f"_{zlib.crc32(site_name.encode()):08x}")


def _plain(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "_", text)
