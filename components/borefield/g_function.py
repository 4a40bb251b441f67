"""How the borehole wall answers a step of heat, from seconds to centuries, as a sum of first-order lags."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bus.errors import InputError
from components.borefield.cross_section import WATER_J_PER_M3K
from components.borefield.disk_cache import stored
from components.borefield.layout import Axis
from components.borefield.line_sources import Seepage, field_response
from components.borefield.settings import Borefield, Ground
from components.quantities import YEAR_S, Array

TIME_CONSTANTS_S: Array = 30.0 * 10.0 ** (np.arange(28) / 3)  # the same for every site, so a state fits any model

_FITTED_TIMES_S = np.geomspace(30.0, 1e10, 200)
_FIRST_FOURIER = 10.0  # pygfunction's uniform wall temperature diverges at shorter times
_LAST_SPREAD_M2 = 1e5  # diffusivity times time, after some 3,000 years
_TALBOT_TERMS = 24


class Geometry(NamedTuple):
    """All of a field's shape that its g-function depends on, as a key for the caches."""

    axes: tuple[Axis, ...]
    radius_m: float
    by_pygfunction: bool  # in still ground; it takes minutes for a large field of unequal or inclined boreholes

    @classmethod
    def of(cls, field: Borefield, draft: bool = False) -> "Geometry":
        axes = field.axes
        are_alike = len({(axis.depth_m, axis.length_m) for axis in axes}) == 1
        return cls(axes, field.radius_m, are_alike and not draft and not any(axis.tilt_deg for axis in axes))


def seepage_of(ground: Ground) -> Seepage:
    """Groundwater flow as `β = u ρc_water / 2k` for a Darcy velocity `u`: half the Péclet number of one metre."""
    per_m = ground.darcy_m_per_year / YEAR_S * WATER_J_PER_M3K / (2 * ground.conductivity_w_per_mk)
    return Seepage(per_m, ground.darcy_azimuth_deg) if per_m else Seepage()


def at_seepage(response: Callable[[Seepage], Array], seepage: Seepage) -> Array:
    """`response(seepage)`, interpolated from the four nearest powers of two of β, which a calibration can reuse."""
    if not seepage.per_m:
        return response(seepage)
    octave = math.log2(seepage.per_m)
    nodes = range(math.floor(octave) - 1, math.floor(octave) + 3)
    weights = [math.prod((octave - other) / (node - other) for other in nodes if other != node) for node in nodes]
    return np.tensordot(weights, [response(seepage._replace(per_m=2.0**node)) for node in nodes], axes=1)


def lag_resistances_mk_per_w(field: Borefield, *, keep: bool = True, draft: bool = False) -> Array:
    """The weights `R` of the wall's rise under 1 W/m, `sum(R * (1 - exp(-t / TIME_CONSTANTS_S)))`."""
    ground = field.ground
    inputs = Geometry.of(field, draft), seepage_of(ground), ground.diffusivity_m2_per_s
    weights = stored(_fit_lags, *inputs) if keep else _fit_lags(*inputs)
    return weights / (2 * np.pi * ground.conductivity_w_per_mk)


def line_g_function(field: Borefield, times_s: Array) -> Array:
    """The line-source g-function of design tools, at `times_s` after a step of heat.

    With a uniform wall temperature and `q` W/m into the ground, the wall rises by `q g / 2πk`.
    """
    from scipy.special import exp1

    spread_m2 = field.ground.diffusivity_m2_per_s * times_s
    added = _added(Geometry.of(field, draft=True), seepage_of(field.ground), spread_m2)
    return np.asarray(exp1(field.radius_m**2 / (4 * spread_m2)) / 2 + added)


def _added(geometry: Geometry, seepage: Seepage, spread_m2: Array) -> Array:
    """What finite length, the other boreholes and groundwater add to the response of one endless borehole."""
    from scipy.interpolate import CubicSpline

    known_m2 = _known_spreads_m2(geometry)
    effect = at_seepage(lambda node: _field_effect(geometry, node), seepage)
    added = CubicSpline(np.log(known_m2), effect)(np.log(np.clip(spread_m2, known_m2[0], known_m2[-1])))
    return np.asarray(added * np.sqrt(np.minimum(spread_m2 / known_m2[0], 1)))  # end losses begin as the root of time


