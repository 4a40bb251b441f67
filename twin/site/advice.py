"""The figures that follow from a site's values, and doubts about values that are valid but unlikely together."""

from collections.abc import Iterator

from components.borefield.fluids import brine_of
from components.borefield.resistance import BoreholeResistance
from components.plant import Plant
from components.plant.heat_pump.curves import heating_table
from components.plant.heat_pump.performance import full_load
from components.plant.tariff.warnings import tariff_warnings

RATED_C = (0.0, 35.0)  # B0/W35
LIKELY_W_PER_M = (3, 200)
LIKELY_SPAN_K = (0.3, 15)
MOST_NEED_OVER_POWER = 2

FIGURE_NAMES = {
    "borehole_m": "Boreholes in all, m",
    "resistance_mk_per_w": "Borehole resistance, m K/W",
    "freezing_c": "The brine freezes at, °C",
    "heat_pump_kw": "Heat pump at B0/W35, kW",
    "extraction_w_per_m": "Its load on the boreholes, W/m",
    "span_k": "It cools the brine by, K",
    "design_need_kw": "Heat needed at the design temperature, kW",
}


def derived_figures(plant: Plant) -> dict[str, float]:
    """By the keys of `FIGURE_NAMES`, as far as the plant has the parts."""
    field, brine = plant.borefield, brine_of(plant.borefield)
    figures = {
        "borehole_m": field.total_length_m,
        "resistance_mk_per_w": BoreholeResistance(field).at(field.nominal_flow_kg_per_s).effective,
        "freezing_c": brine.freezing_c,
    }
    if plant.heat_pump:
        heat_kw, power_kw = full_load(heating_table(plant.heat_pump), *RATED_C)
        extraction_w = 1000 * (heat_kw - power_kw)
        figures["heat_pump_kw"] = heat_kw
        figures["extraction_w_per_m"] = extraction_w / field.total_length_m
        figures["span_k"] = extraction_w / (field.nominal_flow_kg_per_s * brine.heat_capacity_j_per_kgk)
    if need_kw := _design_need_kw(plant):
        figures["design_need_kw"] = need_kw
    return {key: float(value) for key, value in figures.items()}


def site_warnings(plant: Plant) -> Iterator[str]:
    """Most are slips of a unit."""
    if plant.borefield.commissioned and not plant.borefield.has_past_load:
        yield (
            "borefield.commissioned gives the plant's age, but not its load since then, so a run begins on undisturbed "
            "ground. `geotwin calibrate` estimates that load, or set borefield.unlogged_load."
        )
    yield from tariff_warnings(plant.tariff, plant.timezone, plant.step_minutes)
    if pump := plant.heat_pump:
        yield from _doubts_of_size(derived_figures(plant), plant.backup.capacity_kw if plant.backup else 0.0)
        if plant.borefield.fluid.name == "water" and pump.min_brine_c < 0:
            yield f"Water freezes before heat_pump.min_brine_c, {pump.min_brine_c:g} °C. Check borefield.fluid."
    if plant.tank and (setpoint_c := plant.tank.setpoint_c):
        if plant.hot_water and setpoint_c < plant.hot_water.temperature_c:
            yield (
                f"tank.setpoint_c lies below hot_water.temperature_c, {plant.hot_water.temperature_c:g} °C, so some "
                "hot water will count as unmet. Raise the first, or lower the second."
            )
        if pump and setpoint_c + pump.approach_k > pump.max_sink_c:
            yield (
                f"The heat pump cannot reach tank.setpoint_c: that takes water of {setpoint_c + pump.approach_k:g} °C, "
                f"and heat_pump.max_sink_c is {pump.max_sink_c:g}."
            )


def _doubts_of_size(figures: dict[str, float], backup_kw: float) -> Iterator[str]:
    w_per_m, span_k, need_kw = figures["extraction_w_per_m"], figures["span_k"], figures.get("design_need_kw", 0.0)
    if not LIKELY_W_PER_M[0] <= w_per_m <= LIKELY_W_PER_M[1]:
        yield (
            f"The heat pump takes {w_per_m:,.1f} W from each metre of borehole, where 20 to 60 is usual. "
            "Check that its capacity is in kW, and the boreholes' number and length."
        )
    elif not LIKELY_SPAN_K[0] <= span_k <= LIKELY_SPAN_K[1]:
        yield (
            f"The heat pump cools the brine by {span_k:.2g} K, where 3 is usual. "
            "Check borefield.flow_kg_per_s, which is for the whole field."
        )
    if need_kw > MOST_NEED_OVER_POWER * (power_kw := figures["heat_pump_kw"] + backup_kw):
        yield (
            f"The building needs {need_kw:,.0f} kW in the design cold, and heat pump and backup give {power_kw:,.0f}. "
            "Check that its loss is in kW/K, and that hot_water.daily_kwh is for a day."
        )


def _design_need_kw(plant: Plant) -> float:
    """Hot water counts by its daily mean. A demand from a file or by monthly totals is left out."""
    need_kw = plant.hot_water.daily_kwh / 24 if plant.hot_water else 0.0
    if not (building := plant.building):
        return need_kw
    cold_c = building.heating_curve.cold_outdoor_c
    if zone := building.zone:
        return need_kw + zone.loss_kw_per_k * (zone.heating_c - cold_c)
    if building.demand and (heating := building.demand.heating) and not heating.monthly_kwh:
        need_kw += heating.base_kw + heating.kw_per_k * max(heating.occupied_factor, 1) * (heating.balance_c - cold_c)
    return need_kw
