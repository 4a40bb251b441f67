"""The plan for a plant whose own control stays in charge, in two levels.

The linear program looks a week ahead, and settles what the tariff and the ground allow: tiers, the peak to stay under,
the surplus of own power, the choice of sources. Within that, `search` finds the next day's handles every hour.
"""

import math
from collections.abc import Callable
from datetime import datetime
from functools import cache

import numpy as np

from bus.component import Inbox, State
from bus.messages.equipment import TankEstimate
from bus.messages.feeds import Bill, Prices, Weather
from bus.messages.ground import GroundEstimate
from bus.messages.house import HouseEstimate
from bus.messages.measurements import Readings
from components.controllers.planning.conditions import LEAST_PRICE_SHARE, ExpectedConditions, forecast_conditions
from components.controllers.planning.equipment import Equipment
from components.controllers.planning.handles import inputs, laws, problem, search
from components.controllers.planning.handles.dispatch import HandleDispatch
from components.controllers.planning.handles.hot_water import ChargePlanner, ExpectedUse
from components.controllers.planning.handles.problem import Choices, ExpectedSteps, Machine, SteeringProblem, Weights
from components.controllers.planning.handles.search import BINS
from components.controllers.planning.handles.weekly import WeeklyPlanner, learned_zone, zone_state
from components.controllers.planning.planner import AHEAD_S, Recipe
from components.controllers.planning.program import UNREACHABLE, MissingInputError, PlanningError
from components.controllers.planning.schedule import Schedule
from components.controllers.planning.settings import SolverSettings
from components.controllers.planning.zone import ZoneState
from components.horizon import average
from components.plant import Plant
from components.plant.building.settings import Zone
from components.plant.handles import levers_of
from components.plant.heat_pump.curves import rated_kw
from components.plant.hydronics import physics
from components.quantities import HOUR_S, Array

HORIZON_HOURS = 30
WEEK_EVERY_S = 12 * HOUR_S
VALUE_HOURS = 12  # stored heat is worth the mean price of these hours
BIN_HOURS = (0.03, 0.1)  # a bin of stored heat is 0.075 K of the building, within these hours of the rated heat
BIN_K = 0.075

# Penalties, as the typical price of so many hours of the building's loss at one kelvin.
COLD_HOURS, WARM_HOURS = 400.0, 10.0  # for a K² h, and for a K h
CHANGE_HOURS, BEAM_HOURS = 0.035, 20.0
DESIGN_SPAN_K = 50.0  # for a bare demand: the heat pump's rated heat over the building's loss
SCARCITY = 2.0  # the power by which a change gets dearer as the budget runs out
BEYOND_PENALTY = 10.0  # in typical prices
PEAK_CHARGE_SHARE = 0.1  # of that, for hot water that may be charged in an hour with no room under the peak
FINE_STEP_S = 1800.0  # where only a block is left: with no preheating, an hour is often more than the room can bear


@cache
def _compiled_search() -> Callable[..., int]:
    from components.base.compiling import compiled  # numba is slow to import

    return compiled(search.search, "planner", (search, laws, physics), (problem,), inline=True)


