"""How often the calibration's 90 % intervals hold the truth, on synthetic logs.

Run from the checkout: python -m tests.benchmarks.calibration
"""

import numpy as np

from components.borefield.settings import Borefield
from tests.support.ground import history_of, synthetic_log
from twin.calibration.calibrate import calibrate_on
from twin.calibration.ground import CONDUCTIVITY, HEAT_CAPACITY, RESISTANCE, TEMPERATURE, field_with
from twin.site.model import Site

SEEDS, DAYS = 50, 90
SITE = Site(name="guess", step_minutes=60, borefield=Borefield(resistance_mk_per_w=0.1, flow_kg_per_s=0.5))


def trial(seed):
    """Unknown ground and past, noisy sensors, an error that wanders over hours, and a heat meter a little off."""
    random = np.random.default_rng(seed)
    truth = {CONDUCTIVITY: random.uniform(2, 4), RESISTANCE: random.uniform(0.08, 0.16)}
    truth[TEMPERATURE] = random.uniform(6, 10)
    unknown = {"borefield.unlogged_load.months_kw": random.uniform(-4, 0), HEAT_CAPACITY: random.normal(2.2e6, 2e5)}
    rows = synthetic_log(field_with(SITE.borefield, truth | unknown), DAYS, noise_k=0.1, seed=seed, wander_k=0.1)
    gain = random.normal(1, 0.015)
    rows = [row | {"ground_heat_kw": row["ground_heat_kw"] * gain * random.normal(1, 0.02)} for row in rows]
    found = calibrate_on(SITE, history_of(rows)).parameters
    return {
        key: (found[key].low <= value <= found[key].high, (found[key].high - found[key].low) / 2)
        for key, value in truth.items()
    }


def main():
    trials = [trial(seed) for seed in range(SEEDS)]
    for key in trials[0]:
        held, half_widths = zip(*(outcome[key] for outcome in trials), strict=True)
        print(f"{key}: held in {sum(held)} of {SEEDS}, median interval ±{np.median(half_widths):.3g}")


if __name__ == "__main__":
    main()
