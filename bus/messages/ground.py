"""What the borefield component makes of the readings."""

from bus.messages.base import Forecast, Message


class BrineForecast(Forecast):
    fluid_c: tuple[float, ...]
    sigma_k: tuple[float, ...]


class GroundEstimate(Message):
    """The `fluid_` temperatures are the mean of inlet and outlet over this tick."""

    topic = "borefield"

    fluid_measured_c: float | None = None  # None while the pump is off
    fluid_free_running_c: float | None = None  # the model without correction
    fluid_one_step_c: float | None = None  # from temperatures known one tick earlier, and the measured load
    fluid_day_ahead_c: float | None = None  # from temperatures known 24 hours earlier, and the measured load
    fluid_sigma_k: float | None = None  # of the one-step prediction
    outlet_predicted_c: float | None = None  # from the measured inlet and flow
    wall_c: float | None = None
    fast_bias_k: float | None = None  # measured less modelled
    slow_bias_k: float | None = None
    bias_sigma_k: float | None = None
    free_state: tuple[float, ...] = ()  # of the ground model, driven by the load alone
    corrected_state: tuple[float, ...] = ()
    forecast: BrineForecast | None = None
