"""Turns a plan in heat into the setpoints of thermostats: a room's, a tank's, a boost and a block.

A switch takes the position whose heat is nearest the plan's. A setpoint stays where it is while that is near enough.
Whatever the plant then does differently shows in room and tank, and the next hour's plan corrects it.
"""

import math

from bus.messages.measurements import Readings
from components.controllers.planning.dispatch import STORING_K, setpoints_for, uses_backup
from components.controllers.planning.handles.interlocks import backup_spare_k
from components.controllers.planning.handles.rules import BlockRules, Budget, Wishes
from components.controllers.planning.schedule import Move, Schedule
from components.plant import Plant
from components.plant.handles import levers_of, source_handles
from components.plant.tank.physics import WATER_KJ_PER_KGK
from components.quantities import DAY_S, HOUR_S, Array

WORTH_A_BLOCK = 0.1  # of the heat pump's capacity: the least heat that a block should put off
NEAR_K, SCARCE_K = 0.7, 3.0  # how far a tank's setpoint may miss the plan's: always, and as the budget runs out
RESOLUTION_K = 0.5


class Coming:
    """The plan from the present step on, for up to a day."""

    def __init__(self, schedule: Schedule, move: Move, now_s: float) -> None:
        self._schedule, self.move, self.now_s = schedule, move, now_s
        first, hour, day = schedule.edges_s.searchsorted([move.begin_s, move.begin_s + HOUR_S, now_s + DAY_S]).tolist()
        self._day, self._hour = slice(first, max(day - 1, first + 1)), slice(first, max(hour, first + 1))

    def series(self, name: str) -> Array:
        series = self._schedule.series
        return series[name][self._day] if name in series else 0 * series["capacity_kw"][self._day]

    def hour(self, name: str) -> float:
        """The mean over the step, or over about an hour where the steps are shorter."""
        values = self._schedule.series[name][self._hour].tolist() if name in self._schedule.series else [0.0]
        return float(sum(values) / len(values))