def cylinder_response(fourier: Array) -> Array:
    """The g-function of an infinite cylinder with a constant flux at its wall (Carslaw and Jaeger 1959, 13.5).

    `fourier` is `α t / r²`. The transform `K0(√p) / (p √p K1(√p))` is inverted from the Laplace domain along the fixed
    Talbot contour (Abate and Valkó 2004).
    """
    from scipy.special import kve

    angle = np.arange(1, _TALBOT_TERMS) * np.pi / _TALBOT_TERMS
    cotangent = 1 / np.tan(angle)
    nodes = 0.4 * _TALBOT_TERMS * np.r_[1, angle * (cotangent + 1j)]
    weights = np.exp(nodes) * np.r_[0.5, 1 + 1j * (angle * (1 + cotangent**2) - cotangent)]
    root = np.sqrt(nodes / fourier[:, None])
    transform = kve(0, root) / (root**3 * kve(1, root))
    return np.asarray(0.4 / fourier * (transform * weights).sum(axis=1).real)


@lru_cache(maxsize=32)
def _fit_lags(geometry: Geometry, seepage: Seepage, diffusivity_m2_per_s: float) -> Array:
    """Fit the lags' weights to the g-function. None is negative, so the response rises and the model is passive."""
    from scipy.optimize import nnls

    spread_m2 = diffusivity_m2_per_s * _FITTED_TIMES_S
    target = cylinder_response(spread_m2 / geometry.radius_m**2) + _added(geometry, seepage, spread_m2)
    lags = -np.expm1(-_FITTED_TIMES_S[:, None] / TIME_CONSTANTS_S)
    scale = 1 + target  # absolute errors count at first, relative ones later
    return np.asarray(nnls(lags / scale[:, None], target / scale, maxiter=10_000)[0])


def _known_spreads_m2(geometry: Geometry) -> Array:
    return np.geomspace(_FIRST_FOURIER * geometry.radius_m**2, _LAST_SPREAD_M2, 60)


@lru_cache(maxsize=32)
def _field_effect(geometry: Geometry, seepage: Seepage) -> Array:
    return stored(_field_less_line_source, geometry, seepage)


def _field_less_line_source(geometry: Geometry, seepage: Seepage) -> Array:
    """The field's g-function less the infinite line source, at `_known_spreads_m2`."""
    from scipy.special import exp1

    spread_m2 = _known_spreads_m2(geometry)
    if geometry.by_pygfunction and not seepage.per_m:
        g = _equivalent_boreholes(geometry, spread_m2)
    else:
        g = field_response(geometry.axes, geometry.radius_m, seepage, spread_m2)
    if not (np.isfinite(g).all() and g[0] > 0 and (np.diff(g) > -2e-3 * g[1:]).all()):
        raise InputError(
            "borefield: this geometry gives no rising g-function. Check length_m, radius_m and the spacing, in metres."
        )
    return np.asarray(g - exp1(geometry.radius_m**2 / (4 * spread_m2)) / 2)


def _equivalent_boreholes(geometry: Geometry, spread_m2: Array) -> Array:
    """The g-function with a uniform wall temperature, by the method of Prieto and Cimmino (2021)."""
    import pygfunction as gt

    axes, radius_m, _ = geometry
    boreholes = [gt.boreholes.Borehole(axis.length_m, axis.depth_m, radius_m, axis.x_m, axis.y_m) for axis in axes]
    is_slender = axes[0].length_m > 100 * radius_m
    options = {} if is_slender else {"nSegments": 1, "segment_ratios": None}  # none shorter than wide
    diffusivity = 1e-6  # any will do: only its product with time matters
    g = gt.gfunction.gFunction(boreholes, diffusivity, spread_m2 / diffusivity, method="equivalent", options=options)
    return np.asarray(g.gFunc)
