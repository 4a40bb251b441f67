"""How often the outlook's 90 % band holds the lowest brine of years 10 and 20, on synthetic logs of years 3 and 4.

Run from the checkout: python -m tests.benchmarks.band. Seeds below 100 were in view while the band was made.
"""

import numpy as np

from tests.support.band_study import trial
from tests.support.made_up_fields import KINDS

STATED_SEEDS, UNSTATED_SEEDS = range(100, 108), range(100, 104)


def report(name, trials):
    holds, errors_k, widths_k = (
        np.array([getattr(t, key) for t in trials]) for key in ("holds", "errors_k", "half_widths_k")
    )
    silent = sum(not all(each.holds) and "may not hold" not in each.warnings for each in trials)
    print(
        f"{name}: held {holds.sum()} of {holds.size}; RMS error {np.sqrt(np.mean(errors_k**2)):.2f} K; half-width in "
        f"year 10: median {np.median(widths_k[:, 0]):.2f}, most {widths_k[:, 0].max():.2f} K; "
        f"logs that missed with no warning: {silent}",
        flush=True,
    )


def shown(kind, seed, stated=True):
    found = trial(kind, seed, stated)
    figures = (f"{error:+.2f} ± {width:.2f}" for error, width in zip(found.errors_k, found.half_widths_k, strict=True))
    print(
        f"  {kind} {seed}:", *figures, "K,", "warned" if "may not hold" in found.warnings else "not warned", flush=True
    )
    return found


def main():
    trials = {(kind, seed): shown(kind, seed) for seed in STATED_SEEDS for kind in KINDS}
    for kind in KINDS:
        report(kind, [trials[kind, seed] for seed in STATED_SEEDS])
    report("all five", list(trials.values()))
    for kind in ("groundwater", "neighbours"):
        report(f"{kind}, unstated", [shown(kind, seed, stated=False) for seed in UNSTATED_SEEDS])


if __name__ == "__main__":
    main()
