"""What really happened in the simulated plant. Only the recorder may read it."""

from bus.messages.base import Message


class Truth(Message):
    """One tick of the simulator, free of sensor error. Powers are means over the tick, and none is negative."""

    topic = "truth"

    heating_kw: float | None = None
    cooling_kw: float | None = None
    hot_water_kw: float | None = None
    unmet_heat_kw: float | None = None
    unmet_cooling_kw: float | None = None
    discomfort_k: float | None = None  # the mean distance of the room from its comfort band

    heat_pump_heat_kw: float | None = None
    heat_pump_cooling_kw: float | None = None
    heat_pump_heating_electricity_kw: float | None = None
    heat_pump_cooling_electricity_kw: float | None = None
    heat_pump_run_fraction: float | None = None
    air_source_heat_kw: float | None = None  # the part of the heat pump's heat that came with air as the source
    backup_heat_kw: float | None = None
    injection_kw: float | None = None
    solar_heat_kw: float | None = None
    regeneration_kw: float | None = None
    free_cooling_kw: float | None = None
    chiller_cooling_kw: float | None = None

    chiller_electricity_kw: float | None = None
    regeneration_electricity_kw: float | None = None
    source_electricity_kw: float | None = None
    distribution_electricity_kw: float | None = None
    electricity_kw: float | None = None
    peak_electricity_kw: float | None = None  # the highest inner step

    ground_extracted_kw: float | None = None
    ground_injected_kw: float | None = None
    brine_min_c: float | None = None  # the mean of inlet and outlet, at its lowest in the tick
    brine_max_c: float | None = None
    room_c: float | None = None

    balance_error_kw: float | None = None  # all heat in, less all heat out, less the rise in stored heat; signed
