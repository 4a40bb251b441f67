"""What the heat pump and tank components make of the readings."""

from bus.messages.base import Message


class HeatPumpEstimate(Message):
    topic = "heat-pump"

    capacity_kw: float | None = None  # heating from the ground, at present temperatures, corrected
    cop: float | None = None
    air_cop: float | None = None  # the same from outdoor air, defrosting included
    eer: float | None = None  # cooling into the ground
    air_eer: float | None = None
    measured_cop: float | None = None
    capacity_factor: float = 1.0  # learned from the meters: real over curve
    cop_factor: float = 1.0
    # The trusted meters, given only in ticks that have both output and electricity, so that their sums match.
    heat_kw: float | None = None
    cooling_kw: float | None = None
    heating_electricity_kw: float | None = None
    cooling_electricity_kw: float | None = None


class TankEstimate(Message):
    topic = "tank"

    layers_c: tuple[float, ...] = ()  # from the top down
    mean_c: float | None = None
    usable_kwh: float | None = None  # above the lowest useful temperature
    headroom_kwh: float | None = None  # what the heat pump can still add
    residual_k: float | None = None  # measured less predicted
