"""What a program is made linear about: performance depends on the brine's temperature, and that on the plan."""

from typing import NamedTuple

import numpy as np

from components.controllers.planning.conditions import ExpectedConditions
from components.quantities import Array


class OperatingPoint(NamedTuple):
    """The last plan's series of the same names."""

    outlet_c: Array
    ground_kw: Array
    from_ground_kw: Array  # the heat pump's heat
    cooling_to_ground_kw: Array
    regeneration: Array

    @classmethod
    def first(cls, unloaded_c: Array, conditions: ExpectedConditions) -> "OperatingPoint":
        nothing = np.zeros(len(unloaded_c))
        return cls(unloaded_c, nothing, conditions.heating_kw, conditions.cooling_kw, nothing)
