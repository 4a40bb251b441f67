"""The bill of any run that kept one: simulated, replayed or live."""

from bus.messages.feeds import COST_PARTS
from twin.results.daily import Daily


def bill_of(days: Daily) -> dict[str, float] | None:
    """The sums of the bill, and `metered_share`, the share of the ticks with both a meter reading and a price.

    None if no electricity was metered. A run that was recorded without the energies has none here.
    """
    if not days.count("bill.cost_distribution"):
        return None
    costs = {part: days.total(f"bill.{part}") for part in COST_PARTS}
    energies = {name: days.total(f"bill.{name}") for name in ("bought_kwh", "sold_kwh") if days.count(f"bill.{name}")}
    return {
        "cost": sum(costs.values()),
        **costs,
        **energies,
        "metered_share": days.count("bill.cost_spot") / days.count(),
    }
