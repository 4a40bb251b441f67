"""The fields that a calibration cannot tell from the fitted one."""

import numpy as np

from bus.errors import InputError
from components.borefield.settings import Borefield
from components.quantities import Z_90
from twin.calibration.ground import CONDUCTIVITY, RESISTANCE, TEMPERATURE, field_with, ground_parameters
from twin.site.model import Site

# Without a calibration: a response test's usual errors, as a share, a share, and in kelvin.
ASSUMED_SIGMAS = {CONDUCTIVITY: 0.1, RESISTANCE: 0.15, TEMPERATURE: 0.5}
_NEGLIGIBLE = 1e-3


def neighbours(site: Site) -> list[Borefield]:
    """One field for each independent direction of doubt, one standard deviation from the site's own."""
    known = {parameter.key: parameter for parameter in ground_parameters(site.borefield)}
    sigmas, correlations = dict(ASSUMED_SIGMAS), np.eye(len(ASSUMED_SIGMAS))
    if fitted := site.calibration.fitted:
        sigmas, correlations = {}, np.eye(len(fitted))
        for i, interval in enumerate(fitted):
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
            site.borefield,
            {
                key: known[key].at(part * np.sqrt(variance) * sigma / known[key].sigma)
                for (key, sigma), part in zip(sigmas.items(), direction, strict=True)
            },
        )
        for variance, direction in zip(variances, directions.T, strict=True)
        if variance > _NEGLIGIBLE
    ]
