"""The thermal resistance between the brine and the borehole wall, at any flow."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from components.borefield.cross_section import Fluid, Pipe, Tube
from components.borefield.disk_cache import stored
from components.borefield.fluids import FluidProperties, brine_of, fluid_properties
from components.borefield.settings import Borefield
from components.quantities import Array

LAMINAR_NUSSELT = 3.66
LAMINAR_REYNOLDS, TURBULENT_REYNOLDS = 2300.0, 4000.0

_PIPE_RESISTANCES_MK_PER_W = np.array([0.0, 0.02, 0.05, 0.1, 0.17, 0.27, 0.45, 1.0, 12.0])
_CONTRASTS = (-0.7, 0.0, 0.7)  # of the filling's conductivity with the ground's: their difference over their sum
_ANNULUS_NUSSELT = 4.5  # laminar, between the 3.66 of a pipe and the 4.86 of a slot that is heated on one side
_STILL_WATER_W_PER_MK = 0.6
_CONVECTING_W_PER_M = 30.0  # a usual load; the convection goes only with its fourth root
_LEAST_EXPANSION_PER_K = 3e-5  # it vanishes at 4 °C, but the water in a working borehole spans some kelvin


class _Section(NamedTuple):
    loops: int
    shank_spacing_m: float
    pipe_radius_m: float
    radius_m: float
    filling_w_per_mk: float


class Resistances(NamedTuple):
    """In m K/W: kelvin above the wall for each watt that a metre of borehole gives off."""

    local: float  # of the brine's mean over the depth
    effective: float  # of the mean of inlet and outlet: the Rb of a response test


def nusselt(reynolds: float, prandtl: float, laminar: float = LAMINAR_NUSSELT) -> float:
    """The Nusselt number in a smooth pipe (Gnielinski 2013).

    It is `laminar` up to Re = 2300, and linear from there to Re = 4000. Beyond that, with the friction factor `f`,
    `Nu = (f/8) (Re − 1000) Pr / (1 + 12.7 √(f/8) (Pr^⅔ − 1))`.
    """
    turbulent_reynolds = max(reynolds, TURBULENT_REYNOLDS)
    eighth = (0.79 * math.log(turbulent_reynolds) - 1.64) ** -2 / 8  # of Petukhov's friction factor
    turbulent = eighth * (turbulent_reynolds - 1000) * prandtl / (1 + 12.7 * eighth**0.5 * (prandtl ** (2 / 3) - 1))
    return float(np.interp(reynolds, (LAMINAR_REYNOLDS, TURBULENT_REYNOLDS), (laminar, turbulent)))


def film_resistance_mk_per_w(flow_kg_per_s: float, inner_radius_m: float, brine: FluidProperties) -> float:
    """`1 / (π Nu k)`, between the brine and the wall of one pipe. The flow is that through this pipe."""
    reynolds = 2 * flow_kg_per_s / (math.pi * inner_radius_m * brine.viscosity_pa_s)
    prandtl = brine.viscosity_pa_s * brine.heat_capacity_j_per_kgk / brine.conductivity_w_per_mk
    return 1 / (math.pi * nusselt(reynolds, prandtl) * brine.conductivity_w_per_mk)


def wall_resistance_mk_per_w(tube: Tube) -> float:
    """Conduction through a pipe's wall: `ln(r_outer / r_inner) / 2πk`."""
    return math.log(tube.outer_radius_m / tube.inner_radius_m) / (2 * math.pi * tube.conductivity_w_per_mk)


def annulus_film_w_per_m2k(flow_kg_per_s: float, inner_m: float, outer_m: float, brine: FluidProperties) -> float:
    """The film coefficient in the gap between two radii, as in a pipe of the gap's hydraulic diameter."""
    reynolds = 2 * flow_kg_per_s / (math.pi * (inner_m + outer_m) * brine.viscosity_pa_s)
    prandtl = brine.viscosity_pa_s * brine.heat_capacity_j_per_kgk / brine.conductivity_w_per_mk
    return nusselt(reynolds, prandtl, _ANNULUS_NUSSELT) * brine.conductivity_w_per_mk / (2 * (outer_m - inner_m))


