"""The plan for a plant with few handles: as ever in heat, but only heat that those handles can bring about."""

import numpy as np

from bus.component import Inbox
from bus.messages.equipment import TankEstimate
from bus.messages.house import LEARNED, HouseEstimate
from components.controllers.planning.conditions import ExpectedConditions
from components.controllers.planning.equipment import Equipment
from components.controllers.planning.handles.dispatch import HandleDispatch
from components.controllers.planning.handles.hot_water import cylinder_model
from components.controllers.planning.linear import Linear
from components.controllers.planning.planner import Planner, Recipe
from components.controllers.planning.program import UNREACHABLE, MissingInputError, Program
from components.controllers.planning.settings import SolverSettings
from components.controllers.planning.supply import Supply
from components.controllers.planning.tank import add_tank
from components.controllers.planning.zone import PlannedBand, ZoneState, add_zone
from components.plant import Plant
from components.plant.building.settings import Zone
from components.plant.handles import levers_of
from components.quantities import Array

LEAST_MARGIN_K, MOST_MARGIN_K = 0.1, 1.0
DIGITS = 3  # of the learned values, so that the zone's matrices are not worked out anew for every plan


def zone_state(house: HouseEstimate | None) -> ZoneState:
    if house is None or house.room_c is None or house.floor_c is None:
        raise MissingInputError("the room's temperature is missing")
    return ZoneState(house.room_c, house.floor_c, house.stray_gain_kw or 0.0, house.room_sigma_k or 0.0)


def learned_zone(zone: Zone, house: HouseEstimate) -> Zone:
    return zone.model_copy(update={name: float(f"{getattr(house, name):.{DIGITS}g}") for name in LEARNED})


class HandlePlanner(Planner):
    """`dispatch` carries its plans out, and knows the blocks so far and the margin that the room has needed."""

    def __init__(self, plant: Plant, recipe: Recipe, solver: SolverSettings, dispatch: HandleDispatch) -> None:
        super().__init__(plant, recipe, solver)
        self._levers, self._dispatch, self._rules = levers_of(plant), dispatch, dispatch.rules
        self._hot_water_c = np.full(self._short, cylinder_model(plant).sink_c)

    def _add_building(
        self,
        program: Program,
        supply: Supply,
        equipment: Equipment,
        inbox: Inbox,
        zone: ZoneState | None,
        conditions: ExpectedConditions,
        edges_s: Array,
    ) -> None:
        plant, house = self._plant, inbox.get(HouseEstimate)
        short, edges_s = slice(self._short), edges_s[: self._short + 1]
        made_kw, capacity_kw = supply.heat_kw[short], supply.on_ground.capacity_kw[short]
        heating_kw: Linear | Array = conditions.heating_kw
        if zone and house and plant.zone and plant.building:
            building = plant.building.model_copy(update={"zone": self._zone(plant.zone, house)})
            heating_kw = add_zone(program, building, plant.timezone, zone, self._band(zone), conditions, edges_s)
        if plant.tank:
            layers_c = estimate.layers_c if (estimate := inbox.get(TankEstimate)) else ()
            sigmas = self._recipe.sigmas
            add_tank(program, plant, equipment.heat_pump, supply, conditions, layers_c, heating_kw, sigmas)
        else:
            program.equate(made_kw + supply.unmet_kw(short), heating_kw + conditions.hot_water_kw)
            supply.add_electricity(Linear.of(conditions.hot_water_kw * supply.extra_power_share(self._hot_water_c)))
        if not plant.heating_loop:
            self._add_thermostats(program, made_kw, capacity_kw, conditions, edges_s)
        program.report(electricity_kw=supply.electricity_kw)
        if plant.steering.grid_blocked_hours:
            free = 1 - self._rules.grid_share(edges_s)
            program.require(made_kw, high=np.where(free < 1, free * capacity_kw, UNREACHABLE))

    def _zone(self, given: Zone, house: HouseEstimate) -> Zone:
        """As learned, and with no more preheating than the handles can order."""
        zone, levers = learned_zone(given, house), self._levers
        if self._plant.heating_loop:
            return zone.model_copy(update={"emitter_kw": UNREACHABLE})  # the loop's law sets its output
        if levers.room:
            return zone
        top_c = zone.heating_c + zone.dead_band_k / 2 + self._plant.steering.boost_room_k * bool(levers.boost)
        comfort = zone.comfort.model_copy(update={"heated_max_c": min(top_c, zone.comfort.top_c)})
        return zone.model_copy(update={"comfort": comfort})

    def _band(self, state: ZoneState) -> PlannedBand:
        plant = self._plant
        assert plant.zone
        margin_k = LEAST_MARGIN_K + self._recipe.sigmas * state.sigma_k + self._dispatch.extra_margin_k
        margin_k = min(margin_k, MOST_MARGIN_K)
        swing_k = 0.0 if plant.heating_loop else plant.zone.dead_band_k / 2
        return PlannedBand(margin_k, swing_k, self._recipe.preheat_k, top_margin_k=LEAST_MARGIN_K)

    def _add_thermostats(
        self, program: Program, made_kw: Linear, capacity_kw: Array, conditions: ExpectedConditions, edges_s: Array
    ) -> None:
        """Thermostats that cannot be turned down go on meeting the need, outside a block."""
        levers, need_kw = self._levers, conditions.heating_kw + conditions.hot_water_kw
        program.report(own_kw=need_kw)
        if levers.block and not (levers.room if self._plant.zone else levers.tank):
            least_kw = np.minimum(need_kw, capacity_kw) * (1 - self._rules.grid_share(edges_s)) / 2
            most = self._rules.longest_s / (self._rules.longest_s + self._rules.rest_s)
            blocked = program.variables(len(need_kw), 0.0, np.where(np.diff(edges_s) > self._rules.longest_s, most, 1))
            penalty = conditions.typical_per_kwh * conditions.hours
            program.prefer_above(made_kw + blocked * least_kw, least_kw, penalty)
