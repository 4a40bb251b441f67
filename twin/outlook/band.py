"""The 90 % band round each year's extremes."""

from collections.abc import Sequence

import numpy as np
from scipy.special import erf

from bus.errors import InputError
from components.borefield.settings import Borefield
from components.quantities import Z_90, Array
from twin.calibration.free_run import Excitation
from twin.calibration.ground import (
    CONDUCTIVITY,
    DARCY,
    NEIGHBOURS,
    RESISTANCE,
    TEMPERATURE,
    field_with,
    ground_parameters,
)
from twin.calibration.past import AGE
from twin.outlook.future import Future, Start
from twin.outlook.misfit import drift_years
from twin.outlook.weather import weather_variances
from twin.site.calibration import FittedValue

# Without a calibration: a response test's usual errors, and an owner's. All are shares, but the temperature in kelvin.
ASSUMED_SIGMAS = {CONDUCTIVITY: 0.1, RESISTANCE: 0.15, TEMPERATURE: 0.5, DARCY: 0.5, NEIGHBOURS: 0.15}
_MODEL_ERROR = 0.025  # of the change from the first year on: layers, drill paths and all else that the model lacks
_DRIFT_ERROR = 0.45  # of the drift's sum: how it fades depends on its cause
_STEP = 0.25  # of a standard deviation: values that make up for each other do so only in small steps
_NEGLIGIBLE = 1e-3


def margins_k(
    start: Start, futures: Sequence[Future], drive: Excitation, is_history: bool, fitted: Sequence[FittedValue]
) -> Array:
    """The band's half-widths, in the shape of `Future.extremes_c`. `futures` has the last logged year first."""
    last, extremes_c = futures[0], futures[0].extremes_c
    years = extremes_c.shape[-1]
    variances = (_MODEL_ERROR * (extremes_c - extremes_c[..., :1])) ** 2 + last.missed_sigma_k[:, None] ** 2
    drift_sigma = np.hypot(start.drift.sigma, _DRIFT_ERROR * start.drift.k_per_year)
    variances += (drift_sigma * drift_years(np.arange(years) + 0.5)) ** 2
    for field in likely_fields(start.model.field, fitted):
        shifts_k = Future(Start(field, drive, is_history), last.projection.year, years).extremes_c - extremes_c
        variances += (shifts_k / _STEP) ** 2
    weather, odds = weather_variances(futures, is_history)
    return _holding_nine_tenths(np.sqrt(variances + weather[:, None] + 1e-12), odds)


def _holding_nine_tenths(sigmas: Array, odds: Array) -> Array:
    """The half-width for a mixture of normal errors, by bisection. The first axis of `sigmas` goes with `odds`."""
    low, high = np.zeros(sigmas.shape[1:]), 2 * Z_90 * sigmas.max(axis=0)
    for _ in range(30):
        middle = (low + high) / 2
        is_wide = np.tensordot(odds, erf(middle / sigmas / np.sqrt(2)), axes=1) > 0.9
        low, high = np.where(is_wide, low, middle), np.where(is_wide, middle, high)
    return np.asarray(high)


def likely_fields(field: Borefield, fitted: Sequence[FittedValue]) -> list[Borefield]:
    """One field for each independent direction of doubt, `_STEP` from this one."""
    known = {parameter.key: parameter for parameter in ground_parameters(field)}
    sigmas = {key: sigma for key, sigma in ASSUMED_SIGMAS.items() if key in known}
    correlations = np.eye(len(sigmas))
    if fitted:
        sigmas, correlations = {}, np.eye(len(fitted))
        for i, interval in enumerate(fitted):
            if interval.key == AGE and field.commissioned:
                raise InputError(
                    "borefield.commissioned is newer than the calibration, which guessed the age. Calibrate again."
                )
            parameter = known.get(interval.key)
            malformed = interval.key in sigmas or len(interval.correlations) not in (0, len(fitted))
            if parameter is None or malformed or (parameter.relative and interval.low <= 0):
                raise InputError(
                    f"calibration.fitted: the entry for {interval.key} does not suit this site. "
                    "Calibrate again, or remove `fitted`."
                )
            width = np.log(interval.high / interval.low) if parameter.relative else interval.high - interval.low
            sigmas[interval.key] = width / (2 * Z_90)
            correlations[i] = interval.correlations or correlations[i]
    variances, directions = np.linalg.eigh((correlations + correlations.T) / 2)
    return [
        field_with(
            field,
            {
                key: known[key].at(_STEP * part * np.sqrt(variance) * sigma / known[key].sigma)
                for (key, sigma), part in zip(sigmas.items(), direction, strict=True)
            },
        )
        for variance, direction in zip(variances, directions.T, strict=True)
        if variance > _NEGLIGIBLE
    ]
