"""Searches the hourly positions of a heating loop's handles by forward dynamic programming.

A linear program cannot count changes, nor choose among a few positions, so this runs the plant's own control law
forward under each of them. Of the paths that reach the same position with about the same stored heat, only the
cheapest goes on. The functions use only loops and scalars, so that they compile.

Over an hour, degree minutes hold the mean supply at its target. The loop therefore gives `G (target - T_floor)`, as
far as the compressor can, and makes up what the count says is owed.
"""

from typing import NamedTuple

from components.plant.hydronics.physics import LEAST_DEGREE_MINUTES, MOST_DEGREE_MINUTES
from components.quantities import Array

BINS, BIN_K = 80, 0.075  # of the building's mean temperature, around its present one
FEW_POSITIONS = 8  # with more, only the cheapest path in each bin tries a change
NONE = 1e30

# A path's end: its state, then what its last step did, then where it came from.
COST, ROOM, FLOOR, DEGREE_MINUTES, LACK, CHILL, SINCE, HEAT, HOT_WATER, BACKUP, BRINE, WORTH, PARENT = range(13)
NODE = PARENT + 1


class Steps(NamedTuple):
    """What is expected in each step, whatever the handles do."""

    hours: Array
    carried: Array  # by step, the zone's 2 x 2 transition
    heated: Array  # by step and node: kelvin for each kW of heating
    driven_c: Array  # by step and node: from outdoor air and gains
    target_c: Array  # the plant's own, were the room at 0 °C
    in_season: Array
    grid_blocked: Array
    may_block: Array
    hot_water_kw: Array  # the cylinder's losses included
    capacity_kw: Array
    backup_kw: Array
    brine_c: Array  # with no more load
    low_c: Array
    price: Array
    surplus_kw: Array  # of own power, which costs only the next
    surplus_price: Array
    limit_kw: Array  # under a peak fee
    heat_value: Array  # of a kWh that is stored at the step's end


class Machine(NamedTuple):
    """The plant, and the penalties, in the price's unit."""

    room_share: float  # of the building's heat capacity
    kwh_per_k: float
    floor_heating: bool
    room_influence: float
    min_supply_c: float
    max_supply_c: float
    kw_per_k: Array  # the loop's G, by whole kelvin of supply above what it heats
    usual_degree_minutes: float
    backup_degree_minutes: float
    counts_while_blocked: bool
    excess_k: Array  # of the supply while running, on equal steps of load from none to full
    cycling: Array  # likewise: the factor on the electricity
    power_share: Array  # by whole kelvin of the sink, at `shares_brine_c`
    share_per_brine_k: float  # as a share of that
    shares_brine_c: float
    pumps_share: float
    backup_price_factor: float
    own_k_per_kw: float  # the brine's fall in a step, for each kW of heat made in it
    run_k_per_kw: float  # and in a run, for each kW by which the running heat exceeds the mean
    later_k_per_kw: float  # in the next step; from then on it fades by the next
    fading: float
    min_brine_c: float
    ground_value: float  # for each kWh of heat made
    usual_lack_kwh: float  # of the cylinder, below its stop temperature
    most_lack_kwh: float
    longest_block_h: float
    rest_h: float
    high_c: float
    cold_penalty: float  # for a K² h
    warm_penalty: float
    limit_penalty: float  # for a kWh
    change_penalty: float
    beam: float  # paths that are this much dearer than the best are dropped


class Positions(NamedTuple):
    """The settings among which the search chooses. A block has one for each step of its length, in order."""

    shift_k: Array
    hot_water_sink_c: Array
    first_block: int
    now: int
    may_change: bool  # in the first step; if not, it may only be handed back, to position 0


