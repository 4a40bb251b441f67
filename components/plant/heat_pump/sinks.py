"""The temperature at which the heat pump delivers its cooling."""

from components.plant.plant import Plant

USUAL_CHILLED_C = 7.0  # where the site describes no building


def chilled_c(plant: Plant) -> float:
    """The sink in cooling: `approach_k` below the cold tank's or room's setpoint, or else the demand's supply."""
    approach_k = plant.heat_pump.approach_k if plant.heat_pump else 0.0
    if plant.cold_tank:
        return plant.cold_tank.setpoint_c - approach_k
    if plant.zone:
        return plant.zone.cooling_c - approach_k
    return plant.building.cooling_supply_c if plant.building else USUAL_CHILLED_C
