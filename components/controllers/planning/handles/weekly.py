"""The week's linear program for a plant with few handles, on the house as it has been learned."""

from functools import cached_property

import numpy as np

from bus.component import Inbox
from bus.messages.house import LEARNED, HouseEstimate
from components.controllers.planning.conditions import ExpectedConditions
from components.controllers.planning.equipment import Equipment
from components.controllers.planning.handles.hot_water import CylinderModel, cylinder_model
from components.controllers.planning.linear import Linear
from components.controllers.planning.planner import MOST_MARGIN_K, Planner
from components.controllers.planning.program import UNREACHABLE, MissingInputError, Program
from components.controllers.planning.supply import Supply
from components.controllers.planning.zone import PlannedBand, ZoneState, add_zone
from components.plant.building.settings import Zone
from components.quantities import Array

LEAST_MARGIN_K = 0.05
DIGITS = 3  # of the learned values, so that the zone's matrices are not worked out anew for every plan


def zone_state(house: HouseEstimate | None) -> ZoneState:
    if house is None or house.room_c is None or house.floor_c is None:
        raise MissingInputError("the room's temperature is missing")
    return ZoneState(house.room_c, house.floor_c, house.stray_gain_kw or 0.0, house.room_sigma_k or 0.0)


def learned_zone(zone: Zone, house: HouseEstimate) -> Zone:
    learned = {name: value for name in LEARNED if (value := getattr(house, name)) is not None}
    return zone.model_copy(update={name: float(f"{value:.{DIGITS}g}") for name, value in learned.items()})


class WeeklyPlanner(Planner):
    """It takes the heat as free to order. That is near enough for a peak, a tier and the value of the ground."""

    @cached_property
    def _cylinder(self) -> CylinderModel:
        return cylinder_model(self._plant)

    def margin_k(self, state: ZoneState) -> float:
        return min(LEAST_MARGIN_K + self._recipe.sigmas * state.sigma_k, MOST_MARGIN_K)

    def _add_zone(
        self, program: Program, inbox: Inbox, state: ZoneState, conditions: ExpectedConditions, edges_s: Array
    ) -> Linear:
        plant = self._plant
        assert plant.building and plant.zone
        zone = learned_zone(plant.zone, inbox[HouseEstimate])
        if plant.heating_loop:  # its rating is no limit
            zone = zone.model_copy(update={"emitter_kw": UNREACHABLE})
        building = plant.building.model_copy(update={"zone": zone})
        band = PlannedBand(self.margin_k(state), 0.0, self._recipe.preheat_k)
        return add_zone(program, building, plant.timezone, state, band, conditions, edges_s)

    def _meet_needs(
        self,
        program: Program,
        supply: Supply,
        equipment: Equipment,
        inbox: Inbox,
        conditions: ExpectedConditions,
        zone_kw: Linear | None,
    ) -> None:
        if self._plant.tank:
            super()._meet_needs(program, supply, equipment, inbox, conditions, zone_kw)
        else:
            short, heating_kw = slice(self._short), conditions.heating_kw if zone_kw is None else zone_kw
            program.equate(supply.heat_kw[short] + supply.unmet_kw(short), heating_kw + conditions.hot_water_kw)
            hotter = supply.extra_power_share(np.full(self._short, self._cylinder.sink_c))
            supply.add_electricity(Linear.of(conditions.hot_water_kw * hotter))
        program.report(electricity_kw=supply.electricity_kw)
