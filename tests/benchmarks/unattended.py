"""300 seeded faults against twins whose relay and Modbus device have no watchdog. Arguments: their number, a seed.

Three plants run side by side, each with a third of the faults: two as separate processes, and one in one process.
"""

import statistics
import sys
import tempfile
import time
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.safety_campaign import Campaign
from tests.support.unattended import DEADLINE_S, TICK_S, UnattendedPlant

IN_ONE_PROCESS = (False, False, True)


def run_plant(count, seed, one_process):
    with tempfile.TemporaryDirectory() as scratch, UnattendedPlant(Path(scratch)) as plant:
        plant.one_process = one_process
        campaign = Campaign(plant, seed)
        try:
            for number, fault in enumerate(campaign.draw(count), 1):
                print(f"seed {seed}, {number:3}: {fault}", file=sys.stderr, flush=True)
                campaign.inflict(fault)
            assert plant.stop() == 0
        except Exception:
            traceback.print_exc()  # at once, as the other plants go on
            raise
    return campaign.met, dict(campaign.seconds), len(plant.referee.breaches)


def main(count=300, seed=13):
    began_s, met, seconds, breaches = time.monotonic(), Counter(), defaultdict(list), 0
    with ProcessPoolExecutor(plants := len(IN_ONE_PROCESS)) as pool:
        seeds = range(int(seed), int(seed) + plants)
        for its_faults, its_seconds, its_breaches in pool.map(
            run_plant, [int(count) // plants] * plants, seeds, IN_ONE_PROCESS
        ):
            met, breaches = met + its_faults, breaches + its_breaches
            for name, times_s in its_seconds.items():
                seconds[name] += times_s
    print(f"{met.total()} faults of {len(met)} kinds: {dict(met)}")
    print(f"  in {(time.monotonic() - began_s) / 60:.0f} minutes; tick {TICK_S} s, deadline {DEADLINE_S} s")
    print(f"  times that a device differed for three ticks with no alarm: {breaches}")
    for name, times_s in seconds.items():
        print(f"  {name}: median {statistics.median(times_s):.1f} s, longest {max(times_s):.1f} s, of {len(times_s)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
