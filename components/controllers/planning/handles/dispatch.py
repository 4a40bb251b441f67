"""Tells the plant's handles what a plan wants, as far as the rules of `[steering]` and the interlocks allow."""

import math
from datetime import datetime

from bus.component import Inbox, State
from bus.messages.control import Setpoints
from bus.messages.house import HouseEstimate
from bus.messages.measurements import Readings
from components.controllers.planning.dispatch import uses_backup
from components.controllers.planning.handles.hot_water import cylinder_model
from components.controllers.planning.handles.interlocks import backup_is_near, why_not_block
from components.controllers.planning.handles.reasons import reason_for_told
from components.controllers.planning.handles.rules import BlockRules, Budget, Wishes
from components.controllers.planning.handles.thermostats import Coming, Thermostats
from components.controllers.planning.schedule import Move, Schedule
from components.plant import Plant
from components.plant.handles import BLOCKS, levers_of
from components.quantities import DAY_S, HOUR_S

MARGIN_PER_KH, MARGIN_MEMORY_S, MOST_EXTRA_MARGIN_K = 0.2, 20 * DAY_S, 0.6
SPENT = "the day's changes are used up"


class HandleDispatch:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._levers, self._cylinder = plant, levers_of(plant), cylinder_model(plant)
        self._budget, self.rules = Budget(plant.steering.changes_per_day), BlockRules(plant)
        self._thermostats = None if plant.heating_loop else Thermostats(plant, self._budget, self.rules)
        self._main = self._levers.curve or self._levers.boost or self._levers.block or ""  # of a heating loop
        self._setpoints = Setpoints()
        self._until_s = 0.0  # the end of the last tick that was steered
        self.extra_margin_k = 0.0

    def spent(self, now_s: float) -> float:
        """The share of the budget, for the handle that steers a heating loop."""
        return self._budget.spent(self._main, now_s)

    def may_change(self, now_s: float) -> bool:
        return self._budget.affords(self._main, now_s)

    @property
    def shift_k(self) -> float:
        """By which a heating loop's target is moved now."""
        plant, told = self._plant, self._budget.told.get(self._main)
        if told == "boost":
            return plant.steering.boost_supply_k
        if told is None or not (self._levers.curve and plant.zone and plant.heating_loop):
            return 0.0
        by_room = self._levers.curve == "room_c"
        return (float(told) - plant.zone.heating_c) * plant.heating_loop.room_influence if by_room else float(told)

    def follow(self, schedule: Schedule, move: Move, now: datetime, inbox: Inbox) -> tuple[Setpoints, str]:
        """The setpoints for the tick that begins now, and a reason that says just what they are."""
        plant, block, budget, now_s = self._plant, self._levers.block, self._budget, now.timestamp()
        readings, house = inbox[Readings], inbox.get(HouseEstimate)
        if now_s > self._until_s + plant.step_s / 2:  # for want of a plan, all was handed back meanwhile
            for handle in list(budget.told):
                budget.tell(handle, None, self._until_s)
        self._until_s = now_s + plant.step_s
        self._learn_margin(readings, move)

        hindrance = None
        if self._thermostats:
            coming = Coming(schedule, move, now_s)
            wishes = self._thermostats.wishes(coming, readings)
            wants_block = self._thermostats.wants_block(coming) and not wishes.get("sg_ready")
            if wants_block and self._thermostats.backup_would_start(coming, readings):
                hindrance = "the backup would take over"
        else:
            wishes, wants_block = self._for_a_loop(move, readings, now_s), bool(move.blocked)
        if block and wants_block and not self.rules.grid_blocks(now):
            hindrance = hindrance or self.rules.objection(now_s) or why_not_block(plant, move, readings, house)
            if not (hindrance or self.rules.is_on(now_s) or budget.affords(block, now_s)):
                hindrance = SPENT
            if hindrance is None:
                self.rules.block(now_s)
                wishes[block] = BLOCKS[block]
        for handle in {*budget.told, *wishes}:
            budget.tell(handle, wishes.get(handle), now_s)
            if budget.told.get(handle) != wishes.get(handle):
                hindrance = SPENT
        if any(getattr(self._setpoints, handle) != value for handle, value in budget.told.items()):
            self._setpoints = Setpoints.model_validate(budget.told)
        return self._setpoints, reason_for_told(plant, self._setpoints, move, hindrance if block else None)

    def _learn_margin(self, readings: Readings, move: Move) -> None:
        """Each kelvin-hour of cold widens the plan's margin, which then fades over weeks."""
        plant = self._plant
        if plant.zone is None or readings.room_c is None:
            return
        cold_k = max(min(plant.zone.comfort.min_c, move.room_hold_c) - readings.room_c, 0.0)
        margin_k = self.extra_margin_k * math.exp(-plant.step_s / MARGIN_MEMORY_S)
        self.extra_margin_k = min(margin_k + MARGIN_PER_KH * cold_k * plant.step_s / HOUR_S, MOST_EXTRA_MARGIN_K)

    def _for_a_loop(self, move: Move, readings: Readings, now_s: float) -> Wishes:
        plant, levers = self._plant, self._levers
        assert plant.zone and plant.heating_loop
        wishes: Wishes = {}
        shift_k = self.shift_k if move.blocked and levers.curve else move.shift_k
        if backup_is_near(plant, readings) and not uses_backup(move):
            shift_k = min(shift_k, 0.0)
        if shift_k and levers.curve == "room_c":
            wishes["room_c"] = round(plant.zone.heating_c + shift_k / plant.heating_loop.room_influence, 1)
        elif shift_k:
            wishes[self._main] = shift_k if levers.curve else "boost"
        if levers.hot_water:
            wishes["hot_water_c"] = self._hot_water_c(move, readings, now_s)
        return wishes

    def _hot_water_c(self, move: Move, readings: Readings, now_s: float) -> float | None:
        """Raised until one hotter charge is made, and else the lowest that serves the taps."""
        model, sensor_c, told = self._cylinder, readings.cylinder_c, self._budget.told.get("hot_water_c")
        assert self._plant.cylinder
        if sensor_c is None:
            return None
        if move.cylinder_c > model.stop_c and told is not None and float(told) > model.stop_c:
            if sensor_c < float(told) - model.band_k / 2 or readings.diverter_fraction == 1:
                return float(told)
        elif (
            move.cylinder_c > max(sensor_c + model.band_k - 0.5, model.stop_c)
            and self._budget.spent("hot_water_c", now_s) < 0.6
        ):
            return max(move.cylinder_c, math.ceil(sensor_c + model.band_k + 0.2))  # or no charge would start
        return None if model.stop_c == self._plant.cylinder.stop_c else model.stop_c

    def save(self) -> State:
        plain = [self._until_s, self.extra_margin_k]
        return {"budget": self._budget.save(), "block": self.rules.save(), "plain": plain}

    def load(self, state: State) -> None:
        self._budget.load(state["budget"])
        self.rules.load(state["block"])
        self._until_s, self.extra_margin_k = state["plain"]
