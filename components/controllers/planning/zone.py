"""The building's mass in a program, and the observer that finds its state."""

import math
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from bus.component import State
from bus.messages.measurements import Readings
from components.base.week import week_slots
from components.controllers.planning.conditions import ExpectedConditions
from components.controllers.planning.linear import Linear
from components.controllers.planning.program import MissingInputError, Program
from components.plant.building.needs import is_occupied
from components.plant.building.settings import Building, Zone
from components.plant.building.zone import comfort_min_c, gains_kw, zone_step
from components.quantities import DAY_S, HOUR_S, Array

SENSOR_K = 0.07
LEAST_OWN_SHARE = 0.1
MODEL_K = 0.05  # how far room and floor stray from the model in an hour
STRAY_GAIN_K = 0.15  # the same of the unexplained gain, over the building's loss coefficient
STRAY_GAIN_MEMORY_S = 2 * DAY_S
FORGET_AFTER_S = 6 * HOUR_S  # without a reading of the room

# Penalties for a kelvin-hour, as the typical price of this many hours of the building's loss or charges of its mass.
COLD_LOSS_HOURS, COLD_CHARGES = 100.0, 5.0
WARM_LOSS_HOURS = 0.5
SWING_FADES_HOURS = 3.0


class ZoneState(NamedTuple):
    room_c: float
    floor_c: float
    stray_gain_kw: float  # what the model does not explain
    sigma_k: float  # of the room, a tick ahead


class ZoneObserver:
    """A Kalman filter for room, floor and an unexplained gain. It needs the room's sensor, and uses the floor's."""

    def __init__(self, building: Building, zone: Zone, timezone: str, step_s: float) -> None:
        from filterpy.kalman import KalmanFilter  # slow to import, and only a running controller needs it

        self._building, self._zone, self._timezone, self._step_s = building, zone, ZoneInfo(timezone), step_s
        step = zone_step(zone, step_s)
        self._filter = kalman = KalmanFilter(dim_x=3, dim_z=2)
        kalman.F = np.block([[step.state, step.gains[:, None]], [0, 0, math.exp(-step_s / STRAY_GAIN_MEMORY_S)]])
        kalman.B = np.vstack((np.column_stack((step.outdoor, step.gains, step.heating)), np.zeros(3)))
        self._scale = np.diag([MODEL_K, MODEL_K, STRAY_GAIN_K * zone.loss_kw_per_k]) ** 2
        kalman.Q = self._scale * step_s / HOUR_S
        kalman.R = np.eye(2) * SENSOR_K**2
        self._sensors = {True: np.eye(2, 3), False: np.diag([1.0, 0.0, 0.0])[:2]}
        self._blind_s = math.inf
        self._error_k2 = 0.0

    def observe(self, now: datetime, readings: Readings, outdoor_c: float | None, sun_w_per_m2: float | None) -> None:
        kalman, room_c, floor_c = self._filter, readings.room_c, readings.floor_c
        if self._blind_s > FORGET_AFTER_S:
            if room_c is not None:
                kalman.x = np.array([room_c, room_c if floor_c is None else floor_c, 0.0])
                kalman.P, self._blind_s = self._scale * 100, 0.0
            return
        known = self._predict(now, readings, outdoor_c, sun_w_per_m2)
        self._blind_s += self._step_s
        if room_c is not None:
            if known:
                error_k2 = (room_c - kalman.x[0]) ** 2
                self._error_k2 += min(self._step_s / STRAY_GAIN_MEMORY_S, 1.0) * (error_k2 - self._error_k2)
            kalman.update(np.array([room_c, floor_c or 0.0]), H=self._sensors[floor_c is not None])
            self._blind_s = 0.0

    def _predict(self, now: datetime, readings: Readings, outdoor_c: float | None, sun_w_per_m2: float | None) -> bool:
        """False if the model lacks an input, or the windows may be open. The sensors then lead alone."""
        kalman, heat_kw = self._filter, readings.heating_kw
        if heat_kw is None or outdoor_c is None or kalman.x[0] > self._zone.airing_c:
            kalman.P = np.diag(np.diag(kalman.P) + np.array([1.0, 1.0, 0.0]))
            return False
        local = datetime.fromtimestamp(now.timestamp() - self._step_s / 2, self._timezone)
        occupied = is_occupied(self._building.occupancy, local.hour, local.weekday())
        gain_kw = gains_kw(self._zone, occupied, np.asarray(sun_w_per_m2 or 0.0)) - (readings.cooling_kw or 0.0)
        kalman.predict(np.array([outdoor_c, gain_kw, heat_kw]))
        return True

    @property
    def state(self) -> ZoneState:
        if self._blind_s > FORGET_AFTER_S:
            raise MissingInputError("the room's temperature is missing")
        room_c, floor_c, stray_gain_kw = self._filter.x.tolist()
        # Most of what is measured as the error is the sensor's noise, which the room does not feel.
        own_k2 = max(self._error_k2 - SENSOR_K**2, LEAST_OWN_SHARE * self._error_k2)
        return ZoneState(room_c, floor_c, stray_gain_kw, math.sqrt(own_k2))

    def save(self) -> State:
        if self._blind_s > FORGET_AFTER_S:
            return {"error_k2": self._error_k2}
        kalman = self._filter
        return {"error_k2": self._error_k2, "blind_s": self._blind_s, "x": kalman.x.tolist(), "P": kalman.P.tolist()}

    def load(self, state: State) -> None:
        self._error_k2, self._blind_s = state["error_k2"], state.get("blind_s", math.inf)
        if "x" in state:
            self._filter.x, self._filter.P = np.array(state["x"]), np.array(state["P"])


