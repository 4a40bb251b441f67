"""Which sensors a simulated plant has."""

from components.plant import Plant


def fitted_sensors(plant: Plant) -> list[str]:
    """The fields of `Measurements` that this plant fills."""
    by_part = (
        (True, "outdoor_c irradiance_w_per_m2 electricity_kw source_electricity_kw distribution_electricity_kw"),
        (True, "ground_inlet_c ground_outlet_c ground_heat_kw ground_flow_kg_per_s ground_pump_fraction"),
        (plant.heat_pump, "heat_pump_heat_kw heat_pump_electricity_kw heat_pump_run_fraction heat_pump_starts"),
        (plant.heat_pump, "evaporator_inlet_c evaporator_outlet_c condenser_inlet_c condenser_outlet_c"),
        (plant.reversible, "heat_pump_cooling_kw"),
        (plant.air_source, "air_source_fraction"),
        (plant.tank, "tank_top_c tank_middle_c tank_bottom_c"),
        (plant.cold_tank, "cold_tank_c"),
        (plant.zone, "room_c floor_c"),
        (plant.building, "heating_kw"),
        (plant.building and plant.can_cool, "cooling_kw"),
        (plant.hot_water, "hot_water_kw"),
        (plant.backup, "backup_heat_kw"),
        (plant.brine_heater, "injection_kw"),
        (plant.regenerator, "regeneration_kw"),
        (plant.solar, "solar_heat_kw"),
    )
    return [name for part, names in by_part if part for name in names.split()]
