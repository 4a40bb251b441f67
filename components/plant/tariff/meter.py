"""The power at the building's meter, from whichever signals a plant has. Import is positive."""

from bus.messages.measurements import Measurements
from components.plant.plant import Plant

METER_FIELDS = (  # all that is read here
    "grid_kw", "grid_export_kw", "household_kw", "pv_kw", "electricity_kw", "heat_pump_electricity_kw",
    "backup_heat_kw", "injection_kw", "source_electricity_kw", "distribution_electricity_kw",
)  # fmt: skip


def plant_kw(plant: Plant, readings: Measurements) -> float | None:
    """The plant's own meter, or else the compressor's and whatever else is measured."""
    if readings.electricity_kw is not None or readings.heat_pump_electricity_kw is None:
        return readings.electricity_kw
    heater_kw = None
    if plant.backup and plant.backup.kind == "electric" and readings.backup_heat_kw is not None:
        heater_kw = readings.backup_heat_kw / plant.backup.efficiency
    others = (heater_kw, readings.injection_kw, readings.source_electricity_kw, readings.distribution_electricity_kw)
    return readings.heat_pump_electricity_kw + sum(power_kw or 0.0 for power_kw in others)


def meter_kw(plant: Plant, readings: Measurements) -> float | None:
    """The whole building: its net meter, or else the plant and the household, less what is generated."""
    if readings.grid_kw is not None:
        return readings.grid_kw - (readings.grid_export_kw or 0.0)
    own_kw = plant_kw(plant, readings)
    return None if own_kw is None else own_kw + (readings.household_kw or 0.0) - (readings.pv_kw or 0.0)


def rest_kw(plant: Plant, readings: Measurements) -> float | None:
    """All on the meter but the plant: the household less what is generated. None if no signal shows it."""
    if readings.grid_kw is not None and (own_kw := plant_kw(plant, readings)) is not None:
        return readings.grid_kw - (readings.grid_export_kw or 0.0) - own_kw
    if readings.household_kw is None and readings.pv_kw is None:
        return None
    return (readings.household_kw or 0.0) - (readings.pv_kw or 0.0)