class Thermostats:
    def __init__(self, plant: Plant, budget: Budget, rules: BlockRules) -> None:
        self._plant, self._levers, self._budget, self._rules = plant, levers_of(plant), budget, rules
        self._others = [name for name in source_handles(plant) if name in plant.obeys]

    def wants_block(self, coming: Coming) -> bool:
        """If the plan has less than half the heat that the plant would make on its own."""
        planned_kw, own_kw = coming.hour("from_ground_kw") + coming.hour("from_air_kw"), coming.hour("own_kw")
        worthwhile = own_kw > WORTH_A_BLOCK * coming.move.capacity_kw or self._rules.is_on(coming.now_s)
        return worthwhile and planned_kw <= own_kw / 2

    def backup_would_start(self, coming: Coming, readings: Readings) -> bool:
        """In a block, or at its end."""
        return self._backup_spare_k(coming.move, readings) < self._drain_k(coming)

    def wishes(self, coming: Coming, readings: Readings) -> Wishes:
        plant, levers, move = self._plant, self._levers, coming.move
        wishes = self._for_sources(coming, readings)
        stores = False
        if zone := plant.zone:
            running_kw = min(zone.emitter_kw, move.capacity_kw) if plant.tank else move.capacity_kw
            stores = move.room_ahead_k > STORING_K and coming.hour("zone_kw") > max(running_kw / 2, move.own_kw)
            drains = plant.tank is not None and self._backup_spare_k(move, readings) < 0 and not uses_backup(move)
            stores &= not drains
            if levers.room:
                wishes["room_c"] = self._room_c(coming, readings, stores)
        if levers.tank:
            tank_c = self._tank_c(coming, readings)
            shift_k = tank_c and tank_c - move.tank_own_c
            told = self._budget.told.get(levers.tank)
            if levers.tank == "curve_offset_k" and shift_k is not None:
                most_k = plant.steering.max_offset_k
                is_near = told is not None and abs(float(told) - shift_k) < 2 * NEAR_K
                tank_c = float(told or 0.0) if is_near else min(max(round(shift_k), -most_k), most_k) or None
            wishes[levers.tank] = tank_c
        if levers.boost and not levers.room and stores and self._may_boost(move, readings):
            wishes["sg_ready"] = "boost"
        return wishes

    def _may_boost(self, move: Move, readings: Readings) -> bool:
        steering = self._plant.steering
        raise_k = steering.boost_supply_k if self._plant.tank else steering.boost_room_k
        return self._backup_spare_k(move, readings) >= raise_k

    def _room_c(self, coming: Coming, readings: Readings, stores: bool) -> float:
        """The top of the band while heat is stored, and else its bottom, where the thermostat guards the comfort."""
        plant, move = self._plant, coming.move
        assert plant.zone
        told, setpoint_c = self._budget.told.get("room_c"), move.room_hold_c
        if stores and self._budget.spent("room_c", coming.now_s) <= 0.75:
            if told is not None and float(told) > setpoint_c + 3 * STORING_K:
                return float(told)
            setpoint_c = max(plant.zone.comfort.top_c - plant.zone.dead_band_k / 2, setpoint_c)
            if not plant.tank:
                setpoint_c = min(setpoint_c, max(backup_spare_k(plant, readings, 0.0), move.room_hold_c))
        elif told is not None and -0.05 < float(told) - setpoint_c < 0.15:
            return float(told)
        return math.ceil(10 * setpoint_c - 0.2) / 10

    def _tank_c(self, coming: Coming, readings: Readings) -> float | None:
        """The plan's, but never so far above the tank that the backup would start."""
        plant, move, handle = self._plant, coming.move, self._levers.tank
        assert plant.tank and handle
        lowest_c = float(coming.series("tank_lowest_c")[:6].max())
        if move.reserve_lowest_c:  # the heat pump must reach the hot water's layers whenever it runs
            lowest_c = max(lowest_c, min(move.reserve_lowest_c + plant.tank.dead_band_k / 2, move.tank_own_c))
        spent = self._budget.spent(handle, coming.now_s)
        charges = coming.hour("from_ground_kw") > move.capacity_kw / 2 and spent < 0.5
        wanted_c = max(move.tank_c, lowest_c) if charges else lowest_c
        now_c = self._tank_setpoint_c(move)
        if now_c >= lowest_c - RESOLUTION_K and abs(now_c - wanted_c) < 2 * NEAR_K + SCARCE_K * spent:
            return now_c if handle in self._budget.told and self._budget.told[handle] is not None else None
        if wanted_c > now_c and not uses_backup(move):
            wanted_c = min(wanted_c, backup_spare_k(plant, readings, 0.0))
            if wanted_c < now_c + 2 * RESOLUTION_K:
                return now_c if self._budget.told.get(handle) is not None else None
        return RESOLUTION_K * round(wanted_c / RESOLUTION_K)

    def _tank_setpoint_c(self, move: Move) -> float:
        told = self._budget.told
        if (tank_c := told.get("tank_c")) is not None:
            return float(tank_c)
        return move.tank_own_c + float(told.get("curve_offset_k") or 0.0)

    def _backup_spare_k(self, move: Move, readings: Readings) -> float:
        """Under what the plant is told now."""
        plant, told = self._plant, self._budget.told
        if told.get("backup_enabled") is False:
            return math.inf
        if plant.tank:
            return backup_spare_k(plant, readings, self._tank_setpoint_c(move))
        assert plant.zone
        return backup_spare_k(plant, readings, float(told.get("room_c") or plant.zone.heating_c))

    def _drain_k(self, coming: Coming) -> float:
        """How far the tank's sensor may fall in a blocked tick. A new block should last two."""
        tank, ticks = self._plant.tank, 1 if self._rules.is_on(coming.now_s) else 2
        return ticks * coming.move.own_kw * self._plant.step_s / (tank.volume_l * WATER_KJ_PER_KGK) if tank else 0.0

    def _for_sources(self, coming: Coming, readings: Readings) -> Wishes:
        """The choice among the sources, as for a plant with every handle, but steadier."""
        if not self._others:
            return {}
        direct, wishes = setpoints_for(self._plant, coming.move, coming.now_s, readings), {}
        for handle in self._others:
            wish, told = getattr(direct, handle), self._budget.told.get(handle)
            is_near = isinstance(wish, float) and isinstance(told, float) and math.isclose(wish, told, rel_tol=0.25)
            wishes[handle] = told if is_near else wish
        if wishes.get("primary") and direct.backup_limit_kw is not None and "backup_limit_kw" not in wishes:
            wishes["primary"] = None  # with no cap, it would take the whole load
        return wishes
