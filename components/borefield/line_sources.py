"""Finite line sources of any length and direction, in still or flowing groundwater.

In the Laplace domain, a point source at a distance `r`, and `d` upstream, raises the ground in proportion to

    exp(β d − r √(p + β²)) / r

where `p` is the Laplace variable over the diffusivity, and `β = u ρc_water / 2k` for a Darcy velocity `u`. Along a
line, less its image above the surface, this is the moving finite line source (Molina-Giraldo et al. 2011), and with
`β = 0` the plain one. Only `exp(−r (√(p + β²) − β))` depends on time. So the geometry is integrated once, into weights
on a grid of distances, and each time then costs a few small linear systems. Time is given as diffusivity times time.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from components.borefield.layout import Axis
from components.quantities import Array

_SEGMENT_EDGES = np.cumsum([0, 0.02, 0.05, 0.123, 0.307, 0.307, 0.123, 0.05, 0.02])  # short where the flux varies
_LOG_DISTANCE_STEP = 0.06
_MOST_GROUPS = 12
_RECEIVERS_IN_A_GROUP = 4
_STEHFEST_TERMS = 10
_OWN_NODES, _OTHER_NODES = (8, 24), (3, 4)  # of Gauss's rule, on a receiving segment and on an emitting one


class Seepage(NamedTuple):
    per_m: float = 0.0  # β
    azimuth_deg: float | None = None  # where it flows to; None takes the mean over all directions


def field_response(axes: Sequence[Axis], radius_m: float, seepage: Seepage, spread_m2: Array) -> Array:
    """The g-function of boreholes with one wall temperature.

    Boreholes in like surroundings are given like loads, as by Prieto and Cimmino (2021). A few of each group stand
    for it as receivers, so the cost grows with the number of boreholes, and not with its square.
    """
    lines = _Lines(axes, radius_m, seepage)
    everyone, segments = np.arange(len(axes)), len(lines.edges) - 1
    groups, crowding = lines.groups()
    labels = np.empty(len(axes), dtype=np.intp)
    for label, members in enumerate(groups):
        labels[members] = label

    weights = np.zeros((len(groups), segments, len(groups), segments, len(lines.distances_m)))
    for label, members in enumerate(groups):
        are_alike = np.ptp(crowding[members]) < 1e-9 and seepage.azimuth_deg is None  # as a regular field's corners
        count = 1 if are_alike else min(len(members), _RECEIVERS_IN_A_GROUP)
        receivers = members[((np.arange(count) + 0.5) * len(members) / count).astype(int)]
        for receiver in receivers:
            share, others = lines.lengths_m[receiver] / lines.lengths_m[receivers].sum(), everyone != receiver
            weights[label] += share * lines.weights(receiver, everyone[others], labels[others], len(groups))
            weights[label, :, label] += share * lines.weights(receiver, everyone[~others], np.zeros(1, int), 1)[:, 0]
    size = len(groups) * segments
    shares = np.outer([lines.lengths_m[members].sum() for members in groups], np.diff(lines.edges)).ravel()
    response = []
    for decays in lines.decays(spread_m2):
        matrices = (decays @ weights.reshape(size * size, -1).T).reshape(-1, size, size)
        loads = np.linalg.solve(matrices, np.ones((size, 1)))[..., 0]  # that raise every wall by one
        response.append((shares.sum() / (loads @ shares)) @ _stehfest_weights())
    return np.array(response)


def cross_responses(
    axes: Sequence[Axis], sources: Sequence[Axis], radius_m: float, seepage: Seepage, spread_m2: Array
) -> Array:
    """For each source, a row of the boreholes' mean rise under its even load `q`, in units of `q / 2πk`."""
    lines = _Lines([*axes, *sources], radius_m, seepage)
    labels, lengths_m = np.arange(len(sources)), lines.lengths_m[: len(axes)]
    weights = sum(
        np.einsum("i,isjd->sd", share * np.diff(lines.edges), lines.weights(i, len(axes) + labels, labels, len(labels)))
        for i, share in enumerate(lengths_m / lengths_m.sum())
    )
    return np.asarray(np.einsum("sd,tkd,k->st", weights, lines.decays(spread_m2), _stehfest_weights(), optimize=True))