def search(steps: Steps, machine: Machine, positions: Positions, nodes: Array, best: Array) -> int:
    """Fill `nodes`, by step, slot and field, and give the last step's best slot, or -1.

    A slot is `position * BINS + bin`. Row 0 has the present state in slot 0. `best` is scratch, one for each bin.
    """
    count, slots = len(positions.shift_k), len(positions.shift_k) * BINS
    first_block = positions.first_block
    origin_c = _mean_c(machine, nodes[0, 0, ROOM], nodes[0, 0, FLOOR])
    winner, least = 0, nodes[0, 0, WORTH]
    best.fill(NONE)
    for step in range(len(steps.hours)):
        for slot in range(slots):
            nodes[step + 1, slot, WORTH] = NONE
        for slot in range(slots if step else 1):
            worth = nodes[step, slot, WORTH]
            if worth > least + machine.beam:
                continue
            was = slot // BINS if step else positions.now
            behind = worth - best[slot % BINS] if step and count > FEW_POSITIONS else 0.0
            if behind > machine.change_penalty:  # the best of its bin could change to its position for less
                continue
            may_change, staying = behind == 0 and (step > 0 or positions.may_change), was + (was >= first_block)
            for position in range(count):
                if not (may_change or position == staying or (position == 0 and step == 0)):
                    continue
                if position < first_block or _may_block(steps, machine, positions, nodes, step, slot, position, was):
                    _try(steps, machine, positions, nodes, step, slot, position, was, origin_c)
        winner, least = -1, NONE
        best.fill(NONE)
        for slot in range(slots):
            worth = nodes[step + 1, slot, WORTH]
            best[slot % BINS] = min(best[slot % BINS], worth)
            if worth < least:
                winner, least = slot, worth
        if winner < 0:
            break
    return winner


def _may_block(
    steps: Steps, machine: Machine, positions: Positions, nodes: Array, step: int, slot: int, position: int, was: int
) -> bool:
    hours, since_h = steps.hours[step], nodes[step, slot, SINCE]
    if not steps.may_block[step]:
        return False
    if nodes[step, slot, LACK] + steps.hot_water_kw[step] * hours > machine.most_lack_kwh:
        return False
    if was >= positions.first_block:
        return bool(position == was + 1 and since_h + hours <= machine.longest_block_h + 1e-6)
    return bool(position == positions.first_block and since_h >= machine.rest_h - 1e-6)


def _mean_c(machine: Machine, room_c: float, floor_c: float) -> float:
    return floor_c + machine.room_share * (room_c - floor_c)


def _at(table: Array, place: float) -> float:
    """Linear between whole places, and level beyond the ends."""
    place = min(max(place, 0.0), len(table) - 1.000001)
    low = int(place)
    return float(table[low] + (place - low) * (table[low + 1] - table[low]))


