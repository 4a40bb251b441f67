"""Finds the cheapest hourly positions of a plant's handles by forward dynamic programming.

A linear program cannot count changes, nor choose among a few positions, so this runs the plant's own control law
forward under each of them. Of the paths that reach the same position with about the same stored heat, only the
cheapest goes on. The functions use only loops and scalars, so that they compile.
"""

from components.controllers.planning.handles.laws import StepResult, looked_up, loop_outcome, thermostat_outcome
from components.controllers.planning.handles.problem import (
    BACKUP,
    BRINE,
    CHANGES,
    CHILL,
    CONTROL,
    COST,
    FLOOR,
    HEAT,
    MADE,
    PARENT,
    ROOM,
    SINCE,
    STORE,
    WORTH,
    SteeringProblem,
)
from components.quantities import Array

BINS = 96  # of stored heat, around its present amount
FEW_POSITIONS = 8  # with more, only the cheapest path in each bin tries a change
KEPT_SHARE = 0.95  # of the heat in tank or cylinder, until it is used
NONE = 1e30


def search(problem: SteeringProblem, nodes: Array, best: Array) -> int:
    """Fill `nodes`, by step, slot and field, and give the last step's best slot, or -1 if there is none.

    A slot is `position * BINS + bin`. Row 0 has the present state in slot 0. `best` is scratch, one for each bin.
    """
    choices, weights = problem.choices, problem.weights
    count, first_block = len(choices.shift_k), choices.first_block
    origin_kwh = _zone_kwh(problem, nodes[0, 0, ROOM], nodes[0, 0, FLOOR]) + nodes[0, 0, STORE]
    winner, least = 0, nodes[0, 0, WORTH]
    for step in range(len(problem.steps.hours)):
        for slot in range(count * BINS):
            nodes[step + 1, slot, WORTH] = NONE
        for slot in range(count * BINS if step else 1):
            worth = nodes[step, slot, WORTH]
            behind = worth - best[slot % BINS] if step and count > FEW_POSITIONS else 0.0
            if worth > least + weights.beam or behind > weights.change:  # the bin's best could change to it for less
                continue
            was = slot // BINS if step else choices.now
            staying, affords = was + (was >= first_block), nodes[step, slot, CHANGES] < problem.steps.changes_left[step]
            for position in range(count):
                is_allowed = position == staying or (behind == 0 and (affords or position == 0))
                if is_allowed and (
                    position < first_block or _may_block(problem, step, nodes[step, slot], position, was)
                ):
                    _extend(problem, nodes, step, slot, position, was, origin_kwh)
        winner, least = -1, NONE
        best.fill(NONE)
        for slot in range(count * BINS):
            worth = nodes[step + 1, slot, WORTH]
            best[slot % BINS] = min(best[slot % BINS], worth)
            if worth < least:
                winner, least = slot, worth
        if winner < 0:
            break
    return winner


def _may_block(problem: SteeringProblem, step: int, node: Array, position: int, was: int) -> bool:
    steps, machine, first_block = problem.steps, problem.machine, problem.choices.first_block
    hours = steps.hours[step]
    if not steps.may_block[step] or node[STORE] - steps.drawn_kw[step] * hours < steps.least_store_kwh[step]:
        return False
    if was >= first_block:
        return bool(position == was + 1 and node[SINCE] + hours <= machine.longest_block_h + 1e-6)
    return bool(position == first_block and node[SINCE] >= machine.rest_h - 1e-6)


def _zone_kwh(problem: SteeringProblem, room_c: float, floor_c: float) -> float:
    return problem.machine.room_kwh_per_k * room_c + problem.machine.floor_kwh_per_k * floor_c


