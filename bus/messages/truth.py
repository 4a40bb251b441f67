"""What really happened in the simulated plant. Only the recorder may read it."""

from typing import Annotated

from bus.messages.base import Message
from bus.messages.declarations import Plotted, Totalled

Value = float | None
_PUMPS = Plotted("electricity", "Pumps and fans", "orange")


class Truth(Message):
    """One tick of the simulator, free of sensor error. Powers are means over the tick, and none is negative.

    `Totalled` puts a field among the run's totals. `Plotted` adds it to the bars of `heat`, `cooling` or `electricity`.
    """

    topic = "truth"

    heating_kw: Annotated[Value, Totalled()] = None
    cooling_kw: Annotated[Value, Totalled("Cooling, kWh")] = None
    hot_water_kw: Annotated[Value, Totalled()] = None
    unmet_heat_kw: Annotated[Value, Totalled()] = None
    unmet_cooling_kw: Annotated[Value, Totalled()] = None
    # The mean distance of the room from its comfort band.
    discomfort_k: Annotated[Value, Totalled()] = None
    # The share of the tick with the room above the top of its band, within a day of its last heating.
    overheated_fraction: Annotated[Value, Totalled("Hours above the comfort band", key="overheated_hours")] = None
    cylinder_heat_kw: Annotated[Value, Totalled("Into the cylinder, kWh")] = None
    legionella_cycles: Annotated[Value, Totalled("Legionella cycles", "sum")] = None  # that ended in this tick

    heat_pump_heat_kw: Annotated[Value, Totalled("Heat pump heat, kWh")] = None
    heat_pump_cooling_kw: Annotated[Value, Totalled(), Plotted("cooling", "Heat pump, cooling", "blue")] = None
    heat_pump_heating_electricity_kw: Annotated[
        Value, Totalled(key="heat_pump_electricity_kwh"), Plotted("electricity", "Compressor, heating", "green")
    ] = None
    heat_pump_cooling_electricity_kw: Annotated[
        Value, Totalled(), Plotted("electricity", "Compressor, cooling", "blue")
    ] = None
    heat_pump_run_fraction: Value = None
    heat_pump_starts: Annotated[Value, Totalled("Compressor starts", "sum")] = None  # in this tick
    # The part of the heat pump's heat that came with air as the source.
    air_source_heat_kw: Annotated[Value, Totalled(), Plotted("heat", "Heat pump, air", "purple")] = None
    backup_heat_kw: Annotated[
        Value, Totalled("Backup heat, kWh"), Totalled(statistic="highest", key="peak_backup_kw")
    ] = None
    injection_kw: Annotated[Value, Totalled("Brine heater, kWh"), Plotted("electricity", "Brine heater", "purple")] = (
        None
    )
    solar_heat_kw: Annotated[Value, Totalled("Solar heat, kWh"), Plotted("heat", "Solar", "yellow")] = None
    regeneration_kw: Annotated[Value, Totalled()] = None
    free_cooling_kw: Annotated[Value, Totalled(), Plotted("cooling", "Free cooling", "sky")] = None
    chiller_cooling_kw: Annotated[Value, Totalled(), Plotted("cooling", "Chiller", "grey")] = None

    chiller_electricity_kw: Annotated[Value, Totalled(), Plotted("electricity", "Chiller", "grey")] = None
    regeneration_electricity_kw: Annotated[Value, Totalled(), _PUMPS] = None
    source_electricity_kw: Annotated[Value, Totalled(), _PUMPS] = None
    distribution_electricity_kw: Annotated[Value, Totalled(), _PUMPS] = None
    electricity_kw: Annotated[Value, Totalled()] = None
    # The highest inner step.
    peak_electricity_kw: Annotated[Value, Totalled("Peak electricity, kW", "highest")] = None
    household_kw: Annotated[Value, Totalled("Household, kWh"), Plotted("electricity", "Household", "ink")] = None
    pv_kw: Annotated[Value, Totalled("From solar panels, kWh")] = None

    ground_extracted_kw: Annotated[Value, Totalled("Out of the ground, kWh")] = None
    ground_injected_kw: Annotated[Value, Totalled("Into the ground, kWh")] = None
    # The mean of inlet and outlet, at its lowest in the tick.
    brine_min_c: Annotated[Value, Totalled("Lowest brine, °C", "lowest")] = None
    brine_max_c: Annotated[Value, Totalled("Highest brine, °C", "highest")] = None
    room_c: Value = None

    balance_error_kw: Value = None  # all heat in, less all heat out, less the rise in stored heat; signed
