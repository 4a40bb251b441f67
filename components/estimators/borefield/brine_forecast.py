"""The brine temperature in the days ahead, and the alarm if it will cross a limit."""

from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np

from bus.component import State
from bus.messages.equipment import HeatPumpEstimate
from bus.messages.feeds import LoadForecast
from bus.messages.ground import BrineForecast
from components.base.alarms import Alarms
from components.base.checkpoint import Checkpointed, keys
from components.borefield.fluids import brine_limits_c
from components.borefield.model import PLACES, STATES, GroundModel
from components.estimators.borefield.moving_average import MovingAverage
from components.horizon import average, average_steps, edges
from components.plant.heat_pump.settings import HeatPump
from components.quantities import DAY_S, HOUR_S, Array

KIND, SIGNAL = "brine_limit", "ground_outlet"

HOURS = 48
RENEWAL_S = 6 * HOUR_S
_RUN_S = HOUR_S / 2  # a typical run of an on/off compressor
_LOAD_ERROR = 0.15  # of the forecast heat, lasting through the forecast
_MOST_PER_HEATING, _MOST_PER_COOLING = 0.85, 1.4  # of ground heat: a COP of 6.7, and an EER of 2.5
_CLEARANCE_K = 1.0
_CALM_S = 3 * DAY_S  # an alarm stands through a cold spell, not through each of its nights


class _Duty(Checkpointed):
    """One direction of heat flow, extraction or injection, as the plant has lately run it."""

    checkpoint_keys = keys(ground_kw="ground_kw", need_kw="need_kw", running_kw="running_kw", spell_kj="spell_kj")

    def __init__(self) -> None:
        self.spell_kj = 0.0  # since the last forecast
        self.ground_kw, self.need_kw = MovingAverage(3 * DAY_S), MovingAverage(3 * DAY_S)
        self.running_kw = MovingAverage(DAY_S / 4)

    def expected_kw(self, need_kw: Array, highest_share: float) -> Array:
        """The ground's share of the building's need takes in the COP, the sun, the backup and the air source."""
        share = min(self.ground_kw.value / self.need_kw.value, highest_share) if self.need_kw.value > 0 else 0.0
        return need_kw * share


