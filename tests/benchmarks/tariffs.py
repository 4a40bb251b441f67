"""What `economic` saves on `nordic-house` with a household: under a stepped peak fee, and with solar panels.

The twin is told of neither household nor panels, and learns them from their meters. The steps are made up, after
Norway's. It takes February to April 2023. Arguments name the contracts to run; by default all.
"""

import sys
import tempfile
from pathlib import Path

import twin
from tests.support.needs import shared
from twin.studies.case import Length
from twin.studies.runner import open_runner
from twin.studies.tune import tune, with_settings

SPRING = {"start": "2023-02-01", "days": 89}
HOUSEHOLD = {"simulator.truth.household.annual_kwh": 7000}
STEPS = [{"up_to_kw": kw, "per_month": fee} for kw, fee in ((2, 11), (5, 18), (10, 29), (15, 40), (None, 51))]
CONTRACTS = {
    "peak_fees": HOUSEHOLD | {"tariff.electricity_peak": {"mean_of_highest": 3, "one_a_day": True, "steps": STEPS}},
    "own_power": HOUSEHOLD | {"simulator.truth.pv.peak_kw": 8, "tariff.export_per_kwh": 0.01},
}
SHOWN = ("cost", "cost_electricity_peak", "cost_export", "electricity_kwh", "discomfort_kh", "unmet_heat_kwh")


def site_under(rule):
    feeds = {
        "weather.files": [str(shared("data/weather/fmi_helsinki_vantaa_utc_2023-01_2024-02.csv"))],
        "prices.files": [str(shared(f"data/prices/entsoe_export_FI_{year}.csv")) for year in (2022, 2023)],
    }
    return twin.load_site("nordic-house", feeds | CONTRACTS[rule])


def main():
    for rule in sys.argv[1:] or CONTRACTS:
        site = site_under(rule)
        with tempfile.TemporaryDirectory() as folder, open_runner(Path(folder), workers=1) as runner:
            settings = tune(site, Length(SPRING["start"], SPRING["days"], None), (), runner).settings
        tuned = with_settings(site, settings)
        print(f"{rule}, tuned to {settings}")
        for label, case, controller, ignores in (
            ("own controls", site, "conventional", []),
            ("tuned", tuned, "conventional", []),
            ("economic, not told", tuned, "economic", [rule]),
            ("economic", tuned, "economic", []),
        ):
            overrides = {"controllers.economic.ignores": ignores}
            run = twin.simulate(case, controller=controller, overrides=overrides, lean=True, **SPRING)
            figures = ", ".join(f"{key} {run.totals[key]:.1f}" for key in SHOWN)
            print(f"  {label:20} {figures}; fees {run.months.cost_electricity_peak.round().tolist()}", flush=True)


if __name__ == "__main__":
    main()
