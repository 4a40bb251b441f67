"""How well the twin predicted the brine temperature."""

from datetime import datetime

import pandas as pd

_PREDICTIONS = ("free_running", "one_step", "day_ahead")
LOAD = "borefield.heat_kw"
FLUID_COLUMNS = tuple(f"borefield.fluid_{name}_c" for name in ("measured", *_PREDICTIONS))


def lacks_load(series: pd.DataFrame) -> bool:
    """Whether the model never knew the heat that flowed. Its errors would then say nothing about it."""
    if LOAD not in series:
        return False
    return bool(series[LOAD].isna().any() and not series[LOAD].fillna(0).any())


def fluid_errors_k(series: pd.DataFrame, first: datetime | None) -> dict[str, float | None]:
    """Root mean square errors over the ticks with a reading, from `first` on. None where there is no such tick.

    The model's errors are None as well if it had no load.
    """
    measured = series[FLUID_COLUMNS[0]]
    predictions = {name: series[f"borefield.fluid_{name}_c"] for name in _PREDICTIONS}
    if lacks_load(series):
        predictions = dict.fromkeys(predictions, measured * float("nan"))
    predictions["persistence"] = measured.shift(freq="24h").reindex(measured.index)
    errors = pd.DataFrame(predictions).sub(measured, axis="index")
    scored = errors[errors.index >= first] if first else errors
    return {str(name): None if pd.isna(value) else float(value**0.5) for name, value in (scored**2).mean().items()}
