"""A simulation's figures for any span of days. `docs/reference/runs.md` defines each."""

from bus.messages.declarations import Totalled, declared
from bus.messages.feeds import COST_PARTS
from bus.messages.truth import Truth
from twin.results.daily import Daily

Totals = dict[str, float | None]

_STATISTICS = {"integral": Daily.hours_times, "sum": Daily.total, "highest": Daily.highest, "lowest": Daily.lowest}


def total_key(field: str, totalled: Totalled) -> str:
    """The name of a field of `Truth` among the totals, such as `heating_kwh` for `heating_kw`."""
    return totalled.key or (f"{field}h" if totalled.statistic == "integral" else field)


def totals_of(days: Daily) -> Totals:
    """The bill, each total that `Truth` declares, and the ratios between them."""
    costs = {part: days.total(f"bill.{part}") for part in COST_PARTS}
    totals: Totals = {
        total_key(field, totalled): _STATISTICS[totalled.statistic](days, f"truth.{field}")
        for field, totalled in declared(Truth, Totalled)
    }
    totals |= {key: value or 0.0 for key, value in totals.items() if key.endswith("_kw")}  # no power is a peak of 0
    kwh = {key.removesuffix("_kwh"): value or 0.0 for key, value in totals.items() if key.endswith("_kwh")}
    supplied_kwh = kwh["heat_pump_heat"] + kwh["backup_heat"] + kwh["solar_heat"]
    delivered_kwh = kwh["heating"] + kwh["hot_water"] + kwh["cooling"]
    ground_kwh = kwh["ground_extracted"], kwh["ground_injected"]
    spf = ratio(kwh["heat_pump_heat"], kwh["heat_pump_electricity"])
    return {
        "cost": sum(costs.values()),
        **costs,
        **totals,
        "spf": spf,
        "scop": spf,
        "seer": ratio(kwh["heat_pump_cooling"], kwh["heat_pump_cooling_electricity"]),
        "heat_pump_share": ratio(kwh["heat_pump_heat"], supplied_kwh),
        "operating_time_ratio": ratio(days.total("truth.heat_pump_run_fraction"), days.count()),
        "ground_imbalance": ratio(ground_kwh[0] - ground_kwh[1], max(ground_kwh)),
        "co2_kg": days.total("bill.co2_kg"),
        # With next to nothing delivered, as in a few summer hours, the error is a share of 1 kWh.
        "energy_balance_error": abs(days.hours_times("truth.balance_error_kw")) / max(delivered_kwh, 1.0),
    }


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None
