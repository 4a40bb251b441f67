"""What changes while the simulated plant runs."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bus.messages.control import Setpoints
from components.borefield.model import STATES
from components.plant import Plant
from components.plant.tank.settings import MOST_LAYERS
from components.quantities import Array

LOCAL = math.nan  # in an order: left to the plant's own thermostats
OFF, HEATING, COOLING = 0, 1, 2


class BoundaryConditions(NamedTuple):
    """What the world and the clock hand the plant for one tick."""

    outdoor_c: float = 0.0
    irradiance_w_per_m2: float = 0.0
    collector_w_per_m2: float = 0.0
    heating_kw: float = 0.0  # demands; a zone has none
    cooling_kw: float = 0.0
    hot_water_kw: float = 0.0
    gains_kw: float = 0.0
    supply_c: float = 0.0  # the heating curve
    tank_c: float = 0.0  # the local setpoints
    room_c: float = 0.0
    comfort_min_c: float = 0.0
    regeneration_season: float = 0.0  # the share of the tick
    grid_block: float = 0.0  # likewise


class SourceOrder(NamedTuple):
    """What one source of heat or cold is told."""

    enabled: bool = True
    modulation: float = LOCAL
    limit_kw: float = math.inf


class SourceOrders(NamedTuple):
    """`Setpoints` in plain numbers."""

    heat_pump: SourceOrder
    backup: SourceOrder
    backup_first: bool
    air: bool
    tank_c: float
    room_c: float
    injection_kw: float
    regeneration: float
    hot_water_c: float
    electric_kw: float  # the most for compressor and heater
    supply_k: float  # these are added to the plant's own heating curve, and to its setpoints
    tank_k: float
    room_k: float
    hot_water_k: float


def orders_from(told: Setpoints, plant: Plant) -> SourceOrders:
    blocked, boost, steering = told.sg_ready == "blocked", told.sg_ready == "boost", plant.steering
    offset_k, boost_k = told.curve_offset_k or 0.0, boost * steering.boost_supply_k

    def order(enabled: bool | None, modulation: float | None, limit_kw: float | None, electric: bool) -> SourceOrder:
        return SourceOrder(
            enabled is not False and not (blocked and electric),
            LOCAL if modulation is None else modulation,
            math.inf if limit_kw is None else limit_kw,
        )

    return SourceOrders(
        order(told.heat_pump_enabled, told.heat_pump_modulation, told.heat_pump_limit_kw, True),
        order(told.backup_enabled, told.backup_modulation, told.backup_limit_kw, not plant.fuelled_backup),
        told.primary == "backup",
        told.source == "air",
        LOCAL if told.tank_c is None else told.tank_c,
        LOCAL if told.room_c is None else told.room_c,
        told.injection_kw or 0.0,
        told.regeneration or 0.0,
        LOCAL if told.hot_water_c is None else told.hot_water_c,
        math.inf if told.electric_limit_kw is None else told.electric_limit_kw,
        offset_k + boost_k,
        boost_k + (offset_k if plant.tank and plant.tank.setpoint_c is None else 0.0),
        0.0 if plant.heating_loop else boost * steering.boost_room_k,
        boost * steering.boost_hot_water_k,
    )


@dataclass
class Thermostat:
    calling: bool = False
    given_kj: float = 0.0  # by its source of heat, so far in this tick


@dataclass
class LoopState:
    """The heating loop's water, and what its control remembers."""

    water_c: float = 0.0  # the mean
    supply_c: float = 0.0
    return_c: float = 0.0
    outdoor_mean_c: float = 0.0
    degree_minutes: float = 0.0
    calling: bool = False  # the building, for the compressor
    backup_steps: int = 0
    cylinder_calling: bool = False
    to_cylinder: bool = False  # the diverter valve
    in_position_s: float = 0.0
    heatings_turn: bool = False  # the cylinder has had its turn, and waits for the next
    since_legionella_s: float = 0.0
    legionella_is_due: bool = False


