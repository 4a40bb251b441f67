"""Tells the plant's handles what a plan wants, as far as the rules of `[steering]` and the interlocks allow."""

import math
from datetime import datetime

from bus.component import Inbox, State
from bus.messages.control import Setpoints
from bus.messages.house import HouseEstimate
from bus.messages.measurements import Readings
from components.controllers.planning.dispatch import setpoints_for
from components.controllers.planning.handles.drift import RoomDrift
from components.controllers.planning.handles.hot_water import PLANNED_SPARE_K
from components.controllers.planning.handles.interlocks import why_hand_back, why_not_block
from components.controllers.planning.handles.positions import positions_of
from components.controllers.planning.handles.reasons import reason_for_told
from components.controllers.planning.handles.rules import BlockRules, Budget, Wishes
from components.controllers.planning.peak_guard import PeakGuard
from components.controllers.planning.schedule import Move
from components.plant import Plant
from components.plant.handles import levers_of, source_handles
from components.quantities import DAY_S, HOUR_S

MARGIN_PER_KH, MARGIN_MEMORY_S, MOST_EXTRA_MARGIN_K = 0.5, 20 * DAY_S, 0.6
NEAR_SHARE = 0.25  # a source's rate or cap stays as it is while the plan's is this near
SPENT, PEAK = "the day's changes are used up", "more electricity would raise the peak fee"


