"""How the borehole wall answers a step of heat, from seconds to centuries, as a sum of first-order lags."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bus.errors import InputError
from components.borefield.disk_cache import stored
from components.borefield.settings import Borefield, Position
from components.quantities import Array

TIME_CONSTANTS_S: Array = 30.0 * 10.0 ** (np.arange(28) / 3)  # the same for every site, so a state fits any model

_FITTED_TIMES_S = np.geomspace(30.0, 1e10, 200)
_FIRST_FOURIER = 10.0  # pygfunction's uniform wall temperature diverges at shorter times
_LAST_SPREAD_M2 = 1e5  # diffusivity times time, after some 3,000 years
_TALBOT_TERMS = 24


class Geometry(NamedTuple):
    positions_m: tuple[Position, ...]
    length_m: float
    radius_m: float
    buried_m: float

    @classmethod
    def of(cls, field: Borefield) -> "Geometry":
        return cls(field.boreholes_m, field.length_m, field.radius_m, field.buried_m)


def lag_resistances_mk_per_w(field: Borefield, *, keep: bool = True) -> Array:
    """The weights `R` of the wall's rise under 1 W/m, `sum(R * (1 - exp(-t / TIME_CONSTANTS_S)))`."""
    ground = field.ground
    inputs = Geometry.of(field), ground.conductivity_w_per_mk / ground.heat_capacity_j_per_m3k
    weights = stored(_fit_lags, *inputs) if keep else _fit_lags(*inputs)
    return weights / (2 * np.pi * ground.conductivity_w_per_mk)


def g_function(geometry: Geometry, diffusivity_m2_per_s: float, times_s: Array) -> Array:
    """The wall's dimensionless step response: a cylinder's, plus what finite length and neighbours add to it."""
    from scipy.interpolate import CubicSpline

    known_m2, effect = _field_effect(geometry)
    spread_m2 = diffusivity_m2_per_s * times_s
    added = CubicSpline(np.log(known_m2), effect)(np.log(np.clip(spread_m2, known_m2[0], known_m2[-1])))
    added *= np.sqrt(np.minimum(spread_m2 / known_m2[0], 1))  # at first, end losses grow with the root of time
    return np.asarray(cylinder_response(spread_m2 / geometry.radius_m**2) + added)


def cylinder_response(fourier: Array) -> Array:
    """The g-function of an infinite cylinder with a constant flux at its wall (Carslaw and Jaeger 1959, 13.5).

    It is inverted from the Laplace domain along the fixed Talbot contour (Abate and Valkó 2004).
    """
    from scipy.special import kve

    angle = np.arange(1, _TALBOT_TERMS) * np.pi / _TALBOT_TERMS
    cotangent = 1 / np.tan(angle)
    nodes = 0.4 * _TALBOT_TERMS * np.r_[1, angle * (cotangent + 1j)]
    weights = np.exp(nodes) * np.r_[0.5, 1 + 1j * (angle * (1 + cotangent**2) - cotangent)]
    root = np.sqrt(nodes / fourier[:, None])
    transform = kve(0, root) / (root**3 * kve(1, root))
    return np.asarray(0.4 / fourier * (transform * weights).sum(axis=1).real)


def _fit_lags(geometry: Geometry, diffusivity_m2_per_s: float) -> Array:
    """Weights that are not negative keep the response rising, and the model passive."""
    from scipy.optimize import nnls

    target = g_function(geometry, diffusivity_m2_per_s, _FITTED_TIMES_S)
    lags = -np.expm1(-_FITTED_TIMES_S[:, None] / TIME_CONSTANTS_S)
    scale = 1 + target  # absolute errors count at first, relative ones later
    return np.asarray(nnls(lags / scale[:, None], target / scale, maxiter=10_000)[0])


@lru_cache(maxsize=16)
def _field_effect(geometry: Geometry) -> Array:
    return stored(_field_less_line_source, geometry)


def _field_less_line_source(geometry: Geometry) -> Array:
    """Rows of diffusivity times time, and of the field's g-function less the infinite line source.

    The g-function has a uniform wall temperature, by the equivalent boreholes of Prieto and Cimmino (2021).
    """
    import pygfunction as gt
    from scipy.special import exp1

    positions_m, length_m, radius_m, buried_m = geometry
    spread_m2 = np.geomspace(_FIRST_FOURIER * radius_m**2, _LAST_SPREAD_M2, 60)
    boreholes = [gt.boreholes.Borehole(length_m, buried_m, radius_m, x, y) for x, y in positions_m]
    options = {} if length_m > 100 * radius_m else {"nSegments": 1, "segment_ratios": None}  # none shorter than wide
    diffusivity = 1e-6  # any will do: only its product with time matters
    g = gt.gfunction.gFunction(boreholes, diffusivity, spread_m2 / diffusivity, method="equivalent", options=options)
    if not (np.isfinite(g.gFunc).all() and g.gFunc[0] > 0 and (np.diff(g.gFunc) > -1e-3 * g.gFunc[1:]).all()):
        raise InputError(
            "borefield: this geometry gives no rising g-function. Check length_m, radius_m and the spacing, in metres."
        )
    return np.array([spread_m2, g.gFunc - exp1(radius_m**2 / (4 * spread_m2)) / 2])
