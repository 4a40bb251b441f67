"""What each controller in shadow would have saved, with a range."""

from typing import TYPE_CHECKING, NamedTuple

from bus.messages.savings import Savings

if TYPE_CHECKING:
    from twin.results.run import Run

# The range is a rule of thumb. `docs/validation.md` has the trials that it covers.
MODEL_SHARE = 0.3  # of the saving: the plant answers a controller otherwise than its model does
BILL_ERROR_FACTOR = 5.0  # a saving is a small difference, and suffers more than the bill from a wrong model
UNMETERED_BILL_ERROR = 0.1  # assumed, where no meter checks the model


class ShadowSaving(NamedTuple):
    """Against the plant as it ran, in the tariff's currency. The rest is as in the message `Savings`."""

    saved_cost: float
    low: float
    high: float
    share: float | None  # of the model's bill
    added_discomfort_kh: float
    added_unmet_heat_kwh: float
    model_cost: float
    measured_cost: float | None
    hours: float


def shadow_savings(run: "Run") -> dict[str, ShadowSaving]:
    """By controller, for those that were not in control throughout.

    The range is ± (saving × (0.3 + 5 × the model's relative error in the bill) + the scatter of the daily savings).
    The last stands for the heat that is left in store at the end, which has no price.
    """
    found = {}
    with run.database() as database:
        topics = [name.removesuffix(".saved_cost") for name in database.columns() if name.endswith(".saved_cost")]
        fields = Savings.model_fields.keys() & ShadowSaving._fields
        last = {topic: {field: database.last_value(f"{topic}.{field}") for field in fields} for topic in topics}
    for topic, score in last.items():
        so_far = run.series(f"{topic}.saved_cost").iloc[:, 0].dropna()
        if not so_far.any():
            continue
        daily = so_far.resample("24h").last().diff()
        saved, model, measured = score["saved_cost"], score["model_cost"], score["measured_cost"]
        bill_error = abs(model / measured - 1) if measured else UNMETERED_BILL_ERROR
        scatter = float(daily.std()) if daily.count() > 2 else float(so_far.abs().max())
        margin = abs(saved) * (MODEL_SHARE + BILL_ERROR_FACTOR * bill_error) + scatter
        share = saved / model if model > 0 else None
        found[topic.partition("/")[2]] = ShadowSaving(low=saved - margin, high=saved + margin, share=share, **score)
    return found