class _Lines:
    def __init__(self, axes: Sequence[Axis], radius_m: float, seepage: Seepage) -> None:
        self._radius_m, self._seepage = radius_m, seepage
        self._tops_m = np.array([axis[:3] for axis in axes], dtype=float)
        self._directions = np.array([axis.direction for axis in axes])
        self.lengths_m = np.array([axis.length_m for axis in axes], dtype=float)
        slender = self.lengths_m.min() > 100 * radius_m  # no segment may be shorter than wide
        self.edges = _SEGMENT_EDGES if slender else np.array([0.0, 1.0])
        reach_m = np.ptp(self._tops_m, axis=0).sum() + 2 * (self._tops_m[:, 2] + self.lengths_m).max() + 2 * radius_m
        steps = np.arange(math.log(reach_m / radius_m) / _LOG_DISTANCE_STEP + 2)
        self.distances_m = radius_m * np.exp(_LOG_DISTANCE_STEP * steps)

    def groups(self) -> tuple[list[NDArray[np.intp]], Array]:
        """Boreholes that the others crowd alike, each group in order of that crowding; and the crowding."""
        from scipy.cluster.hierarchy import fcluster, linkage

        count = len(self.lengths_m)
        if count <= _MOST_GROUPS:
            return list(np.arange(count)[:, None]), np.zeros(count)
        crowding = np.column_stack([self._crowding(share) for share in (0.15, 0.5, 0.85)])
        traits = np.column_stack([crowding / crowding.mean(), np.log(self.lengths_m) / 2])
        labels = fcluster(linkage(traits, "ward"), _MOST_GROUPS, "maxclust")
        order = np.argsort(crowding.sum(axis=1), kind="stable")
        return [order[labels[order] == label] for label in np.unique(labels)], crowding.sum(axis=1)

    def _crowding(self, share: float) -> Array:
        """The steady rise in still ground under an even load, at this share of each borehole's length."""
        points_m = self._tops_m + share * self.lengths_m[:, None] * self._directions
        rises = []
        for some_m in np.array_split(points_m, len(points_m) // 200 + 1):
            spans = (self._angles(some_m, slice(None), side, np.array([0.0, 1.0]))[0] for side in (1, -1))
            real, image = (np.diff(span).sum(axis=(1, 2)) for span in spans)
            rises.append(real - image)
        return np.concatenate(rises)

    def _angles(
        self, points_m: Array, sources: NDArray[np.intp] | slice, side: int, edges: Array
    ) -> tuple[Array, Array, Array]:
        """How points see the sources (`side` 1) or their images (−1).

        A place `u` along a line, counted from the foot of the perpendicular `ρ`, is written `u = ρ sinh w`. Then
        `du / r = dw`, which has no peak for a quadrature to miss. Gives `w` at the edges, `ρ`, and the perpendicular.
        """
        directions = self._directions[sources] * (1, 1, side)
        offsets_m = points_m[:, None] - self._tops_m[sources] * (1, 1, side)
        along_m = (offsets_m * directions).sum(axis=2, keepdims=True)
        across_m = offsets_m - along_m * directions
        apart_m = np.maximum(np.linalg.norm(across_m, axis=2, keepdims=True), self._radius_m)
        return np.arcsinh((self.lengths_m[sources, None] * edges - along_m) / apart_m), apart_m, across_m

    def weights(self, receiver: int, sources: NDArray[np.intp], labels: NDArray[np.intp], kinds: int) -> Array:
        """By the receiver's segment, the sources' label and segment, and distance: what multiplies `decays`."""
        from scipy.special import i0e

        segments, bins, is_own = len(self.edges) - 1, len(self.distances_m), receiver in sources
        (places, place_weights), (nodes, node_weights) = map(_gauss, _OWN_NODES if is_own else _OTHER_NODES)
        shares = (self.edges[:-1, None] + np.diff(self.edges)[:, None] * places).ravel()
        points_m = self._tops_m[receiver] + shares[:, None] * self.lengths_m[receiver] * self._directions[receiver]
        own_segment = np.arange(len(shares))[:, None, None, None] // len(places)
        rows = bins * (segments * (kinds * own_segment + labels[:, None, None]) + np.arange(segments)[:, None])
        total = np.zeros(segments * kinds * segments * bins)
        for side in (1, -1):  # the arrays run over point, source, segment and node
            edges, apart_m, across_m = self._angles(points_m, sources, side, self.edges)
            spans = np.diff(edges)[..., None]
            angles = edges[..., :-1, None] + spans * nodes
            distance_m = apart_m[..., None] * np.cosh(angles)
            weight = side / 2 * spans * (np.tile(place_weights, segments)[:, None, None, None] * node_weights)
            if per_m := self._seepage.per_m:
                along_m = apart_m[..., None] * np.sinh(angles)
                east_m, north_m = (
                    across_m[..., i, None, None] - along_m * self._directions[sources, i, None, None] for i in (0, 1)
                )
                if self._seepage.azimuth_deg is None:
                    downstream_m = np.maximum(np.hypot(east_m, north_m), self._radius_m)
                    weight *= i0e(per_m * downstream_m)
                else:
                    azimuth = math.radians(self._seepage.azimuth_deg)
                    downstream_m = east_m * math.sin(azimuth) + north_m * math.cos(azimuth)
                    weight *= np.i0(per_m * self._radius_m) if is_own else 1.0  # the mean round the wall
                weight *= np.exp(per_m * (downstream_m - distance_m))
            position = np.log(distance_m / self._radius_m) / _LOG_DISTANCE_STEP
            below = position.astype(np.intp)
            upper, index = weight * (position - below), (rows + below).ravel()
            total += np.bincount(index, (weight - upper).ravel(), len(total))
            total += np.bincount(index + 1, upper.ravel(), len(total))
        return total.reshape(segments, kinds, segments, bins)

    def decays(self, spread_m2: Array) -> Array:
        """By time, Stehfest's term and distance."""
        per_m2, per_m = math.log(2) * np.arange(1, _STEHFEST_TERMS + 1) / spread_m2[:, None], self._seepage.per_m
        return np.asarray(np.exp(-(per_m2 / (np.sqrt(per_m2 + per_m**2) + per_m))[..., None] * self.distances_m))


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    """Nodes and weights from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def _stehfest_weights() -> Array:
    """A step response at `t` is these times the transfer function at `n ln 2 / t`, for n = 1, 2, … (Stehfest 1970)."""
    half, comb = _STEHFEST_TERMS // 2, math.comb
    sums = [
        (-1) ** (n + half)
        / n
        * sum(j ** (half + 1) * comb(half, j) * comb(2 * j, j) * comb(j, n - j) for j in range(1, min(n, half) + 1))
        for n in range(1, _STEHFEST_TERMS + 1)
    ]
    return np.array([total / math.factorial(half) for total in sums])
