"""What `economic` saves on `nordic-house` through each set of handles, against its tuned controls.

    python -m tests.benchmarks.handles [MM-DD DAYS [YEAR...]]

The twin starts with every value of the building 30 % wrong. Weather is synthetic, and prices are real.
The year `flat` is 2023 with one price. By default it runs 360 days of each year, which takes 20 minutes.
"""

import sys

import twin
from tests.support.needs import shared

HANDLES = (["curve_offset_k", "hot_water_c"], ["sg_ready"], ["heat_pump_enabled"])
WRONG_BY = {
    "loss_kw_per_k": 0.7,
    "room_kwh_per_k": 1.3,
    "floor_kwh_per_k": 1.3,
    "floor_kw_per_k": 0.7,
    "emitter_kw": 1.3,
    "solar_aperture_m2": 0.7,
}
TUNED = {  # the cheapest that the search of `compare --tune` has found for 2023
    "heating_loop.offset_k": -0.8,
    "building.heating_curve.cold_supply_c": 35,
    "heating_loop.room_influence": 6,
    "cylinder.start_c": 36.5,
}
FLAT = {f"prices.synthetic.{key}": 0 for key in ("daily_swing", "seasonal_swing", "volatility")}
SHOWN = ("discomfort_kh", "unmet_heat_kwh", "overheated_hours", "backup_heat_kwh", "heat_pump_starts")


def wrong_building():
    zone = twin.load_site("nordic-house").zone
    believed = {f"building.zone.{key}": getattr(zone, key) * factor for key, factor in WRONG_BY.items()}
    return believed | {f"simulator.truth.building.zone.{key}": getattr(zone, key) for key in WRONG_BY}


def main(first_day="01-02", days="360", *years):
    print("Year", "Case", "Cost", "Saving", *SHOWN, sep="\t")
    for year in years or ("2022", "2023", "2025", "flat"):
        prices = () if year == "flat" else shared(f"data/prices/entsoe_export_FI_{year}.csv")
        period = {"start": f"{year.replace('flat', '2023')}-{first_day}", "days": int(days), "prices": prices}
        cases = [("tuned", "conventional", TUNED), ("as set", "conventional", {})]
        cases += [(" ".join(each), "economic", wrong_building() | {"handles": each}) for each in HANDLES]
        costs = []
        for name, controller, overrides in cases:
            given = overrides | ({} if prices else FLAT)
            totals = twin.simulate("nordic-house", controller=controller, overrides=given, lean=True, **period).totals
            costs.append(totals["cost"])
            figures = (f"{costs[-1]:.2f}", f"{1 - costs[-1] / costs[0]:.1%}", *(f"{totals[key]:.2f}" for key in SHOWN))
            print(year, name, *figures, sep="\t", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
