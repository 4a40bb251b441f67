"""A solved plan: named series over steps of any length."""

from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bus.component import State
from bus.messages.control import Plan
from components.base.packing import pack, unpack
from components.quantities import Array

_PUBLISHED = tuple(Plan.model_fields)
_RENAMED = {"doubt_kw": "margin_kw"}  # series in older checkpoints


class Move(NamedTuple):
    """One step of a plan. Powers are means over it, and the temperatures of stores hold at its end."""

    begin_s: float
    end_s: float
    electricity_per_kwh: float = 0.0  # as planned with, and so is the next
    typical_per_kwh: float = 0.0
    fuel_per_kwh: float = 0.0
    margin_kw: float = 0.0  # the margin on the forecast of the need
    worst_need_kw: float = 0.0  # the most that the need could be
    ground_value_per_kwh: float = 0.0
    ground_kw: float = 0.0
    outlet_c: float = 0.0
    fluid_c: float = 0.0
    brine_spare_k: float = 0.0  # above the nearest limit and its margin
    from_ground_kw: float = 0.0
    capacity_kw: float = 0.0
    ground_power_share: float = 0.0  # electricity for a kWh of heat
    from_air_kw: float = 0.0
    air_capacity_kw: float = 0.0
    air_power_share: float = 0.0
    cooling_to_ground_kw: float = 0.0
    cooling_to_air_kw: float = 0.0
    backup_kw: float = 0.0
    injection_kw: float = 0.0
    regeneration_kw: float = 0.0
    regeneration: float = 0.0  # the pump's signal
    electricity_spare_kw: float | None = None  # below the peak that is paid for
    peak_kw: float | None = None  # that peak, on the whole meter and weighted
    peak_fee: float = 0.0  # the index of its fee
    electricity_kw: float = 0.0  # the plant's, where tiers make it matter
    surplus_kw: float = 0.0  # from the panels, beyond the household's use
    backup_spare_kw: float | None = None
    zone_kw: float = 0.0
    room_c: float = 0.0
    room_hold_c: float = 0.0  # the lowest setpoint that keeps the comfort band
    room_ahead_k: float = 0.0  # the most that the room will be above that in the next hours
    tank_c: float = 0.0
    tank_lowest_c: float = 0.0
    tank_own_c: float = 0.0  # the setpoint of the plant's thermostat
    reserve_c: float = 0.0  # the layers that are kept for hot water
    reserve_lowest_c: float = 0.0
    reserve_charge_kw: float = 0.0
    position: float = 0.0  # of the handles, by its index
    outdoor_c: float = 0.0
    hot_water_kw: float = 0.0  # the expected use
    cylinder_c: float = 0.0  # the stop temperature

    @property
    def heat_pump_kw(self) -> float:
        return self.from_ground_kw + self.from_air_kw


class Schedule:
    """The series have the names of `Move`'s fields."""

    def __init__(self, edges_s: Array, series: dict[str, Array]) -> None:
        self.edges_s, self.series = edges_s, series
        self._last_move = Move(0.0, 0.0)

    def move_at(self, time_s: float) -> Move | None:
        if self._last_move.begin_s <= time_s < self._last_move.end_s:
            return self._last_move
        step = int(self.edges_s.searchsorted(time_s, "right")) - 1
        if not 0 <= step < len(self.edges_s) - 1:
            return None
        values = {name: series.item(step) for name, series in self.series.items() if step < len(series)}
        self._last_move = Move(self.edges_s.item(step), self.edges_s.item(step + 1), **values)
        return self._last_move

    def on(self, edges_s: Array, name: str) -> Array:
        """A series in the middle of other steps. What the plan does not have is zero."""
        if name not in self.series:
            return np.zeros(len(edges_s) - 1)
        return np.interp((edges_s[:-1] + edges_s[1:]) / 2, self._middles_s, self.series[name])

    @cached_property
    def _middles_s(self) -> Array:
        return (self.edges_s[:-1] + self.edges_s[1:]) / 2

    def published(self, step_s: float, span_s: float) -> Plan:
        """Its beginning, on equal steps."""
        start_s = self.edges_s[0]
        steps = (
            self.edges_s.searchsorted(start_s + np.arange(step_s / 2, min(span_s, self.edges_s[-1] - start_s), step_s))
            - 1
        )
        series = self.series | {"heat_pump_kw": self.series["from_ground_kw"] + self.series.get("from_air_kw", 0.0)}
        start = datetime.fromtimestamp(start_s, UTC)
        parts = {name: series[name][steps].round(3).tolist() for name in _PUBLISHED if name in series}
        return Plan(issued=start, start=start, step_s=step_s, **parts)

    def save(self) -> State:
        return {"edges_s": pack(self.edges_s), "series": {name: pack(values) for name, values in self.series.items()}}

    @classmethod
    def load(cls, state: State) -> Self:
        series = {_RENAMED.get(name, name): unpack(text, (-1,)) for name, text in state["series"].items()}
        return cls(unpack(state["edges_s"], (-1,)), series)