def _try(
    steps: Steps,
    machine: Machine,
    positions: Positions,
    nodes: Array,
    step: int,
    slot: int,
    position: int,
    was: int,
    origin_c: float,
) -> None:
    """Take one path through one step, and keep it if it is the best that ends in its slot."""
    node, hours, capacity_kw = nodes[step, slot], steps.hours[step], steps.capacity_kw[step]
    blocks = position >= positions.first_block
    stopped = blocks or steps.grid_blocked[step] > 0

    # Hot water comes first, and the count is held meanwhile.
    lack_kwh = node[LACK] + steps.hot_water_kw[step] * hours
    water_kw = 0.0 if stopped else min(max(lack_kwh - machine.usual_lack_kwh, 0.0) / hours, capacity_kw)
    heating_share = 1 - water_kw / capacity_kw

    # The zone as it would be without heat, and half-way through the step with it.
    carried, heated = steps.carried[step], steps.heated[step]
    room_c = carried[0, 0] * node[ROOM] + carried[0, 1] * node[FLOOR] + steps.driven_c[step, 0]
    floor_c = carried[1, 0] * node[ROOM] + carried[1, 1] * node[FLOOR] + steps.driven_c[step, 1]
    base_c = (node[FLOOR] + floor_c if machine.floor_heating else node[ROOM] + room_c) / 2
    base_k_per_kw = heated[1 if machine.floor_heating else 0] / 2
    target_c = steps.target_c[step] + positions.shift_k[position] - machine.room_influence * (node[ROOM] + room_c) / 2
    lift_k = min(max(target_c, machine.min_supply_c), machine.max_supply_c) - base_c
    kw_per_k = _at(machine.kw_per_k, lift_k)
    k_per_kw = 1 / kw_per_k + heating_share * (base_k_per_kw + machine.room_influence * heated[0] / 2)

    heat_kw, backup_kw, degree_minutes = 0.0, 0.0, node[DEGREE_MINUTES]
    minutes = 60 * hours * heating_share
    if not steps.in_season[step]:
        degree_minutes = 0.0
    elif minutes > 0 and (machine.counts_while_blocked or not stopped):
        owed_k = (machine.usual_degree_minutes - degree_minutes) / minutes
        rate_kw = 0.0 if stopped else min(max((lift_k + owed_k) / k_per_kw, 0.0), capacity_kw)
        degree_minutes += minutes * (rate_kw * k_per_kw - lift_k)
        if degree_minutes < machine.backup_degree_minutes and not stopped:
            backup_kw = min(
                (machine.backup_degree_minutes - degree_minutes) / minutes / k_per_kw, steps.backup_kw[step]
            )
            degree_minutes += minutes * backup_kw * k_per_kw
        degree_minutes = min(max(degree_minutes, LEAST_DEGREE_MINUTES), MOST_DEGREE_MINUTES)
        heat_kw, backup_kw = heating_share * rate_kw, heating_share * backup_kw
    room_c, floor_c = room_c + heated[0] * (heat_kw + backup_kw), floor_c + heated[1] * (heat_kw + backup_kw)

    made_kw = heat_kw + water_kw
    brine_c = steps.brine_c[step] - node[CHILL] - machine.own_k_per_kw * made_kw
    brine_c -= machine.run_k_per_kw * (capacity_kw - made_kw)
    load = (len(machine.excess_k) - 1) * heat_kw / max(heating_share * capacity_kw, 1e-9)
    sink_c = base_c + base_k_per_kw * heat_kw + _at(machine.excess_k, load)
    power_kw = heat_kw * _at(machine.power_share, sink_c) * _at(machine.cycling, load)
    power_kw += water_kw * _at(machine.power_share, positions.hot_water_sink_c[position])
    power_kw *= 1 + machine.share_per_brine_k * (brine_c - machine.shares_brine_c)
    power_kw += machine.pumps_share * made_kw + machine.backup_price_factor * backup_kw

    own_kw = min(power_kw, steps.surplus_kw[step])
    rate = (power_kw - own_kw) * steps.price[step] + own_kw * steps.surplus_price[step] + made_kw * machine.ground_value
    beyond_kw = max(power_kw - steps.limit_kw[step], 0.0) + made_kw * max(machine.min_brine_c - brine_c, 0.0)
    cold_k, warm_k = max(steps.low_c[step] - room_c, 0.0), max(room_c - machine.high_c, 0.0)
    rate += machine.limit_penalty * beyond_kw + machine.cold_penalty * cold_k**2 + machine.warm_penalty * warm_k**2
    was_blocked = was >= positions.first_block
    changes = position != was and not (blocks and was_blocked)
    cost = node[COST] + rate * hours + (machine.change_penalty if changes else 0.0)

    lack_kwh -= water_kw * hours
    stored_k = _mean_c(machine, room_c, floor_c) - origin_c
    worth = cost - steps.heat_value[step] * (machine.kwh_per_k * stored_k - 1.3 * lack_kwh)
    end = nodes[step + 1, position * BINS + min(max(int(stored_k / BIN_K + BINS / 2), 0), BINS - 1)]
    if worth < end[WORTH]:
        end[COST], end[WORTH], end[PARENT] = cost, worth, slot
        end[ROOM], end[FLOOR], end[DEGREE_MINUTES], end[LACK] = room_c, floor_c, degree_minutes, lack_kwh
        end[CHILL] = machine.fading * node[CHILL] + machine.later_k_per_kw * made_kw * hours
        end[SINCE] = hours + (node[SINCE] if blocks == was_blocked else 0.0)
        end[HEAT], end[HOT_WATER], end[BACKUP], end[BRINE] = heat_kw, water_kw, backup_kw, brine_c
