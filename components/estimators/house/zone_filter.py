"""An extended Kalman filter for the zone's temperatures and parameters together, from hourly means.

The state is room, floor, an unexplained gain, and the logarithm of each learned parameter over the site's value.
Logarithms keep the parameters positive, and make "30 % wrong" the same error for each of them.
"""

import math
from typing import NamedTuple

import numpy as np

from bus.component import State
from bus.messages.house import LEARNED
from components.plant.building.settings import Zone
from components.plant.hydronics.physics import LoopModel, supply_excess_k
from components.quantities import Array

ROOM, FLOOR, GAIN = 0, 1, 2
FACTORS = slice(3, None)
SIZE = 3 + len(LEARNED)
EMITTER = 3 + LEARNED.index("emitter_kw")

# All are standard deviations, and all are assumed.
SENSOR_K, WATER_K = 0.07, 1.0  # of a room's reading; of the supply as the steady emitter law gives it
ROOM_K, FLOOR_K = 0.03, 0.05  # how far each strays from the model in an hour
GAIN_K, FIRST_GAIN_K = 0.1, 2.0  # the same of the gain, and its first guess, over the loss coefficient
FIRST_FACTOR, FACTOR_PER_HOUR = 0.3, 0.001

GAIN_MEMORY_HOURS = 200.0
MOST_FACTOR = math.log(3)  # a site that is further off needs `calibrate`
OUTLIER_SIGMAS = 4.0  # a fire or an open door moves the room, but teaches nothing about the walls
ERROR_MEMORY_HOURS = 48.0
NOISE_GAIN = 1.5  # in the variance of an hour's error: the new reading's noise, and half as much from the last ones
CAUTION_K, CAUTION_HOURS = 0.15, 72.0
NUDGE = 1e-5
_NUDGES = np.column_stack((np.zeros(SIZE), NUDGE * np.eye(SIZE)))


class Spell(NamedTuple):
    """Means over about an hour. `gains_kw` is without the sun."""

    hours: float
    outdoor_c: float
    irradiance_w_per_m2: float
    gains_kw: float
    heating_kw: float
    supply_c: float | None