@dataclass
class PlantState:
    """All that the plant remembers from one step to the next. The fields' names are keys in stored checkpoints."""

    ground: Array = field(default_factory=lambda: np.zeros(STATES))
    hot_layers_c: Array = field(default_factory=lambda: np.zeros(MOST_LAYERS))
    cold_layers_c: Array = field(default_factory=lambda: np.zeros(MOST_LAYERS))  # negated, and from the bottom up
    room_c: float = 0.0
    floor_c: float = 0.0
    since_heated_s: float = 1e9
    cylinder_layers_c: Array = field(default_factory=lambda: np.zeros(MOST_LAYERS))
    loop: LoopState = field(default_factory=LoopState)

    mode: int = OFF  # of the heat pump
    in_mode_s: float = 1e9
    brine_too_cold: bool = False
    brine_too_warm: bool = False
    cooling_season: bool = False  # which way a shared vessel is used

    room_heating: Thermostat = field(default_factory=Thermostat)
    room_cooling: Thermostat = field(default_factory=Thermostat)
    heat_pump_heating: Thermostat = field(default_factory=Thermostat)
    heat_pump_cooling: Thermostat = field(default_factory=Thermostat)
    backup: Thermostat = field(default_factory=Thermostat)
    chiller: Thermostat = field(default_factory=Thermostat)


@dataclass(slots=True)
class Flows:
    """One inner step, or the mean over a tick. A name that `Truth` has too means the same there."""

    heating_wanted_kw: float = 0.0  # what the building takes from a tank, or demands
    cooling_wanted_kw: float = 0.0  # the same, after free cooling
    heating_kw: float = 0.0
    cooling_kw: float = 0.0
    hot_water_kw: float = 0.0
    unmet_heat_kw: float = 0.0
    unmet_cooling_kw: float = 0.0
    discomfort_k: float = 0.0
    overheated_fraction: float = 0.0

    supply_c: float = 0.0  # of a heating loop
    return_c: float = 0.0
    supply_target_c: float = 0.0
    circulating: float = 0.0
    diverter_fraction: float = 0.0
    cylinder_heat_kw: float = 0.0
    legionella_cycles: float = 0.0

    heat_pump_heat_kw: float = 0.0
    heat_pump_cooling_kw: float = 0.0
    heat_pump_heating_electricity_kw: float = 0.0
    heat_pump_cooling_electricity_kw: float = 0.0
    heat_pump_run_fraction: float = 0.0
    heat_pump_starts: float = 0.0
    air_run_fraction: float = 0.0
    air_source_heat_kw: float = 0.0
    from_air_kw: float = 0.0  # taken by the heat pump; negative in cooling
    from_brine_kw: float = 0.0
    backup_heat_kw: float = 0.0
    injection_kw: float = 0.0
    solar_heat_kw: float = 0.0
    regeneration_kw: float = 0.0
    free_cooling_kw: float = 0.0
    chiller_cooling_kw: float = 0.0
    tank_loss_kw: float = 0.0
    zone_loss_kw: float = 0.0  # to the outdoors, less the gains

    chiller_electricity_kw: float = 0.0
    regeneration_electricity_kw: float = 0.0
    source_electricity_kw: float = 0.0
    distribution_electricity_kw: float = 0.0
    electricity_kw: float = 0.0

    ground_extracted_kw: float = 0.0
    ground_injected_kw: float = 0.0
    ground_pump_fraction: float = 0.0

    # These are zero while their loop stands, so their mean has to be divided by its share of running time.
    ground_inlet_c: float = 0.0
    ground_outlet_c: float = 0.0
    evaporator_inlet_c: float = 0.0
    evaporator_outlet_c: float = 0.0
    condenser_inlet_c: float = 0.0
    condenser_outlet_c: float = 0.0


@dataclass(slots=True)
class Summary:
    """What else a tick leaves: its extremes, its weather and its last temperatures."""

    peak_electricity_kw: float = 0.0
    brine_min_c: float = 0.0
    brine_max_c: float = 0.0
    balance_error_kw: float = 0.0
    outdoor_c: float = 0.0
    irradiance_w_per_m2: float = 0.0
    standing_brine_c: float = 0.0
    standing_water_c: float = 0.0
    tank_top_c: float = 0.0
    tank_middle_c: float = 0.0
    tank_bottom_c: float = 0.0
    cold_tank_c: float = 0.0
    room_c: float = 0.0
    floor_c: float = 0.0
    degree_minutes: float = 0.0
    cylinder_c: float = 0.0
    cylinder_top_c: float = 0.0