def convection_resistance_mk_per_w(pipe: Pipe, radius_m: float, temperature_c: float) -> float:
    """From the pipes to the wall through groundwater, by natural convection (Spitler, Javed and Ramstad 2016).

    `Nu = 0.3 Ra*^¼` at the pipes and `0.2 Ra*^¼` at the wall, with `Ra* = g β q″ D⁴ / (k ν α)`.
    `D` is the hydraulic diameter.
    """
    water, colder, warmer = (fluid_properties(Fluid(name="water"), max(temperature_c, 0.5) + k) for k in (0, -0.5, 0.5))
    expansion_per_k = max(abs(colder.density_kg_per_m3 / warmer.density_kg_per_m3 - 1), _LEAST_EXPANSION_PER_K)
    pipes_m, wall_m = 2 * pipe.areas_m2[1] / pipe.outer_radius_m, 2 * math.pi * radius_m
    diameter_m = 4 * (math.pi * radius_m**2 - pipe.areas_m2[1]) / (pipes_m + wall_m)
    k, density = water.conductivity_w_per_mk, water.density_kg_per_m3
    rayleigh_m = 9.81 * expansion_per_k * _CONVECTING_W_PER_M * diameter_m**4 * density**2
    rayleigh_m *= water.heat_capacity_j_per_kgk / (k**2 * water.viscosity_pa_s)  # Ra* times the surface's perimeter
    surfaces = (0.3, pipes_m), (0.2, wall_m)
    return float(
        sum(diameter_m / (factor * (rayleigh_m / round_m) ** 0.25 * k * round_m) for factor, round_m in surfaces)
    )


def effective_resistance_mk_per_w(local: float, internal: float, capacity_rate_w_per_mk: float) -> float:
    """Rb with the heat that passes between the legs, at a uniform wall temperature (Hellström 1991).

    `Rb* = Rb η coth η`, with `η = H / (ṁ cp √(Rb Ra))`. `local` is Rb, `internal` is Ra, the resistance from leg to
    leg, and the capacity rate is `ṁ cp / H`.
    """
    eta = 1 / (capacity_rate_w_per_mk * math.sqrt(local * internal))
    return local * eta / math.tanh(eta)


class BoreholeResistance:
    """Rb as a function of flow and brine temperature, worked out from the pipes and the filling.

    An Rb in the site file shifts the curve, so that it holds at nominal flow and the undisturbed ground temperature.
    """

    def __init__(self, field: Borefield) -> None:
        self._field = field
        self._brine = brine_of(field)
        self._table = _filling_table(field, field.filling.conductivity_w_per_mk)
        if field.filling.kind == "groundwater":  # as a grout that conducts as well as the water convects
            convection = convection_resistance_mk_per_w(field.pipe, field.radius_m, field.ground.temperature_c)
            filling_k = field.filling.conductivity_w_per_mk * float(self._table[0, 0]) / convection
            self._table = _filling_table(field, max(round(filling_k, 1), _STILL_WATER_W_PER_MK))
        self._local_shift = self._effective_shift = self._least_local = 0.0
        if field.resistance_mk_per_w is not None:
            self._shift_to(field.resistance_mk_per_w)

    def at(self, flow_kg_per_s: float, brine_c: float | None = None) -> Resistances:
        """At a flow through the whole field, and the brine's temperature, which by default is the ground's.

        Standing brine has one temperature, so the two resistances are then equal.
        """
        local, internal = self._of_pipes(flow_kg_per_s, brine_c)
        shifted = max(local + self._local_shift, self._least_local)
        if flow_kg_per_s == 0:
            return Resistances(shifted, shifted)
        rate = self.capacity_rate_w_per_mk(flow_kg_per_s)
        effective = effective_resistance_mk_per_w(shifted, internal * shifted / local, rate)
        return Resistances(shifted, max(effective + self._effective_shift, shifted))

    def capacity_rate_w_per_mk(self, flow_kg_per_s: float) -> float:
        """`ṁ cp / H`, from the whole field's flow and length."""
        return flow_kg_per_s * self._brine.heat_capacity_j_per_kgk / self._field.total_length_m

    def _of_pipes(self, flow_kg_per_s: float, brine_c: float | None = None) -> tuple[float, float]:
        """The local resistance, and that from the downward to the upward flow."""
        field, pipe = self._field, self._field.pipe
        brine = self._brine if brine_c is None else fluid_properties(field.fluid, brine_c)
        flow, wall = flow_kg_per_s / (field.count * pipe.loops), wall_resistance_mk_per_w(pipe)
        if centre := pipe.centre:
            annulus = 2 * math.pi * annulus_film_w_per_m2k(flow, centre.outer_radius_m, pipe.inner_radius_m, brine)
            local = 1 / (annulus * pipe.inner_radius_m) + wall + float(self._table[0, 0])
            between = film_resistance_mk_per_w(flow, centre.inner_radius_m, brine) + wall_resistance_mk_per_w(centre)
            between += 1 / (annulus * centre.outer_radius_m)
            return local, 4 * local * between / (4 * local + between)  # a U-pipe's formula is exact with this
        film = film_resistance_mk_per_w(flow, pipe.inner_radius_m, brine)
        local, internal = (float(np.interp(wall + film, _PIPE_RESISTANCES_MK_PER_W, row)) for row in self._table)
        return local, internal

    def _shift_to(self, effective: float) -> None:
        """Bisect for the local resistance that gives this effective Rb. If none does, offset the effective one."""
        flow = self._field.nominal_flow_kg_per_s
        local, _ = self._of_pipes(flow)
        low, high = effective / 2, effective
        for _ in range(40):
            middle = (low + high) / 2
            self._local_shift = middle - local
            low, high = (low, middle) if self.at(flow).effective > effective else (middle, high)
        self._effective_shift = effective - self.at(flow).effective
        self._least_local = 0.6 * low


