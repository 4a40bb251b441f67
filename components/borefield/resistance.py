"""The thermal resistance between the brine and the borehole wall, at any flow."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from components.borefield.disk_cache import stored
from components.borefield.fluids import FluidProperties, brine_of
from components.borefield.settings import Borefield
from components.quantities import Array

LAMINAR_NUSSELT = 3.66
LAMINAR_REYNOLDS, TURBULENT_REYNOLDS = 2300.0, 4000.0

_PIPE_RESISTANCES_MK_PER_W = np.array([0.0, 0.02, 0.05, 0.1, 0.17, 0.27, 0.45, 1.0, 12.0])
_CONTRASTS = (-0.7, 0.0, 0.7)  # of the filling's conductivity with the ground's: their difference over their sum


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


def nusselt(reynolds: float, prandtl: float) -> float:
    """In a smooth pipe: laminar, turbulent, and linear between the two (Gnielinski 2013)."""
    turbulent_reynolds = max(reynolds, TURBULENT_REYNOLDS)
    eighth = (0.79 * math.log(turbulent_reynolds) - 1.64) ** -2 / 8  # of Petukhov's friction factor
    turbulent = eighth * (turbulent_reynolds - 1000) * prandtl / (1 + 12.7 * eighth**0.5 * (prandtl ** (2 / 3) - 1))
    return float(np.interp(reynolds, (LAMINAR_REYNOLDS, TURBULENT_REYNOLDS), (LAMINAR_NUSSELT, turbulent)))


def film_resistance_mk_per_w(flow_kg_per_s: float, inner_radius_m: float, brine: FluidProperties) -> float:
    """Between the brine in one pipe and that pipe's wall."""
    reynolds = 2 * flow_kg_per_s / (math.pi * inner_radius_m * brine.viscosity_pa_s)
    prandtl = brine.viscosity_pa_s * brine.heat_capacity_j_per_kgk / brine.conductivity_w_per_mk
    return 1 / (math.pi * nusselt(reynolds, prandtl) * brine.conductivity_w_per_mk)


def effective_resistance_mk_per_w(local: float, internal: float, capacity_rate_w_per_mk: float) -> float:
    """Rb with the heat that passes between the legs, at a uniform wall temperature (Hellström 1991).

    `internal` is the resistance from leg to leg; the capacity rate is flow times heat capacity over length.
    """
    eta = 1 / (capacity_rate_w_per_mk * math.sqrt(local * internal))
    return local * eta / math.tanh(eta)


class BoreholeResistance:
    """Follows the flow as the pipes say. An Rb from the site file shifts the curve, to hold at nominal flow."""

    def __init__(self, field: Borefield) -> None:
        self._field = field
        self._brine = brine_of(field)
        ground_k, filling_k = field.ground.conductivity_w_per_mk, field.filling.conductivity_w_per_mk
        section = _Section(
            field.pipe.loops, field.shank_spacing_m, field.pipe.outer_radius_m, field.radius_m, filling_k
        )
        self._table = np.polyval(_stored_table(section), (filling_k - ground_k) / (filling_k + ground_k))
        self._local_shift = self._effective_shift = self._least_local = 0.0
        if field.resistance_mk_per_w is not None:
            self._shift_to(field.resistance_mk_per_w)

    def at(self, flow_kg_per_s: float) -> Resistances:
        """At a flow through the whole field. Standing brine has one temperature, so the two are then equal."""
        local, internal = self._of_pipes(flow_kg_per_s)
        shifted = max(local + self._local_shift, self._least_local)
        if flow_kg_per_s == 0:
            return Resistances(shifted, shifted)
        rate = self.capacity_rate_w_per_mk(flow_kg_per_s)
        effective = effective_resistance_mk_per_w(shifted, internal * shifted / local, rate)
        return Resistances(shifted, max(effective + self._effective_shift, shifted))

    def capacity_rate_w_per_mk(self, flow_kg_per_s: float) -> float:
        return flow_kg_per_s * self._brine.heat_capacity_j_per_kgk / self._field.total_length_m

    def _of_pipes(self, flow_kg_per_s: float) -> tuple[float, float]:
        field, pipe = self._field, self._field.pipe
        wall = math.log(pipe.outer_radius_m / pipe.inner_radius_m) / (2 * math.pi * pipe.conductivity_w_per_mk)
        film = film_resistance_mk_per_w(flow_kg_per_s / (field.count * pipe.loops), pipe.inner_radius_m, self._brine)
        local, internal = (float(np.interp(wall + film, _PIPE_RESISTANCES_MK_PER_W, row)) for row in self._table)
        return local, internal

    def _shift_to(self, effective: float) -> None:
        """Bisect for the local resistance. Where the nominal flow is too low for so small an Rb, Rb wins."""
        flow = self._field.nominal_flow_kg_per_s
        local, _ = self._of_pipes(flow)
        low, high = effective / 2, effective
        for _ in range(40):
            middle = (low + high) / 2
            self._local_shift = middle - local
            low, high = (low, middle) if self.at(flow).effective > effective else (middle, high)
        self._effective_shift = effective - self.at(flow).effective
        self._least_local = 0.6 * low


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
