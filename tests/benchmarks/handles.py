"""What `economic` saves on `nordic-house` through each set of handles, against its tuned controls.

    python -m tests.benchmarks.handles [MM-DD DAYS [YEAR...]]

The twin starts with every value of the building 30 % wrong, on the controls as the site has them. Weather is synthetic,
and prices are real. The baseline is what `compare --tune` finds for the whole year, and is kept in the cache.
The year `flat` is 2023 with one price, and with 2023's baseline. By default it runs 360 days of each year, which takes
17 minutes, and 10 more at first.
"""

import sys
import tempfile
from pathlib import Path

import twin
from tests.support.needs import shared
from tests.support.remembered import remembered
from tests.support.studies import runner_in
from twin.studies.case import Length
from twin.studies.tune import tune

FIRST_DAY, DAYS = "01-02", 360
HANDLES = (["curve_offset_k", "hot_water_c"], ["sg_ready"], ["heat_pump_enabled"])
WRONG_BY = {
    "loss_kw_per_k": 0.7,
    "room_kwh_per_k": 1.3,
    "floor_kwh_per_k": 1.3,
    "floor_kw_per_k": 0.7,
    "emitter_kw": 1.3,
    "solar_aperture_m2": 0.7,
}
FLAT = {f"prices.synthetic.{key}": 0 for key in ("daily_swing", "seasonal_swing", "volatility")}
SHOWN = (
    "electricity_kwh",
    "spf",
    "backup_heat_kwh",
    "discomfort_kh",
    "unmet_heat_kwh",
    "overheated_hours",
    "heat_pump_starts",
)


def wrong_building():
    zone = twin.load_site("nordic-house").zone
    believed = {f"building.zone.{key}": getattr(zone, key) * factor for key, factor in WRONG_BY.items()}
    return believed | {f"simulator.truth.building.zone.{key}": getattr(zone, key) for key in WRONG_BY}


def prices_of(year):
    return FLAT if year == "flat" else {"prices.files": [str(shared(f"data/prices/entsoe_export_FI_{year}.csv"))]}


def start_of(year, first_day=FIRST_DAY):
    return f"{year.replace('flat', '2023')}-{first_day}"


def tuned_settings(year):
    site = twin.load_site("nordic-house", prices_of(year))

    def search():
        with tempfile.TemporaryDirectory() as folder:
            return tune(site, Length(start_of(year), DAYS), (), runner_in(Path(folder))).settings

    return remembered(search, site.plant().model_dump_json(exclude_defaults=True), year, DAYS)


def main(first_day=FIRST_DAY, days=DAYS, *years):
    for year in years or ("2022", "2023", "2025", "flat"):
        print(year, tuned := tuned_settings(year.replace("flat", "2023")))
        print("Case", "Cost", "Saving", "Paid per kWh", *SHOWN, sep="\t")
        cases = [("tuned", "conventional", tuned), ("as set", "conventional", {})]
        cases += [(" ".join(each), "economic", wrong_building() | {"handles": each}) for each in HANDLES]
        period, costs = {"start": start_of(year, first_day), "days": int(days)}, []
        for name, controller, overrides in cases:
            given = overrides | prices_of(year)
            totals = twin.simulate("nordic-house", controller=controller, overrides=given, lean=True, **period).totals
            costs.append(cost := totals["cost"])
            figures = (f"{cost:.2f}", f"{1 - cost / costs[0]:.1%}", f"{cost / totals['electricity_kwh']:.4f}")
            print(name, *figures, *(f"{totals[key]:.2f}" for key in SHOWN), sep="\t", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
