"""What other plants' boreholes do to the ground at this field: an offset that depends on the date alone."""

from functools import lru_cache

import numpy as np

from components.borefield.disk_cache import stored
from components.borefield.g_function import Geometry, at_seepage, seepage_of
from components.borefield.layout import Axis
from components.borefield.line_sources import Seepage, cross_responses
from components.borefield.settings import Borefield, midnight
from components.quantities import DAY_S, Array

_SPREADS_M2 = np.geomspace(1e-2, 1e5, 160)  # diffusivity times time, from hours to millennia


class NeighbourEffect:
    """Each neighbour is a finite line source under its yearly mean load. Its seasons fade within some 10 m."""

    def __init__(self, field: Borefield) -> None:
        self._diffusivity = field.ground.diffusivity_m2_per_s
        self._steps_k: dict[float, Array] = {}  # by Unix time, the response to all loads that then begin or end
        self.on_day = lru_cache(maxsize=1)(self._on_day)
        if not field.neighbours:
            return
        geometry, sources = Geometry.of(field), field.neighbour_axes
        responses = at_seepage(lambda node: _responses(geometry, sources, node), seepage_of(field.ground))
        k_m_per_kw = field.neighbours_factor * 1000 / (2 * np.pi * field.ground.conductivity_w_per_mk)
        for neighbour, axis, response in zip(field.neighbours, sources, responses, strict=True):
            for day, sign in ((neighbour.since or field.commissioned, 1), (neighbour.until, -1)):
                if day:
                    time_s, rise_k = (
                        midnight(day).timestamp(),
                        response * k_m_per_kw * neighbour.heat_kw / axis.length_m,
                    )
                    self._steps_k[time_s] = self._steps_k.get(time_s, 0.0) + sign * rise_k

    def at(self, times_s: Array) -> Array:
        """The mean rise along the field's boreholes in K, at Unix times. Extraction makes it negative."""
        rises_k = np.zeros(np.shape(times_s))
        for began_s, step_k in self._steps_k.items():
            spread_m2 = np.maximum(self._diffusivity * (times_s - began_s), 1e-9)
            rises_k += np.interp(np.log(spread_m2), np.log(_SPREADS_M2), step_k, left=0.0)
        return rises_k

    def _on_day(self, day: float) -> float:
        """At noon of a day that is counted from 1970."""
        return float(self.at(np.array((day + 0.5) * DAY_S)))


@lru_cache(maxsize=16)
def _responses(geometry: Geometry, sources: tuple[Axis, ...], seepage: Seepage) -> Array:
    return stored(_cross_responses, geometry, sources, seepage)


def _cross_responses(geometry: Geometry, sources: tuple[Axis, ...], seepage: Seepage) -> Array:
    return cross_responses(geometry.axes, sources, geometry.radius_m, seepage, _SPREADS_M2)
