"""`size` beside GHEtool's hourly method on the three sizing tests, in CPU time, with no g-function cached.

Run from the checkout: python -m tests.benchmarks.sizing. GHEtool brings PyTorch, so no extra installs it.
"""

import os
import tempfile
import time
from importlib.util import find_spec

import pandas as pd
import pygfunction as gt

from components.borefield.fluids import brine_of
from tests.support.sizing import PYGFUNCTION_M, sizing_test
from twin.outlook.sizing import size

YEARS = 10


def ghetool_m(site, path):
    from GHEtool import Borefield, GroundConstantTemperature, HourlyGeothermalLoad

    field, ground = site.borefield, site.borefield.ground
    marks = {"sep": ";", "decimal": ","} if ";" in path.read_text(encoding="utf-8")[:30] else {}
    table = pd.read_csv(path, encoding="utf-8-sig", **marks)
    peer = Borefield(load=HourlyGeothermalLoad(table["Heating"].to_numpy(), table["Cooling"].to_numpy(), YEARS))
    peer.ground_data = GroundConstantTemperature(
        ground.conductivity_w_per_mk, ground.temperature_c, ground.heat_capacity_j_per_m3k
    )
    side, spacing_m = field.layout.rows, field.layout.spacing_m
    peer.borefield = gt.borefield.Borefield.rectangle_field(
        side, side, spacing_m, spacing_m, 100, field.buried_m, field.radius_m
    )
    peer.Rb = field.resistance_mk_per_w
    half_span_k = 500 * table.max().max() / (field.flow_kg_per_s * brine_of(field).heat_capacity_j_per_kgk)
    peer.set_min_fluid_temperature(field.brine_min_c - half_span_k)  # its limits hold for the mean of inlet and outlet
    peer.set_max_fluid_temperature(field.brine_max_c + half_span_k)
    return peer.size(L4_sizing=True)


def timed(function, *arguments, **options):
    began = time.process_time()
    return function(*arguments, **options), time.process_time() - began


def main():
    if has_peer := find_spec("GHEtool"):
        import GHEtool  # noqa: F401  (so that its import is not timed)
    for name, reference_m in PYGFUNCTION_M.items():
        site, path = sizing_test(name)
        found, ours_s = timed(size, site, path, years=YEARS)
        line = f"Test {name}: {found.length_m} m, steady {found.steady_length_m} m"
        line += f" (pygfunction {reference_m}), {ours_s:.1f} s"
        if has_peer:
            theirs_m, theirs_s = timed(ghetool_m, site, path)
            line += f"; GHEtool {theirs_m:.1f} m, {theirs_s:.1f} s; ratio {ours_s / theirs_s:.2f}"
        print(line)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["GEOTWIN_CACHE"]:
        main()
