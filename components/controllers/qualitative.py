"""Holds the heat pump back, and charges the tank in the cheapest hours that it can wait for.

Taebnia et al. (2020), Sections 2.5 and 2.6. The plant's thermostats and setpoints stay as they are.
"""

import math
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field

from bus.component import Inbox
from bus.messages.control import Setpoints
from bus.messages.equipment import TankEstimate
from bus.messages.feeds import Load, LoadForecast, PriceForecast, Prices
from bus.messages.measurements import Readings
from components.base.checkpoint import Checkpointed, keys
from components.controllers.contract import Controller, Decision, lacking_handles
from components.controllers.tank_limits import TankLimits
from components.horizon import average, average_steps, edges
from components.plant import Plant
from components.quantities import HOUR_S
from components.settings import Settings

_SLOT_S = 900.0


class QualitativeSettings(Settings):
    horizon_hours: float = Field(6, ge=1, le=48, description="How far it looks ahead")
    replan_hours: float | None = Field(
        None, ge=0.25, le=48, description="How long it waits unchecked; else the horizon"
    )
    charge_hours: float = Field(2, ge=0.25, le=12, description="The length of a charge")
    charge_c: float | None = Field(None, ge=20, le=90, description="The tank's setpoint in a charge; else its own")
    min_room_c: float | None = Field(
        None, ge=5, le=28, description="The room may cool to this while the tank waits; else it keeps its comfort band"
    )
    backup_delay_hours: float = Field(1, ge=0, le=12, description="The heat pump works alone for this long at first")


class Qualitative(Checkpointed, Controller[QualitativeSettings]):
    settings_type = QualitativeSettings
    reads = (Readings, TankEstimate, Load, Prices)
    checkpoint_keys = keys(
        charge_s="_charge_s",
        check_s="_check_s",
        working_since_s="_working_since_s",
        reason="_reason",
        charge_reason="_charge_reason",
    )

    def __init__(self, plant: Plant, settings: QualitativeSettings) -> None:
        super().__init__(plant, settings)
        self._limits = TankLimits(plant, settings.min_room_c)
        self._zone = ZoneInfo(plant.timezone)
        # Disabling a reversible machine would stop its cooling too.
        held = Setpoints(heat_pump_limit_kw=0) if plant.reversible else Setpoints(heat_pump_enabled=False)
        self._waiting = held.model_copy(update={"backup_enabled": False, "room_c": self._limits.waiting_room_c})
        self._charging = Setpoints(tank_c=settings.charge_c)
        self._charging_alone = Setpoints(tank_c=settings.charge_c, backup_enabled=False)
        self._charge_s: float | None = None  # when the planned charge begins
        self._check_s = 0.0  # when it plans again
        self._working_since_s: float | None = None  # since when the heat pump has been at work, or needed
        self._reason = self._charge_reason = ""

    @classmethod
    def missing_parts(cls, plant: Plant) -> list[str]:
        missing = super().missing_parts(plant) + ([] if plant.tank else ["a [tank]"])
        hold = "heat_pump_limit_kw" if plant.reversible else "heat_pump_enabled"
        return missing or lacking_handles(plant, hold, "tank_c", all_of=False)

    def decide(self, now: datetime, inbox: Inbox) -> Decision:
        now_s, readings, tank = now.timestamp(), inbox[Readings], inbox[TankEstimate]
        load, prices = inbox[Load].forecast, inbox[Prices].forecast
        if tank.usable_kwh is None or load is None or prices is None:
            self._charge_s, self._check_s, self._working_since_s = None, 0.0, 0.0
            lacking = "the tank's state" if tank.usable_kwh is None else "a forecast"
            return Decision(Setpoints(), f"The plant follows its own thermostats, as {lacking} is missing.")
        if now_s >= self._check_s:
            self._plan(now, tank.usable_kwh - self._limits.reserve_kwh(readings), load, prices)
        breach = self._limits.breach(readings, tank)
        if self._charge_s is None or now_s < self._charge_s:
            if breach is None:
                self._working_since_s = None
                return Decision(self._waiting, self._reason)
            self._charge(now_s, f"The tank is charged whatever the price, as {breach}.")
        at_rest = readings.heat_pump_run_fraction == 0 or readings.heat_pump_heat_kw == 0
        if self._working_since_s is None or (at_rest and breach is None):
            self._working_since_s = now_s
        alone = now_s - self._working_since_s < self.settings.backup_delay_hours * HOUR_S
        return Decision(self._charging_alone if alone else self._charging, self._charge_reason)

    def _plan(self, now: datetime, stored_kwh: float, load: LoadForecast, prices: PriceForecast) -> None:
        settings, now_s = self.settings, now.timestamp()
        lasts_h = hours_covered(stored_kwh, load, now, settings.horizon_hours)
        recheck_s = now_s + min(settings.replan_hours or math.inf, settings.horizon_hours) * HOUR_S
        if lasts_h >= settings.horizon_hours:
            self._charge_s, self._check_s = None, recheck_s
            self._reason = f"The heat pump rests, as the tank will last the next {settings.horizon_hours:g} h."
            return
        start_s, price = cheapest_start(prices, now_s, lasts_h * HOUR_S, settings.charge_hours * HOUR_S)
        hours = f"the cheapest {settings.charge_hours:g} h that it can wait for, at {price:.3f} a kWh"
        self._charge(start_s, f"The tank is charged in {hours}.")
        if recheck_s <= start_s:
            self._check_s = recheck_s
        clock = datetime.fromtimestamp(start_s, UTC).astimezone(self._zone)
        self._reason = f"The heat pump rests until {clock:%H:%M}, when the tank is charged in {hours}."

    def _charge(self, start_s: float, reason: str) -> None:
        self._charge_s, self._check_s = start_s, start_s + self.settings.charge_hours * HOUR_S
        self._charge_reason = reason


def hours_covered(stored_kwh: float, load: LoadForecast, now: datetime, horizon_hours: float) -> float:
    """How long the stored heat meets the forecast needs, up to the horizon: Equation 3, by quarter-hours."""
    edges_s = edges(now, _SLOT_S, math.ceil(horizon_hours * HOUR_S / _SLOT_S))
    need_kw = average(load, load.heating_kw, edges_s) + average(load, load.hot_water_kw, edges_s)
    return int((np.cumsum(need_kw) * _SLOT_S / HOUR_S < stored_kwh).sum()) * _SLOT_S / HOUR_S


def cheapest_start(prices: PriceForecast, now_s: float, latest_in_s: float, length_s: float) -> tuple[float, float]:
    """When to begin a charge, and its mean price: Equation 4, which as printed would pick the dearest hours.

    A charge begins now or with a new price. Of equally cheap ones the last is best, since a cooler tank loses less.
    """
    first_s, step_s = prices.start.timestamp(), prices.step_s
    next_s = now_s + step_s - (now_s - first_s) % step_s
    starts_s = np.concatenate(([now_s], np.arange(next_s, now_s + latest_in_s + 1e-3, step_s)))
    edges_s = np.column_stack((starts_s, starts_s + length_s))
    per_kwh = np.array(prices.electricity_per_kwh)
    means = [round(float(average_steps(first_s, step_s, per_kwh, pair)[0]), 9) for pair in edges_s]
    best = min(reversed(range(len(means))), key=means.__getitem__)
    return float(starts_s[best]), means[best]
