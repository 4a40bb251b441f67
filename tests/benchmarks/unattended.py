"""300 seeded faults against a twin whose relay and Modbus device have no watchdog. Arguments: their number, a seed."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from tests.support.safety_campaign import NEED_PROCESSES, WITH_A_RESTART, Campaign
from tests.support.unattended import DEADLINE_S, TICK_S, UnattendedPlant


def main(count=300, seed=13):
    began_s, in_one_process = time.monotonic(), 0
    with tempfile.TemporaryDirectory() as scratch, UnattendedPlant(Path(scratch)) as plant:
        campaign = Campaign(plant, int(seed))
        for number, fault in enumerate(campaign.draw(int(count)), 1):
            if fault in NEED_PROCESSES and plant.one_process:
                assert plant.stop() == 0
                plant.one_process = False
            print(f"{number:4} {fault}{' (one process)' * plant.one_process}", file=sys.stderr, flush=True)
            in_one_process += plant.one_process
            campaign.inflict(fault)
            if fault in WITH_A_RESTART and not plant.one_process and campaign.random.random() < 0.5:
                assert plant.stop() == 0
                plant.one_process = True
        assert plant.stop() == 0
    print(f"{campaign.met.total()} faults, {in_one_process} of them in one process: {dict(campaign.met)}")
    print(f"  in {(time.monotonic() - began_s) / 60:.0f} minutes; tick {TICK_S} s, deadline {DEADLINE_S} s")
    print(f"  times that a device differed for three ticks with no alarm: {len(plant.referee.breaches)}")
    for name, seconds in campaign.seconds.items():
        print(f"  {name}: median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s, of {len(seconds)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