class HandlePlanner(WeeklyPlanner):
    """`dispatch` carries its plans out, and knows what the plant has been told so far."""

    def __init__(self, plant: Plant, recipe: Recipe, solver: SolverSettings, dispatch: HandleDispatch) -> None:
        super().__init__(plant, recipe, solver)
        self._dispatch, self._rules = dispatch, dispatch.rules
        self._charges = ChargePlanner(plant, self._cylinder) if levers_of(plant).hot_water else None
        only_blocks = len(dispatch.positions) == 1 and FINE_STEP_S % plant.step_s == 0
        self._step_s = FINE_STEP_S if only_blocks else max(HOUR_S, plant.step_s)
        self._count = max(round(HORIZON_HOURS * HOUR_S / self._step_s), 2)
        self._week: Schedule | None = None
        blocks = [dispatch.block] * (math.ceil(self._rules.longest_s / self._step_s) + 1) if dispatch.block else []
        columns = np.array([position[1:] for position in (*dispatch.positions, *blocks)], float).T.copy()
        self._choices = Choices(*columns, len(dispatch.positions))  # type: ignore[call-arg]
        self._nodes = np.zeros((self._count + 1, columns.shape[1] * BINS, problem.NODE))

    def plan(
        self, now: datetime, inbox: Inbox, zone: ZoneState | None, last: Schedule | None, later_value_per_kwh: float = 0
    ) -> Schedule:
        plant, now_s, house = self._plant, now.timestamp(), inbox.get(HouseEstimate)
        drift = self._dispatch.drift(inbox[Readings]) if house else None
        if plant.zone and not drift:
            zone = zone_state(house)
        week = self._week if last and not self._dispatch.source_handles else None
        if not week or now_s >= week.edges_s[0] + WEEK_EVERY_S or self._meter.has_outdated(week, now_s):
            self._week = super().plan(now, inbox, zone, self._week if last else None, later_value_per_kwh)
        assert self._week
        if not (plant.zone or plant.tank):  # nothing stores heat, so there are only sources to choose
            return self._week
        edges_s = now_s + self._step_s * np.arange(self._count + 1.0)
        if plant.step_s < HOUR_S and now_s % self._step_s < self._step_s - 1:
            edges_s[1:] -= now_s % self._step_s
        conditions = self._meter.with_tiers(forecast_conditions(plant, inbox, edges_s), inbox, edges_s, self._week)
        conditions = inputs.anchored(conditions.for_planning(plant, self._recipe.co2_per_tonne), inbox[Weather], now_s)
        if drift and house:
            zone = drift.state(conditions.outdoor_c.item(0), house)
        known = (learned_zone(plant.zone, house), zone, house) if plant.zone and zone and house else None
        learned, equipment = known[0] if known else None, self.equipment(inbox)
        brine_c, gain = self._ground.outlet(inbox[GroundEstimate].corrected_state, (self._step_s,) * self._count)
        machine = inputs.machine_of(
            learned, equipment, self._rules, inbox.get(Bill), brine_c.item(0), gain[:, 0], self._step_s
        )
        preheat_k = UNREACHABLE if self._recipe.preheat_k is None else self._recipe.preheat_k
        zone_steps = inputs.zone_steps(
            plant, known, conditions, edges_s, self._margin_k(zone) if zone else 0.0, preheat_k
        )
        posed = SteeringProblem(
            self._steps(
                drift.around_own_control(zone_steps) if drift else zone_steps,
                equipment,
                machine,
                conditions,
                brine_c,
                inbox,
                edges_s,
            ),
            inputs.loop_law(plant, learned, equipment, self._cylinder),
            inputs.thermostat_law(plant, learned),
            machine,
            self._weights(learned, conditions.typical_per_kwh, later_value_per_kwh, machine, now_s),
            self._choices._replace(now=self._dispatch.position),
        )
        path = self._best_path(posed, self._first_node(posed, zone, inbox, now_s))
        series = self._series(path, posed, conditions, house, edges_s)
        if drift:  # it is no forecast of the real room
            del series["room_c"]
        return Schedule(edges_s, series)

    def _margin_k(self, state: ZoneState) -> float:
        plant = self._plant
        assert plant.zone
        is_followed = plant.heating_loop or inputs.has_slow_thermostat(plant)
        swing_k = 0.0 if is_followed else plant.zone.dead_band_k / 2
        return self.margin_k(state) + self._dispatch.extra_margin_k + swing_k

    def _weights(
        self, zone: Zone | None, typical_per_kwh: float, ground_value: float, machine: Machine, now_s: float
    ) -> Weights:
        assert self._plant.heat_pump
        full_kw = rated_kw(self._plant.heat_pump)
        per_hour = typical_per_kwh * (zone.loss_kw_per_k if zone else full_kw / DESIGN_SPAN_K)
        bin_kwh = BIN_K * (machine.room_kwh_per_k + machine.floor_kwh_per_k)
        return Weights(
            ground_value=float(ground_value * (1 - machine.power_share[inputs.USUAL_SINK_C])),
            cold=COLD_HOURS * per_hour,
            warm=WARM_HOURS * per_hour,
            beyond=BEYOND_PENALTY * typical_per_kwh,
            change=CHANGE_HOURS * per_hour / max(1 - self._dispatch.spent(now_s), 0.1) ** SCARCITY,
            beam=BEAM_HOURS * per_hour,
            bin_kwh=min(max(bin_kwh, BIN_HOURS[0] * full_kw), BIN_HOURS[1] * full_kw),
        )

    def _steps(
        self,
        zone: inputs.ZoneSteps,
        equipment: Equipment,
        machine: Machine,
        conditions: ExpectedConditions,
        brine_c: Array,
        inbox: Inbox,
        edges_s: Array,
    ) -> ExpectedSteps:
        plant, week, rules, prices = self._plant, self._week, self._rules, inbox[Prices].forecast
        assert week
        price, count = conditions.electricity_per_kwh, self._count
        running_c = brine_c - (machine.own_k_per_kw + machine.later_k_per_kwh) * conditions.heating_kw - 2
        capacity_kw, share = equipment.heating(running_c, equipment.sink_c(conditions.heating_kw, conditions.outdoor_c))
        grid = rules.grid_share(edges_s)
        near_grid = grid + rules.grid_share(edges_s - rules.rest_s) + rules.grid_share(edges_s + rules.rest_s)
        backup_kw = np.full(count, plant.backup.capacity_kw if plant.backup else 0.0, float)
        if plant.heating_loop:
            backup_kw *= conditions.outdoor_c <= plant.heating_loop.backup_below_c
        sold = average(prices, prices.export_per_kwh, edges_s) if prices and prices.export_per_kwh else 0 * price
        valued = max(round(VALUE_HOURS * HOUR_S / self._step_s), 1)
        first = np.minimum(np.arange(count) + 1, max(count - valued, 0))
        last, paid = np.minimum(first + valued, count), np.append(0.0, price.cumsum())
        drawn_kw, least_store_kwh = inputs.store_steps(plant, self._cylinder, conditions, zone.curve_c)
        return ExpectedSteps(
            *zone,
            grid_blocked=grid.round(),
            may_block=(near_grid == 0).astype(float),
            changes_left=self._dispatch.budget.left(self._dispatch.handles, edges_s[:-1]),
            drawn_kw=drawn_kw,
            least_store_kwh=least_store_kwh,
            capacity_kw=capacity_kw,
            backup_kw=backup_kw,
            brine_c=brine_c,
            price=price,
            fuel_price=conditions.fuel_per_kwh,
            surplus_kw=self._meter.surplus_kw(inbox, edges_s),
            surplus_price=np.maximum(sold, LEAST_PRICE_SHARE * conditions.typical_per_kwh / 2),
            limit_kw=self._meter.limit_kw(inbox, edges_s, week, capacity_kw * share),
            heat_value=(paid[last] - paid[first]) / (last - first) * (share + machine.pumps_share),
        )

    def _first_node(self, posed: SteeringProblem, zone: ZoneState | None, inbox: Inbox, now_s: float) -> Array:
        node, readings, house, rules = np.zeros(problem.NODE), inbox[Readings], inbox.get(HouseEstimate), self._rules
        node[problem.ROOM], node[problem.FLOOR] = zone[:2] if zone else (inputs.NO_ROOM_C,) * 2
        node[problem.SINCE] = (now_s - (rules.begin_s if rules.is_on(now_s) else rules.end_s)) / HOUR_S
        if posed.loop.present:
            counted = readings.degree_minutes
            node[problem.CONTROL] = posed.loop.usual_degree_minutes if counted is None else counted
            node[problem.STORE] = -self._cylinder.lack_kwh(house.cylinder_layers_c if house else ())
            return node
        heating_kw = readings.heat_pump_heat_kw if readings.heating_kw is None else readings.heating_kw
        node[problem.CONTROL] = (heating_kw or 0.0) > posed.steps.capacity_kw[0] / 3
        if self._plant.tank:
            estimate = inbox.get(TankEstimate)
            if (tank_c := readings.tank_middle_c or (estimate.mean_c if estimate else None)) is None:
                raise MissingInputError("the tank's temperatures are missing")
            node[problem.STORE] = tank_c * posed.thermostats.tank_kwh_per_k
        return node

    def _best_path(self, posed: SteeringProblem, first: Array) -> Array:
        """Its node in each step, with the position in place of the parent."""
        nodes, path = self._nodes, np.empty((self._count, problem.NODE))
        nodes[0, 0] = first
        if (slot := _compiled_search()(posed, nodes, np.empty(BINS))) < 0:
            raise PlanningError("its inputs give numbers that are not finite")
        for step in range(self._count, 0, -1):
            path[step - 1], position = nodes[step, slot], slot // BINS
            slot, path[step - 1, problem.PARENT] = int(path[step - 1, problem.PARENT]), position
        return path

    def _series(
        self,
        path: Array,
        posed: SteeringProblem,
        conditions: ExpectedConditions,
        house: HouseEstimate | None,
        edges_s: Array,
    ) -> dict[str, Array]:
        """By the names of `Move`. The week's plan keeps the sources, where there are handles for them."""
        week, steps, count = self._week, posed.steps, self._count
        assert week
        position = np.minimum(path[:, problem.PARENT], posed.choices.first_block)
        inside = week.edges_s.searchsorted((edges_s[:-1] + edges_s[1:]) / 2) - 1
        series = {name: values[np.minimum(inside, len(values) - 1)] for name, values in week.series.items()}
        if not self._dispatch.source_handles:
            series |= {"from_ground_kw": path[:, problem.MADE], "backup_kw": path[:, problem.BACKUP]}
        if self._plant.zone:
            ahead_c = path[np.minimum(np.arange(count) + int(AHEAD_S / self._step_s) - 1, count - 1), problem.ROOM]
            series |= {
                "room_c": path[:, problem.ROOM],
                "room_hold_c": steps.low_c,
                "room_ahead_k": ahead_c - steps.low_c,
            }
        if self._charges and house:
            blocked = np.maximum(position == posed.choices.first_block, steps.grid_blocked)
            series["cylinder_c"] = np.full(
                count, self._stop_c(self._charges, house, posed, conditions, blocked, edges_s)
            )
        if "electricity_spare_kw" in series:
            series["electricity_spare_kw"] = steps.limit_kw
        return series | {
            "position": position,
            "hot_water_kw": conditions.hot_water_kw,
            "outdoor_c": conditions.outdoor_c,
            "surplus_kw": steps.surplus_kw,
            "zone_kw": path[:, problem.HEAT],
            "electricity_per_kwh": steps.price,
            "typical_per_kwh": np.full(count, np.median(steps.price)),
        }

    def _stop_c(
        self,
        charges: ChargePlanner,
        house: HouseEstimate,
        posed: SteeringProblem,
        conditions: ExpectedConditions,
        blocked: Array,
        edges_s: Array,
    ) -> float:
        """A charge runs at full power, so only a surplus that covers that is cheap, and it may pass the peak."""
        steps, machine, budget = posed.steps, posed.machine, self._dispatch.budget
        power_kw = steps.capacity_kw * machine.power_share[inputs.USUAL_SINK_C]
        price = steps.price + np.minimum(steps.surplus_kw / power_kw, 1) * (steps.surplus_price - steps.price)
        price += (steps.limit_kw < power_kw / 2) * posed.weights.beyond * PEAK_CHARGE_SHARE
        left, told_c = budget.left(["hot_water_c"], edges_s[:-1]), budget.told.get("hot_water_c")
        expected = ExpectedUse(steps.hours, conditions.hot_water_kw * steps.hours, price, blocked, left)
        shares = machine.power_share + machine.pumps_share
        return charges.stop_c(house.cylinder_layers_c, None if told_c is None else float(told_c), expected, shares)

    def save(self) -> State:
        return super().save() | {"week": self._week and self._week.save()}

    def load(self, state: State) -> None:
        super().load(state)
        self._week = Schedule.load(state["week"]) if state.get("week") else None
