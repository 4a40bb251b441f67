"""Properties of water and brines, from Melinder's (2010) correlations as SecondaryCoolantProps gives them."""

from functools import lru_cache
from typing import NamedTuple

from scp.ethyl_alcohol import EthylAlcohol
from scp.ethylene_glycol import EthyleneGlycol
from scp.methyl_alcohol import MethylAlcohol
from scp.propylene_glycol import PropyleneGlycol
from scp.water import Water

from components.borefield.cross_section import Fluid
from components.borefield.settings import Borefield

_MIXTURES = {
    "ethanol": EthylAlcohol,
    "methanol": MethylAlcohol,
    "ethylene-glycol": EthyleneGlycol,
    "propylene-glycol": PropyleneGlycol,
}


class FluidProperties(NamedTuple):
    density_kg_per_m3: float
    heat_capacity_j_per_kgk: float
    viscosity_pa_s: float
    conductivity_w_per_mk: float
    freezing_c: float


@lru_cache(maxsize=256)
def fluid_properties(fluid: Fluid, temperature_c: float = 10.0) -> FluidProperties:
    """The properties at a temperature, or at the nearest one that the correlations cover."""
    liquid = Water() if fluid.name == "water" else _MIXTURES[fluid.name](fluid.percent / 100)
    at_c = min(max(temperature_c, liquid.t_min), liquid.t_max)
    return FluidProperties(
        density_kg_per_m3=liquid.density(at_c),
        heat_capacity_j_per_kgk=liquid.specific_heat(at_c),
        viscosity_pa_s=liquid.viscosity(at_c),
        conductivity_w_per_mk=liquid.conductivity(at_c),
        freezing_c=liquid.t_min,
    )


def brine_of(field: Borefield) -> FluidProperties:
    """The field's brine at the undisturbed ground temperature. Every heat balance in the twin uses these values."""
    return fluid_properties(field.fluid, field.ground.temperature_c)


def brine_limits_c(field: Borefield) -> tuple[float, float]:
    """The coldest and the warmest brine that may leave the ground. No setting allows it to freeze."""
    return max(field.brine_min_c, brine_of(field).freezing_c), field.brine_max_c
