"""What each controller would have saved, by a model's estimate."""

from functools import cache

from bus.messages.base import Message


class Savings(Message):
    """Running sums for one controller, on `savings/<controller>`. Positive savings are better than the plant as it ran.

    Both sides of each difference come from the same model under the measured weather and loads, so most of the
    model's own error cancels. `model_cost` beside `measured_cost` shows how large that error is.
    """

    topic = "savings"

    hours: float | None = None  # scored so far; a tick without readings or a price is left out
    saved_cost: float | None = None  # in the tariff's currency
    saved_co2_kg: float | None = None
    added_discomfort_kh: float | None = None
    added_unmet_heat_kwh: float | None = None
    added_ground_kwh: float | None = None  # net heat taken from the ground, which has no price here
    model_cost: float | None = None  # of the plant as it ran
    measured_cost: float | None = None  # the same by the meters, if there are any; the model fills their gaps


@cache
def savings_of(controller: str) -> type[Savings]:
    """The type whose topic is this controller's."""
    return type(Savings.__name__, (Savings,), {"topic": f"{Savings.topic}/{controller}", "__module__": __name__})
