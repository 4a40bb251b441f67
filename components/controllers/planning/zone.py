"""The building's mass in a program, and the observer that finds its state."""

import math
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from bus.component import State
from bus.messages.measurements import Readings
from components.base.week import WEEK_HOURS, week_slots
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

Covariance = tuple[float, ...]  # of room, floor and unexplained gain, row by row


class ZoneState(NamedTuple):
    room_c: float
    floor_c: float
    stray_gain_kw: float  # what the model does not explain
    sigma_k: float  # of the room, a tick ahead


class ZoneObserver:
    """A Kalman filter for room, floor and an unexplained gain. It needs the room's sensor, and uses the floor's.

    The covariance does not depend on the readings, and soon settles. So each of its steps is worked out only once.
    """

    def __init__(self, building: Building, zone: Zone, timezone: str, step_s: float) -> None:
        self._zone, self._timezone, self._step_s = zone, ZoneInfo(timezone), step_s
        slots = np.arange(WEEK_HOURS)
        self._occupied = is_occupied(building.occupancy, slots % 24, slots // 24).reshape(7, 24).tolist()
        step = zone_step(zone, step_s)
        fading = math.exp(-step_s / STRAY_GAIN_MEMORY_S)
        self._transition = np.block([[step.state, step.gains[:, None]], [0, 0, fading]])
        self._from_inputs = np.vstack((np.column_stack((step.outdoor, step.gains, step.heating)), np.zeros(3)))
        self._hourly_noise = np.diag([MODEL_K, MODEL_K, STRAY_GAIN_K * zone.loss_kw_per_k]) ** 2
        self._covariance_step = lru_cache(maxsize=8)(self._work_out_covariance_step)
        self._state, self._covariance = np.zeros(3), _rounded(self._hourly_noise)
        self._blind_s = math.inf
        self._error_k2 = 0.0

    def observe(self, now: datetime, readings: Readings, outdoor_c: float | None, sun_w_per_m2: float | None) -> None:
        """Take in a tick that has just ended."""
        room_c, floor_c = readings.room_c, readings.floor_c
        if self._blind_s > FORGET_AFTER_S:
            if room_c is not None:
                self._state = np.array([room_c, room_c if floor_c is None else floor_c, 0.0])
                self._covariance, self._blind_s = _rounded(self._hourly_noise * 100), 0.0
            return
        known = self._predict(now, readings, outdoor_c, sun_w_per_m2)
        sensors = 0 if room_c is None else 1 if floor_c is None else 2
        self._covariance, gain = self._covariance_step(self._covariance, known, sensors)
        self._blind_s += self._step_s
        if room_c is not None:
            expected_room_c, expected_floor_c, _ = self._state.tolist()
            innovations_k = (room_c - expected_room_c, (floor_c or 0.0) - expected_floor_c)
            if known:
                weight = min(self._step_s / STRAY_GAIN_MEMORY_S, 1.0)
                self._error_k2 += weight * (innovations_k[0] ** 2 - self._error_k2)
            self._state, self._blind_s = self._state + gain.dot(innovations_k[:sensors]), 0.0

    def _predict(self, now: datetime, readings: Readings, outdoor_c: float | None, sun_w_per_m2: float | None) -> bool:
        """False if the model lacks an input, or the windows may be open. The sensors then lead alone."""
        heat_kw = readings.heating_kw
        if heat_kw is None or outdoor_c is None or self._state.item(0) > self._zone.airing_c:
            return False
        local = datetime.fromtimestamp(now.timestamp() - self._step_s / 2, self._timezone)
        occupied = self._occupied[local.weekday()][local.hour]
        gain_kw = gains_kw(self._zone, occupied, sun_w_per_m2 or 0.0) - (readings.cooling_kw or 0.0)
        self._state = self._transition.dot(self._state) + self._from_inputs.dot((outdoor_c, gain_kw, heat_kw))
        return True

    def _work_out_covariance_step(self, covariance: Covariance, known: bool, sensors: int) -> tuple[Covariance, Array]:
        """The covariance after a tick with readings of so many `sensors`, and the Kalman gain for them."""
        from filterpy.kalman import KalmanFilter  # slow to import, and only a running controller needs it

        kalman = KalmanFilter(dim_x=3, dim_z=max(sensors, 1))
        kalman.P = np.reshape(covariance, (3, 3))
        if known:
            kalman.predict(F=self._transition, Q=self._hourly_noise * self._step_s / HOUR_S)
        else:
            kalman.P = np.diag(np.diag(kalman.P) + np.array([1.0, 1.0, 0.0]))
        if sensors:
            kalman.update(np.zeros(sensors), R=SENSOR_K**2, H=np.eye(sensors, 3))
        return _rounded(kalman.P), kalman.K

    @property
    def state(self) -> ZoneState:
        if self._blind_s > FORGET_AFTER_S:
            raise MissingInputError("the room's temperature is missing")
        room_c, floor_c, stray_gain_kw = self._state.tolist()
        # Most of what is measured as the error is the sensor's noise, which the room does not feel.
        own_k2 = max(self._error_k2 - SENSOR_K**2, LEAST_OWN_SHARE * self._error_k2)
        return ZoneState(room_c, floor_c, stray_gain_kw, math.sqrt(own_k2))

    def save(self) -> State:
        if self._blind_s > FORGET_AFTER_S:
            return {"error_k2": self._error_k2}
        covariance = np.reshape(self._covariance, (3, 3)).tolist()
        return {"error_k2": self._error_k2, "blind_s": self._blind_s, "x": self._state.tolist(), "P": covariance}

    def load(self, state: State) -> None:
        self._error_k2, self._blind_s = state["error_k2"], state.get("blind_s", math.inf)
        if "x" in state:
            self._state, self._covariance = np.array(state["x"]), tuple(np.ravel(state["P"]).tolist())


def _rounded(covariance: Array) -> Covariance:
    """To single precision, so that one that has settled repeats exactly."""
    return tuple(covariance.astype(np.float32).ravel().tolist())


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
    stray_kw: Array = state.stray_gain_kw * np.exp(conditions.hours.cumsum() * (-HOUR_S / STRAY_GAIN_MEMORY_S))
    return gains_kw(zone, occupied, conditions.irradiance_w_per_m2) + stray_kw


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
    lead_hours = hours.cumsum()
    gain_kw = expected_gains_kw(zone, state, occupied, conditions)

    heat_kw = program.variables(len(hours), 0.0, zone.emitter_kw)
    room_c, floor_c = program.unknowns(len(hours)), program.unknowns(len(hours))
    room_before, floor_before = room_c.before(state.room_c), floor_c.before(state.floor_c)
    steps_s = tuple((edges_s[1:] - edges_s[:-1]).round(3).tolist())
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
    so_far = np.interp(places, np.arange(len(slots) + 1), np.concatenate(([0], occupied.cumsum())))
    share = (so_far[1:] - so_far[:-1]) / (places[1:] - places[:-1])
    return share, comfort_min_c(zone, (share > 1e-6) | occupied[hour_of_edge[1:]])
