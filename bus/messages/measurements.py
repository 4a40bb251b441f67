"""What the plant's sensors say. Each signal is declared here, and nowhere else."""

from typing import Annotated

from bus.messages.base import Message
from bus.messages.declarations import Plotted, Sensed

Reading = float | None


class Measurements(Message):
    """One tick of sensor readings from the simulator, a log or a live plant.

    Powers, flows and weather are means over the tick. Temperatures in a pumped loop are means over the time in which
    it flowed, or the standing fluid's if it never did. Tank, room and floor temperatures hold at the tick's end.
    A fraction is the share of the tick for which something was so; for the air source, of the running time.
    """

    topic = "measurements"

    outdoor_c: Annotated[
        Reading,
        Sensed("Outdoor air temperature", 0, hold_minutes=180, plausible=(-60, 60)),
        Plotted("Outdoors", "Air", "blue"),
    ] = None
    irradiance_w_per_m2: Annotated[Reading, Sensed("Global horizontal irradiance", 2, hold_minutes=60)] = None

    ground_inlet_c: Annotated[
        Reading,
        Sensed("Brine entering the ground", 4, averaging="ground_loop", plausible=(-30, 95)),
        Plotted("Brine", "Entering the ground", "blue"),
    ] = None
    ground_outlet_c: Annotated[
        Reading,
        Sensed("Brine leaving the ground", 6, averaging="ground_loop", plausible=(-30, 95)),
        Plotted("Brine", "Leaving the ground", "orange"),
    ] = None
    ground_outlets_c: tuple[Reading, ...] = ()  # each sensor, where there are several; the above is their median
    ground_fluid_c: Annotated[
        Reading,
        Sensed(
            "Mean of inlet and outlet, where only that is logged",
            8,
            parts=None,
            averaging="ground_loop",
            plausible=(-30, 95),
        ),
        Plotted("Brine", "Mean of inlet and outlet", "green"),
    ] = None
    ground_heat_kw: Annotated[
        Reading, Sensed("Heat into the ground; extraction is negative", 10, plausible=(-1e5, 1e5))
    ] = None
    ground_flow_kg_per_s: Annotated[
        Reading, Sensed("Brine flow through the whole field", 12), Plotted("Brine flow", "Whole field", "blue")
    ] = None
    ground_pump_fraction: Annotated[Reading, Sensed("Whether the brine pump runs", 14)] = None
    ground_pump_speed_fraction: Annotated[Reading, Sensed("The brine pump's speed, as a share of full", 68, None)] = (
        None
    )

    heat_pump_heat_kw: Annotated[
        Reading, Sensed("Heat from the condenser", 16, "heat_pump"), Plotted("Heat made", "Heat pump", "green")
    ] = None
    heat_pump_cooling_kw: Annotated[Reading, Sensed("Cooling from the heat pump", 18, "reversible")] = None
    heat_pump_electricity_kw: Annotated[
        Reading,
        Sensed("Electricity to the compressor", 20, "heat_pump"),
        Plotted("Electricity", "Compressor", "orange"),
    ] = None
    heat_pump_run_fraction: Annotated[Reading, Sensed("Whether the compressor runs", 22, "heat_pump")] = None
    heat_pump_starts: Annotated[Reading, Sensed("Compressor starts", 24, "heat_pump", "sum")] = None
    compressor_speed_hz: Annotated[
        Reading, Sensed("An inverter compressor's speed", 70, None), Plotted("Compressor speed", "Compressor", "orange")
    ] = None
    air_source_fraction: Annotated[Reading, Sensed("Whether the heat pump draws on outdoor air", 26, "air_source")] = (
        None
    )
    evaporator_inlet_c: Annotated[
        Reading, Sensed("Fluid entering the evaporator", 28, "heat_pump", "heat_pump_loop", plausible=(-40, 60))
    ] = None
    evaporator_outlet_c: Annotated[
        Reading, Sensed("Fluid leaving the evaporator", 30, "heat_pump", "heat_pump_loop", plausible=(-40, 60))
    ] = None
    condenser_inlet_c: Annotated[
        Reading, Sensed("Water entering the condenser", 32, "heat_pump", "heat_pump_loop", plausible=(-10, 100))
    ] = None
    condenser_outlet_c: Annotated[
        Reading, Sensed("Water leaving the condenser", 34, "heat_pump", "heat_pump_loop", plausible=(-10, 100))
    ] = None

    tank_top_c: Annotated[
        Reading,
        Sensed("Top of the tank", 36, "tank", "last", hold_minutes=60, plausible=(0, 110)),
        Plotted("Tanks", "Top", "red"),
    ] = None
    tank_middle_c: Annotated[
        Reading,
        Sensed("Middle of the tank", 38, "tank", "last", hold_minutes=60, plausible=(0, 110)),
        Plotted("Tanks", "Middle", "grey"),
    ] = None
    tank_bottom_c: Annotated[
        Reading,
        Sensed("Bottom of the tank", 40, "tank", "last", hold_minutes=60, plausible=(0, 110)),
        Plotted("Tanks", "Bottom", "blue"),
    ] = None
    cold_tank_c: Annotated[
        Reading,
        Sensed("The cold tank", 42, "cold_tank", "last", hold_minutes=60, plausible=(-15, 60)),
        Plotted("Tanks", "Cold tank", "sky"),
    ] = None
    room_c: Annotated[
        Reading,
        Sensed("Room air", 44, "zone", "last", hold_minutes=180, plausible=(-20, 55)),
        Plotted("Indoors", "Room", "blue"),
    ] = None
    floor_c: Annotated[
        Reading,
        Sensed("The heated floor", 46, "zone", "last", hold_minutes=180, plausible=(-20, 70)),
        Plotted("Indoors", "Floor", "orange"),
    ] = None

    supply_c: Annotated[
        Reading,
        Sensed("Heating water leaving for the building", 100, "heating_loop", plausible=(0, 100)),
        Plotted("Heating water", "Supply", "red"),
    ] = None
    return_c: Annotated[
        Reading,
        Sensed("Heating water coming back", 102, "heating_loop", plausible=(0, 100)),
        Plotted("Heating water", "Return", "blue"),
    ] = None
    supply_target_c: Annotated[
        Reading,
        Sensed("The supply that the heating curve asks for", 104, "heating_loop", hold_minutes=180, plausible=(0, 100)),
        Plotted("Heating water", "Asked for by the curve", "grey"),
    ] = None
    degree_minutes: Annotated[
        Reading,
        Sensed("Supply less its target, summed by the minute", 106, "heating_loop", "last", plausible=(-5000, 5000)),
        Plotted("Degree minutes", "Degree minutes", "purple"),
    ] = None
    cylinder_c: Annotated[
        Reading,
        Sensed("The hot water cylinder's thermostat", 108, "cylinder", "last", hold_minutes=60, plausible=(0, 110)),
        Plotted("Hot water cylinder", "At its thermostat", "blue"),
    ] = None
    cylinder_top_c: Annotated[
        Reading,
        Sensed("Top of the hot water cylinder", 110, "cylinder", "last", hold_minutes=60, plausible=(0, 110)),
        Plotted("Hot water cylinder", "Top", "red"),
    ] = None
    diverter_fraction: Annotated[
        Reading, Sensed("Whether the diverter valve is turned to the cylinder", 112, "cylinder")
    ] = None

    heating_kw: Annotated[
        Reading,
        Sensed("Space heating delivered to the building", 48, "building"),
        Plotted("Delivered to the building", "Heating", "orange"),
    ] = None
    cooling_kw: Annotated[
        Reading,
        Sensed("Cooling delivered to the building", 50, "building can_cool"),
        Plotted("Delivered to the building", "Cooling", "blue"),
    ] = None
    hot_water_kw: Annotated[
        Reading,
        Sensed("Heat drawn as hot water", 52, "hot_water"),
        Plotted("Delivered to the building", "Hot water", "purple"),
    ] = None
    backup_heat_kw: Annotated[
        Reading,
        Sensed("Heat from the backup heater or district heating", 54, "backup"),
        Plotted("Heat made", "Backup", "red"),
    ] = None
    injection_kw: Annotated[
        Reading,
        Sensed("Heat from the brine heater", 56, "brine_heater"),
        Plotted("Heat made", "Brine heater", "purple"),
    ] = None
    regeneration_kw: Annotated[Reading, Sensed("Heat sent to regenerate the ground", 58, "regenerator")] = None
    solar_heat_kw: Annotated[
        Reading, Sensed("Heat from the solar collectors", 60, "solar"), Plotted("Heat made", "Solar", "yellow")
    ] = None

    source_electricity_kw: Annotated[Reading, Sensed("Electricity to brine pumps and source fans", 62)] = None
    distribution_electricity_kw: Annotated[Reading, Sensed("Electricity to the pumps on the building's side", 64)] = (
        None
    )
    electricity_kw: Annotated[
        Reading,
        Sensed("Electricity to the whole plant; below 0 it is billed as export", 66, plausible=(-1e5, 1e5)),
        Plotted("Electricity", "Whole plant", "blue"),
    ] = None

    grid_kw: Annotated[
        Reading,
        Sensed("The whole building's meter: import, or import less export", 130, None, plausible=(-1e5, 1e5)),
        Plotted("Electricity", "Building's meter", "ink"),
    ] = None
    grid_export_kw: Annotated[
        Reading, Sensed("Export, where `grid` is import alone", 132, None), Plotted("Electricity", "Export", "red")
    ] = None
    household_kw: Annotated[
        Reading,
        Sensed("All other load on the building's meter", 134, "household", plausible=(-1e5, 1e5)),
        Plotted("Electricity", "Household", "purple"),
    ] = None
    pv_kw: Annotated[
        Reading, Sensed("Electricity from solar panels", 136, "pv"), Plotted("Electricity", "Solar panels", "yellow")
    ] = None

    derived: tuple[str, ...] = ()  # the fields that are worked out from others. They cannot check their own model


class Readings(Measurements):
    """The measurements with every reading that cannot be trusted taken out. Estimators and controllers read these."""

    topic = "readings"

    rejected: tuple[str, ...] = ()  # the fields that were taken out
