"""What the borefield component makes of the readings."""

from bus.messages.base import Forecast, Message


class BrineForecast(Forecast):
    fluid_c: tuple[float, ...]
    sigma_k: tuple[float, ...]
    outlet_c: tuple[float, ...] = ()  # leaving the ground while the plant runs


class GroundEstimate(Message):
    """The `fluid_` temperatures are the mean of inlet and outlet over this tick."""

    topic = "borefield"

    fluid_measured_c: float | None = None  # None while the pump is off
    fluid_free_running_c: float | None = None  # the model without correction
    fluid_one_step_c: float | None = None  # from temperatures known one tick earlier, and the measured load
    fluid_day_ahead_c: float | None = None  # from temperatures known 24 hours earlier, and the measured load
    fluid_sigma_k: float | None = None  # of the one-step prediction
    outlet_predicted_c: float | None = None  # from the measured inlet and flow
    heat_kw: float | None = None  # into the ground, as the model took it; None while it has to be guessed
    wall_c: float | None = None
    fast_bias_k: float | None = None  # measured less modelled
    slow_bias_k: float | None = None
    bias_sigma_k: float | None = None
    free_state: tuple[float, ...] = ()  # of the ground model, driven by the load alone
    corrected_state: tuple[float, ...] = ()  # the same with both biases in it: the model's response needs no more
    forecast: BrineForecast | None = None
