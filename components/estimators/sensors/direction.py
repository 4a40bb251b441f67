"""Asks the ground which way the heat really flows."""

from components.base.checkpoint import Checkpointed, keys
from components.borefield.settings import Borefield

_MOVE_K = 0.5
_FAR_K = 1.0  # from the undisturbed ground
_LEAST_KW_PER_M = 0.002
_STEP = 0.6  # of the load; less may be the heat pump's own answer to the brine
_STEADY = 0.15


class Direction(Checkpointed):
    """More heat into the ground warms the brine, and a steady load drives it away from the undisturbed temperature.

    Neither depends on the ground's properties, nor on which of inlet and outlet is which.
    """

    checkpoint_keys = keys(fluid_c="_fluid_c", heat_kw="_heat_kw")

    def __init__(self, field: Borefield) -> None:
        self._undisturbed_c = field.ground.temperature_c
        self._least_kw = _LEAST_KW_PER_M * field.total_length_m
        self._fluid_c: float | None = None  # at the last vote
        self._heat_kw = 0.0

    def vote(self, fluid_c: float, heat_kw: float) -> int:
        """1 if the brine has moved as this heat would move it, −1 if the other way, and 0 if it says nothing."""
        warming_k = 0.0 if self._fluid_c is None else fluid_c - self._fluid_c
        if self._fluid_c is not None and abs(warming_k) < _MOVE_K:
            return 0
        more_kw, away_k = heat_kw - self._heat_kw, fluid_c - self._undisturbed_c
        self._fluid_c, self._heat_kw = fluid_c, heat_kw
        if not warming_k:
            return 0
        load_kw = max(abs(heat_kw), abs(heat_kw - more_kw))
        if abs(more_kw) > max(self._least_kw, _STEP * load_kw):
            return 1 if more_kw * warming_k > 0 else -1
        is_steady = load_kw > 2 * self._least_kw and abs(more_kw) < _STEADY * load_kw
        if is_steady and abs(away_k) > _FAR_K and away_k * warming_k > 0:
            return 1 if heat_kw * warming_k > 0 else -1
        return 0

    def pause(self) -> None:
        """While the pump stands, the ground recovers whatever the load was."""
        self._fluid_c = None

    def suits_level(self, fluid_c: float, heat_kw: float) -> bool:
        """The weakest evidence: brine that gives heat is mostly warmer than the undisturbed ground."""
        return heat_kw * (fluid_c - self._undisturbed_c) > 0
