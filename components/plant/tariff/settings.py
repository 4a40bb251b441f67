"""The `[tariff]` table. Every amount is in the tariff's currency."""

import math
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from components.plant.tariff.windows import Calendar, Region, Window
from components.quantities import most_per_kwh
from components.settings import Month, NonNegative, Percent, Settings

Price = NonNegative
Part = Literal["spot", "margin", "distribution", "electricity_peak", "fixed", "backup_energy", "backup_peak", "export"]
RATE_KEYS = ("flat_per_kwh", "margin_per_kwh", "distribution_per_kwh", "export_per_kwh")


class TimeOfUse(Window):
    """Hours with rates of their own. Each rate comes from the first window that fits and gives it."""

    distribution_per_kwh: Price | None = Field(None, description="Replaces the tariff's distribution fee")
    flat_per_kwh: Price | None = Field(None, description="Replaces the flat or spot price")
    margin_per_kwh: float | None = Field(None, description="Replaces the seller's margin")
    export_per_kwh: float | None = Field(None, description="Replaces what is paid for export")

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if all(getattr(self, key) is None for key in RATE_KEYS):
            raise ValueError("it changes nothing; give a rate, such as `distribution_per_kwh` or `flat_per_kwh`")
        return self


class Allowance(Settings):
    """A rule that holds until so much electricity has been bought in each period."""

    up_to_kwh: float | None = Field(None, gt=0, description="It holds until this much is bought in the period")
    up_to_kwh_per_day: float | None = Field(None, gt=0, description="Or this much for each day of the period")
    period: Literal["day", "month", "two-months", "quarter", "year"] = Field(
        "month", description="After which the count begins again"
    )
    year_starts_month: Month = Field(1, description="Periods longer than a month count from this month")

    @property
    def is_limited(self) -> bool:
        return self.up_to_kwh is not None or self.up_to_kwh_per_day is not None

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.up_to_kwh and self.up_to_kwh_per_day:
            raise ValueError("give `up_to_kwh` or `up_to_kwh_per_day`, not both")
        return self


class Tier(TimeOfUse, Allowance):
    """Rates for the first energy of each period. Beyond all tiers, the windows' and the tariff's own rates hold."""

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if not self.is_limited:
            raise ValueError("a tier needs `up_to_kwh`; put the price beyond the last tier in [tariff] itself")
        return self


class SpotRefund(Allowance):
    """A share of the spot price above a threshold is paid back, with its VAT, as in Norway's strømstøtte."""

    above_per_kwh: Price = Field(description="The threshold, without tax")
    percent: Percent = Field(gt=0, le=100, description="The share that is paid back, such as 90")


class Vat(Settings):
    percent: Percent = Field(ge=0, le=100, description="The rate, such as 24")
    since: date = Field(date.min, description="The first day of this rate, by the site's clock")


class PeakStep(Settings):
    up_to_kw: float | None = Field(None, gt=0, description="The most used power in this step; the last has none")
    per_month: Price = Field(description="The whole fee in this step")


class PeakWindow(Window):
    weight: float = Field(1, ge=0, le=100, description="Power in this window counts so many times")


class PeakFee(Settings):
    """A fee on used power: the mean of the highest intervals of each month or year."""

    per_kw_month: Price = Field(0, description="For each kW of used power and each month, also with a yearly peak")
    steps: tuple[PeakStep, ...] = Field((), description="A monthly fee by steps of used power, from the lowest")
    period: Literal["month", "year"] = Field("month", description="The period in which the peak is taken")
    minutes: Literal[15, 30, 60] = Field(60, description="Power is the mean over intervals of this length")
    mean_of_highest: int = Field(1, ge=1, le=24, description="Used power is the mean of this many highest intervals")
    one_a_day: bool = Field(False, description="Only the highest interval of each day counts")
    windows: tuple[PeakWindow, ...] = Field(
        (), description="The first that fits gives a weight; with any, time in none counts 0"
    )
    min_kw: float = Field(0, ge=0, description="Used power is billed as at least this")
    year_starts_month: Month | None = Field(None, description="The billing year's first month; else the run's start")
    contracted_kw: float = Field(0, ge=0, description="What is not used of this is reserved power")
    reserved_per_kw_month: Price = Field(0, description="For each kW of reserved power and each month")

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if not self.steps and "per_kw_month" not in self.model_fields_set:
            raise ValueError("the fee has no price; give `per_kw_month` or `steps`")
        if self.steps and [step.up_to_kw is None for step in self.steps] != [*[False] * (len(self.steps) - 1), True]:
            raise ValueError("each of the `steps` needs `up_to_kw`, except the last, which holds for all above")
        for low, high in pairwise(self.steps):
            if (high.up_to_kw or math.inf) <= (low.up_to_kw or 0) or high.per_month < low.per_month:
                raise ValueError("`steps` must rise in `up_to_kw`, and `per_month` is each step's whole fee")
        return self


