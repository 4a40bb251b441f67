"""The building as a linear model, whose two states are both measured: the room, and the floor or mass behind it."""

from functools import lru_cache
from typing import NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from components.plant.building.settings import HeatingCurve, Zone
from components.quantities import HOUR_S, Array

LEAST_EMITTER_SPAN_K = 5.0

Values = TypeVar("Values", float, Array)


class ZoneStep(NamedTuple):
    """One exact step, with the inputs held: with x = (room, floor) in °C,

    x' = state @ x + outdoor * outdoor_c + gains * gains_kw + heating * heating_kw.

    Cooling enters the room, as a negative gain. Open windows are left out: they only cap the room in summer.
    """

    state: Array
    outdoor: Array
    gains: Array
    heating: Array


@lru_cache(maxsize=64)
def zone_step(zone: Zone, step_s: float) -> ZoneStep:
    """The exact step of `step_s` for the zone's two heat balances, with H = `floor_kw_per_k` and UA = `loss_kw_per_k`.

        C_room  dT_room/dt  = H (T_floor - T_room) - UA (T_room - T_out) + gains
        C_floor dT_floor/dt = H (T_room - T_floor)

    Heating enters the floor, or with `emitter = "air"` the room.
    """
    capacity_kj_per_k = HOUR_S * np.array([zone.room_kwh_per_k, zone.floor_kwh_per_k])
    loss, coupling = zone.loss_kw_per_k, zone.floor_kw_per_k
    conductance = np.array([[loss + coupling, -coupling], [-coupling, coupling]])
    rates, modes = np.linalg.eig(conductance / capacity_kj_per_k[:, None])
    state = np.real(modes * np.exp(-rates * step_s) @ np.linalg.inv(modes))
    into_room, into_floor = np.ascontiguousarray(((np.eye(2) - state) @ np.linalg.inv(conductance)).T)
    return ZoneStep(state, loss * into_room, into_room, into_floor if zone.emitter == "floor" else into_room)


def emitter_kw_per_k(zone: Zone, curve: HeatingCurve) -> float:
    """Heat from a tank per kelvin of supply above the floor or room, giving `emitter_kw` at the design supply."""
    heated_c = zone.heating_c + (zone.emitter_kw / zone.floor_kw_per_k / 2 if zone.emitter == "floor" else 0.0)
    return zone.emitter_kw / max(curve.cold_supply_c - heated_c, LEAST_EMITTER_SPAN_K)


def gains_kw(zone: Zone, occupied: Values | NDArray[np.bool_], irradiance_w_per_m2: Values) -> Values:
    """The expected heat from people, appliances and the sun.

    `occupied` is the share of the time in which the building is in use. The irradiance is global horizontal.
    """
    sun_kw = zone.solar_aperture_m2 * irradiance_w_per_m2 / 1000
    return cast(Values, zone.gains_kw + zone.occupied_gains_kw * occupied + sun_kw)


def thermostat_c(zone: Zone, occupied: NDArray[np.bool_]) -> Array:
    """The local heating setpoint."""
    return np.where(occupied, zone.heating_c, zone.heating_c - zone.setback_k)


def comfort_min_c(zone: Zone, occupied: NDArray[np.bool_]) -> Array:
    """The lower edge of the comfort band."""
    return np.where(occupied, zone.comfort.min_c, zone.comfort.lowest_c)