class HandleDispatch:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._levers = plant, levers_of(plant)
        self.budget, self.rules = Budget(plant.steering.changes_per_day), BlockRules(plant)
        self.positions, self.block = positions_of(plant)
        self.source_handles = [name for name in source_handles(plant) if name in plant.obeys]
        self._all = [*self.positions, *([self.block] if self.block else [])]
        self.handles = sorted({handle for position in self._all for handle in position.told})
        self._lowest = min(range(len(self.positions)), key=lambda index: self.positions[index].shift_k)
        self._peak_guard = PeakGuard(plant)
        self._drift = RoomDrift(plant) if plant.heating_loop else None
        self._setpoints = Setpoints()
        self._until_s = 0.0  # the end of the last tick that was steered
        self.extra_margin_k = 0.0

    @property
    def position(self) -> int:
        """The one that the plant has been told. The block comes after the others."""
        told = {handle: value for handle in self.handles if (value := self.budget.told.get(handle)) is not None}
        return next((index for index, position in enumerate(self._all) if position.told == told), 0)

    def drift(self, readings: Readings) -> RoomDrift | None:
        """What stands in for the room on a heating loop that has never reported one."""
        if self._drift and readings.room_c is not None:
            self._drift.has_sensor = True
        return None if self._drift is None or self._drift.has_sensor else self._drift

    def spent(self, now_s: float) -> float:
        """The share of the budget, for the handle that has changed most."""
        return max((self.budget.spent(handle, now_s) for handle in self.handles), default=0.0)

    def may_change(self, now_s: float) -> bool:
        return all(self.budget.affords(handle, now_s) for handle in self.handles)

    def follow(self, move: Move, now: datetime, inbox: Inbox) -> tuple[Setpoints, str]:
        """The setpoints for the tick that begins now, and a reason that says just what they are."""
        plant, budget, now_s, readings = self._plant, self.budget, now.timestamp(), inbox[Readings]
        drift, house = self.drift(readings), inbox.get(HouseEstimate)
        if now_s > self._until_s + plant.step_s / 2:  # for want of a plan, all was handed back meanwhile
            for handle in list(budget.told):
                budget.tell(handle, None, self._until_s)
            if drift:
                drift.forget()
        self._until_s = now_s + plant.step_s
        self._learn_margin(readings, move)

        position, cause = self._allowed_position(move, now, inbox)
        if position == len(self.positions):
            self.rules.block(now_s)
        if drift and house:
            drift.advance(self._all[position].shift_k, position == len(self.positions), move.outdoor_c, house)
        wishes = self._all[position].told | self._for_sources(move, readings, now_s)
        if self._levers.hot_water:
            wishes["hot_water_c"] = self._hot_water_c(move, house)
        for handle in {*budget.told, *wishes}:
            budget.tell(handle, wishes.get(handle), now_s)
        if any(getattr(self._setpoints, handle) != value for handle, value in budget.told.items()):
            self._setpoints = Setpoints.model_validate(budget.told)
        return self._setpoints, reason_for_told(plant, self._setpoints, move, cause)

    def _allowed_position(self, move: Move, now: datetime, inbox: Inbox) -> tuple[int, str | None]:
        """The plan's, or another with the cause. Where a rule objects, the plant is handed back."""
        plant, now_s, readings, block = self._plant, now.timestamp(), inbox[Readings], len(self.positions)
        position, cause = int(move.position), None
        if position != block and self._would_pass_the_peak(move, now_s, inbox):
            if self.block and self._why_not_block(move, now, inbox) is None:
                position, cause = block, PEAK
            elif self._all[self._lowest].shift_k < 0 and self.may_change(now_s):
                position, cause = self._lowest, PEAK
        elif position == block and (objection := self._why_not_block(move, now, inbox)):
            return 0, objection
        if position != block and (objection := why_hand_back(plant, self._all[position], move, readings)):
            return 0, objection
        if position not in (0, self.position) and not self.may_change(now_s):
            return 0, SPENT
        return position, cause

    def _why_not_block(self, move: Move, now: datetime, inbox: Inbox) -> str | None:
        if self.rules.grid_blocks(now):
            return "the grid blocks the heat pump now"
        objection = self.rules.objection(now.timestamp())
        readings, drift = inbox[Readings], self.drift(inbox[Readings])
        room_c = drift.room_c if drift else readings.room_c
        return objection or why_not_block(self._plant, move, room_c, readings, inbox.get(HouseEstimate))

    def _would_pass_the_peak(self, move: Move, now_s: float, inbox: Inbox) -> bool:
        """A compressor that runs is taken to go on at full power, whatever the plan's mean."""
        allowed_kw = self._peak_guard.allowed_kw(move, now_s, inbox)
        heat_kw = move.capacity_kw if inbox[Readings].heat_pump_run_fraction else move.heat_pump_kw
        return allowed_kw is not None and allowed_kw < heat_kw * move.ground_power_share

    def _learn_margin(self, readings: Readings, move: Move) -> None:
        """Each kelvin-hour of cold widens the plan's margin, which then fades over weeks."""
        plant = self._plant
        if plant.zone is None or readings.room_c is None:
            return
        cold_k = max(min(plant.zone.comfort.min_c, move.room_hold_c) - readings.room_c, 0.0)
        margin_k = self.extra_margin_k * math.exp(-plant.step_s / MARGIN_MEMORY_S)
        self.extra_margin_k = min(margin_k + MARGIN_PER_KH * cold_k * plant.step_s / HOUR_S, MOST_EXTRA_MARGIN_K)

    def _hot_water_c(self, move: Move, house: HouseEstimate | None) -> float | None:
        """The plan's, but not below the plant's own once the top of the cylinder nears the taps' temperature."""
        cylinder, water = self._plant.cylinder, self._plant.hot_water
        if not (cylinder and water and house and house.cylinder_layers_c) or move.cylinder_c in (0, cylinder.stop_c):
            return None
        runs_low = house.cylinder_layers_c[0] < water.temperature_c + PLANNED_SPARE_K
        return None if runs_low and move.cylinder_c < cylinder.stop_c else move.cylinder_c

    def _for_sources(self, move: Move, readings: Readings, now_s: float) -> Wishes:
        """The choice among the sources, as for a plant with every handle, but steadier."""
        if not self.source_handles:
            return {}
        direct, wishes = setpoints_for(self._plant, move, now_s, readings), {}
        for handle in self.source_handles:
            wish, told = getattr(direct, handle), self.budget.told.get(handle)
            is_near = (
                isinstance(wish, float) and isinstance(told, float) and math.isclose(wish, told, rel_tol=NEAR_SHARE)
            )
            wishes[handle] = told if is_near else wish
        if wishes.get("primary") and direct.backup_limit_kw is not None and "backup_limit_kw" not in wishes:
            wishes["primary"] = None  # with no cap, it would take the whole load
        return wishes

    def save(self) -> State:
        plain = [self._until_s, self.extra_margin_k]
        drift = self._drift and self._drift.save()
        return {"budget": self.budget.save(), "block": self.rules.save(), "plain": plain, "drift": drift}

    def load(self, state: State) -> None:
        self.budget.load(state["budget"])
        self.rules.load(state["block"])
        self._until_s, self.extra_margin_k = state["plain"]
        if self._drift and state.get("drift"):
            self._drift.load(state["drift"])
