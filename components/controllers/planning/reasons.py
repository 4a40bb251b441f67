"""Why a plan does what it does, in one plain sentence."""

from bus.messages.measurements import Readings
from components.controllers.planning.dispatch import (
    STORING_K,
    TRACE,
    brine_is_at_its_limit,
    heats,
    regenerates,
    room_is_lost,
    uses_air,
    uses_backup,
)
from components.controllers.planning.schedule import Move
from components.plant import Plant

PRICE_STANDS_OUT = 0.03  # as a share of the typical one
_BACKUPS = {"electric": "the heater", "district": "district heat", "boiler": "the boiler"}


def reason_for(plant: Plant, move: Move, readings: Readings) -> str:
    if room_is_lost(plant, readings):
        return "Running the heat pump whatever the price, since the room is too cold."
    if move.injection_kw > TRACE * move.capacity_kw:
        return (
            f"Warming the brine with {move.injection_kw:.1f} kW, since that costs less now than cold brine would later."
        )
    if plant.backup and uses_backup(move):
        return f"Taking {move.backup_kw:.1f} kW from {_BACKUPS[plant.backup.kind]}, since {_why_backup(plant, move)}."
    if regenerates(move):
        return f"Recharging the ground with {move.regeneration_kw:.1f} kW, to have warmer brine in the heating season."
    source = "outdoor air" if plant.air_source and uses_air(move) else "the ground"
    if move.cooling_to_air_kw + move.cooling_to_ground_kw > max(move.heat_pump_kw, TRACE * move.capacity_kw):
        return f"Cooling into {source}, which is the cheapest way now."
    if not heats(move):
        if move.electricity_spare_kw is not None and move.electricity_spare_kw < TRACE * move.capacity_kw:
            return "Resting the heat pump, to leave the household room under the peak fee."
        if move.electricity_per_kwh > (1 + PRICE_STANDS_OUT) * move.typical_per_kwh:
            return "Resting the heat pump, since electricity is dear now and no new heat is needed yet."
        return "Resting the heat pump, since no new heat is needed yet."
    if store := _store(move):
        cheap = move.electricity_per_kwh < (1 - PRICE_STANDS_OUT) * move.typical_per_kwh
        why = "electricity is cheap now" if cheap else "later heat would cost more"
        if move.surplus_kw > move.heat_pump_kw * move.ground_power_share / 2:
            why = "the panels give more than the house uses"
        return f"Charging {store} from {source}, since {why}."
    return f"Heating from {source} as much as is needed, since that is the cheapest heat now."


def _why_backup(plant: Plant, move: Move) -> str:
    if brine_is_at_its_limit(move):
        return "the brine is at its limit"
    if move.heat_pump_kw >= (1 - TRACE) * move.capacity_kw:
        return "the heat pump alone is not enough"
    if move.fuel_per_kwh and move.fuel_per_kwh < move.electricity_per_kwh * move.ground_power_share:
        return "it is cheaper now than the heat pump"
    if move.electricity_spare_kw is not None and move.electricity_spare_kw < TRACE * move.capacity_kw:
        return "more electricity would raise the peak fee"
    return f"a kWh left in the ground is worth {move.ground_value_per_kwh:.3f} {plant.tariff.currency}"


def _store(move: Move) -> str | None:
    if move.room_ahead_k > STORING_K and move.zone_kw > TRACE * move.capacity_kw:
        return "the building's mass"
    if move.tank_c > move.tank_lowest_c + STORING_K or move.reserve_c > move.reserve_lowest_c + STORING_K:
        return "the tank"
    return None