class ZoneFilter:
    def __init__(self, zone: Zone, loop: LoopModel | None) -> None:
        from filterpy.kalman import KalmanFilter  # slow to import, and only this component needs it

        self._zone, self._loop = zone, loop
        self._given = np.array([getattr(zone, name) for name in LEARNED])
        self._kalman = kalman = KalmanFilter(dim_x=SIZE, dim_z=2)
        first = [1.0, 2.0, FIRST_GAIN_K * zone.loss_kw_per_k, *[FIRST_FACTOR] * len(LEARNED)]
        kalman.x, kalman.P, kalman.R = np.zeros(SIZE), np.diag(np.square(first)), np.diag([SENSOR_K, WATER_K]) ** 2
        self._drift = np.diag([ROOM_K, FLOOR_K, GAIN_K * zone.loss_kw_per_k, *[FACTOR_PER_HOUR] * len(LEARNED)]) ** 2
        self.learned_hours, self._error_k2, self._noise_k2 = 0.0, 0.0, SENSOR_K**2
        self._readings_c: list[float] = []  # the last two

    @property
    def estimate(self) -> dict[str, float]:
        """By the names of `HouseEstimate`."""
        x, noise_k2 = self._kalman.x, NOISE_GAIN * min(self._noise_k2, SENSOR_K**2)  # which the room does not feel
        own_k = math.sqrt(max(self._error_k2 - noise_k2, 0.1 * self._error_k2))
        return {
            "room_c": x.item(ROOM),
            "floor_c": x.item(FLOOR),
            "stray_gain_kw": x.item(GAIN),
            "room_sigma_k": own_k + CAUTION_K * math.exp(-self.learned_hours / CAUTION_HOURS),
            "learned_hours": self.learned_hours,
            **dict(zip(LEARNED, (self._given * np.exp(x[FACTORS])).tolist(), strict=True)),
        }

    def measure_noise(self, room_c: float | None, hours: float) -> None:
        """From each tick's reading. A room moves smoothly, so second differences have six times its variance."""
        if room_c is not None and len(self._readings_c) == 2:
            bend_k = room_c - 2 * self._readings_c[1] + self._readings_c[0]
            self._noise_k2 += min(hours / ERROR_MEMORY_HOURS, 1.0) * (min(bend_k**2, 1.0) / 6 - self._noise_k2)
        self._readings_c = [] if room_c is None else [*self._readings_c[-1:], room_c]

    def restart(self, room_c: float, floor_c: float) -> None:
        """Take up these temperatures, and keep what has been learned. This teaches it nothing."""
        kalman = self._kalman
        kalman.x[:GAIN] = room_c, floor_c
        kalman.P[:GAIN], kalman.P[:, :GAIN] = 0.0, 0.0
        kalman.P[ROOM, ROOM], kalman.P[FLOOR, FLOOR] = SENSOR_K**2, 1.0

    def advance(self, spell: Spell, room_c: float | None, learn: bool) -> None:
        """Move on by the spell, and take in the room at its end. Without `learn` the model is known not to hold."""
        kalman, before = self._kalman, self._kalman.x.copy()
        moved = self._moved(before[:, None] + _NUDGES, spell)
        slopes = (moved[:, 1:] - moved[:, :1]) / NUDGE
        kalman.x, kalman.P = moved[:, 0].copy(), slopes @ kalman.P @ slopes.T + self._drift * spell.hours
        if room_c is None:
            return
        error_k = room_c - kalman.x.item(ROOM)
        if not learn or error_k**2 > OUTLIER_SIGMAS**2 * (kalman.P[ROOM, ROOM] + SENSOR_K**2 + self._error_k2):
            self.restart(room_c, kalman.x.item(FLOOR))
        else:
            self._update(spell, before, error_k)
            self.learned_hours += spell.hours
        if learn:
            self._error_k2 += min(spell.hours / ERROR_MEMORY_HOURS, 1.0) * (min(error_k**2, 1.0) - self._error_k2)

    def _update(self, spell: Spell, before: Array, error_k: float) -> None:
        """The supply is a second sensor: it lies above the floor or room by what the emitter needs for its output."""
        kalman, sensitivity, errors = self._kalman, np.zeros((2, SIZE)), np.array([error_k, 0.0])
        sensitivity[0, ROOM] = 1.0
        if self._loop and spell.supply_c is not None:
            node, rated_kw = (FLOOR if self._zone.emitter == "floor" else ROOM), self.estimate["emitter_kw"]
            excess_k, nudged_k = (
                supply_excess_k(self._loop._replace(rated_kw=rated_kw * factor), spell.heating_kw)
                for factor in (1.0, 1 + NUDGE)
            )
            sensitivity[1, node], sensitivity[1, EMITTER] = 1.0, (nudged_k - excess_k) / NUDGE
            errors[1] = spell.supply_c - (before[node] + kalman.x[node]) / 2 - excess_k
        kalman.update(sensitivity @ kalman.x + errors, H=sensitivity)
        kalman.x[FACTORS] = np.clip(kalman.x[FACTORS], -MOST_FACTOR, MOST_FACTOR)

    def _moved(self, x: Array, spell: Spell) -> Array:
        """The exact step of `zone_step`, in closed form for each column of states: x' = x_s + exp(A t) (x - x_s)."""
        loss, room_kwh, floor_kwh, coupling, aperture, _ = self._given[:, None] * np.exp(x[FACTORS])
        into_floor_kw = spell.heating_kw * (self._zone.emitter == "floor")
        all_kw = spell.heating_kw + spell.gains_kw + x[GAIN] + aperture * spell.irradiance_w_per_m2 / 1000
        room_c = spell.outdoor_c + all_kw / loss
        floor_c = room_c + into_floor_kw / coupling
        room_k, floor_k = x[ROOM] - room_c, x[FLOOR] - floor_c
        a, b, c = -(loss + coupling) / room_kwh, coupling / room_kwh, coupling / floor_kwh  # A = [[a, b], [c, -c]]
        mean, half = (a - c) / 2, np.sqrt(((a + c) / 2) ** 2 + b * c)
        slow, fast = np.exp((mean + half) * spell.hours), np.exp((mean - half) * spell.hours)
        even, odd = (slow + fast) / 2, (slow - fast) / (2 * half)
        moved = x.copy()
        moved[ROOM] = room_c + even * room_k + odd * ((a - mean) * room_k + b * floor_k)
        moved[FLOOR] = floor_c + even * floor_k + odd * (c * room_k - (c + mean) * floor_k)
        moved[GAIN] *= math.exp(-spell.hours / GAIN_MEMORY_HOURS)
        return moved

    def save(self) -> State:
        kalman = self._kalman
        return {
            "given": self._given.tolist(),
            "x": kalman.x.tolist(),
            "P": kalman.P.tolist(),
            "record": [self.learned_hours, self._error_k2],
            "noise": [self._noise_k2, *self._readings_c],
        }

    def load(self, state: State) -> bool:
        """False if the site describes another zone by now, as after `calibrate`. Learning then begins again."""
        if state["given"] != self._given.tolist():
            return False
        self._kalman.x, self._kalman.P = np.array(state["x"]), np.array(state["P"])
        self.learned_hours, self._error_k2 = state["record"]
        self._noise_k2, *self._readings_c = state.get("noise", [SENSOR_K**2])
        return True
