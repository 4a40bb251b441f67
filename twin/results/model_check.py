"""A model of the plant under its own controls, beside the log's own figures."""

from collections.abc import Collection
from typing import NamedTuple

import pandas as pd

from components.quantities import HOUR_S


class CheckedFigure(NamedTuple):
    label: str
    field: str  # of `Measurements`
    statistic: str  # sum, mean, or integral over hours


FIGURES = {
    "compressor_hours": CheckedFigure("Compressor, h", "heat_pump_run_fraction", "integral"),
    "heat_pump_starts": CheckedFigure("Compressor starts", "heat_pump_starts", "sum"),
    "hot_water_hours": CheckedFigure("On hot water, h", "diverter_fraction", "integral"),
    "heat_pump_heat_kwh": CheckedFigure("Heat pump heat, kWh", "heat_pump_heat_kw", "integral"),
    "backup_heat_kwh": CheckedFigure("Backup heat, kWh", "backup_heat_kw", "integral"),
    "heat_pump_electricity_kwh": CheckedFigure("Compressor electricity, kWh", "heat_pump_electricity_kw", "integral"),
    "electricity_kwh": CheckedFigure("Electricity, kWh", "electricity_kw", "integral"),
    "room_mean_c": CheckedFigure("Mean room, °C", "room_c", "mean"),
}

ModelCheck = dict[str, dict[str, float]]  # by the keys of `FIGURES`: `logged` and `modelled`


def while_charging(ticks: pd.DataFrame) -> pd.DataFrame:
    """With the diverter valve counted only while a source runs: in summer many rest towards the cylinder."""
    if not {"diverter_fraction", "heat_pump_run_fraction"} <= set(ticks):
        return ticks
    heater_runs = ticks["backup_heat_kw"] > 0 if "backup_heat_kw" in ticks else pd.Series(False, ticks.index)
    return ticks.assign(
        diverter_fraction=ticks["diverter_fraction"].clip(upper=ticks["heat_pump_run_fraction"].mask(heater_runs, 1))
    )


def model_check(logged: pd.DataFrame, modelled: pd.DataFrame, step_s: float, derived: Collection[str]) -> ModelCheck:
    """Each figure that both have, over the ticks in which both have it. Columns are fields of `Measurements`.

    Heat and electricity that were `derived` are left out: they come from the model's own curves.
    """
    check = {}
    for key, (_, field, statistic) in FIGURES.items():
        if field in logged and field in modelled and not (field in derived and field.endswith("_kw")):
            both = pd.DataFrame({"logged": logged[field], "modelled": modelled[field]}).dropna()
            figures = both.mean() if statistic == "mean" else both.sum()
            if len(both):
                scale = step_s / HOUR_S if statistic == "integral" else 1.0
                check[key] = {str(side): float(value * scale) for side, value in figures.items()}
    return check