def _filling_table(field: Borefield, filling_k: float) -> Array:
    """Rows of local and leg-to-leg resistance, for each pipe resistance. If coaxial, only the first entry."""
    pipe, ground_k = field.pipe, field.ground.conductivity_w_per_mk
    if pipe.centre:
        return np.array([[math.log(field.radius_m / pipe.outer_radius_m) / (2 * math.pi * filling_k)]])
    section = _Section(pipe.loops, field.shank_spacing_m, pipe.outer_radius_m, field.radius_m, filling_k)
    return np.asarray(np.polyval(_stored_table(section), (filling_k - ground_k) / (filling_k + ground_k)))


@lru_cache(maxsize=16)
def _stored_table(section: _Section) -> Array:
    return stored(_multipole_table, section)


def _multipole_table(section: _Section) -> Array:
    """Local and leg-to-leg resistance for each pipe resistance, as parabolas in the contrast with the ground.

    The ground matters little and smoothly, so one table serves every conductivity that a calibration tries.
    """
    values = [[_multipoles(section, contrast, pipe) for pipe in _PIPE_RESISTANCES_MK_PER_W] for contrast in _CONTRASTS]
    return np.asarray(np.einsum("ij,jpk->ikp", np.linalg.inv(np.vander(_CONTRASTS)), np.array(values)))


def _multipoles(section: _Section, contrast: float, pipe_mk_per_w: float) -> tuple[float, float]:
    """Local and leg-to-leg resistance by the multipole method (Claesson and Hellström 2011)."""
    from pygfunction.pipes import thermal_resistances

    loops, shank_spacing_m, pipe_radius_m, radius_m, filling_k = section
    ground_k = filling_k * (1 - contrast) / (1 + contrast)
    angles = np.pi * np.arange(2 * loops) / loops
    positions = [(shank_spacing_m / 2 * math.cos(angle), shank_spacing_m / 2 * math.sin(angle)) for angle in angles]
    matrix, _ = thermal_resistances(positions, pipe_radius_m, radius_m, ground_k, filling_k, pipe_mk_per_w, J=2)
    conductance = np.linalg.inv(matrix)
    downward = np.repeat([1.0, -1.0], loops)
    return 1 / conductance.sum(), 4 / (downward @ conductance @ downward)
