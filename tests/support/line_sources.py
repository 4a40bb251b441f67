"""g-functions that share no code with the twin: pygfunction's, and the moving finite line source by quadrature."""

from itertools import pairwise

import numpy as np
import pygfunction as gt
from scipy.integrate import quad_vec
from scipy.special import erf, i0e

WATER_J_PER_M3K = 4.19e6
YEAR_S = 365.25 * 86400


def holes_of(boreholes, length_m=200.0, buried_m=2.0, radius_m=0.07):
    """pygfunction's boreholes from a site's tables. It counts the orientation anticlockwise from east."""
    return [
        gt.boreholes.Borehole(
            hole.get("length_m", length_m),
            buried_m,
            radius_m,
            hole["x_m"],
            hole["y_m"],
            np.radians(hole.get("tilt_deg", 0)),
            np.radians(90 - hole.get("azimuth_deg", 0)),
        )
        for hole in boreholes
    ]


def uniform_wall_g(holes, diffusivity, times_s):
    is_plain = len({hole.H for hole in holes}) == 1 and not any(hole.tilt for hole in holes)
    return gt.gfunction.gFunction(
        holes, diffusivity, times_s, method="equivalent" if is_plain else "similarities"
    ).gFunc


def moving_line_source(times_s, diffusivity, speed_m_per_s, apart_m, downstream_m, length_m, buried_m):
    """Between two like vertical boreholes, for each distance; `downstream_m=None` is the mean round a circle.

    `speed_m_per_s` is that of the heat: the Darcy velocity times water's heat capacity over the ground's.
    """

    def ierf(x):
        return x * erf(x) + np.expm1(-(x**2)) / np.sqrt(np.pi)

    beta, apart_m = speed_m_per_s / (2 * diffusivity), np.asarray(apart_m, dtype=float)
    lead = beta * apart_m + np.log(i0e(beta * apart_m)) if downstream_m is None else beta * np.asarray(downstream_m)

    def integrand(log_s):
        s = np.exp(log_s)
        h, d = length_m * s, buried_m * s
        ends = 2 * ierf(h) + 2 * ierf(h + 2 * d) - ierf(2 * h + 2 * d) - ierf(2 * d)
        return np.exp(lead - (apart_m * s) ** 2 - (beta / (2 * s)) ** 2) * ends / (2 * h)

    limits = np.r_[np.log(200.0), -np.log(4 * diffusivity * times_s) / 2]
    return np.cumsum([quad_vec(integrand, low, high)[0] for high, low in pairwise(limits)], axis=0)
