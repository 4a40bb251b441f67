"""A simulation's figures for any span of days. `docs/runs.md` defines each."""

from bus.messages.feeds import COST_PARTS
from twin.results.daily import Daily

Totals = dict[str, float | None]

_ENERGIES = (
    "electricity", "heating", "cooling", "hot_water", "heat_pump_heat", "heat_pump_cooling",
    "heat_pump_cooling_electricity", "air_source_heat", "backup_heat", "injection", "solar_heat", "regeneration",
    "regeneration_electricity", "free_cooling", "chiller_cooling", "chiller_electricity", "source_electricity",
    "distribution_electricity", "ground_extracted", "ground_injected", "unmet_heat", "unmet_cooling",
)  # fmt: skip


def totals_of(days: Daily) -> Totals:
    kwh = {name: days.hours_times(f"truth.{name}_kw") for name in _ENERGIES}
    kwh["heat_pump_electricity"] = days.hours_times("truth.heat_pump_heating_electricity_kw")
    costs = {part: days.total(f"bill.{part}") for part in COST_PARTS}
    supplied_kwh = kwh["heat_pump_heat"] + kwh["backup_heat"] + kwh["solar_heat"]
    delivered_kwh = kwh["heating"] + kwh["hot_water"] + kwh["cooling"]
    ground_kwh = kwh["ground_extracted"], kwh["ground_injected"]
    spf = ratio(kwh["heat_pump_heat"], kwh["heat_pump_electricity"])
    return {
        "cost": sum(costs.values()),
        **costs,
        **{f"{name}_kwh": energy for name, energy in kwh.items()},
        "spf": spf,
        "scop": spf,
        "seer": ratio(kwh["heat_pump_cooling"], kwh["heat_pump_cooling_electricity"]),
        "heat_pump_share": ratio(kwh["heat_pump_heat"], supplied_kwh),
        "operating_time_ratio": ratio(days.total("truth.heat_pump_run_fraction"), days.count()),
        "ground_imbalance": ratio(ground_kwh[0] - ground_kwh[1], max(ground_kwh)),
        "co2_kg": days.total("bill.co2_kg"),
        "peak_electricity_kw": days.highest("truth.peak_electricity_kw") or 0.0,
        "peak_backup_kw": days.highest("truth.backup_heat_kw") or 0.0,
        "brine_min_c": days.lowest("truth.brine_min_c"),
        "brine_max_c": days.highest("truth.brine_max_c"),
        "discomfort_kh": days.hours_times("truth.discomfort_k"),
        # With next to nothing delivered, as in a few summer hours, the error is a share of 1 kWh.
        "energy_balance_error": abs(days.hours_times("truth.balance_error_kw")) / max(delivered_kwh, 1.0),
    }


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None
