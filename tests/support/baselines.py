"""Each paper's baseline case on real weather and prices, with the paper's own figures."""

from typing import NamedTuple

from components.plant.investment import life_cycle_cost
from tests.support.needs import shared
from twin.api import simulate

HELSINKI = "FIN_Helsinki.029740_IWEC.epw"
GROUND_ONLY = "air_source.installed=false"


class Baseline(NamedTuple):
    weather: str
    years: int
    published: dict[str, float]
    overrides: tuple[str, ...] = ()
    price_years: tuple[int, ...] = ()


BASELINES = {
    "helsinki-house": Baseline(
        HELSINKI,
        1,
        {"supplied_kwh": 5825, "heat_pump_share": 0.77, "solar_share": 0.21, "spf": 2.86, "discomfort_kh": 38.7},
        price_years=(2023,),
    ),
    "montreal-house": Baseline(
        "CAN_PQ_Montreal.Intl.AP.716270_CWEC.epw",
        1,
        {"heating_kwh": 14_480, "electricity_kwh": 4064, "backup_heat_kwh": 0},
        ("borefield.length_m=177",),
    ),
    "denver-office": Baseline("DRYCOLDTMY.epw", 10, {"heating_kwh": 47_300, "spf": 5.41, "backup_heat_kwh": 9301}),
    "espoo-campus": Baseline(
        "fmi_espoo_tapiola_2021-01_2024-09.xlsx",
        1,
        {
            "heat_pump_share": 0.897,
            "spf": 3.49,
            "cost_per_m2": 6.1,
            "co2_kg": 67_800,
            "ground_imbalance": 0.68,
            "operating_time_ratio": 0.853,
            "peak_backup_kw": 733,
            "brine_min_c": 4.0,
            "brine_max_c": 16.9,
        },
        price_years=(2022, 2023),
    ),
    "helsinki-dual-source": Baseline(
        HELSINKI,
        5,
        {"last_scop": 3.6, "last_seer": 8.1, "life_cycle_cost": 170_300},
        (GROUND_ONLY, "borefield.layout.count=16"),
    ),
    "athens-dual-source": Baseline(
        "GRC_Athens.167160_IWEC.epw",
        5,
        {"last_scop": 4.3, "last_seer": 4.2, "life_cycle_cost": 87_500},
        (GROUND_ONLY, "borefield.layout.count=10", "tank.volume_l=2000"),
    ),
}


def figures(site):
    """Ours, by the names of the published ones. Amounts are yearly means."""
    case = BASELINES[site]
    run = simulate(
        site,
        controller="conventional",
        years=case.years,
        weather=shared(f"data/weather/{case.weather}"),
        prices=[shared(f"data/prices/entsoe_export_FI_{year}.csv") for year in case.price_years],
        overrides=case.overrides,
        lean=True,
    )
    amounts = ("_kwh", "_kh", "_kg", "cost")
    ours = {name: value / case.years if name.endswith(amounts) else value for name, value in run.totals.items()}
    supplied_kwh = ours["heat_pump_heat_kwh"] + ours["backup_heat_kwh"] + ours["solar_heat_kwh"]
    return ours | {
        "supplied_kwh": supplied_kwh,
        "solar_share": ours["solar_heat_kwh"] / supplied_kwh,
        "cost_per_m2": ours["cost"] / run.site.building.floor_area_m2,
        "last_scop": run.years["scop"].iloc[-1],
        "last_seer": run.years["seer"].iloc[-1],
        "life_cycle_cost": life_cycle_cost(run.site, ours["cost"]),
    }
