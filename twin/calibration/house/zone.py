"""The building's heat loss, gains and masses, from the heat that it got and the room's answer.

Loss and gains come from the daily heat balance. The masses minimise the one-step errors of a Kalman filter (the
prediction error method). Unlike a free run against the room, that is not misled when a thermostat answers the very
disturbances that the model lacks. The filter's states are the room, the mass behind it, a gain that the model does not
explain, and what only the sensor's corner of the house feels, such as a stove.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_discrete_are
from scipy.signal import lfilter

from components.plant.building.needs import is_occupied
from components.plant.building.settings import Building, Zone
from components.plant.building.zone import gains_kw, zone_step
from components.quantities import DAY_S, HOUR_S, Array
from twin.calibration.estimation import Parameter, Problem
from twin.calibration.house.fitting import Fitting
from twin.calibration.house.log import HouseLog

KEY = "building.zone."
# The filter's own noises, which are fitted and not kept: an hour's change, in kelvin outdoors and at the sensor.
STRAY, LOCAL = "stray gain", "local warmth"

_STRAY_MEMORY_S, _LOCAL_MEMORY_S = 12 * HOUR_S, 4 * HOUR_S
_LONGEST_STEP_S = 3 * HOUR_S  # longer ticks hide the masses
_BRIDGED_S = 2 * HOUR_S
_SETTLING_S = DAY_S  # after the start, and after a longer gap
_APERTURE = f"{KEY}solar_aperture_m2"
_FLOOR_SENSOR_K = 0.3  # it stands in one spot of a slab


class RoomForecast(NamedTuple):
    """Root mean square errors a day ahead, in the heating season."""

    day_ahead: float
    same_as_yesterday: float


class ZoneFit:
    """The log, made ready for the filter. `building` has the values before the fit."""

    def __init__(self, log: HouseLog, building: Building) -> None:
        assert building.zone
        self._log, self._zone, self._step_s = log, building.zone, log.period.step_s
        middles = (pd.DatetimeIndex(log.hours.index) - pd.Timedelta(seconds=self._step_s / 2)).tz_convert(
            log.site.timezone
        )
        self._occupied = is_occupied(building.occupancy, middles.hour, middles.day_of_week)
        self._sun_w_per_m2 = np.nan_to_num(log.hourly("irradiance_w_per_m2"))
        self._sensed = ["room_c", "floor_c"] if log.has("floor_c") else ["room_c"]
        self._sensors = np.array([[1.0, 0, 0, 1], [0, 1, 0, 0]])[: len(self._sensed)]
        logged = log.hours.reindex(columns=["outdoor_c", "heating_kw", *self._sensed])
        self._bridged = logged.interpolate(limit_direction="both")
        missing = logged.isna().any(axis="columns")
        long_gap = missing.rolling(self._steps(_BRIDGED_S) + 1).min().fillna(1)
        settled = long_gap.rolling(self._steps(_SETTLING_S), min_periods=1).max() == 0
        self._usable = np.asarray(~missing & settled & log.hours["heated"] & (logged["room_c"] < self._zone.airing_c))

    @property
    def is_dynamic(self) -> bool:
        """Whether the log can show how the room answers."""
        return self._log.has("room_c") and self._step_s <= _LONGEST_STEP_S

    def fit(self, fitting: Fitting) -> dict[str, float]:
        """Each of the two fits needs the other's values. Returns all, with those of the filter."""
        values = fitting.solve(self._balance_problem({}))
        if self.is_dynamic:
            values |= fitting.solve(self._dynamic_problem(values))
            values |= fitting.solve(self._balance_problem(values))
        return values

    def misfit_k(self, values: Mapping[str, float]) -> float:
        """The root mean square of the filter's one-step errors."""
        residuals_k = self._dynamic_problem(values).residuals(values)
        return float(np.sqrt(np.mean(residuals_k**2))) if len(residuals_k) else 0.0

    def heated_c(self, values: Mapping[str, float]) -> Array:
        """What the emitter heats, by the hour: the room, or the floor as the model has it."""
        zone = self._with(values)
        room_c = self._log.hourly("room_c") if self._log.has("room_c") else np.full(len(self._usable), zone.heating_c)
        if zone.emitter == "air":
            return room_c
        if not self.is_dynamic:
            return room_c + self._log.hourly("heating_kw") / zone.floor_kw_per_k
        return np.where(np.isfinite(room_c), self._filtered(values)[1][:, 1], np.nan)

    def forecast_errors_k(self, values: Mapping[str, float], seen: bool) -> RoomForecast | None:
        """From the filter's state of 24 hours earlier, with the weather and the heat as they were logged."""
        if not self.is_dynamic:
            return None
        ahead, room_c = self._steps(DAY_S), self._log.hourly("room_c")
        (transition, driven), states = self._model(values), self._filtered(values)[1]
        for _ in range(ahead):
            states = np.roll(states, 1, axis=0) @ transition.T + driven
        whole_day = pd.Series(self._usable).rolling(ahead + 1).min().to_numpy() == 1
        scored = whole_day & (self._log.hours["seen"].to_numpy() == seen)
        if scored.sum() < ahead:
            return None
        errors_k = np.array([states @ self._sensors[0], np.roll(room_c, ahead)])[:, scored] - room_c[scored]
        return RoomForecast(*np.sqrt((errors_k**2).mean(axis=1)).tolist())

    def _balance_problem(self, known: Mapping[str, float]) -> Problem:
        """Heat + gains + sun = loss × (room − outdoors) + storage. An unlogged room is at its thermostat's setting."""
        log, given, zone = self._log, self._zone, self._with(known)
        heat_kw = log.hourly("heating_kw") - np.nan_to_num(log.hourly("cooling_kw"))
        if known:
            stored_kwh = self._filtered(known)[1][:, :2] @ [zone.room_kwh_per_k, zone.floor_kwh_per_k]
            heat_kw -= np.diff(stored_kwh, prepend=stored_kwh[0]) * HOUR_S / self._step_s
        room_c = log.hourly("room_c") if log.has("room_c") else np.full(len(heat_kw), zone.heating_c)
        days = log.heating_spells(
            colder_k=np.where(room_c < zone.airing_c, room_c, np.nan) - log.hourly("outdoor_c"),
            heat_kw=heat_kw + zone.occupied_gains_kw * self._occupied,
            sun_kw_per_m2=log.hourly("irradiance_w_per_m2") / 1000,
        )
        colder_k, heat_kw, sun_kw_per_m2 = days.to_numpy().T
        scale = max(given.loss_kw_per_k, heat_kw.sum() / max(colder_k.sum(), 1.0))
        parameters = [
            Parameter(f"{KEY}loss_kw_per_k", given.loss_kw_per_k, 0.7, True, (1e-4, 1e4)),
            Parameter(f"{KEY}gains_kw", given.gains_kw, 6 * scale, False, (0, np.inf)),
        ]
        if not (known and log.has_sun):  # a true sun shows better in the room's answer, hour by hour
            parameters.append(Parameter(_APERTURE, given.solar_aperture_m2, 30 * scale, False, (0, np.inf)))

        def residuals_kw(values: Mapping[str, float]) -> Array:
            tried = self._with({**known, **values})
            free_kw = tried.gains_kw + tried.solar_aperture_m2 * sun_kw_per_m2
            return np.asarray(heat_kw + free_kw - tried.loss_kw_per_k * colder_k)

        return Problem(parameters, residuals_kw, days.index.to_numpy(float), scale)

    def _dynamic_problem(self, known: Mapping[str, float]) -> Problem:
        zone, loss = self._zone, self._with(known).loss_kw_per_k

        def relative(name: str, least: float, most: float) -> Parameter:
            prior = getattr(zone, name)
            return Parameter(KEY + name, prior, 1.0, True, (min(least * loss, prior), max(most * loss, prior)))

        parameters = [
            relative("floor_kwh_per_k", 1, 5000),
            relative("room_kwh_per_k", 0.5, 1000),
            relative("floor_kw_per_k", 0.5, 100),
            Parameter(f"{KEY}occupied_gains_kw", zone.occupied_gains_kw, 3 * loss, False, (0, np.inf)),
            Parameter(STRAY, 1.0, 2.0, True, (0.05, 10)),
            Parameter(LOCAL, 0.05, 2.0, True, (1e-3, 1)),
        ]
        if self._log.has_sun:
            parameters.append(Parameter(_APERTURE, zone.solar_aperture_m2, 30 * loss, False, (0, np.inf)))
        used = self._usable & self._log.hours["seen"].to_numpy()
        sensed_c = self._bridged[self._sensed].to_numpy()

        def mean_gains_kw(values: Mapping[str, float]) -> float:
            return float(
                gains_kw(self._with(values), self._occupied, self._sun_w_per_m2)[used].sum() / max(used.sum(), 1)
            )

        def residuals_k(values: Mapping[str, float]) -> Array:
            tried = {**known, **values}
            tried[f"{KEY}gains_kw"] += mean_gains_kw(known) - mean_gains_kw(tried)  # the balance has settled their sum
            expected = self._filtered(tried)[0]
            return np.asarray((sensed_c - expected @ self._sensors.T)[used].ravel("F"))

        return Problem(parameters, residuals_k, np.tile(np.flatnonzero(used), len(self._sensed)).astype(float), 0.1)

    def _with(self, values: Mapping[str, float]) -> Zone:
        return self._zone.model_copy(
            update={key.removeprefix(KEY): value for key, value in values.items() if key.startswith(KEY)}
        )

    def _model(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """x[k] = transition @ x[k - 1] + driven[k], for x = (room, floor, stray gain / heat loss, local warmth)."""
        zone = self._with(values)
        step = zone_step(zone, self._step_s)
        transition = np.diag([0, 0, *np.exp(-self._step_s / np.array([_STRAY_MEMORY_S, _LOCAL_MEMORY_S]))])
        transition[:2, :3] = np.column_stack([step.state, step.outdoor])
        free_kw = gains_kw(zone, self._occupied, self._sun_w_per_m2)
        free_kw -= np.nan_to_num(self._log.hourly("cooling_kw"))
        inputs = np.column_stack([self._bridged["outdoor_c"], free_kw, self._bridged["heating_kw"]])
        return transition, np.pad(inputs @ np.array([step.outdoor, step.gains, step.heating]), ((0, 0), (0, 2)))

    def _filtered(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """The states as expected before each hour's reading, and as corrected by it, under the steady Kalman gain."""
        transition, driven = self._model(values)
        sensors, sensed_c = self._sensors, self._bridged[self._sensed].to_numpy()
        kicks = np.diag(np.square([0.005, 0.02, values[STRAY], values[LOCAL]])) * self._step_s / HOUR_S
        noise = np.diag([0.05**2, _FLOOR_SENSOR_K**2][: len(sensors)])
        spread = solve_discrete_are(transition.T, sensors.T, kicks, noise)
        gain = spread @ sensors.T @ np.linalg.inv(sensors @ spread @ sensors.T + noise)
        kept = np.eye(4) - gain @ sensors
        start = np.array([sensed_c[0, 0], sensed_c[0, -1], 0.0, 0.0])
        if len(sensors) == 1 and self._zone.emitter == "floor":
            start[1] += (
                self._bridged["heating_kw"].iloc[: self._steps(DAY_S)].mean() / self._with(values).floor_kw_per_k
            )
        corrected = _recurrence(kept @ transition, driven @ kept.T + sensed_c @ gain.T, start)
        return np.vstack([start, corrected[:-1]]) @ transition.T + driven, corrected

    def _steps(self, duration_s: float) -> int:
        return max(round(duration_s / self._step_s), 1)


def _recurrence(matrix: Array, inputs: Array, start: Array) -> Array:
    """x[k] = matrix @ x[k - 1] + inputs[k], mode by mode, which is a thousand times quicker than a loop."""
    rates, modes = np.linalg.eig(matrix)
    driven, first = np.linalg.solve(modes, inputs.T), np.linalg.solve(modes, start)
    each = [lfilter([1], [1, -rate], row, zi=[rate * x])[0] for rate, row, x in zip(rates, driven, first, strict=True)]
    return np.asarray(np.real(modes @ np.array(each)).T)