class PlannedBand(NamedTuple):
    """The band that a plan keeps, within the site's."""

    margin_k: float
    swing_k: float  # how far the room falls below its mean, where a thermostat switches the heat
    preheat_k: float | None  # how far above the band's lower edge it is worth going; None for no limit


@lru_cache(maxsize=4)
def zone_dynamics(zone: Zone, steps_s: tuple[float, ...]) -> Array:
    """By node, then by input (room, floor, outdoor, gains, heating), then by step."""
    by_length = {step_s: np.column_stack(zone_step(zone, step_s)) for step_s in set(steps_s)}
    return np.stack([by_length[step_s] for step_s in steps_s], axis=-1)


def expected_gains_kw(zone: Zone, state: ZoneState, occupied: Array, conditions: ExpectedConditions) -> Array:
    """From people, appliances and the sun, and what is left of the unexplained gain."""
    stray_kw = state.stray_gain_kw * np.exp(-np.cumsum(conditions.hours) * HOUR_S / STRAY_GAIN_MEMORY_S)
    idle_kw, busy_kw = (gains_kw(zone, np.asarray(is_in), conditions.irradiance_w_per_m2) for is_in in (False, True))
    return np.asarray(idle_kw + occupied * (busy_kw - idle_kw) + stray_kw)


def add_zone(
    program: Program,
    building: Building,
    timezone: str,
    state: ZoneState,
    comfort: PlannedBand,
    conditions: ExpectedConditions,
    edges_s: Array,
) -> Linear:
    """Gives the heat that the zone takes in each step."""
    zone, hours = building.zone, conditions.hours
    assert zone
    occupied, lowest_c = occupancy(building, zone, timezone, edges_s)
    lead_hours = np.cumsum(hours)
    gain_kw = expected_gains_kw(zone, state, occupied, conditions)

    heat_kw = program.variables(len(hours), 0.0, zone.emitter_kw)
    room_c, floor_c = program.unknowns(len(hours)), program.unknowns(len(hours))
    room_before, floor_before = room_c.before(state.room_c), floor_c.before(state.floor_c)
    steps_s = tuple(np.round(np.diff(edges_s), 3).tolist())
    for node_c, (room, floor, outdoor, gains, heating) in zip(
        (room_c, floor_c), zone_dynamics(zone, steps_s), strict=True
    ):
        driven_c = heat_kw * heating + (outdoor * conditions.outdoor_c + gains * gain_kw)
        program.equate(node_c, room_before * room + floor_before * floor + driven_c)

    per_kelvin = conditions.typical_per_kwh * hours
    mass_kwh_per_k = zone.room_kwh_per_k + zone.floor_kwh_per_k
    penalty = per_kelvin * (COLD_LOSS_HOURS * zone.loss_kw_per_k + COLD_CHARGES * mass_kwh_per_k)
    hold_c = lowest_c + comfort.margin_k + comfort.swing_k
    # A room that is just now at the bottom of its swing needs no rescue.
    low_now_k = min(max(hold_c[0] - state.room_c, 0.0), 2 * comfort.swing_k)
    program.prefer_above(room_c, hold_c - low_now_k * np.maximum(1 - lead_hours / SWING_FADES_HOURS, 0), penalty)
    if zone.emitter == "floor":
        program.prefer_below(floor_c, zone.max_floor_c, penalty / 10)
    if comfort.preheat_k is not None:
        # The sun may pass both limits. Their penalties stay well below the cold's, so as never to cause a cold morning.
        warm_c, hot_c = zone.comfort.min_c + comfort.swing_k + comfort.preheat_k, zone.comfort.max_c - zone.dead_band_k
        program.prefer_below(room_c, warm_c, per_kelvin * WARM_LOSS_HOURS * zone.loss_kw_per_k)
        top_c = zone.comfort.top_c - comfort.swing_k
        program.prefer_below(room_c, max(min(hot_c, top_c), min(zone.heating_c, top_c + comfort.swing_k)), penalty / 20)
    program.report(zone_kw=heat_kw, room_c=room_c, room_hold_c=hold_c)
    return heat_kw


def occupancy(building: Building, zone: Zone, timezone: str, edges_s: Array) -> tuple[Array, Array]:
    """Each step's occupied share, and the highest lower edge of comfort from its start until just after its end."""
    first_hour = int(edges_s[0] // HOUR_S)
    places = edges_s / HOUR_S - first_hour
    hour_of_edge = places.astype(np.intp)
    slots = week_slots(ZoneInfo(timezone), first_hour, hour_of_edge[-1] + 1)
    occupied = is_occupied(building.occupancy, slots % 24, slots // 24)
    so_far = np.interp(places, np.arange(len(slots) + 1), np.concatenate(([0], np.cumsum(occupied))))
    share = np.diff(so_far) / np.diff(places)
    return share, comfort_min_c(zone, (share > 1e-6) | occupied[hour_of_edge[1:]])
