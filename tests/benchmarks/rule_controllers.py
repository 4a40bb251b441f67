"""The rule controllers on real weather and prices, one year each: `rule_controllers.py [house] [campus] [dual]`."""

import sys

from tests.support.needs import shared
from twin.api import simulate


def year(site, controller, settings=None, overrides=None, **inputs):
    own = {f"controllers.{controller}.{key}": value for key, value in (settings or {}).items()}
    return simulate(site, controller=controller, overrides=own | (overrides or {}), lean=True, **inputs).totals


def show(label, totals, baseline, *keys):
    figures = "  ".join(f"{key} {totals[key]:.4g}" for key in keys)
    print(f"{label:34} cost {totals['cost']:9.1f} {totals['cost'] / baseline['cost'] - 1:+6.1%}  {figures}", flush=True)


def house():
    keys = ("discomfort_kh", "unmet_heat_kwh", "backup_heat_kwh", "spf")
    for prices in (2023, 2022, 2025):
        inputs = {
            "weather": shared("data/weather/FIN_Helsinki.029740_IWEC.epw"),
            "prices": shared(f"data/prices/entsoe_export_FI_{prices}.csv"),
            "start": f"{prices}-01-01",
        }
        baseline = year("helsinki-house", "conventional", **inputs)
        show(f"{prices} conventional", baseline, baseline, *keys)
        cases = {"qualitative": ({}, {})}
        if prices == 2023:
            large = {"tank.volume_l": 1000}
            cases |= {"1000 L": ({}, large), "1000 L, 10 h": ({"horizon_hours": 10}, large)}
            cases |= {f"room down to {c} °C": ({"min_room_c": c}, {}) for c in (20, 19, 18)}
        for label, (settings, overrides) in cases.items():
            show(
                f"{prices} {label}",
                year("helsinki-house", "qualitative", settings, overrides, **inputs),
                baseline,
                *keys,
            )


def campus():
    keys = ("heat_pump_share", "spf", "co2_kg", "peak_backup_kw", "unmet_heat_kwh")
    inputs = {
        "weather": shared("data/weather/fmi_espoo_tapiola_2021-01_2024-09.xlsx"),
        "prices": [shared(f"data/prices/entsoe_export_FI_{prices}.csv") for prices in (2022, 2023)],
        "start": "2022-09-01",
    }
    baseline = year("espoo-campus", "conventional", **inputs)
    show("case 1", baseline, baseline, *keys)
    both = {"backup_limit_kw": 1000, "heat_pump_limit_kw": 632}
    cases = {"case 2": {}, "case 3": {"backup_limit_kw": 1000}, "case 4": both, "case 7": both | {"cop": 3.6}}
    cases |= {f"COP 3.8, {hours} h": both | {"cop": 3.8, "horizon_hours": hours} for hours in (1, 3, 6)}
    cases["case 4, estimated COP"] = both | {"cop_from": "heat-pump"}
    for label, settings in cases.items():
        show(label, year("espoo-campus", "cost-effective", settings, **inputs), baseline, *keys)


def dual():
    keys = ("scop", "seer", "air_source_heat_kwh", "brine_min_c", "unmet_heat_kwh")
    for city, weather, heating_c in (("helsinki", "FIN_Helsinki.029740", 6), ("athens", "GRC_Athens.167160", 19)):
        site, inputs = f"{city}-dual-source", {"weather": shared(f"data/weather/{weather}_IWEC.epw")}
        baseline = year(site, "conventional", **inputs)
        show(f"{city}, ground first", baseline, baseline, *keys)
        for rule in ("temperature", "cop"):
            totals = year(site, "source-switch", {"rule": rule, "heating_switch_c": heating_c}, **inputs)
            show(f"{city}, by {rule}", totals, baseline, *keys)


def main():
    studies = {"house": house, "campus": campus, "dual": dual}
    for name in sys.argv[1:] or studies:
        studies[name]()


if __name__ == "__main__":
    main()
