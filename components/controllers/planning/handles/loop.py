"""The plan for a heating loop, in two levels.

The linear program looks a week ahead a few times a day, and settles what the tariff and the ground allow: tiers, the
peak to stay under, the surplus of own power. Within that, `search` finds the next day's handles every hour.
"""

import math
from collections.abc import Callable
from datetime import datetime
from functools import cache

import numpy as np

from bus.component import Inbox, State
from bus.messages.feeds import Prices
from bus.messages.ground import GroundEstimate
from bus.messages.house import HouseEstimate
from bus.messages.measurements import Readings
from components.controllers.planning.conditions import LEAST_PRICE_SHARE, ExpectedConditions, forecast_conditions
from components.controllers.planning.equipment import Equipment
from components.controllers.planning.handles import search
from components.controllers.planning.handles.dispatch import HandleDispatch
from components.controllers.planning.handles.hot_water import cylinder_model, stop_temperature_c
from components.controllers.planning.handles.planner import HandlePlanner, learned_zone
from components.controllers.planning.handles.search import BINS, Machine, Positions, Steps
from components.controllers.planning.planner import Recipe
from components.controllers.planning.program import UNREACHABLE, PlanningError
from components.controllers.planning.schedule import Schedule
from components.controllers.planning.settings import SolverSettings
from components.controllers.planning.zone import ZoneState, expected_gains_kw, occupancy, zone_dynamics
from components.horizon import average
from components.plant import Plant
from components.plant.building.needs import supply_c
from components.plant.building.settings import Zone
from components.plant.heat_pump.performance import SINKS_C
from components.plant.hydronics import physics
from components.plant.hydronics.physics import OUTDOOR_MEAN_S, loop_model, supply_excess_k
from components.quantities import HOUR_S, Array

HORIZON_HOURS = 30
WEEK_EVERY_S, METERED_WEEK_EVERY_S = 12 * HOUR_S, 2 * HOUR_S  # the second with a peak fee or own power
SHIFTS = np.array([1, 2, 3, 4, 6, 8]) / 8  # shares of the largest, up and down
LOADS = np.linspace(0.0, 1.0, 11)
LIFTS_K = np.arange(61.0)
RUN_S = 900.0  # of a compressor that cycles
VALUE_HOURS, KEPT_SHARE = 12, 0.95  # stored heat is worth the mean price of these hours, less its losses

# Penalties, as the typical price of so many hours of the building's loss at one kelvin.
COLD_HOURS, WARM_HOURS = 400.0, 20.0  # for a K² h
CHANGE_HOURS, BEAM_HOURS = 0.1, 20.0
SCARCITY = 1.5  # the power by which a change gets dearer as the budget runs out
LIMIT_PENALTY = 10.0  # in typical prices, for a kWh above the peak or below the brine's limit
NO_RECOURSE_K = 0.1  # more margin where no handle can add heat


@cache
def _compiled_search() -> Callable[..., int]:
    from components.base.compiling import compiled  # numba is slow to import

    return compiled(search.search, "search", (search,), (physics,), inline=True)


