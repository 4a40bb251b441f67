"""`economic` on a plant that we did not write, from a site that `calibrate` fitted, against tuned thermostats.

It takes about 20 minutes. `python -m tests.benchmarks.energyplus 2023` names one year of the prices.
"""

import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np

from tests.support.energyplus.plant import Thermostats, run_house
from tests.support.energyplus.study import TAIL_DAYS, bill, calibrated_site, supervised, weather
from twin.studies.tune import search

WINTER_DAYS, LOGGED_DAYS = 55, 92  # with its tail, from 2 January to the end of February; and October to December
ROOM_STEP_K, TANK_STEP_K = 0.05, 0.5
ROUGH_MINUTES = 5  # EnergyPlus's step in the search


def tuned_thermostats(first):
    """The search of `compare --tune`, on EnergyPlus itself."""
    given = Thermostats()

    def thermostats(point):
        return Thermostats(round(given.room_c + point[0] * ROOM_STEP_K, 2), given.tank_c + point[1] * TANK_STEP_K)

    def figures(point):
        record = run_house(weather(), first, WINTER_DAYS + TAIL_DAYS, thermostats(point), step_minutes=ROUGH_MINUTES)
        return bill(record), record.discomfort_kh()

    return thermostats(search([(-20, 20), (-30, 20)], lambda points: np.array(list(map(figures, points))))[0][0])


def show(label, record):
    print(
        f"{label}: {bill(record):.2f} EUR, {record.ticks['electricity'].sum() / 4:.0f} kWh, "
        f"{record.discomfort_kh():.1f} K h below 21 °C, warmest {record.steps['room'].max():.1f} °C, "
        f"{record.ticks['heat_pump_starts'].sum():.0f} starts, heat balance {record.balance_error:+.2%}",
        flush=True,
    )


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        site, found = calibrated_site(date(2021, 10, 1), LOGGED_DAYS, folder)
        print({key: each["value"] for key, each in found["parameters"].items() if each["determined"]})
        tuned = tuned_thermostats(date(2023, 1, 2))  # they save electricity at all hours, so they suit any prices
        for year in map(int, sys.argv[1:] or [2022, 2023, 2025]):
            first = date(year, 1, 2)
            show(f"{year}, {Thermostats()}", run_house(weather(), first, WINTER_DAYS + TAIL_DAYS, Thermostats()))
            watched, summary = supervised(site, first, WINTER_DAYS, tuned, "--shadow", "economic", folder=folder)
            show(f"tuned, {tuned}", watched)
            steered, _ = supervised(
                site, first, WINTER_DAYS, tuned, "--controller", "economic", "--actuate", folder=folder
            )
            show("economic", steered)
            saved, shadow = bill(watched) - bill(steered), summary["savings"]["economic"]
            print(
                f"saved {saved:.2f} EUR, {saved / bill(watched):.1%}; the shadow's estimate {shadow['saved_cost']:.2f} "
                f"({shadow['low']:.2f} to {shadow['high']:.2f})"
            )


if __name__ == "__main__":
    main()
