"""What the plant is told and why, in one plain sentence. It is made from the setpoints, not from the plan."""

from bus.messages.control import Setpoints
from components.controllers.planning.reasons import PRICE_STANDS_OUT
from components.controllers.planning.schedule import Move
from components.plant import Plant
from components.plant.handles import BLOCKS

_ORDERS = {
    "hot_water_c": "setting the hot water to {:g} °C",
    "room_c": "setting the room to {:.1f} °C",
    "tank_c": "setting the tank to {:g} °C",
    "primary": "putting the {} first",
    "backup_enabled": "holding the backup off",
    "backup_modulation": "running the backup at {:.0%}",
    "backup_limit_kw": "capping the backup at {:.1f} kW",
    "electric_limit_kw": "capping the electricity at {:.1f} kW",
    "source": "drawing on the {}",
    "injection_kw": "warming the brine with {:.1f} kW",
    "regeneration": "recharging the ground",
}


def reason_for_told(plant: Plant, told: Setpoints, move: Move, cause: str | None) -> str:
    """`cause` is why the plant is told something other than the plan has."""
    given = {name: value for name, value in vars(told).items() if value is not None}
    blocks = [name for name, value in BLOCKS.items() if name in given and given[name] == value]
    orders = ["blocking the heat pump"] if blocks else ["asking for a boost"] if told.sg_ready == "boost" else []
    if offset_k := told.curve_offset_k:
        orders.append(f"{'raising' if offset_k > 0 else 'lowering'} the heating curve by {abs(offset_k):g} K")
    orders += [text.format(given[name]) for name, text in _ORDERS.items() if name in given and name not in blocks]
    if not orders:
        return f"The plant follows its own controls, since {cause or 'no handle would save anything now'}."
    listed = " and ".join(filter(None, (", ".join(orders[:-1]), orders[-1])))
    return f"{listed[0].upper()}{listed[1:]}, since {cause or _why(plant, told, move, bool(blocks))}."


def _why(plant: Plant, told: Setpoints, move: Move, blocked: bool) -> str:
    price = move.electricity_per_kwh / move.typical_per_kwh
    stores_water = plant.cylinder is not None and (told.hot_water_c or 0.0) > plant.cylinder.stop_c
    warmer = told.sg_ready == "boost" or (told.curve_offset_k or 0.0) > 0
    warmer |= plant.zone is not None and (told.room_c or 0.0) > max(plant.zone.heating_c, move.room_hold_c + 0.3)
    if not blocked and (warmer or stores_water):
        if move.surplus_kw > move.heat_pump_kw * move.ground_power_share / 2:
            return "the panels give more than the house uses"
        if price < 1 - PRICE_STANDS_OUT:
            return "electricity is cheap now"
        return "later heat would cost more" if stores_water or move.room_ahead_k > 0.2 else "the room needs the heat"
    if (
        move.electricity_spare_kw is not None
        and move.electricity_spare_kw < move.capacity_kw * move.ground_power_share / 2
    ):
        return "the household needs the room under the peak fee"
    if price > 1 + PRICE_STANDS_OUT:
        return "electricity is dear now"
    return "no new heat is needed yet" if blocked else "that is all the heat that is needed"
