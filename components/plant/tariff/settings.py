"""The `[tariff]` table. Every amount is in the tariff's currency."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from components.quantities import LARGE_CURRENCIES, MOST_PER_KWH
from components.settings import Month, NonNegative, Percent, Settings

Price = NonNegative
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Part = Literal["spot", "margin", "distribution", "electricity_peak", "fixed", "backup_energy", "backup_peak"]


class TimeOfUse(Settings):
    """Hours, by the site's clock, with rates of their own. The first window that fits an hour holds."""

    months: tuple[Month, ...] = Field((), description="From 1 to 12; empty for all")
    weekdays: tuple[Weekday, ...] = Field((), description="Such as mon or sat; empty for all")
    from_hour: int = Field(0, ge=0, le=23, description="The window's first hour")
    to_hour: int = Field(24, ge=0, le=24, description="Its end; one before `from_hour` is after midnight")
    distribution_per_kwh: Price | None = Field(None, description="Replaces the tariff's distribution fee")
    flat_per_kwh: Price | None = Field(None, description="Replaces the flat or spot price")

    @model_validator(mode="after")
    def _has_hours_and_a_rate(self) -> Self:
        if self.from_hour == self.to_hour:
            raise ValueError("the window is empty; for whole days leave out `from_hour` and `to_hour`")
        if self.distribution_per_kwh is None and self.flat_per_kwh is None:
            raise ValueError("the window changes nothing; give `distribution_per_kwh` or `flat_per_kwh`")
        return self


class Vat(Settings):
    percent: Percent = Field(ge=0, le=100, description="The rate, such as 24")
    since: date = Field(date.min, description="The first day of this rate, by the site's clock")


class PeakFee(Settings):
    """A fee on the highest hourly mean power of each month or year."""

    per_kw_month: Price = Field(description="For each kW of used power and each month, also with a yearly peak")
    period: Literal["month", "year"] = Field("month", description="The period in which the peak is taken")
    mean_of_highest: int = Field(1, ge=1, le=24, description="Used power is the mean of this many highest hours")
    year_starts_month: Month | None = Field(None, description="The billing year's first month; else the run's start")
    contracted_kw: float = Field(0, ge=0, description="What is not used of this is reserved power")
    reserved_per_kw_month: Price = Field(0, description="For each kW of reserved power and each month")


class Tariff(Settings):
    currency: str = Field("EUR", min_length=1, max_length=8, description="Names the amounts; nothing is converted")
    flat_per_kwh: Price | None = Field(None, description="A fixed electricity price; without it, the spot price")
    margin_per_kwh: float = Field(0, description="The seller's margin")
    distribution_per_kwh: Price = Field(0, description="The grid's fee, with any excise duty")
    time_of_use: tuple[TimeOfUse, ...] = Field((), description="Hours with other rates")
    vat: tuple[Vat, ...] = Field((), description="Value-added tax, one entry for each change of rate")
    vat_on: tuple[Part, ...] = Field(
        ("spot", "margin", "distribution", "electricity_peak", "fixed", "backup_energy", "backup_peak"),
        description="The parts that are given without VAT, and get it added; `spot` includes a flat price",
    )
    billing_minutes: Literal[15, 30, 60] = Field(60, description="Spot prices are averaged over this time")
    fixed_per_month: Price = Field(0, description="All basic fees")
    electricity_peak: PeakFee | None = Field(None, description="The fee on peak electric power")
    backup_per_kwh: Price | Annotated[tuple[Price, ...], Field(min_length=12, max_length=12)] = Field(
        0.08, description="For a kWh of district heat or fuel as bought: one price, or twelve from January"
    )
    backup_peak: PeakFee | None = Field(None, description="The fee on peak district heat or fuel power")
    electricity_co2_kg_per_mwh: Price = Field(33, description="The default is Finland's in 2023 (Xue et al. 2024)")
    backup_co2_kg_per_mwh: Price = Field(107.8, description="As bought; the default is Espoo's district heat in 2023")

    @model_validator(mode="after")
    def _is_not_in_cents(self) -> Self:
        """Bills quote cents, and such a slip would pass for a plant that costs a hundred times too much."""
        if self.currency not in LARGE_CURRENCIES:
            return self
        for table in (self, *self.time_of_use):
            for key, given in vars(table).items():
                prices = given if isinstance(given, tuple) else (given,)
                if key.endswith("_per_kwh") and given and (price := max(prices)) >= MOST_PER_KWH:
                    raise ValueError(
                        f"{key} = {price:g} looks like cents of {self.currency}; write {price / 100:g}, "
                        "or name your `currency`"
                    )
        return self

    @model_validator(mode="after")
    def _one_rate_a_day(self) -> Self:
        if len({rate.since for rate in self.vat}) < len(self.vat):
            raise ValueError("two `vat` rates begin on the same day; give each its own `since`")
        return self
