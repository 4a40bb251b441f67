"""CPU time of the sensor, heat pump and tank components, false alarms, and how soon each injected fault is found."""

import time
from datetime import timedelta

from bus.component import Inbox
from components.estimators.heat_pump.component import HeatPumpEstimator
from components.estimators.sensors.component import Sensors
from components.estimators.tank.component import TankEstimator
from tests.support.faults import FAULTS, messages, simulated_log, watch

SITES = ("helsinki-house", "espoo-campus")
HEALTHY = (*SITES, "montreal-house", "denver-office", "helsinki-dual-source", "athens-dual-source")


def microseconds(kind, plant, inputs):
    """The best of five passes."""
    passes = []
    for _ in range(5):
        component, began = kind(plant), time.process_time()
        for tick, inbox in inputs:
            component.step(tick, inbox)
        passes.append(time.process_time() - began)
    return 1e6 * min(passes) / len(inputs)


def speed(plant, log):
    ticks, measurements = zip(*messages(log), strict=True)
    readings = watch(plant, log).readings
    for kind, given in ((Sensors, measurements), (HeatPumpEstimator, readings), (TankEstimator, readings)):
        inputs = list(zip(ticks, map(Inbox.of, given), strict=True))
        print(f"{plant.name}: {kind.__name__} {microseconds(kind, plant, inputs):.1f} µs a tick")


def delays(plant, log):
    start = log.index[0] + timedelta(days=90)
    for name, fault in FAULTS.items():
        edges = watch(plant, fault.put_into(log, start, days=20), with_ground=True).edges
        found = ", ".join(f"{a.kind} after {(a.time - start) / timedelta(hours=1):.1f} h" for a in edges if a.active)
        print(f"{plant.name}: {name}: {found or 'NOT FOUND'}", flush=True)


def main():
    for site in HEALTHY:
        print(f"{site}: alarms in a healthy year: {watch(*simulated_log(site), with_ground=True).raised}", flush=True)
    for site in SITES:
        plant, log = simulated_log(site, start="2022-11-01")
        speed(plant, log.iloc[:3000])
        delays(plant, log)


if __name__ == "__main__":
    main()
