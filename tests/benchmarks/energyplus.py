"""`economic` on a plant that we did not write, from a site that `calibrate` fitted, against tuned thermostats.

It takes about 20 minutes at first, and half of that once the runs on thermostats are in the cache.
`python -m tests.benchmarks.energyplus 2023` names one year of the prices.
"""

import inspect
import sys
import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from tests.support.energyplus import model, plant
from tests.support.energyplus.plant import Thermostats, run_house
from tests.support.energyplus.study import TAIL_DAYS, bill, calibrated_site, supervised, watched, weather
from tests.support.remembered import remembered
from twin.studies.tune import search

WINTER_DAYS, LOGGED_DAYS = 55, 92  # with its tail, from 2 January to the end of February; and October to December
ROOM_STEP_K, TANK_STEP_K = 0.05, 0.5
ROUGH_MINUTES = 5  # EnergyPlus's step in the search
SOURCES = (inspect.getsource(model), inspect.getsource(plant))
FIRST = date(2023, 1, 2)


def tuned_thermostats(first):
    """The search of `compare --tune`, on EnergyPlus itself."""
    given = Thermostats()

    def thermostats(point):
        return Thermostats(round(given.room_c + point[0] * ROOM_STEP_K, 2), given.tank_c + point[1] * TANK_STEP_K)

    def figures(point):
        case = (weather(), first, WINTER_DAYS + TAIL_DAYS, thermostats(point))

        def run():
            record = run_house(*case, step_minutes=ROUGH_MINUTES)
            return bill(record), record.discomfort_kh()

        return remembered(run, case, ROUGH_MINUTES, *SOURCES)

    return thermostats(search([(-20, 20), (-30, 20)], lambda points: np.array(list(map(figures, points))))[0][0])


def left_alone(first, days, thermostats):
    case = (weather(), first, days, thermostats)
    return remembered(lambda: run_house(*case), case, *SOURCES)


def winter(year, thermostats):
    """The weather is a typical year's, and thermostats take no notice of prices, so one run serves for every year."""
    record = left_alone(FIRST, WINTER_DAYS + TAIL_DAYS, thermostats)
    return replace(record, ticks=record.ticks.shift(freq=FIRST.replace(year=year) - FIRST))


def show(label, record):
    print(
        f"{label}: {bill(record):.2f} EUR, {record.ticks['electricity'].sum() / 4:.0f} kWh, "
        f"{record.discomfort_kh():.2f} K h below 21 °C, warmest {record.steps['room'].max():.2f} °C, "
        f"{record.ticks['heat_pump_starts'].sum():.0f} starts, heat balance {record.balance_error:+.2%}",
        flush=True,
    )


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        site, found = calibrated_site(left_alone(date(2021, 10, 1), LOGGED_DAYS, Thermostats()), folder)
        print({key: each["value"] for key, each in found["parameters"].items() if each["determined"]})
        tuned = tuned_thermostats(FIRST)  # they save electricity at all hours, so they suit any prices
        for year in map(int, sys.argv[1:] or [2022, 2023, 2025]):
            show(f"{year}, {Thermostats()}", winter(year, Thermostats()))
            show(f"tuned, {tuned}", baseline := winter(year, tuned))
            acting = ("--controller", "economic", "--actuate")
            steered, _ = supervised(site, FIRST.replace(year=year), WINTER_DAYS, tuned, *acting, folder=folder)
            show("economic", steered)
            summary = watched(site, baseline, tuned, "--shadow", "economic", folder=folder)
            saved, shadow = bill(baseline) - bill(steered), summary["savings"]["economic"]
            print(
                f"saved {saved:.2f} EUR, {saved / bill(baseline):.1%}; in shadow {shadow['saved_cost']:.2f} "
                f"({shadow['low']:.2f} to {shadow['high']:.2f})"
            )


if __name__ == "__main__":
    main()