class LoopPlanner(HandlePlanner):
    def __init__(self, plant: Plant, recipe: Recipe, solver: SolverSettings, dispatch: HandleDispatch) -> None:
        super().__init__(plant, recipe, solver, dispatch)
        self._step_s = max(HOUR_S, plant.step_s)
        self._count = max(round(HORIZON_HOURS * HOUR_S / self._step_s), 2)
        self._cylinder = cylinder_model(plant)
        self._week: Schedule | None = None
        metered = plant.pv or plant.tariff.electricity_peaks
        self._week_every_s = METERED_WEEK_EVERY_S if metered else WEEK_EVERY_S
        shifts_k = self._shifts_k()
        blocks = math.ceil(self._rules.longest_s / self._step_s) + 1 if self._levers.block else 0
        sinks_c = np.full(len(shifts_k) + blocks, self._cylinder.sink_c)
        sinks_c[1 : len(shifts_k)] += 0.0 if self._levers.curve else plant.steering.boost_hot_water_k
        self._positions = Positions(np.append(shifts_k, np.zeros(blocks)), sinks_c, len(shifts_k), 0, True)
        self._nodes = np.zeros((self._count + 1, len(sinks_c) * BINS, search.NODE))

    def _shifts_k(self) -> Array:
        """Of the supply's target, that the handles can make. The first is none."""
        loop, zone, steering = self._plant.heating_loop, self._plant.zone, self._plant.steering
        assert loop and zone
        if not self._levers.curve:
            return np.array([0.0, steering.boost_supply_k] if self._levers.boost else [0.0])
        up_k = down_k = steering.max_offset_k
        if self._levers.curve == "room_c":
            down_k = min(down_k, loop.room_influence * max(zone.heating_c - zone.comfort.lowest_c, 0.0))
            up_k = min(up_k, loop.room_influence * max(zone.comfort.max_c - zone.heating_c, 0.0))
        shifts_k = np.trunc(2 * np.concatenate((up_k * SHIFTS, -down_k * SHIFTS))) / 2
        return np.array(list(dict.fromkeys([0.0, *shifts_k.tolist()])))

    def plan(
        self, now: datetime, inbox: Inbox, zone: ZoneState | None, last: Schedule | None, later_value_per_kwh: float = 0
    ) -> Schedule:
        plant, now_s, house = self._plant, now.timestamp(), inbox[HouseEstimate]
        assert zone and plant.zone
        if self._week is None or last is None or now_s >= self._week.edges_s[0] + self._week_every_s:
            self._week = super().plan(now, inbox, zone, self._week if last else None, later_value_per_kwh)
        edges_s = now_s + self._step_s * np.arange(self._count + 1.0)
        if plant.step_s < HOUR_S and now_s % HOUR_S < HOUR_S - 1:
            edges_s[1:] -= now_s % HOUR_S
        conditions = self._meter.with_tiers(forecast_conditions(plant, inbox, edges_s), inbox, edges_s, self._week)
        conditions = conditions.for_planning(plant, self._recipe.co2_per_tonne)
        learned, equipment = learned_zone(plant.zone, house), self.equipment(inbox)
        brine_c, gain = self._ground.outlet(inbox[GroundEstimate].corrected_state, (self._step_s,) * self._count)
        machine = self._machine(learned, equipment, conditions, brine_c, gain[:, 0], later_value_per_kwh, now_s)
        steps = self._steps(learned, zone, house, equipment, machine, conditions, brine_c, inbox, edges_s)
        path = self._best_path(steps, machine, zone, house, inbox[Readings], now_s)
        return Schedule(edges_s, self._series(path, steps, machine, conditions, house, edges_s))

    def _machine(
        self,
        zone: Zone,
        equipment: Equipment,
        conditions: ExpectedConditions,
        brine_c: Array,
        response_k_per_kw: Array,
        ground_value: float,
        now_s: float,
    ) -> Machine:
        plant, unit, loop = self._plant, equipment.heat_pump, self._plant.heating_loop
        assert loop
        model, usual_c = loop_model(loop, zone, unit), brine_c.item(0) - 3
        capacity_kw, shares = equipment.heating(*np.meshgrid([usual_c, usual_c + 1], SINKS_C, indexing="ij"))
        rated = int(zone.heating_c) + 12  # a usual sink
        full_kw, extracted = capacity_kw[0, rated], 1 - shares[0, rated]
        outputs_kw = full_kw * np.array([0.05, 0.15, 0.3, 0.6, 1.0, 2.0])
        lifts_k = np.array([supply_excess_k(model, each_kw) for each_kw in outputs_kw.tolist()])
        later_k_per_kw = np.maximum(response_k_per_kw[1:], 1e-12)
        cycles = not unit.modulating
        per_hour = conditions.typical_per_kwh * zone.loss_kw_per_k
        spent = self._dispatch.spent(now_s)
        return Machine(
            room_share=zone.room_kwh_per_k / (zone.room_kwh_per_k + zone.floor_kwh_per_k),
            kwh_per_k=zone.room_kwh_per_k + zone.floor_kwh_per_k,
            floor_heating=zone.emitter == "floor",
            room_influence=float(loop.room_influence),
            min_supply_c=float(loop.min_supply_c),
            max_supply_c=float(loop.max_supply_c),
            kw_per_k=np.interp(LIFTS_K, lifts_k, outputs_kw / lifts_k),
            usual_degree_minutes=loop.start_degree_minutes / 2,
            backup_degree_minutes=float(loop.backup_degree_minutes),
            counts_while_blocked=loop.counts_while_blocked,
            excess_k=equipment.running_excess_k(model, LOADS * full_kw),
            cycling=equipment.cycling_factors(LOADS),
            power_share=shares[0].copy(),
            share_per_brine_k=shares[1, rated] / shares[0, rated] - 1,
            shares_brine_c=usual_c,
            pumps_share=(unit.brine_pump_kw + unit.sink_pump_kw) / full_kw * cycles,
            backup_price_factor=1 / plant.backup.efficiency if plant.backup else 0.0,
            own_k_per_kw=extracted * max(response_k_per_kw[0], 0.0),
            run_k_per_kw=extracted * self._ground.in_a_run_k_per_kw(RUN_S)[0] * cycles,
            later_k_per_kw=extracted * later_k_per_kw[0] * HOUR_S / self._step_s,
            fading=1 - later_k_per_kw[0] / later_k_per_kw.sum(),
            min_brine_c=max(unit.min_brine_c, plant.borefield.brine_min_c) + equipment.margin_k,
            ground_value=float(extracted * ground_value),
            usual_lack_kwh=self._cylinder.usual_lack_kwh,
            most_lack_kwh=self._cylinder.most_lack_kwh,
            longest_block_h=self._rules.longest_s / HOUR_S,
            rest_h=self._rules.rest_s / HOUR_S,
            high_c=float(min(zone.comfort.top_c - 0.2, zone.comfort.min_c + (self._recipe.preheat_k or UNREACHABLE))),
            cold_penalty=COLD_HOURS * per_hour,
            warm_penalty=WARM_HOURS * per_hour,
            limit_penalty=LIMIT_PENALTY * conditions.typical_per_kwh,
            change_penalty=CHANGE_HOURS * per_hour / max(1 - spent, 0.1) ** SCARCITY,
            beam=BEAM_HOURS * per_hour,
        )

    def _steps(
        self,
        zone: Zone,
        state: ZoneState,
        house: HouseEstimate,
        equipment: Equipment,
        machine: Machine,
        conditions: ExpectedConditions,
        brine_c: Array,
        inbox: Inbox,
        edges_s: Array,
    ) -> Steps:
        plant, loop, week, rules = self._plant, self._plant.heating_loop, self._week, self._rules
        assert plant.building and loop and week
        hours, outdoor_c, price = conditions.hours, conditions.outdoor_c, conditions.electricity_per_kwh
        occupied, lowest_c = occupancy(plant.building, zone, plant.timezone, edges_s)
        dynamics = zone_dynamics(zone, tuple(np.round(np.diff(edges_s), 3).tolist())).transpose(2, 0, 1)
        gains_kw = expected_gains_kw(zone, state, occupied, conditions)
        curve_c = supply_c(plant.building.heating_curve, outdoor_c) + house.curve_error_k + loop.offset_k
        running_c = brine_c - (machine.own_k_per_kw + machine.later_k_per_kw) * conditions.heating_kw - 2
        capacity_kw, share = equipment.heating(running_c, equipment.sink_c(conditions.heating_kw, outdoor_c))
        grid = rules.grid_share(edges_s)
        near_grid = grid + rules.grid_share(edges_s - rules.rest_s) + rules.grid_share(edges_s + rules.rest_s)
        margin_k = self._band(state).margin_k + NO_RECOURSE_K * (self._positions.shift_k.max() <= 0)
        prices, ahead = inbox[Prices].forecast, np.minimum(np.arange(len(hours)) + 1, max(len(hours) - VALUE_HOURS, 0))
        sold = average(prices, prices.export_per_kwh, edges_s) if prices and prices.export_per_kwh else 0 * price
        paid = np.append(0.0, price.cumsum())
        until = np.minimum(ahead + VALUE_HOURS, len(hours))
        limit_kw = np.full(len(hours), UNREACHABLE)
        if "electricity_spare_kw" in week.series:
            limit_kw = week.on(edges_s, "electricity_kw") + week.on(edges_s, "electricity_spare_kw")
        return Steps(
            hours=hours,
            carried=np.ascontiguousarray(dynamics[:, :, :2]),
            heated=np.ascontiguousarray(dynamics[:, :, 4]),
            driven_c=np.ascontiguousarray(
                dynamics[:, :, 2] * outdoor_c[:, None] + dynamics[:, :, 3] * gains_kw[:, None]
            ),
            target_c=curve_c + loop.room_influence * (zone.heating_c - zone.setback_k * (1 - occupied)),
            in_season=_in_season(loop.stop_outdoor_c, house.outdoor_mean_c, conditions),
            grid_blocked=grid.round(),
            may_block=(near_grid == 0).astype(float),
            hot_water_kw=conditions.hot_water_kw + self._cylinder.loss_kw,
            capacity_kw=capacity_kw,
            backup_kw=np.where(
                outdoor_c <= loop.backup_below_c, plant.backup.capacity_kw if plant.backup else 0.0, 0.0
            ),
            brine_c=brine_c,
            low_c=lowest_c + margin_k,
            price=price,
            surplus_kw=week.on(edges_s, "surplus_kw"),
            surplus_price=np.maximum(sold, LEAST_PRICE_SHARE * conditions.typical_per_kwh / 2),
            limit_kw=limit_kw,
            heat_value=KEPT_SHARE * (paid[until] - paid[ahead]) / (until - ahead) * (share + machine.pumps_share),
        )

    def _best_path(
        self, steps: Steps, machine: Machine, zone: ZoneState, house: HouseEstimate, readings: Readings, now_s: float
    ) -> Array:
        """Its node in each step, with the position in place of the parent."""
        positions, rules, nodes = self._positions, self._rules, self._nodes
        blocked = rules.is_on(now_s) and bool(self._levers.block)
        now = int(np.argmin(np.abs(positions.shift_k[: positions.first_block] - self._dispatch.shift_k)))
        positions = positions._replace(
            now=positions.first_block if blocked else now, may_change=self._dispatch.may_change(now_s)
        )
        first = nodes[0, 0]
        first[:] = 0.0
        first[search.ROOM], first[search.FLOOR] = zone.room_c, zone.floor_c
        counted = readings.degree_minutes
        first[search.DEGREE_MINUTES] = machine.usual_degree_minutes if counted is None else counted
        first[search.LACK] = self._cylinder.lack_kwh(house.cylinder_layers_c)
        first[search.SINCE] = (now_s - (rules.begin_s if blocked else rules.end_s)) / HOUR_S
        slot = _compiled_search()(steps, machine, positions, nodes, np.empty(BINS))
        if slot < 0:
            raise PlanningError("its inputs give numbers that are not finite")
        path = np.empty((self._count, search.NODE))
        for step in range(self._count, 0, -1):
            path[step - 1], position = nodes[step, slot], slot // BINS
            slot, path[step - 1, search.PARENT] = int(path[step - 1, search.PARENT]), position
        return path

    def _series(
        self,
        path: Array,
        steps: Steps,
        machine: Machine,
        conditions: ExpectedConditions,
        house: HouseEstimate,
        edges_s: Array,
    ) -> dict[str, Array]:
        week, position, count = self._week, path[:, search.PARENT].astype(np.intp), len(path)
        assert week
        price = np.where(steps.surplus_kw > 1, steps.surplus_price, steps.price)
        stop_c = stop_temperature_c(
            self._cylinder,
            house.cylinder_layers_c,
            steps.hot_water_kw * steps.hours,
            np.where(position >= self._positions.first_block, price.max(), price),
            lambda sink_c: float(np.interp(sink_c, SINKS_C, machine.power_share)) + machine.pumps_share,
        )
        shared = ("ground_kw", "ground_value_per_kwh", "peak_kw", "electricity_spare_kw")
        series = {name: week.on(edges_s, name) for name in shared if name in week.series}
        if "peak_fee" in week.series:
            series["peak_fee"] = week.on(edges_s, "peak_fee").round()
        return series | {
            "shift_k": self._positions.shift_k[position],
            "blocked": (position >= self._positions.first_block).astype(float),
            "cylinder_c": np.append(stop_c, np.full(count - 1, self._cylinder.stop_c)),
            "hot_water_kw": conditions.hot_water_kw,
            "from_ground_kw": path[:, search.HEAT] + path[:, search.HOT_WATER],
            "zone_kw": path[:, search.HEAT] + path[:, search.BACKUP],
            "backup_kw": path[:, search.BACKUP],
            "capacity_kw": steps.capacity_kw,
            "room_c": path[:, search.ROOM],
            "room_hold_c": steps.low_c,
            "room_ahead_k": path[np.minimum(np.arange(count) + 3, count - 1), search.ROOM] - steps.low_c,
            "fluid_c": path[:, search.BRINE],
            "surplus_kw": steps.surplus_kw,
            "electricity_per_kwh": steps.price,
            "typical_per_kwh": np.full(count, np.median(steps.price)),
        }

    def save(self) -> State:
        return super().save() | {"week": self._week and self._week.save()}

    def load(self, state: State) -> None:
        super().load(state)
        self._week = Schedule.load(state["week"]) if state.get("week") else None


def _in_season(stop_c: float, mean_c: float | None, conditions: ExpectedConditions) -> Array:
    """1 in the steps in which the running mean of the outdoor air lets the plant heat."""
    outdoors_c, keeps = conditions.outdoor_c.tolist(), np.exp(-conditions.hours * HOUR_S / OUTDOOR_MEAN_S).tolist()
    running_c, season = outdoors_c[0] if mean_c is None else mean_c, []
    for outdoor_c, kept in zip(outdoors_c, keeps, strict=True):
        before_c, running_c = running_c, outdoor_c + kept * (running_c - outdoor_c)
        season.append((before_c + running_c) / 2 <= stop_c)
    return np.array(season, float)
