"""100 seeded faults against a lock-step run and against a live one. Name `lock-step` or `live` for only one."""

import json
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from tests.support.campaign import disturbed_and_undisturbed, run_campaign
from tests.support.command_line import running
from tests.support.live import COLD_HOUSE, Client, Watch, influx_differences, lost_ticks
from tests.support.servers import InfluxDB, Mosquitto

SITE, FAULTS, SEED = "helsinki-house", 100, 7


def lock_step(folder, broker, influxdb):
    disturbed, undisturbed, faults = disturbed_and_undisturbed(folder, broker, influxdb, SEED, FAULTS)
    print(f"lock-step, {disturbed.ticks} ticks: {dict(Counter(faults))}")
    print(f"  totals equal to an undisturbed run's: {disturbed.totals == undisturbed.totals}")
    one, other = disturbed.series(), undisturbed.series()
    differing = one.compare(other[one.columns])
    print(f"  ticks that differ in any column: {len(differing)}")
    if len(differing):
        print(differing.iloc[0].dropna())


def live(folder, broker, influxdb):
    shared = (SITE, "--broker", broker.url, "--speed", 1800, *COLD_HOUSE)
    options = ("--actuate", "--controller", "qualitative", "--out", "run", "--influx", influxdb.url, "--no-dashboard")
    with ExitStack() as stack:
        plant = stack.enter_context(running("plant", *shared, "--json", cwd=folder))
        run = stack.enter_context(running("run", *shared, *options, cwd=folder))
        client = stack.enter_context(Client(broker.url))
        faults = run_campaign(Watch(run, SITE, broker.url), broker, influxdb, [client], SEED, FAULTS)
        run.interrupt()
        plant.interrupt()
    print(f"live: {dict(Counter(faults))}")
    print(f"  ticks lost: {lost_ticks(folder / 'run')}; the plant: {json.loads(plant.said[plant.said.index('{') :])}")


def main():
    campaigns = {"lock-step": lock_step, "live": live}
    for name in sys.argv[1:] or campaigns:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            with Mosquitto(folder / "broker") as broker, InfluxDB(folder / "influxdb") as influxdb:
                campaigns[name](folder, broker, influxdb)
                print(f"  columns in which InfluxDB differs: {influx_differences(folder / 'run', influxdb.url)}")


if __name__ == "__main__":
    main()
