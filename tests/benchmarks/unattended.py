"""300 seeded faults against twins whose relay and Modbus device have no watchdog. Arguments: their number, a seed.

Three plants run side by side, each with a third of the faults: two as separate processes, and one in one process.
"""

import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.safety_campaign import Campaign
from tests.support.unattended import DEADLINE_S, UnattendedPlant

IN_ONE_PROCESS = (False, False, True)


def run_plant(count, seed, one_process):
    """Prints its result, or its failure, at once, as the other plants go on. True if it passed."""
    began_s = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch, UnattendedPlant(Path(scratch), one_process) as plant:
        campaign = Campaign(plant, seed)
        try:
            for number, fault in enumerate(campaign.draw(count), 1):
                print(f"seed {seed}, {number:3}: {fault}", file=sys.stderr, flush=True)
                campaign.inflict(fault)
            assert plant.stop() == 0
        except Exception:
            traceback.print_exc()
            return False
    lines = [
        f"{'One process' if one_process else 'Separate processes'}, seed {seed}: {campaign.met.total()} faults of "
        f"{len(campaign.met)} kinds in {(time.monotonic() - began_s) / 60:.0f} minutes",
        f"a tick is {plant.tick_s} s, and the deadline {DEADLINE_S} s",
        f"times that a device differed for three ticks with no alarm: {len(plant.referee.breaches)}",
    ]
    for name, times_s in campaign.seconds.items():
        lines.append(f"{name}: {', '.join(f'{time_s:.1f}' for time_s in sorted(times_s))} s")
    print("\n  ".join(lines), flush=True)
    return True


def main(count=300, seed=13):
    with ProcessPoolExecutor(plants := len(IN_ONE_PROCESS)) as pool:
        seeds = range(int(seed), int(seed) + plants)
        passed = list(pool.map(run_plant, [int(count) // plants] * plants, seeds, IN_ONE_PROCESS))
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main(*sys.argv[1:])
