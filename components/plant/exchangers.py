"""The solar collector and the free-cooling exchanger, for the simulator and the planner alike.

The functions take numbers or arrays, and the simulator compiles them.
"""

from typing import NamedTuple, TypeVar

import numpy as np

from components.plant.sources import Solar
from components.quantities import Array

Values = TypeVar("Values", float, Array)


class Collector(NamedTuple):
    """`Solar` in plain numbers."""

    area_m2: float = 0.0
    optical_efficiency: float = 0.0
    loss_w_per_m2k: float = 0.0
    loss_w_per_m2k2: float = 0.0
    approach_k: float = 0.0
    pump_kw: float = 0.0


def collector_of(solar: Solar) -> Collector:
    return Collector(*(getattr(solar, name) for name in Collector._fields))


def collector_w_per_m2(collector: Collector, irradiance_w_per_m2: Values, above_air_k: Values) -> Values:
    """The useful heat by ISO 9806, q = eta_0 G - a_1 dT - a_2 dT², where dT is the fluid less the outdoor air.

    It is negative where the collector would lose heat. Fluid that is colder than the air gains nothing from it.
    """
    above_k = np.maximum(above_air_k, 0.0)
    loss_w_per_m2 = (collector.loss_w_per_m2k + collector.loss_w_per_m2k2 * above_k) * above_k
    gain_w_per_m2: Values = collector.optical_efficiency * irradiance_w_per_m2 - loss_w_per_m2
    return gain_w_per_m2


def free_cooling_kw_per_k(effectiveness: float, brine_kw_per_k: float, need_kw: Values, rise_k: float) -> Values:
    """Cooling for each kelvin of the building's return above the brine: effectiveness times the smaller m cp.

    The building's flow is that which carries `need_kw` with a rise of `rise_k`.
    """
    kw_per_k: Values = effectiveness * np.minimum(brine_kw_per_k, need_kw / rise_k)
    return kw_per_k
