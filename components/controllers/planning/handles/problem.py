"""What the search over handles works on, in the plain numbers and arrays that compiled code takes."""

from typing import NamedTuple

import numpy as np

from components.plant.hydronics.physics import LoopModel
from components.quantities import Array

# The end of a path is a row of numbers: its state, then what its last step did, then where it came from.
# CONTROL is a loop's degree minutes, or 1 while a room's valves are open. STORE is the kWh in tank or cylinder.
COST, ROOM, FLOOR, CONTROL, STORE, CHILL, SINCE, CHANGES, HEAT, MADE, BACKUP, BRINE, WORTH, PARENT = range(14)
NODE = PARENT + 1


class ExpectedSteps(NamedTuple):
    """What is expected in each step, whatever the handles do."""

    hours: Array
    carried: Array  # by step, the zone's 2 x 2 transition
    heated: Array  # by step and node: kelvin for each kW of heating
    driven_c: Array  # by step and node: from outdoor air and gains
    low_c: Array  # the room's band, with its margins
    high_c: Array
    curve_c: Array
    own_room_c: Array  # the plant's own setpoints
    own_tank_c: Array
    in_season: Array
    useful_share: Array  # of heat that is left in the zone; the rest is lost before the building needs it
    grid_blocked: Array
    may_block: Array
    changes_left: Array  # from now until the step, besides handing back
    drawn_kw: Array  # from the store, by all but the zone: taps, losses, or a bare demand
    least_store_kwh: Array
    capacity_kw: Array
    backup_kw: Array
    brine_c: Array  # with no more load
    price: Array
    fuel_price: Array
    surplus_kw: Array  # of own power, which costs only the next
    surplus_price: Array
    limit_kw: Array  # under a peak fee
    heat_value: Array  # of a kWh that is stored at the step's end


class LoopLaw(NamedTuple):
    """A heating loop under degree-minute control."""

    present: bool = False
    model: LoopModel = LoopModel()
    kw_per_k: Array = np.zeros(2)  # its output, by whole kelvin of supply above what it heats
    excess_k: Array = np.zeros(2)  # of the supply while running, on equal steps of load from none to full
    usual_degree_minutes: float = 0.0
    backup_degree_minutes: float = 0.0
    counts_while_blocked: bool = False
    usual_store_kwh: float = 0.0  # the cylinder's mean under its thermostat; 0 is full
    water_sinks_c: Array = np.zeros(2)  # the mean supply of a charge, on steps of the next in the cylinder's lack
    lack_step_kwh: float = 1.0


class ThermostatLaw(NamedTuple):
    """A room thermostat, on a tank or straight on the heat pump."""

    tank_kwh_per_k: float = 0.0
    emitter_kw: float = 0.0
    emitter_kw_per_k: float = 0.0
    half_band_k: float = 0.0  # 0 where the room answers so fast that it stays at its setpoint
    proportional: bool = False  # valves that open evenly through the band
    max_floor_c: float = 0.0
    approach_k: float = 0.0
    backup_below_k: float = 0.0  # how far below its setpoint the tank, or else the room, may fall without the backup


class Machine(NamedTuple):
    """The building's mass, the heat pump with its brine, and the rules of a block."""

    room_kwh_per_k: float
    floor_kwh_per_k: float
    floor_heating: bool
    cycling: Array  # the factor on the electricity, on equal steps of load from none to full
    power_share: Array  # by whole kelvin of the sink, at `shares_brine_c`
    share_per_brine_k: float  # as a share of that
    shares_brine_c: float
    pumps_share: float
    backup_power_share: float
    paid_backup_kw: float  # more would raise its peak fee
    own_k_per_kw: float  # the brine's fall in a step, for each kW of heat made in it
    run_k_per_kw: float  # and in a run, for each kW by which the running heat exceeds the mean
    later_k_per_kwh: float  # in the next step; from then on it fades by the next
    fading: float
    min_brine_c: float
    longest_block_h: float
    rest_h: float


class Weights(NamedTuple):
    """What counts beside the bill, in the price's unit; and how fine the search is."""

    ground_value: float  # for each kWh of heat made
    cold: float  # for a K² h
    warm: float  # for a K h: a square would rather chill the night than let the sun warm the day
    beyond: float  # for a kWh above the peak, or beyond the limits of brine or store
    change: float
    beam: float  # paths that are this much dearer than the best are dropped
    bin_kwh: float


class Choices(NamedTuple):
    """The fields of each `Position`. The block is repeated for each step of its length, in order."""

    shift_k: Array
    room_c: Array
    tank_c: Array
    hot_water_k: Array
    first_block: int
    now: int = 0


class SteeringProblem(NamedTuple):
    steps: ExpectedSteps
    loop: LoopLaw
    thermostats: ThermostatLaw
    machine: Machine
    weights: Weights
    choices: Choices
