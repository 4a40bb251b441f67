"""The simulator's time for a tick, its time to compile, and how much a year's cost depends on the inner step."""

import os
import subprocess
import sys
import tempfile
import time

from bus.component import Inbox
from bus.messages.base import Tick
from components.feeds.weather.series import load_weather
from components.simulator.component import Simulator
from twin.api import simulate
from twin.running.specification import simulated_period
from twin.site.file import bundled_sites, load_site


def microseconds_a_tick(name, days=365):
    """With its messages, and with the weather and loads that it works out on the way."""
    site = load_site(name)
    period = simulated_period(site, None, days, None)
    weather = load_weather(site.weather, site.location, site.timezone, period)
    simulator, inbox = Simulator(site.plant(), site.simulator, period, weather), Inbox.of()
    first, *ticks = (Tick(tick=k, time=period.time_of(k)) for k in range(period.ticks))
    simulator.step(first, inbox)
    began = time.process_time()
    for tick in ticks:
        simulator.step(tick, inbox)
    return 1e6 * (time.process_time() - began) / len(ticks)


def cold_and_warm_start_s():
    script = "from tests.benchmarks.simulator import microseconds_a_tick as run; run('helsinki-house', 1)"
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            began = os.times().children_user
            subprocess.run([sys.executable, "-c", script], env=os.environ | {"GEOTWIN_CACHE": cache}, check=True)
            yield os.times().children_user - began


def main():
    print("A process that simulates one day: {:.1f} s cold, {:.1f} s warm".format(*cold_and_warm_start_s()))
    for name in bundled_sites():
        whole, half = (
            simulate(name, overrides=[f"simulator.inner_step_s={step_s}"], lean=True).totals for step_s in (60, 30)
        )
        print(
            f"{name:22} {microseconds_a_tick(name):4.0f} µs a tick, balance error {whole['energy_balance_error']:.0e}, "
            f"cost with half the inner step {half['cost'] / whole['cost'] - 1:+.2%}"
        )


if __name__ == "__main__":
    main()
