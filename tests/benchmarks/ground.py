"""The ground model beside pygfunction's load aggregation, and the cost of the borefield component's tick.

Run from the checkout: python -m tests.benchmarks.ground
"""

import time
from datetime import timedelta

import numpy as np
import pygfunction as gt

from bus.component import Inbox
from bus.messages.base import Tick
from bus.messages.measurements import Readings
from components.borefield.model import GroundModel
from components.borefield.settings import Borefield
from tests.support import ground

HOURS = 20 * 8760


def aggregated(response, times_s, load):
    """The wall's rise by Claesson and Javed's aggregation, and the CPU seconds that it took."""
    aggregation = gt.load_aggregation.ClaessonJaved(ground.HOUR_S, times_s[-1])
    aggregation.initialize(np.interp(aggregation.get_times_for_simulation(), times_s, response))
    rise_k, began = np.empty(len(load)), time.process_time()
    for i, w_per_m in enumerate(load):
        aggregation.next_time_step(times_s[i])
        aggregation.set_current_load(w_per_m)
        rise_k[i] = aggregation.temporal_superposition()
    return rise_k, time.process_time() - began


def stepping_s(field, load):
    model = GroundModel(field)
    state, began = model.start_state(), time.process_time()
    for heat_kw in (load * field.total_length_m / 1000).tolist():
        state = model.advance(state, heat_kw, ground.HOUR_S)
        model.wall_from_state.dot(state)
    return time.process_time() - began


def tick_us():
    field, inputs = Borefield(), []
    for tick, row in enumerate(ground.synthetic_log(field, 100, 900.0)):
        now = ground.START + timedelta(seconds=900 * (tick + 1))
        inputs.append((Tick(tick=tick, time=now), Inbox.of(Readings(tick=tick, time=now, **row))))
    component, began = ground.estimator(field, 900.0), time.process_time()
    for tick, inbox in inputs:
        component.step(tick, inbox)
    return (time.process_time() - began) / len(inputs) * 1e6


def main():
    load = ground.cycling_load_w_per_m(HOURS)
    times_s = ground.HOUR_S * np.arange(1, HOURS + 1)
    print("20 years of hourly load: largest error of the wall temperature against exact superposition")
    for count in (1, 4, 74):
        field = Borefield(layout={"count": count})
        response = ground.reference_response(field, times_s)
        exact = ground.superposed(response, load)
        ours_k = np.abs(ground.superposed(ground.lag_response(field, times_s), load) - exact).max()
        theirs, theirs_s = aggregated(response, times_s, load)
        print(
            f"{count:3} boreholes, swing {np.ptp(exact):4.1f} K: lags {ours_k:.3f} K ({ours_k / np.ptp(exact):.2%}), "
            f"{stepping_s(field, load) / HOURS * 1e6:.1f} µs a step; "
            f"ClaessonJaved {np.abs(theirs - exact).max():.3f} K, {theirs_s / HOURS * 1e6:.1f} µs a step"
        )
    print(f"The component, with its filter and forecast: {tick_us():.0f} µs a tick")


if __name__ == "__main__":
    main()
