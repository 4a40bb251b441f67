"""Where setpoints are written, and in what form: as the site says, or else on plain topics or registers of our own."""

import math
from typing import NamedTuple

from bus.errors import InputError
from bus.messages.control import HANDLES
from components.gateway.layout import check_topic
from components.gateway.plant_time import plant_prefix
from components.gateway.settings import LiveSettings
from components.plant import Plant
from components.signals.settings import Register
from components.supervision.actuator.settings import OWNER, Companion, Destination, Output, Outputs, Raw

Value = float | bool | str
WATCHDOG = "watchdog"
MISSED_COUNTS = 3  # then the plant takes over
RELEASED = -1.0  # in our own registers
# Holding registers of a site without [outputs]. Plants are wired to these: never change one.
DEFAULT_ADDRESSES = {
    WATCHDOG: 0,
    "heat_pump_enabled": 2,
    "heat_pump_modulation": 4,
    "heat_pump_limit_kw": 6,
    "backup_enabled": 8,
    "backup_modulation": 10,
    "backup_limit_kw": 12,
    "primary": 14,
    "source": 16,
    "tank_c": 18,
    "room_c": 20,
    "injection_kw": 22,
    "regeneration": 24,
    "sg_ready": 26,
    "curve_offset_k": 28,
    "hot_water_c": 30,
    "electric_limit_kw": 32,
}
FIRST_BANK_END = 26  # a plant need not have the registers from here on, unless its site names their handles
CHOICES: dict[str, tuple[Value, ...]] = {
    "heat_pump_enabled": (False, True),
    "backup_enabled": (False, True),
    "primary": ("heat-pump", "backup"),
    "source": ("ground", "air"),
    "sg_ready": ("blocked", "normal", "boost"),
}


class OutputPoint(NamedTuple):
    name: str
    output: Output
    low: float = 0.0
    high: float = 0.0

    def bounded(self, value: Value) -> Value:
        if self.name in CHOICES:
            return value
        resolution = self.output.resolution or (0.1 if self.name.endswith(("_c", "_k")) else 0.01)
        return min(max(round(round(float(value) / resolution) * resolution, 9), self.low), self.high)

    def to_raw(self, value: Value | None, destination: Destination | None = None) -> Raw | bool | None:
        """What is sent to one of the output's places, by default the first. None is the release."""
        place = destination or self.output
        if value is None:
            return place.release
        if isinstance(place, Companion):
            if place.follows:
                return self.to_raw(value)
            if place.constant is not None:
                return place.constant
        if self.name not in CHOICES:
            return round(float(value) * place.scale + place.offset, 9)
        stays = place.expires or (place.topic and isinstance(value, str))
        return place.words.get(_word(value), value if stays else float(CHOICES[self.name].index(value)))


def output_points(plant: Plant, outputs: Outputs, live: LiveSettings) -> tuple[list[OutputPoint], OutputPoint | None]:
    """The setpoints' points, and the watchdog's."""
    given = dict(outputs.setpoints())
    watchdog = outputs.watchdog if given else outputs.watchdog or _plain(plant, live, WATCHDOG)
    chosen = given or {name: _plain(plant, live, name) for name in _default_handles(plant, live)}
    if unwired := [name for name in plant.handles or () if name not in chosen]:
        raise InputError(f"handles: {unwired[0]} has no entry in [outputs]. Add one, or take it out of `handles`.")
    chosen = {name: output for name, output in chosen.items() if name in plant.obeys}
    writers: dict[object, str] = {}
    for name, output in {**chosen, **({WATCHDOG: watchdog} if watchdog else {})}.items():
        for destination in output.destinations:
            _check(name, destination, live)
            is_kept = destination.release == OWNER or destination.off_timer
            if is_kept and writers.setdefault(destination.topic or destination.point, name) != name:
                other = writers[destination.topic or destination.point]
                raise InputError(
                    f"outputs.{name}: {other} is written to the same place. Keep one of them in `handles`."
                )
    setpoints = [OutputPoint(name, output, *_bounds(plant, name, output)) for name, output in chosen.items()]
    return setpoints, OutputPoint(WATCHDOG, watchdog) if watchdog else None


def watchdog_every_s(outputs: Outputs, tick_wall_s: float) -> float:
    """Short ticks shorten it too, though not to less than a busy machine can keep."""
    return min(outputs.watchdog_s, max(tick_wall_s, 1.0))


def _default_handles(plant: Plant, live: LiveSettings) -> list[str]:
    if live.modbus is not None and plant.handles is None:
        return [name for name in HANDLES if DEFAULT_ADDRESSES[name] < FIRST_BANK_END]
    return [name for name in HANDLES if name in plant.obeys]


def _plain(plant: Plant, live: LiveSettings, name: str) -> Output:
    if live.modbus is None:
        return Output(topic=plant_prefix(plant.name) + (name if name == WATCHDOG else f"set/{name}"))
    release = 0.0 if name == "curve_offset_k" else RELEASED  # -1 K is an offset like any other
    return Output(modbus=Register(address=DEFAULT_ADDRESSES[name], data_type="float32"), release=release)


def _check(name: str, output: Destination, live: LiveSettings) -> None:
    if output.state_topic:
        check_topic(f"outputs.{name}.state_topic", output.state_topic)
    if output.topic:
        check_topic(f"outputs.{name}", output.topic)
    elif output.point:
        live.check(f"outputs.{name}", output.point)
    known = [_word(choice) for choice in CHOICES.get(name, ())]
    if unknown := output.words.keys() - known:
        fix = f"Its words are {' and '.join(known)}." if known else "It is a number, and has none."
        raise InputError(f"outputs.{name}.words: there is no word {min(unknown)!r}. {fix}")


def _bounds(plant: Plant, name: str, output: Output) -> tuple[float, float]:
    low, high = 0.0, 1e5 if name.endswith("_kw") else 1.0
    if name == "tank_c":
        low, high = 20.0, min(plant.tank.max_c if plant.tank else 60.0, 70.0)
    elif name == "room_c":
        low, high = (lowest_comfort_c(plant) or 15.0, plant.zone.comfort.max_c if plant.zone else 26.0)
    elif name == "curve_offset_k":
        high = plant.steering.max_offset_k
        if output.resolution:  # a device takes only whole steps
            high = round(math.floor(high / output.resolution + 1e-9) * output.resolution, 9)
        low = -high
    elif name == "hot_water_c":
        low = plant.hot_water.temperature_c if plant.hot_water else 42.0
        high = max(low, 60.0)
    elif name == "injection_kw":
        high = plant.brine_heater.capacity_kw if plant.brine_heater else 0.0
    elif name == "backup_limit_kw" and plant.backup:
        high = plant.backup.capacity_kw
    low, high = low if output.low is None else output.low, high if output.high is None else output.high
    if low > high:
        raise InputError(f"outputs.{name}: its bounds, {low:g} to {high:g}, leave no value. Give `low` and `high`.")
    return low, high


def lowest_comfort_c(plant: Plant) -> float | None:
    return plant.zone.comfort.lowest_c if plant.zone else None


def _word(choice: Value) -> str:
    return str(choice).lower()
