"""A NIBE log as `init --log` maps it: against the raw rows, and with its status columns or headings taken away."""

import time
from dataclasses import replace

from components.replay.logs import ticks_of
from components.replay.recognition.proposal import propose
from components.signals.settings import Signals
from components.tables.reader import read_table
from tests.support.needs import shared
from twin.calibration.first_site import draft_site

GIVEN = {"timezone": "Europe/Helsinki", "borefield.length_m": 180, "borefield.flow_kg_per_s": 0.5}


def main():
    log = shared("data/measured/nibe_usb_logs_2013-12_2015-02.zip")
    site = draft_site("nibe", [log], GIVEN).site()
    whole = read_table(log, site.log, site.timezone)
    columns = {
        "as exported": whole.series,
        "no relays or priority": [one for one in whole.series if one.name not in ("RELAYS PCA BASE", "Prio")],
        "no headings": [replace(one, name=f"c{one.number}x") for one in whole.series],
    }
    print(f"{'raw rows':24}2235 h, 4071 starts, 7110 K·h")
    for name, series in columns.items():
        table = replace(whole, series=tuple(series))
        signals, start = Signals(**propose([table]).signals), time.process_time()
        ticks = ticks_of([table], site, site.log, signals).ticks.loc["2014-02-27 22:15":]
        seconds = time.process_time() - start
        span_kh = ((ticks.ground_outlet_c - ticks.ground_inlet_c) * ticks.ground_pump_fraction).sum() / 4
        print(
            f"{name:24}{ticks.heat_pump_run_fraction.sum() / 4:.0f} h, {ticks.heat_pump_starts.sum():.0f} starts, "
            f"{span_kh:.0f} K·h, {-ticks.ground_heat_kw.sum() / 4000:.2f} MWh from the ground; {seconds:.1f} s of CPU"
        )


if __name__ == "__main__":
    main()
