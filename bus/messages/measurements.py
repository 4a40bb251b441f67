"""What the plant's sensors say."""

from bus.messages.base import Message


class Measurements(Message):
    """One tick of sensor readings from the simulator, a log or a live plant.

    Powers, flows and weather are means over the tick. Temperatures in a pumped loop are means over the time in which
    it flowed, or the standing fluid's if it never did. Tank, room and floor temperatures hold at the tick's end.
    """

    topic = "measurements"

    outdoor_c: float | None = None
    irradiance_w_per_m2: float | None = None  # global horizontal

    ground_inlet_c: float | None = None  # entering the ground
    ground_outlet_c: float | None = None  # leaving the ground; the median where there are several sensors
    ground_outlets_c: tuple[float | None, ...] = ()  # each sensor, where there are several
    ground_fluid_c: float | None = None  # for logs that give only the mean of inlet and outlet
    ground_heat_kw: float | None = None
    ground_flow_kg_per_s: float | None = None  # the whole field
    ground_pump_fraction: float | None = None  # the share of the tick with flow

    heat_pump_heat_kw: float | None = None
    heat_pump_cooling_kw: float | None = None
    heat_pump_electricity_kw: float | None = None  # the compressor
    heat_pump_run_fraction: float | None = None
    heat_pump_starts: float | None = None  # in this tick
    air_source_fraction: float | None = None  # the share of the running time on outdoor air
    evaporator_inlet_c: float | None = None
    evaporator_outlet_c: float | None = None
    condenser_inlet_c: float | None = None
    condenser_outlet_c: float | None = None

    tank_top_c: float | None = None
    tank_middle_c: float | None = None
    tank_bottom_c: float | None = None
    cold_tank_c: float | None = None
    room_c: float | None = None
    floor_c: float | None = None

    heating_kw: float | None = None  # delivered to the building
    cooling_kw: float | None = None
    hot_water_kw: float | None = None
    backup_heat_kw: float | None = None
    injection_kw: float | None = None  # the brine heater
    regeneration_kw: float | None = None
    solar_heat_kw: float | None = None

    source_electricity_kw: float | None = None  # brine pumps and source fans
    distribution_electricity_kw: float | None = None  # pumps on the building's side
    electricity_kw: float | None = None  # the whole plant, as billed


class Readings(Measurements):
    """The measurements with every reading that cannot be trusted taken out. Estimators and controllers read these."""

    topic = "readings"

    rejected: tuple[str, ...] = ()  # the fields that were taken out
