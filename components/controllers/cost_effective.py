"""Makes the cheaper of heat pump and backup the primary source: Xue, Jokisalo and Kosonen (2024), Equations 1 to 3."""

from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import Field

from bus.component import Inbox, State
from bus.messages.control import Setpoints
from bus.messages.equipment import HeatPumpEstimate
from bus.messages.feeds import PriceForecast, Prices
from components.controllers.contract import Controller, Decision, lacking_handles
from components.horizon import average
from components.plant import Plant
from components.quantities import HOUR_S
from components.settings import Month, Settings

Primary = Literal["heat-pump", "backup"]

_NAMES = {"heat-pump": "heat pump", "backup": "backup"}


class CostEffectiveSettings(Settings):
    cop: float = Field(4.2, gt=1, le=10, description="The COP by which the electricity price is divided")
    cop_from: Literal["setting", "heat-pump"] = Field(
        "setting", description="`heat-pump` takes that component's estimate, and `cop` only while there is none"
    )
    horizon_hours: int = Field(3, ge=1, le=48, description="A source must be the cheaper one in all of these hours")
    months: tuple[Month, ...] = Field(
        (10, 11, 12, 1, 2, 3, 4), description="The season; in other months the heat pump comes first"
    )
    heat_pump_limit_kw: float | None = Field(None, ge=0, description="Caps the heat pump's heat, all year")
    backup_limit_kw: float | None = Field(None, ge=0, description="Caps the backup's heat, all year")


class CostEffective(Controller[CostEffectiveSettings]):
    settings_type = CostEffectiveSettings
    reads = (Prices,)

    def __init__(self, plant: Plant, settings: CostEffectiveSettings) -> None:
        super().__init__(plant, settings)
        self.may_read = (HeatPumpEstimate,) if settings.cop_from == "heat-pump" else ()
        self._zone = ZoneInfo(plant.timezone)
        self._setpoints = {
            primary: Setpoints(
                primary=primary,
                heat_pump_limit_kw=settings.heat_pump_limit_kw,
                backup_limit_kw=settings.backup_limit_kw,
            )
            for primary in ("heat-pump", "backup")
        }
        self._primary: Primary | None = None
        self._forecast: PriceForecast | None = None
        self._first_hour = 0
        self._hourly: list[list[float]] = []  # the prices of electricity and of backup heat

    @classmethod
    def missing_parts(cls, plant: Plant) -> list[str]:
        missing = super().missing_parts(plant)
        if plant.fuelled_backup is None:
            missing.append("a [backup] of district heat or a boiler")
        return missing or lacking_handles(plant, "primary")

    def decide(self, now: datetime, inbox: Inbox) -> Decision:
        if now.astimezone(self._zone).month not in self.settings.months:
            return self._by_default("it is outside the season")
        prices = self._coming_prices(now, inbox[Prices].forecast)
        if not prices:
            return self._by_default("no prices are known")
        estimate = inbox.get(HeatPumpEstimate) if self.may_read else None
        cop = (estimate.cop if estimate else None) or self.settings.cop
        cheaper: list[Primary] = ["heat-pump" if power / cop <= heat else "backup" for power, heat in prices]
        if len(set(cheaper)) == 1:
            self._primary = cheaper[0]
            why = f"it is the cheaper source for the next {len(prices)} h"
        else:
            self._primary = self._primary or cheaper[0]
            why = f"neither source is the cheaper one for all of the next {len(prices)} h"
        power, heat = prices[0]
        figures = f"a kWh of heat now costs {power / cop:.3f} from the heat pump and {heat:.3f} from the backup"
        return Decision(
            self._setpoints[self._primary], f"The {_NAMES[self._primary]} comes first, as {why}; {figures}."
        )

    def _by_default(self, why: str) -> Decision:
        self._primary = None
        return Decision(self._setpoints["heat-pump"], f"The heat pump comes first, as {why}.")

    def _coming_prices(self, now: datetime, forecast: PriceForecast | None) -> list[list[float]]:
        """For each hour of the horizon that the forecast covers, from the present one."""
        if forecast is None or not forecast.backup_heat_per_kwh:
            return []
        if forecast is not self._forecast:
            start_s = forecast.start.timestamp()
            self._forecast, self._first_hour = forecast, int(start_s // HOUR_S)
            end_hour = (start_s + forecast.step_s * len(forecast.electricity_per_kwh)) // HOUR_S
            edges_s = HOUR_S * np.arange(self._first_hour, end_hour + 1.0)
            series = (forecast.electricity_per_kwh, forecast.backup_heat_per_kwh)
            self._hourly = np.transpose([average(forecast, prices, edges_s) for prices in series]).tolist()
        first = max(int(now.timestamp() // HOUR_S) - self._first_hour, 0)
        return self._hourly[first : first + self.settings.horizon_hours]

    def save(self) -> State:
        return {"primary": self._primary}

    def load(self, state: State) -> None:
        self._primary = state["primary"]