def _extend(
    problem: SteeringProblem, nodes: Array, step: int, slot: int, position: int, was: int, origin_kwh: float
) -> None:
    """Take one path through one step, and keep it if it is the best that ends in its slot."""
    steps, machine, weights, node = problem.steps, problem.machine, problem.weights, nodes[step, slot]
    hours, carried = steps.hours[step], steps.carried[step]
    blocks, was_blocked = position >= problem.choices.first_block, was >= problem.choices.first_block
    stopped = blocks or steps.grid_blocked[step] > 0
    room_c = carried[0, 0] * node[ROOM] + carried[0, 1] * node[FLOOR] + steps.driven_c[step, 0]
    floor_c = carried[1, 0] * node[ROOM] + carried[1, 1] * node[FLOOR] + steps.driven_c[step, 1]
    if problem.loop.present:
        outcome = loop_outcome(problem, step, position, stopped, node, room_c, floor_c)
    else:
        outcome = thermostat_outcome(problem, step, position, stopped, node, room_c, floor_c)
    room_c += steps.heated[step, 0] * outcome.zone_kw
    floor_c += steps.heated[step, 1] * outcome.zone_kw

    made_kw = outcome.made_kw + outcome.hot_water_kw
    brine_c = steps.brine_c[step] - node[CHILL] - machine.own_k_per_kw * made_kw
    brine_c -= machine.run_k_per_kw * (steps.capacity_kw[step] - made_kw)
    cold_k, warm_k = max(steps.low_c[step] - room_c, 0.0), max(room_c - steps.high_c[step], 0.0)
    beyond_kwh = hours * made_kw * max(machine.min_brine_c - brine_c, 0.0)
    beyond_kwh += max(steps.least_store_kwh[step] - outcome.store_kwh, 0.0)
    rate = _bill(problem, step, position, outcome, brine_c) + made_kw * weights.ground_value
    rate += weights.cold * cold_k**2 + weights.warm * warm_k
    changes = position != was and not (blocks and was_blocked)
    cost = node[COST] + rate * hours + weights.beyond * beyond_kwh + (weights.change if changes else 0.0)

    zone_kwh = _zone_kwh(problem, room_c, floor_c)
    stored_kwh = zone_kwh + outcome.store_kwh - origin_kwh
    worth = cost - steps.heat_value[step] * (steps.useful_share[step] * zone_kwh + KEPT_SHARE * outcome.store_kwh)
    end = nodes[step + 1, position * BINS + min(max(int(stored_kwh / weights.bin_kwh + BINS / 2), 0), BINS - 1)]
    if worth < end[WORTH]:
        end[COST], end[WORTH], end[PARENT] = cost, worth, slot
        end[ROOM], end[FLOOR], end[CONTROL], end[STORE] = room_c, floor_c, outcome.control, outcome.store_kwh
        end[CHILL] = machine.fading * node[CHILL] + machine.later_k_per_kwh * made_kw * hours
        end[SINCE], end[CHANGES] = hours + (node[SINCE] if blocks == was_blocked else 0.0), node[CHANGES] + changes
        end[HEAT], end[MADE], end[BACKUP], end[BRINE] = outcome.zone_kw, made_kw, outcome.backup_kw, brine_c


def _bill(problem: SteeringProblem, step: int, position: int, outcome: StepResult, brine_c: float) -> float:
    """For an hour of the outcome's electricity and fuel."""
    steps, machine = problem.steps, problem.machine
    cycling = looked_up(machine.cycling, outcome.load * (len(machine.cycling) - 1))
    power_kw = outcome.made_kw * looked_up(machine.power_share, outcome.sink_c) * cycling
    water_sink_c = outcome.water_sink_c + problem.choices.hot_water_k[position]
    power_kw += outcome.hot_water_kw * looked_up(machine.power_share, water_sink_c)
    power_kw *= 1 + machine.share_per_brine_k * (brine_c - machine.shares_brine_c)
    power_kw += machine.pumps_share * (outcome.made_kw + outcome.hot_water_kw)
    power_kw += machine.backup_power_share * outcome.backup_kw
    own_kw = min(power_kw, steps.surplus_kw[step])
    bill = (power_kw - own_kw) * steps.price[step] + own_kw * steps.surplus_price[step]
    bill += problem.weights.beyond * max(power_kw - steps.limit_kw[step], 0.0)
    bill += problem.weights.beyond * max(outcome.backup_kw - machine.paid_backup_kw, 0.0)
    return float(bill + outcome.backup_kw * steps.fuel_price[step])
