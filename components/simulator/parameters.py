"""The plant in the plain numbers that the compiled loop works on. A part that is absent has no capacity."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from components.plant.building.zone import ZoneStep
from components.plant.exchangers import Collector
from components.plant.heat_pump.performance import SINKS_C, SOURCES_C, AirSide, PerformanceMap
from components.plant.hydronics.physics import LoopModel
from components.plant.tank.physics import TankModel
from components.quantities import Array
from components.simulator.variables import PlantState, SourceOrders

NO_TABLE = PerformanceMap(np.zeros((len(SOURCES_C), len(SINKS_C))), np.zeros((len(SOURCES_C), len(SINKS_C))))


class GroundStep(NamedTuple):
    """`borefield.model.Step` for one inner step, laid out for the loop."""

    columns: Array  # the transition, transposed
    heat_gain: Array
    outlet_from_state: Array
    outlet_from_heat: float


class GroundLoop(NamedTuple):
    flowing: GroundStep
    standing: GroundStep
    undisturbed_c: float
    flow_kg_per_s: float
    brine_kw_per_k: float  # flow times heat capacity
    stored_kj_from_state: Array
    max_c: float
    pump_kw: float
    free_cooling_effectiveness: float
    heater_kw: float
    interlock: bool


class Turndown(NamedTuple):
    """How far a source can be turned down."""

    modulating: bool = True
    least_share: float = 0.0


class HeatPumpUnit(NamedTuple):
    present: bool = False
    heating: PerformanceMap = NO_TABLE
    cooling: PerformanceMap = NO_TABLE
    reversible: bool = False
    drive: Turndown = Turndown()
    min_run_s: float = 0.0
    min_rest_s: float = 0.0
    min_brine_c: float = 0.0
    guards_outlet: bool = False
    max_brine_c: float = 0.0
    restart_k: float = 0.0
    max_sink_c: float = 0.0
    approach_k: float = 0.0
    rise_k: float = 0.0
    sink_pump_kw: float = 0.0
    start_up_s: float = 0.0
    part_load_cop_factor: float = 1.0


class OutdoorCoil(NamedTuple):
    side: AirSide = AirSide(0.0, 0.0, 0.0)
    min_outdoor_c: float = np.inf
    fan_kw: float = 0.0


class BackupUnit(NamedTuple):
    capacity_kw: float = 0.0
    drive: Turndown = Turndown()
    offset_k: float = 0.0
    band_k: float = 0.0
    electricity_per_kw: float = 0.0
    steps: int = 1


class ChillerUnit(NamedTuple):
    capacity_kw: float = 0.0
    electricity_per_kw: float = 0.0


class TankUnit(NamedTuple):
    """A tank. In the cold one, layers count from the bottom up and temperatures are negated."""

    layers: int = 0
    model: TankModel = TankModel(0.0, 0.0, 0.0, 0.0, 0.0)
    band_k: float = 0.0
    sensor_layer: int = 0
    heat_pump_layer: int = 0
    backup_layer: int = 0  # the chiller's, in the cold tank
    outlet_layer: int = 0
    max_c: float = 0.0


class LoopUnit(NamedTuple):
    """A heating loop with no tank, and its degree-minute control."""

    present: bool = False
    model: LoopModel = LoopModel()
    heat_pump_kw: float = 0.0  # rated
    supply_lag_s: float = 0.0
    stop_outdoor_c: float = 0.0
    start_degree_minutes: float = 0.0
    backup_degree_minutes: float = 0.0
    backup_step_degree_minutes: float = 0.0
    backup_below_c: float = 0.0
    counts_while_blocked: bool = False


class CylinderUnit(NamedTuple):
    tank: TankUnit = TankUnit()
    stop_c: float = 0.0
    coil_k: float = 0.0
    priority_s: float = 0.0
    legionella_c: float = 0.0
    legionella_s: float = np.inf


class Room(NamedTuple):
    present: bool = False
    step: ZoneStep = ZoneStep(np.zeros((2, 2)), np.zeros(2), np.zeros(2), np.zeros(2))
    room_kj_per_k: float = 0.0
    floor_kj_per_k: float = 0.0
    loss_kw_per_k: float = 0.0
    floor_heating: bool = False
    emitter_kw: float = 0.0
    emitter_kw_per_k: float = 0.0
    max_floor_c: float = 0.0
    airing_c: float = 0.0
    cooling_c: float = 0.0
    band_k: float = 0.0
    proportional_valves: bool = False
    comfort_max_c: float = 0.0
    heated_max_c: float = 0.0


class Distribution(NamedTuple):
    """The pipes to the building."""

    heating_drop_k: float
    cooling_supply_c: float
    cooling_rise_k: float
    cold_tank_c: float
    hot_water_c: float
    mains_c: float
    pump_kw: float
    can_cool: bool
    shared_vessel: bool


@dataclass
class PlantParameters:
    step_s: float  # of the inner loop
    steps: int  # in a tick
    ground: GroundLoop
    heat_pump: HeatPumpUnit
    coil: OutdoorCoil
    backup: BackupUnit
    chiller: ChillerUnit
    collector: Collector
    hot: TankUnit
    cold: TankUnit
    loop: LoopUnit
    cylinder: CylinderUnit
    room: Room
    network: Distribution
    regeneration_c: float

    orders: SourceOrders
    regeneration_kw_per_k: float = 0.0  # at the ordered signal
    regeneration_pump_kw: float = 0.0
    steps_done: int = 0  # of this tick
    state: PlantState = field(default_factory=PlantState)
