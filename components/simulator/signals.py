"""What exact sensors would make of a tick of the simulated plant."""

from dataclasses import dataclass

from components.simulator.variables import Flows, Summary


@dataclass(slots=True)
class Signals:
    """Fields of `Measurements`. Their order decides which noise each sensor gets, so a new one goes at the end."""

    outdoor_c: float = 0.0
    irradiance_w_per_m2: float = 0.0
    electricity_kw: float = 0.0
    source_electricity_kw: float = 0.0
    distribution_electricity_kw: float = 0.0
    ground_inlet_c: float = 0.0
    ground_outlet_c: float = 0.0
    ground_heat_kw: float = 0.0
    ground_flow_kg_per_s: float = 0.0
    ground_pump_fraction: float = 0.0
    heat_pump_heat_kw: float = 0.0
    heat_pump_electricity_kw: float = 0.0
    heat_pump_run_fraction: float = 0.0
    heat_pump_starts: float = 0.0
    evaporator_inlet_c: float = 0.0
    evaporator_outlet_c: float = 0.0
    condenser_inlet_c: float = 0.0
    condenser_outlet_c: float = 0.0
    heat_pump_cooling_kw: float = 0.0
    air_source_fraction: float = 0.0
    tank_top_c: float = 0.0
    tank_middle_c: float = 0.0
    tank_bottom_c: float = 0.0
    cold_tank_c: float = 0.0
    room_c: float = 0.0
    floor_c: float = 0.0
    heating_kw: float = 0.0
    cooling_kw: float = 0.0
    hot_water_kw: float = 0.0
    backup_heat_kw: float = 0.0
    injection_kw: float = 0.0
    regeneration_kw: float = 0.0
    solar_heat_kw: float = 0.0
    supply_c: float = 0.0
    return_c: float = 0.0
    supply_target_c: float = 0.0
    degree_minutes: float = 0.0
    cylinder_c: float = 0.0
    cylinder_top_c: float = 0.0
    diverter_fraction: float = 0.0


@dataclass(slots=True)
class Outcome:
    """All that a tick gives: nothing but floats, so that it can be read as one vector."""

    flows: Flows  # the means
    end: Summary
    signals: Signals


def read_signals(outcome: Outcome, flow_kg_per_s: float) -> None:
    """Fill in the signals. `flow_kg_per_s` is the brine's while its pump runs."""
    mean, end, signals = outcome.flows, outcome.end, outcome.signals
    pumped, ran = mean.ground_pump_fraction, mean.heat_pump_run_fraction
    signals.outdoor_c = end.outdoor_c
    signals.irradiance_w_per_m2 = end.irradiance_w_per_m2
    signals.electricity_kw = mean.electricity_kw
    signals.source_electricity_kw = mean.source_electricity_kw + mean.regeneration_electricity_kw
    signals.distribution_electricity_kw = mean.distribution_electricity_kw
    signals.ground_inlet_c = mean.ground_inlet_c / pumped if pumped else end.standing_brine_c
    signals.ground_outlet_c = mean.ground_outlet_c / pumped if pumped else end.standing_brine_c
    signals.ground_heat_kw = mean.ground_injected_kw - mean.ground_extracted_kw
    signals.ground_flow_kg_per_s = pumped * flow_kg_per_s
    signals.ground_pump_fraction = pumped
    signals.heat_pump_heat_kw = mean.heat_pump_heat_kw
    signals.heat_pump_electricity_kw = mean.heat_pump_heating_electricity_kw + mean.heat_pump_cooling_electricity_kw
    signals.heat_pump_run_fraction = ran
    signals.heat_pump_starts = mean.heat_pump_starts
    signals.evaporator_inlet_c = mean.evaporator_inlet_c / ran if ran else end.standing_brine_c
    signals.evaporator_outlet_c = mean.evaporator_outlet_c / ran if ran else end.standing_brine_c
    signals.condenser_inlet_c = mean.condenser_inlet_c / ran if ran else end.standing_water_c
    signals.condenser_outlet_c = mean.condenser_outlet_c / ran if ran else end.standing_water_c
    signals.heat_pump_cooling_kw = mean.heat_pump_cooling_kw
    signals.air_source_fraction = mean.air_run_fraction / ran if ran else 0.0
    signals.tank_top_c = end.tank_top_c
    signals.tank_middle_c = end.tank_middle_c
    signals.tank_bottom_c = end.tank_bottom_c
    signals.cold_tank_c = end.cold_tank_c
    signals.room_c = end.room_c
    signals.floor_c = end.floor_c
    signals.heating_kw = mean.heating_kw
    signals.cooling_kw = mean.cooling_kw
    signals.hot_water_kw = mean.hot_water_kw
    signals.backup_heat_kw = mean.backup_heat_kw
    signals.injection_kw = mean.injection_kw
    signals.regeneration_kw = mean.regeneration_kw
    signals.solar_heat_kw = mean.solar_heat_kw
    signals.supply_c = mean.supply_c
    signals.return_c = mean.return_c
    signals.supply_target_c = mean.supply_target_c
    signals.degree_minutes = end.degree_minutes
    signals.cylinder_c = end.cylinder_c
    signals.cylinder_top_c = end.cylinder_top_c
    signals.diverter_fraction = mean.diverter_fraction
