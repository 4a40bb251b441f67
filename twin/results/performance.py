"""How a plant has performed by its own meters, month by month. `docs/reference/monitoring.md` defines each figure."""

from collections.abc import Callable, Iterable
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from components.plant import Plant
from components.quantities import HOUR_S
from components.signals.catalogue import CATALOGUE
from twin.results.daily import Daily
from twin.results.totals import ratio

Span = NDArray[np.bool_]  # which days
Figure = Callable[[Span], float | None]
Weights = dict[str, "float | pd.Series[float]"]
Pieces = Iterable["pd.Series[float]"]
Row = dict[str, str | float | None]

GROUND_HEAT = "borefield.heat_kw"  # metered, or from flow and temperatures
WHOLE = "all"

_HEAT, _HEATING_POWER = "heat-pump.heat_kw", "heat-pump.heating_electricity_kw"
_COLD, _COOLING_POWER = "heat-pump.cooling_kw", "heat-pump.cooling_electricity_kw"
_SOURCE, _DISTRIBUTION = "measurements.source_electricity_kw", "measurements.distribution_electricity_kw"
_BACKUP = "measurements.backup_heat_kw"
_MEASUREMENTS = [f"measurements.{kind.field}" for kind in CATALOGUE.values()]
_SAME_TICKS = 0.95  # a day on which one meter has fewer of another's ticks is left out of their ratio


def monthly_performance(days: Daily, plant: Plant, ground_heat_kw: Pieces = ()) -> list[Row]:
    """A row for each month, and a last one for the `WHOLE` run. A figure that the meters do not allow is None.

    `ground_heat_kw` is the series `GROUND_HEAT`, in pieces. On days that it lacks, extraction and injection cancel out.
    """
    if not len(days):
        return []
    ticks = days.frame("count").fillna(0)
    ticks = ticks.loc[:, ticks.any()]
    kwh = days.frame("sum")[ticks.columns].fillna(0) * days.step_s / HOUR_S
    ground_kwh = _ground_kwh(kwh, ticks, ground_heat_kw, days.step_s, ZoneInfo(plant.timezone))
    months = pd.DatetimeIndex(ticks.index).strftime("%Y-%m")
    extracted, injected = ground_kwh["extracted"], ground_kwh["injected"]
    figures: dict[str, Figure] = {
        **_heat_pump_figures(kwh, ticks, plant),
        "ground_extracted_kwh": _total(extracted, ticks.get(GROUND_HEAT)),
        "ground_injected_kwh": _total(injected, ticks.get(GROUND_HEAT)),
        "ground_imbalance": _of_sums(lambda out, into: ratio(out - into, max(out, into)), extracted, injected),
        "ground_coverage": _coverage(ticks, [GROUND_HEAT]),
        "coverage": _coverage(ticks, _MEASUREMENTS),
    }
    spans = {month: np.asarray(months == month) for month in months.unique()} | {WHOLE: np.asarray(months.notna())}
    return [{"month": name, **{key: over(span) for key, over in figures.items()}} for name, span in spans.items()]


def _heat_pump_figures(kwh: pd.DataFrame, ticks: pd.DataFrame, plant: Plant) -> dict[str, Figure]:
    """At the boundaries of the SEPEMO-Build project, each of which takes in the one before."""
    backup = {_BACKUP: 1 / plant.backup.efficiency if plant.backup else 1.0} if plant.backup or _BACKUP in kwh else {}
    heating_kwh, cooling_kwh = (kwh.get(power, 0.0) for power in (_HEATING_POWER, _COOLING_POWER))
    # Pumps and fans serve both modes, and are shared out as each day's compressor electricity is.
    cooling_share = pd.Series(cooling_kwh, kwh.index).div(pd.Series(heating_kwh + cooling_kwh, kwh.index)).fillna(0)

    def factor(gives: list[str], takes: Weights) -> Figure:
        meters = list(dict.fromkeys([*gives, *takes]))
        if any(meter not in kwh for meter in meters):
            return _unknown
        alike = ticks[meters].min(axis=1) >= _SAME_TICKS * ticks[meters].max(axis=1)
        taken_kwh = pd.concat([kwh[meter] * weight for meter, weight in takes.items()], axis=1).sum(axis=1)
        return _of_sums(
            lambda given, taken: ratio(given, taken) if given else None,
            kwh[gives].sum(axis=1) * alike,
            taken_kwh * alike,
        )

    with_source: Weights = {_HEATING_POWER: 1.0, _SOURCE: 1 - cooling_share}
    return {
        "heat_pump_heat_kwh": _total(kwh.get(_HEAT), ticks.get(_HEAT)),
        "heat_pump_electricity_kwh": _total(kwh.get(_HEATING_POWER), ticks.get(_HEATING_POWER)),
        "heat_pump_cooling_kwh": _total(kwh.get(_COLD), ticks.get(_COLD)),
        "spf_h1": factor([_HEAT], {_HEATING_POWER: 1.0}),
        "spf_h2": factor([_HEAT], with_source),
        "spf_h3": factor([_HEAT, *backup], {**with_source, **backup}),
        "spf_h4": factor([_HEAT, *backup], {**with_source, **backup, _DISTRIBUTION: 1 - cooling_share}),
        "spf_c1": factor([_COLD], {_COOLING_POWER: 1.0}),
        "spf_c2": factor([_COLD], {_COOLING_POWER: 1.0, _SOURCE: cooling_share}),
        "heat_pump_coverage": _coverage(ticks, [_HEAT]),
    }


def _of_sums(rule: Callable[[float, float], float | None], first: ArrayLike, second: ArrayLike) -> Figure:
    """A figure that follows from the sums of two daily series."""
    one, other = np.asarray(first, float), np.asarray(second, float)
    return lambda span: rule(float(one[span].sum()), float(other[span].sum()))


def _unknown(span: Span) -> None:
    return None


def _total(kwh: ArrayLike | None, ticks: ArrayLike | None) -> Figure:
    if kwh is None or ticks is None:
        return _unknown
    return _of_sums(lambda total, count: total if count else None, kwh, ticks)


def _coverage(ticks: pd.DataFrame, series: list[str]) -> Figure:
    """The share of ticks with a value, over those of the series that the run has at all."""
    present = [name for name in series if name in ticks]
    return _of_sums(ratio, ticks[present].sum(axis=1), ticks["tick"] * len(present))


def _ground_kwh(
    kwh: pd.DataFrame, counts: pd.DataFrame, heat_kw: Pieces, step_s: float, zone: ZoneInfo
) -> pd.DataFrame:
    net_kwh = kwh[GROUND_HEAT] if GROUND_HEAT in kwh else pd.Series(0.0, kwh.index)
    injected_kwh = net_kwh.clip(lower=0)
    parts = []
    for piece_kw in (piece_kw for piece_kw in heat_kw if piece_kw.count()):
        begins = pd.DatetimeIndex(piece_kw.index) - pd.Timedelta(seconds=step_s)
        days = begins.tz_convert(zone).tz_localize(None).normalize()
        parts.append(piece_kw.clip(lower=0).groupby(days).agg(["count", "sum"]))
    if parts:
        by_day = pd.concat(parts).groupby(level=0).sum().reindex(kwh.index)
        injected_kwh = (by_day["sum"] * step_s / HOUR_S).where(by_day["count"] == counts[GROUND_HEAT], injected_kwh)
    return pd.DataFrame({"extracted": (injected_kwh - net_kwh).clip(lower=0).round(6), "injected": injected_kwh})
