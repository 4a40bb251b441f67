"""Turns measurements into readings that can be trusted."""

from collections.abc import Sequence
from datetime import datetime
from operator import itemgetter

from bus.component import Component, Inbox, State
from bus.messages.base import Tick
from bus.messages.measurements import Measurements, Readings
from components.base.alarms import Alarms
from components.base.checkpoint import CheckpointedEach
from components.base.debounce import Debounce
from components.estimators.sensors.ground_loop import GroundLoopChecks
from components.estimators.sensors.plant_room import PlantRoom
from components.estimators.sensors.sensor_check import SensorCheck, Values, patience_s
from components.plant import Plant
from components.quantities import HOUR_S
from components.signals.catalogue import CATALOGUE
from components.signals.limits import JUMP_K, limits_of

_FIELDS = tuple(kind.field for kind in CATALOGUE.values())
_HOLDS = {kind.field: kind.hold_minutes for kind in CATALOGUE.values()}
_brine_of = itemgetter("ground_inlet_c", "ground_outlet_c")
_HEAT_PUMP_METERS = ("heat_pump_heat_kw", "heat_pump_electricity_kw")


class Sensors(Component):
    """`outlet_names` name several outlet sensors in alarms, in the order of `ground_outlets_c`."""

    reads = (Measurements,)
    writes = (Readings,)

    def __init__(self, plant: Plant, outlet_names: Sequence[str] = ()) -> None:
        self._step_s = plant.step_s
        self._alarms = alarms = Alarms()
        self._channels: CheckpointedEach[SensorCheck] = CheckpointedEach()
        self._all_rows = []
        for signal, kind in CATALOGUE.items():
            limits = limits_of(signal, plant.borefield, plant.step_s)
            self._channels[signal] = channel = SensorCheck(alarms, signal, signal, limits, plant.step_s)
            self._all_rows.append((kind.field, limits.low, limits.high, channel, kind.averaging))
        self._choose_rows(dict.fromkeys(_FIELDS))
        self._slow = [(CATALOGUE[signal].field, self._channels[signal]) for signal in JUMP_K]
        self._silence = Debounce(alarms, "missing", "measurements", patience_s(plant.step_s), HOUR_S)
        self._ground_loop = GroundLoopChecks(alarms, plant, outlet_names)
        self._plant_room = PlantRoom(alarms, plant)

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Readings]:
        measurements, now = inbox[Measurements], tick.time
        measured = vars(measurements)
        values = measured.copy()
        outlets_c = measurements.ground_outlets_c
        several = outlets_c.count(None) < len(outlets_c)
        if self._others_of(measured) != self._no_others:
            self._choose_rows(measured)
        if several or any(measured[row[0]] is not None for row in self._rows):
            self._silence.count_down(now, self._step_s)
            self._screen(now, values, several)
        else:
            self._note_silence(now)
        if values != measured:
            values["rejected"] = _rejected(measured, values)
        values["alarms"] = self._alarms.take() + (self._ground_loop.outlets.take_alarms() if outlets_c else ())
        return (Readings.trusted(tick, values),)

    def _choose_rows(self, measured: Values) -> None:
        """A plant has few of all the signals, so only those that have come are gone through."""
        self._rows = [row for row in self._all_rows if row[3].seen or measured[row[0]] is not None]
        others = set(_FIELDS) - {row[0] for row in self._rows}
        self._others_of = itemgetter(*others) if others else lambda values: ()
        self._no_others = self._others_of(dict.fromkeys(_FIELDS))

    def _screen(self, now: datetime, values: Values, several: bool) -> None:
        absent, derived, brine = [], values["derived"], _brine_of(values)
        if several:
            values["ground_outlet_c"] = None  # it is their median, and is taken anew
        for field, low, high, channel, averaging in self._rows:
            if (value := values[field]) is None:
                if channel.seen and field not in derived:
                    absent.append((channel, averaging, field))
            elif derived and field in derived:  # any alarm belongs to the signals that it came from
                values[field] = value if low <= value <= high else None
            elif not (channel.settled and low <= value <= high):
                values[field] = channel.screen(now, value)
        for field, channel in self._slow:
            if (value := values[field]) is not None and channel.is_spike(value):
                values[field] = None
        share = self._ground_loop.pump_share(values)
        if several:
            self._ground_loop.screen_outlets(now, values, share > 0)
            self._channels["ground_outlet"].arrive(now)
        briefest = (
            min((hold for field, hold in _HOLDS.items() if values[field] is not None), default=0) if absent else 0
        )
        for channel, averaging, field in absent:
            # Some plants send no temperature while its loop stands.
            stands = {"ground_loop": not share, "heat_pump_loop": not _may_run(values)}.get(averaging, False)
            if not (stands or (several and channel is self._channels["ground_outlet"])):
                # When a logger stops, slow signals stand for longest. They are weak proof that anything is still heard.
                channel.miss(now, 0.4 if _HOLDS[field] < briefest and not several else 1.0)
        self._ground_loop.screen(now, values, share)
        self._plant_room.screen(now, values)
        if "ground_heat_kw" in derived and share and _brine_of(values).count(None) > brine.count(None):
            is_from_meters = values["ground_flow_kg_per_s"] is None and _has_both_meters(values)
            values["ground_heat_kw"] = values["ground_heat_kw"] if is_from_meters else None

    def _note_silence(self, now: datetime) -> None:
        """When everything is missing, that is one fault and not thirty."""
        if any(channel.seen for channel in self._channels.values()) and self._silence.count_up(now, self._step_s):
            self._silence.alarm(
                now,
                f"No sensor has given a reading for {patience_s(self._step_s) / HOUR_S:.0f} hours. "
                "Check the logger or the gateway, and its link; in a log, this is a gap.",
            )

    def save(self) -> State:
        return {
            "alarms": self._alarms.save(),
            "channels": {signal: channel.save() for signal, channel in self._channels.items() if channel.seen},
            "silence": self._silence.save(),
            "ground_loop": self._ground_loop.save(),
            "plant_room": self._plant_room.save(),
        }

    def load(self, state: State) -> None:
        self._alarms.load(state["alarms"])
        self._channels.load(state["channels"])
        self._choose_rows(dict.fromkeys(_FIELDS))
        self._silence.load(state["silence"])
        self._ground_loop.load(state["ground_loop"])
        self._plant_room.load(state["plant_room"])


def _has_both_meters(values: Values) -> bool:
    """Of the heat pump. The ground's heat then rests on them, and not on the brine's sensors."""
    return all(values[field] is not None and field not in values["derived"] for field in _HEAT_PUMP_METERS)


def _may_run(values: Values) -> bool:
    return bool(values["heat_pump_run_fraction"] != 0 and values["heat_pump_electricity_kw"] != 0)


def _rejected(measured: Values, kept: Values) -> tuple[str, ...]:
    fields = tuple(field for field in _FIELDS if kept[field] is None and measured[field] is not None)
    return fields + (("ground_outlets_c",) if kept["ground_outlets_c"] != measured["ground_outlets_c"] else ())
