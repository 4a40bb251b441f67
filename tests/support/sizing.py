"""The sizing tests of Ahmadfard and Bernier (2019) as sites, with the lengths that pygfunction gives for them."""

from tests.support.needs import shared
from twin.site.model import Site

# Boreholes in a row, spacing, buried depth, conductivity, heat capacity, temperature, Rb, and a borehole's flow in W/K.
_CASES = {
    "1a": (1, 6, 4.0, 1.8, 2.074e6, 17.5, 0.13, 0.44 * 3795),
    "1b": (1, 6, 4.0, 1.8, 2.074e6, 17.5, 0.13, 0.5585 * 3795),
    "3": (7, 5, 2.5, 2.25, 2.592e6, 10.0, 0.10, 0.6755 * 4019),
}
PYGFUNCTION_M = {"1a": 56.9, "1b": 72.8, "3": 110.9}
GLYCOL_J_PER_KGK = 3930


def sizing_test(name):
    """The site, and the file of its load."""
    side, spacing_m, buried_m, conductivity, capacity, ground_c, resistance, w_per_k = _CASES[name]
    borefield = {
        "layout": {"rows": side, "columns": side, "spacing_m": spacing_m},
        "radius_m": 0.075,
        "buried_m": buried_m,
        "resistance_mk_per_w": resistance,
        "flow_kg_per_s": side**2 * w_per_k / GLYCOL_J_PER_KGK,
        "brine_min_c": 0,
        "brine_max_c": 35,
        "ground": {
            "conductivity_w_per_mk": conductivity,
            "heat_capacity_j_per_m3k": capacity,
            "temperature_c": ground_c,
        },
        "pipe": {"outer_radius_m": 0.0167, "inner_radius_m": 0.0137},
        "filling": {"heat_capacity_j_per_m3k": 3.9e6},
        "fluid": {"name": "propylene-glycol", "percent": 25},
    }
    return Site(name=f"test-{name}", borefield=borefield), shared(f"data/sizing/test{name}.csv")
