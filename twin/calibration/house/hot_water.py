"""The cylinder's thermostat, and how much hot water is used and when."""

import numpy as np
import pandas as pd

from components.plant.hydronics.settings import Cylinder
from components.plant.tank.physics import tank_model
from components.quantities import DAY_S, HOUR_S, Z_90, Array
from twin.calibration.estimation import Estimate
from twin.calibration.house.fitting import Fitting, quantile_estimate
from twin.calibration.house.log import HouseLog

_LEAST_BAND_K = 1.0
_LEGIONELLA_ABOVE_K, _LEGIONELLA_C = 5.0, 52.0  # a charge beyond both is such a cycle
_LONGEST_CYCLE_DAYS = 45
_LEAST_DAYS = 7


def fit_cylinder(fitting: Fitting, log: HouseLog) -> None:
    """The sensor falls towards the start temperature, and is read just after the stop."""
    cylinder, ticks = fitting.site.cylinder, log.seen
    assert cylinder
    if not log.has("cylinder_c", "diverter_fraction"):
        return
    sensor_c, diverted = ticks["cylinder_c"], ticks["diverter_fraction"]
    before, last = (diverted[:-1] == 0) & (diverted[1:] > 0), (diverted[:-1] > 0) & (diverted[1:] == 0)
    stop = quantile_estimate(sensor_c[:-1][last], 0.5, cylinder.stop_c, (25, 75))
    start = quantile_estimate(sensor_c[:-1][before], 0.15, cylinder.start_c, (20, min(stop.value - _LEAST_BAND_K, 70)))
    if fitting.wants("cylinder.start_c") & fitting.wants("cylinder.stop_c") and start.determined == stop.determined:
        fitting.keep({"cylinder.start_c": start, "cylinder.stop_c": stop})
    _legionella(fitting, log, max(stop.value + _LEGIONELLA_ABOVE_K, _LEGIONELLA_C))


def _legionella(fitting: Fitting, log: HouseLog, above_c: float) -> None:
    cylinder = fitting.site.cylinder
    assert cylinder
    peaks_c = log.seen.readings["cylinder_c"].resample("24h").max()
    hot_days = np.flatnonzero(peaks_c > above_c)
    apart = (gaps := np.diff(hot_days))[gaps > 1]
    if len(apart) >= 2 and np.median(apart) <= _LONGEST_CYCLE_DAYS:
        fitting.keep(
            {
                "cylinder.legionella_days": _median(apart, cylinder.legionella_days, 1, 90),
                "cylinder.legionella_c": _median(peaks_c.to_numpy()[hot_days], cylinder.legionella_c, 50, 80),
            }
        )
    elif not len(hot_days) and peaks_c.count() > _LONGEST_CYCLE_DAYS and fitting.wants("cylinder.legionella_days"):
        fitting.keep({"cylinder.legionella_days": Estimate(0, 0, 0, cylinder.legionella_days, True)})
        fitting.notes.append(f"The log shows no legionella cycle: the cylinder's sensor never passed {above_c:.0f} °C.")


def _median(values: Array, prior: float, least: float, most: float) -> Estimate:
    value, low, high = np.clip(np.quantile(values, [0.5, 0.05, 0.95]), least, most).tolist()
    return Estimate(value, low, high, prior, True)


def fit_use(fitting: Fitting, log: HouseLog) -> None:
    """Without a meter at the taps, the log has the heat into the cylinder, which must also make up for its loss."""
    use, cylinder = fitting.site.hot_water, fitting.site.cylinder
    assert use
    logged_kw = log.hours["hot_water_kw"][log.hours["seen"]].dropna()
    by_day = logged_kw.resample("24h")
    daily_kwh = 24 * by_day.mean()[by_day.count() * log.period.step_s >= 0.9 * DAY_S]
    if len(daily_kwh) < _LEAST_DAYS:
        return
    loss_kw = _standing_loss_kw(cylinder) if cylinder and is_cylinder_heat(log) else 0.0
    mean_kwh = max(daily_kwh.mean() - 24 * loss_kw, 0.1)
    margin_kwh = Z_90 * np.hypot(daily_kwh.std() / np.sqrt(len(daily_kwh)), 24 * loss_kw / 3)
    found = Estimate(mean_kwh, max(mean_kwh - margin_kwh, 0), mean_kwh + margin_kwh, use.daily_kwh, True)
    fitting.keep({"hot_water.daily_kwh": found})
    middles = pd.DatetimeIndex(logged_kw.index) - pd.Timedelta(seconds=log.period.step_s / 2)
    hourly_kw = (logged_kw.groupby(middles.tz_convert(fitting.site.timezone).hour).mean() - loss_kw).clip(lower=0)
    if (
        fitting.wants("hot_water.profile")
        and log.period.step_s < 1.5 * HOUR_S
        and len(hourly_kw) == 24
        and hourly_kw.any()
    ):
        fitting.change({"hot_water.profile": (100 * hourly_kw / hourly_kw.sum()).round(1).tolist()})


def is_cylinder_heat(log: HouseLog) -> bool:
    """Whether `hot_water` flows only while the diverter valve points at the cylinder."""
    heat_kw = np.nan_to_num(log.seen["hot_water_kw"])
    return bool(heat_kw[log.seen["diverter_fraction"] > 0].sum() > 0.95 * heat_kw.sum())


def _standing_loss_kw(cylinder: Cylinder) -> float:
    model = tank_model(cylinder, cylinder.volume_l)
    kw_per_k = cylinder.layers * model.side_kw_per_k + 2 * model.end_kw_per_k
    return kw_per_k * ((cylinder.start_c + cylinder.stop_c) / 2 - cylinder.ambient_c)
