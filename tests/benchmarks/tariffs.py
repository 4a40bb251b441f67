"""What `economic` saves on `nordic-house` with a household: under a stepped peak fee, and with solar panels.

    python -m tests.benchmarks.tariffs [RULE START DAYS]...

The twin is told of neither household nor panels, and learns them from their meters. The steps are made up, after
Norway's. Weather and prices are Helsinki's of 2023. The controls are tuned for the plant alone, as in `handles`.
"""

import sys

import twin
from tests.benchmarks.handles import tuned_settings
from tests.support.needs import shared

HOUSEHOLD = {"simulator.truth.household.annual_kwh": 7000}
STEPS = [{"up_to_kw": kw, "per_month": fee} for kw, fee in ((2, 11), (5, 18), (10, 29), (15, 40), (None, 51))]
CONTRACTS = {
    "peak_fees": HOUSEHOLD | {"tariff.electricity_peak": {"mean_of_highest": 3, "one_a_day": True, "steps": STEPS}},
    "own_power": HOUSEHOLD | {"simulator.truth.pv.peak_kw": 8, "tariff.export_per_kwh": 0.01},
}
CASES = ("peak_fees", "2023-09-01", "121", "peak_fees", "2023-02-01", "28", "own_power", "2023-04-01", "30")
SHOWN = ("cost", "cost_electricity_peak", "cost_export", "electricity_kwh", "discomfort_kh", "unmet_heat_kwh")


def main():
    given = sys.argv[1:] or CASES
    feeds = {
        "weather.files": [str(shared("data/weather/fmi_helsinki_vantaa_utc_2023-01_2024-02.csv"))],
        "prices.files": [str(shared("data/prices/entsoe_export_FI_2023.csv"))],
    }
    for rule, start, days in zip(given[::3], given[1::3], given[2::3], strict=True):
        print(f"{rule}, {days} days from {start}")
        for label, controller, ignores in (
            ("tuned", "conventional", []),
            ("economic, not told", "economic", [rule]),
            ("economic", "economic", []),
        ):
            overrides = feeds | tuned_settings("2023") | CONTRACTS[rule] | {"controllers.economic.ignores": ignores}
            period = {"start": start, "days": int(days)}
            run = twin.simulate("nordic-house", controller=controller, overrides=overrides, lean=True, **period)
            assert run.finished
            figures = ", ".join(f"{key} {run.totals[key]:.2f}" for key in SHOWN)
            print(f"  {label:20} {figures}; fees {run.months.cost_electricity_peak.round().tolist()}", flush=True)


if __name__ == "__main__":
    main()