class Tariff(Settings):
    currency: str = Field("EUR", min_length=1, max_length=8, description="Names the amounts; nothing is converted")
    flat_per_kwh: Price | None = Field(None, description="A fixed electricity price; without it, the spot price")
    margin_per_kwh: float = Field(0, description="The seller's margin")
    distribution_per_kwh: Price = Field(0, description="The grid's fee, with any excise duty")
    export_per_kwh: float = Field(0, description="Paid for each kWh that is sold; negative for a fee")
    export_at_spot: bool = Field(False, description="The spot price is paid for export, as well as `export_per_kwh`")
    time_of_use: tuple[TimeOfUse, ...] = Field((), description="Hours with other rates")
    tiers: tuple[Tier, ...] = Field((), description="Other rates for the first energy of each period, from the lowest")
    spot_refund: SpotRefund | None = Field(None, description="Pays back a part of high spot prices")
    holidays: Region | None = Field(None, description='Whose public holidays the windows mean, such as "SE" or "DE-BY"')
    further_holidays: tuple[date, ...] = Field((), description="Other days that the contract counts as holidays")
    vat: tuple[Vat, ...] = Field((), description="Value-added tax, one entry for each change of rate")
    vat_on: tuple[Part, ...] = Field(
        ("spot", "margin", "distribution", "electricity_peak", "fixed", "backup_energy", "backup_peak"),
        description="The parts that are given without VAT, and get it added; `spot` includes a flat price",
    )
    billing_minutes: Literal[15, 30, 60] = Field(
        60, description="Spot prices are averaged, and export is set against import, over this time"
    )
    fixed_per_month: Price = Field(0, description="All basic fees")
    electricity_peak: PeakFee | tuple[PeakFee, ...] | None = Field(
        None, description="The fee on the meter's peak power, or several that add up"
    )
    backup_per_kwh: Price | Annotated[tuple[Price, ...], Field(min_length=12, max_length=12)] = Field(
        0.08, description="For a kWh of district heat or fuel as bought: one price, or twelve from January"
    )
    backup_peak: PeakFee | None = Field(None, description="The fee on peak district heat or fuel power")
    electricity_co2_kg_per_mwh: Price = Field(33, description="The default is Finland's in 2023 (Xue et al. 2024)")
    backup_co2_kg_per_mwh: Price = Field(107.8, description="As bought; the default is Espoo's district heat in 2023")

    @property
    def follows_spot(self) -> bool:
        """Whether the bill needs spot prices."""
        return self.flat_per_kwh is None or self.export_at_spot

    @property
    def electricity_peaks(self) -> tuple[PeakFee, ...]:
        return (self.electricity_peak,) if isinstance(self.electricity_peak, PeakFee) else self.electricity_peak or ()

    @property
    def allowances(self) -> tuple[Allowance, ...]:
        """The rules that end with the energy bought: the tiers, and then a refund that has a limit."""
        return (*self.tiers, self.spot_refund) if self.spot_refund and self.spot_refund.is_limited else self.tiers

    @property
    def interval_s(self) -> int:
        """The meter's interval: `billing_minutes`, or less if a window or a peak fee needs it."""
        minutes = [fee.minutes for fee in self.electricity_peaks]
        return 60 * min([self.billing_minutes, *minutes, *(window.grain_minutes for _, window in self.windows())])

    def windows(self) -> Iterator[tuple[str, Window]]:
        """Every window, with its key in the site file. Items count from 1."""
        lists = {"tiers": self.tiers, "time_of_use": self.time_of_use}
        for key, windows in (lists | {f"{key}.windows": fee.windows for key, fee in self.peak_fees()}).items():
            yield from ((f"{key}.{number}", window) for number, window in enumerate(windows, 1))

    def peak_fees(self) -> Iterator[tuple[str, PeakFee]]:
        """Every peak fee, with its key in the site file."""
        for number, fee in enumerate(self.electricity_peaks, 1):
            yield "electricity_peak" if fee is self.electricity_peak else f"electricity_peak.{number}", fee
        if self.backup_peak:
            yield "backup_peak", self.backup_peak

    def calendar(self, timezone: str) -> Calendar:
        return Calendar(timezone, self.holidays, self.further_holidays)

    def without(self, spent: frozenset[int]) -> "Tariff":
        """The tariff that holds once the `allowances` with these indexes are used up."""
        tiers = tuple(tier for index, tier in enumerate(self.tiers) if index not in spent)
        refund = None if len(self.tiers) in spent else self.spot_refund
        return self.model_copy(update={"tiers": tiers, "spot_refund": refund})

    @model_validator(mode="after")
    def _is_not_in_cents(self) -> Self:
        """Bills quote cents, and such a slip would pass for a plant that costs a hundred times too much."""
        for table in (self, *self.time_of_use, *self.tiers, *filter(None, [self.spot_refund])):
            for key, given in vars(table).items():
                prices = given if isinstance(given, tuple) else (given,)
                if key.endswith("_per_kwh") and given and abs(price := max(prices)) >= most_per_kwh(self.currency):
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

    @model_validator(mode="after")
    def _knows_its_holidays(self) -> Self:
        for key, window in self.windows():
            if window.minds_holidays and not (self.holidays or self.further_holidays):
                raise ValueError(f'{key} speaks of holidays; name the country in [tariff], such as holidays = "SE"')
        return self
