"""Learns the house while the twin runs, and watches its heating loop and cylinder."""

import math
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from bus.component import Component, Inbox, State
from bus.messages.base import Tick
from bus.messages.control import Command, Setpoints
from bus.messages.equipment import HeatPumpEstimate
from bus.messages.feeds import Weather
from bus.messages.house import HouseEstimate
from bus.messages.measurements import Readings
from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.estimators.house.curve import CurveObserver
from components.estimators.house.cylinder import CylinderObserver
from components.estimators.house.faults import HouseFaults
from components.estimators.house.zone_filter import Spell, ZoneFilter
from components.plant import Plant
from components.plant.building.needs import is_occupied
from components.plant.handles import BLOCKS
from components.plant.hydronics.physics import OUTDOOR_MEAN_S, loop_model
from components.quantities import DAY_S, HOUR_S

FORGET_AFTER_S = 6 * HOUR_S  # without a reading of the room
AIRING_NEAR_K = 0.3
_HANDS_OFF = Setpoints()
_NO_SUMS = (0.0,) * len(Spell._fields)


class HouseEstimator(Checkpointed, Component):
    """`carries_out` is false where the plant runs on its own controls, whatever the arbiter says."""

    reads = (Readings,)
    may_read = (Weather, HeatPumpEstimate)
    reads_previous = (Command,)
    writes = (HouseEstimate,)
    checkpoint_keys = keys(
        alarms="_alarms", faults="_faults", sums="_sums", blind_s="_blind_s", outdoor_mean_c="_outdoor_mean_c"
    )

    def __init__(self, plant: Plant, carries_out: bool) -> None:
        if not (plant.building and plant.zone and plant.heat_pump):
            raise ValueError("the plant has no zone, or no heat pump")
        self._plant, self._building, self._zone = plant, plant.building, plant.zone
        self._handles = plant.obeys if carries_out else frozenset()
        self._clock, self._half_tick = ZoneInfo(plant.timezone), timedelta(seconds=plant.step_s / 2)
        self._occupied = is_occupied(plant.building.occupancy, range(24), [[day] for day in range(7)]).tolist()
        loop = loop_model(plant.heating_loop, plant.zone, plant.heat_pump) if plant.heating_loop else None
        self._filter, self._curve = ZoneFilter(plant.zone, loop), CurveObserver(plant, loop) if loop else None
        self._cylinder = None
        if plant.cylinder and plant.hot_water:
            self._cylinder = CylinderObserver(plant.cylinder, plant.hot_water, plant.step_s)
        self._alarms = Alarms()
        self._faults = HouseFaults(plant, self._alarms)
        self._sums: tuple[float | None, ...] = _NO_SUMS  # of `Spell`'s fields; None once a tick lacks one
        self._blind_s = 2.0 * FORGET_AFTER_S
        self._outdoor_mean_c: float | None = None
        self._learned: dict[str, float] = {}

    def step(self, tick: Tick, inbox: Inbox) -> tuple[HouseEstimate]:
        readings, weather = inbox[Readings], inbox.get(Weather)
        # The feed's values come first: what is learned on them also suits the feed's forecast.
        air = readings if weather is None or weather.outdoor_c is None or weather.stale else weather
        local = (tick.time - self._half_tick).astimezone(self._clock)
        heating_kw, charge_kw = _shared_heat_kw(self._plant, readings, inbox.get(HeatPumpEstimate))
        if air.outdoor_c is not None:
            mean_c = air.outdoor_c if self._outdoor_mean_c is None else self._outdoor_mean_c
            self._outdoor_mean_c = mean_c + min(self._plant.step_s / OUTDOOR_MEAN_S, 1.0) * (air.outdoor_c - mean_c)
            self._follow_loop(tick.time, local, readings, inbox.get(Command), air.outdoor_c)
        self._follow_zone(tick.time, local, readings, air.outdoor_c, air.irradiance_w_per_m2, heating_kw)
        cylinder = self._follow_cylinder(tick.time, local, readings, charge_kw)
        estimate = HouseEstimate(
            tick=tick.tick,
            time=tick.time,
            alarms=self._alarms.take(),
            outdoor_mean_c=self._outdoor_mean_c,
            curve_error_k=self._curve.error_k if self._curve else 0.0,
            **self._learned,
            **cylinder,
        )
        return (estimate,)

    def _in_season(self) -> bool:
        loop, mean_c = self._plant.heating_loop, self._outdoor_mean_c
        return loop is not None and mean_c is not None and mean_c < loop.stop_outdoor_c - 1

    def _follow_loop(
        self, now: datetime, local: datetime, readings: Readings, command: Command | None, outdoor_c: float
    ) -> None:
        if self._curve is None:
            return
        told = command.setpoints.only(self._handles) if command and command.setpoints else _HANDS_OFF
        setpoint_c = self._zone.heating_c - self._zone.setback_k * (not self._occupied[local.weekday()][local.hour])
        self._curve.observe(readings, told, setpoint_c, outdoor_c)
        blocked = any(getattr(told, name) == value for name, value in BLOCKS.items())
        blocked |= local.hour in self._plant.steering.grid_blocked_hours
        self._faults.watch_loop(now, readings, self._in_season() and not blocked)

    def _follow_zone(
        self,
        now: datetime,
        local: datetime,
        readings: Readings,
        outdoor_c: float | None,
        irradiance_w_per_m2: float | None,
        heating_kw: float | None,
    ) -> None:
        zone, step_s, room_c = self._zone, self._plant.step_s, readings.room_c
        self._filter.measure_noise(room_c, step_s / HOUR_S)
        if self._blind_s > FORGET_AFTER_S:
            self._learned, self._sums = {}, _NO_SUMS
            if room_c is not None:
                self._begin(room_c, outdoor_c)
            return
        self._blind_s = self._blind_s + step_s if room_c is None else 0.0
        gains_kw = zone.gains_kw + zone.occupied_gains_kw * self._occupied[local.weekday()][local.hour]
        # On its way to the cylinder, or standing, the water says nothing of the floor.
        supply_c = readings.supply_c if self._in_season() and not readings.diverter_fraction else None
        tick = (1.0, outdoor_c, irradiance_w_per_m2 or 0.0, gains_kw - (readings.cooling_kw or 0), heating_kw, supply_c)
        self._sums = tuple(None if a is None or b is None else a + b for a, b in zip(self._sums, tick, strict=True))
        if now.timestamp() // HOUR_S == (now.timestamp() - step_s) // HOUR_S:
            return
        ticks, self._sums, sums = self._sums[0] or 1.0, _NO_SUMS, self._sums
        outdoor_c, sun, gain_kw, heating_kw, supply_c = (None if one is None else one / ticks for one in sums[1:])
        if outdoor_c is not None and heating_kw is not None:
            spell = Spell(ticks * step_s / HOUR_S, outdoor_c, sun or 0.0, gain_kw or 0.0, heating_kw, supply_c)
            self._filter.advance(spell, room_c, learn=(room_c or math.inf) < zone.airing_c - AIRING_NEAR_K)
            self._learned = self._filter.estimate
        elif room_c is not None:
            self._begin(room_c, outdoor_c)

    def _begin(self, room_c: float, outdoor_c: float | None) -> None:
        """With the floor as it would be in the steady state."""
        zone, known = self._zone, self._filter.estimate
        need_kw = 0.0 if outdoor_c is None else max(known["loss_kw_per_k"] * (room_c - outdoor_c) - zone.gains_kw, 0.0)
        self._filter.restart(room_c, room_c + (zone.emitter == "floor") * need_kw / known["floor_kw_per_k"])
        self._blind_s, self._learned = 0.0, self._filter.estimate

    def _follow_cylinder(self, now: datetime, local: datetime, readings: Readings, charge_kw: float | None) -> State:
        if (cylinder := self._cylinder) is None:
            return {}
        drawn_kw = None if "hot_water_kw" in readings.derived else readings.hot_water_kw
        cylinder.observe(readings, charge_kw, drawn_kw, local.hour)
        if not cylinder.layers_c:
            return {}
        self._faults.watch_cylinder(now, cylinder.layers_c[0], cylinder.since_legionella_s)
        return {
            "cylinder_layers_c": cylinder.layers_c,
            "hot_water_daily_kwh": cylinder.daily_kwh,
            "days_since_legionella": cylinder.since_legionella_s / DAY_S,
        }

    def save(self) -> State:
        parts = {"zone": self._filter, "curve": self._curve, "cylinder": self._cylinder}
        return super().save() | {key: part and part.save() for key, part in parts.items()}

    def load(self, state: State) -> None:
        super().load(state)
        if not self._filter.load(state["zone"]):
            self._blind_s = 2 * FORGET_AFTER_S
        self._learned = self._filter.estimate if self._blind_s <= FORGET_AFTER_S else {}
        for key, part in (("curve", self._curve), ("cylinder", self._cylinder)):
            if part and state[key]:
                part.load(state[key])


def _shared_heat_kw(
    plant: Plant, readings: Readings, heat_pump: HeatPumpEstimate | None
) -> tuple[float | None, float | None]:
    """The heat to the zone and to the cylinder. With no meter, a single-speed compressor gives what its curve says."""
    made_kw, run = readings.heat_pump_heat_kw, readings.heat_pump_run_fraction
    single_speed = plant.heat_pump is not None and not plant.heat_pump.modulating
    if made_kw is None and run is not None and single_speed and heat_pump and heat_pump.capacity_kw is not None:
        made_kw = run * heat_pump.capacity_kw
    if made_kw is None:
        return readings.heating_kw, None
    made_kw += readings.backup_heat_kw or 0.0
    charge_kw = None
    if (diverted := readings.diverter_fraction) is not None:
        charge_kw = made_kw * min(diverted / (run or 1.0), 1.0)
    if readings.heating_kw is not None:
        return readings.heating_kw, charge_kw
    use_kw = readings.hot_water_kw or (plant.hot_water.daily_kwh / 24 if plant.hot_water else 0.0)
    return made_kw - (min(use_kw, made_kw) if charge_kw is None else charge_kw), charge_kw
