"""The heat pump's performance over a whole horizon."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from bus.messages.equipment import HeatPumpEstimate
from components.heat_pump.performance import (
    LOWEST_SINK_C,
    LOWEST_SOURCE_C,
    Table,
    air_side,
    full_load_on_air,
)
from components.heat_pump.settings import AirSource
from components.planning.linear import Array

LEAST_KW = 1e-6


class Performance(NamedTuple):
    capacity_kw: Array
    power_share: Array  # compressor power over heat: the inverse of the COP

    def corrected(self, estimate: HeatPumpEstimate | None) -> "Performance":
        """With what has been learned from the meters."""
        if estimate is None:
            return self
        return Performance(self.capacity_kw * estimate.capacity_factor, self.power_share / estimate.cop_factor)


def on_brine(table: Table, brine_c: Array, sink_c: Array) -> Performance:
    places = np.array((brine_c - LOWEST_SOURCE_C, sink_c - LOWEST_SINK_C))
    return _performance(*(map_coordinates(grid, places, order=1, mode="nearest") for grid in table))


def on_air(table: Table, air: AirSource, outdoor_c: Array, sink_c: Array, *, cooling: bool) -> Performance:
    side = air_side(air)
    pairs = zip(outdoor_c.tolist(), sink_c.tolist(), strict=True)
    return _performance(*np.array([full_load_on_air(table, side, *pair, cooling) for pair in pairs]).T)


def _performance(capacity_kw: Array, power_kw: Array) -> Performance:
    capacity_kw = np.maximum(capacity_kw, LEAST_KW)
    return Performance(capacity_kw, np.maximum(power_kw, LEAST_KW) / capacity_kw)
