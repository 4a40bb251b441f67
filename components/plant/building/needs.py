"""What a building asks of the plant: when it is in use, how warm its water must be, and how much heat and cold."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from components.plant.building.settings import HeatingCurve, HotWater, Occupancy, Signature
from components.quantities import Array

SATURDAY = 5


def is_occupied(occupancy: Occupancy, hour: ArrayLike, weekday: ArrayLike) -> NDArray[np.bool_]:
    """Whether the building is in use at these hours and weekdays of the site's clock. Monday is 0."""
    hours, open_day = np.asarray(hour), (np.asarray(weekday) < SATURDAY) | occupancy.weekends
    return np.asarray((hours >= occupancy.from_hour) & (hours < occupancy.to_hour) & open_day)


def supply_c(curve: HeatingCurve, outdoor_c: ArrayLike) -> Array:
    """The heating curve's supply temperature: linear between its cold and mild points, and level beyond them."""
    outdoors_c, supplies_c = (curve.cold_outdoor_c, curve.mild_outdoor_c), (curve.cold_supply_c, curve.mild_supply_c)
    return np.asarray(np.interp(np.asarray(outdoor_c, dtype=float), outdoors_c, supplies_c))


def signature_kw(signature: Signature, outdoor_c: Array, occupied: NDArray[np.bool_], *, cooling: bool) -> Array:
    """The demand `base_kw + slope × max(ΔT, 0)`, before any scaling to `monthly_kwh`. Cooling is positive too.

    ΔT is `balance_c − outdoor_c` in heating, and the opposite in `cooling`.
    """
    beyond_k = outdoor_c - signature.balance_c if cooling else signature.balance_c - outdoor_c
    slope_kw_per_k = signature.kw_per_k * np.where(occupied, signature.occupied_factor, 1.0)
    return np.asarray(signature.base_kw + slope_kw_per_k * np.maximum(beyond_k, 0))


def hot_water_kw(hot_water: HotWater, hour: ArrayLike) -> Array:
    """The expected use in each hour of the site's clock."""
    profile = np.array(hot_water.profile)
    return np.asarray(hot_water.daily_kwh * profile[np.asarray(hour, dtype=int)] / profile.sum())