class BrineForecaster(Checkpointed):
    """Runs the corrected model on the load forecast, or without one on the last day's mean heat."""

    checkpoint_keys = keys(
        extraction="_extraction",
        injection="_injection",
        spell_s="_spell_s",
        calm_s="_calm_s",
        day_mean_kw="day_mean_kw",
    )

    def __init__(self, model: GroundModel, heat_pump: HeatPump | None, alarms: Alarms) -> None:
        self._undisturbed_c = model.undisturbed_c
        self._limits_c = brine_limits_c(model.field)
        self._alarms = alarms
        self._floor_c = -np.inf  # a cut-out on the brine that enters the ground keeps what leaves it warmer still
        if heat_pump and heat_pump.min_brine_at == "evaporator-outlet":
            self._floor_c = heat_pump.min_brine_c
        self._model, self._responses = model, lru_cache(maxsize=8)(self._work_out)
        self._extraction, self._injection = _Duty(), _Duty()
        self._spell_s = 0.0  # since the last forecast
        self._calm_s = 0.0
        self.day_mean_kw = MovingAverage(DAY_S)
        self.forecast: BrineForecast | None = None

    def _work_out(self, viscosity_c: int | None) -> tuple[Array, Array, float]:
        """Fluid and outlet in each hour, from the state and from the heat; and the outlet's K/kW in one run."""
        model = self._model
        hour, powers = model.step(HOUR_S, None, viscosity_c), [np.eye(STATES)]
        for _ in range(HOURS - 1):
            powers.append(hour.transition @ powers[-1])
        from_state = np.stack([hour.mean_from_state[:2] @ power for power in powers], axis=1)
        from_heat = [model.response([0.0] * STATES, [HOUR_S] * HOURS, at, None, viscosity_c)[1] for at in PLACES[:2]]
        return from_state, np.array(from_heat), float(model.step(_RUN_S, None, viscosity_c).mean_from_heat[1])

    @property
    def due(self) -> bool:
        return self._spell_s >= (RENEWAL_S if self.forecast else HOUR_S)

    def observe(self, heat_kw: float, pump_share: float, seconds: float) -> None:
        self.day_mean_kw.add(heat_kw, seconds)
        self._spell_s += seconds
        duty = self._extraction if heat_kw < 0 else self._injection
        duty.spell_kj += abs(heat_kw) * seconds
        if pump_share and heat_kw:
            duty.running_kw.add(abs(heat_kw) / pump_share, seconds * pump_share)

    def renew(
        self, time: datetime, state: Array, sigma_k: float, load: LoadForecast | None, pump: HeatPumpEstimate | None
    ) -> None:
        seconds = self._spell_s
        heat_kw = np.full(HOURS, self.day_mean_kw.value) if load is None else self._heat_for(time, load, pump)
        self._spell_s = self._extraction.spell_kj = self._injection.spell_kj = 0.0
        from_state, from_heat, run_k_per_kw = self._responses(self._model.viscosity_c(self._model.brine_c(state)))
        loaded_k = from_heat @ heat_kw
        fluid_c, outlet_c = self._undisturbed_c + from_state @ state + loaded_k
        # A plant that cycles draws more while it runs than on average, and that is when the limit counts.
        running_kw = np.where(heat_kw < 0, self._extraction.running_kw.value, self._injection.running_kw.value)
        outlet_c += np.sign(heat_kw) * np.maximum(running_kw - np.abs(heat_kw), 0) * run_k_per_kw
        outlet_c = np.maximum(outlet_c, self._floor_c)
        self.forecast = BrineForecast(
            issued=time,
            start=time,
            step_s=HOUR_S,
            fluid_c=fluid_c.round(3).tolist(),
            sigma_k=np.hypot(sigma_k, _LOAD_ERROR * loaded_k[0]).round(3).tolist(),
            outlet_c=outlet_c.round(3).tolist(),
        )
        self._check_limits(time, outlet_c, seconds, "the last day's load" if load is None else "the load forecast")

    def _heat_for(self, time: datetime, load: LoadForecast, pump: HeatPumpEstimate | None) -> Array:
        hours = edges(time, HOUR_S, HOURS)
        needs_kw = np.add(load.heating_kw, load.hot_water_kw)
        heating_kw = average_steps(load.start.timestamp(), load.step_s, needs_kw, hours)
        cooling_kw = average(load, load.cooling_kw, hours) if any(load.cooling_kw) else np.zeros(HOURS)
        if pump is not None and pump.capacity_kw:
            heating_kw = np.minimum(heating_kw, pump.capacity_kw)
        for duty, need_kw in ((self._extraction, heating_kw), (self._injection, cooling_kw)):
            duty.ground_kw.add(duty.spell_kj / self._spell_s, self._spell_s)
            duty.need_kw.add(float(need_kw[:24].sum()) / 24, self._spell_s)
        injected_kw = self._injection.expected_kw(cooling_kw, _MOST_PER_COOLING)
        return injected_kw - self._extraction.expected_kw(heating_kw, _MOST_PER_HEATING)

    def _check_limits(self, time: datetime, outlet_c: Array, seconds: float, basis: str) -> None:
        low_c, high_c = self._limits_c
        beyond_k = np.maximum(low_c - outlet_c, outlet_c - high_c)
        worst = int(beyond_k.argmax())
        self._calm_s = self._calm_s + seconds if beyond_k[worst] < -_CLEARANCE_K else 0.0
        if self._calm_s >= _CALM_S:
            self._alarms.clear(time, KIND, SIGNAL)
        elif beyond_k[worst] > 0 and self.day_mean_kw.seen_s >= RENEWAL_S:
            cold = outlet_c[worst] < low_c
            first = time + timedelta(hours=int((beyond_k > 0).argmax()))
            message = (
                f"The brine leaving the ground is predicted to pass its limit of {low_c if cold else high_c:.1f} °C "
                f"from {first:%Y-%m-%d %H:%M %Z} and to reach {outlet_c[worst]:.1f} °C, on {basis}. "
                + ("Check the antifreeze, and move load to the backup." if cold else "Put less heat into the ground.")
            )
            self._alarms.set(time, KIND, SIGNAL, message)

    def save(self) -> State:
        return super().save() | {"forecast": self.forecast and self.forecast.model_dump(mode="json")}

    def load(self, state: State) -> None:
        super().load(state)
        self.forecast = state["forecast"] and BrineForecast.model_validate(state["forecast"])
