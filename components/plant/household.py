"""The rest of the building's electricity: the household's load, and rooftop photovoltaics (PV)."""

from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from components.plant.part import Part
from components.quantities import HOUR_S, YEAR_S, Array
from components.settings import NonNegative, Percent
from components.tables.settings import Column, LogSettings

# Made up: a low night, breakfast, and the evening's cooking.
DAILY_PROFILE = (5, 4, 4, 4, 4, 5, 8, 11, 9, 7, 7, 8, 8, 7, 7, 9, 16, 25, 22, 15, 13, 11, 9, 6)
MIDWINTER_S = 10 * 24 * HOUR_S  # into the year
CELL_K_PER_W_PER_M2 = 0.031  # Ross's coefficient for a nominal operating cell temperature of 45 °C
POWER_PER_K = -0.0037


class PowerFile(Part):
    """A part whose power a simulation may take from a file, in place of a model."""

    file: Path | None = Field(None, description="A table of its power over time; each holds until the next row's time")
    column: Column | None = Field(None, description="Its heading in the file, or its number from 1")
    unit: str | None = Field(None, description="Of power, or of each row's energy; by default the one the file states")
    format: LogSettings = Field(default_factory=LogSettings, description="What the file leaves open, as in [log]")
    repeat: date | None = Field(None, description="The year from this date repeats; by default the file's first year")
    max_gap_hours: float = Field(24, ge=0, le=744, description="The longest gap in the file that is bridged")

    @model_validator(mode="after")
    def _file_has_a_column(self) -> Self:
        if (self.file is None) != (self.column is None):
            raise ValueError("a `file` goes together with its `column`")
        return self


class Household(PowerFile):
    """All other load on the building's meter, batteries and cars included."""

    label = "Household"

    annual_kwh: float = Field(5000, gt=0, le=1e9, description="Without the plant")
    profile: tuple[NonNegative, ...] = Field(
        DAILY_PROFILE, min_length=24, max_length=24, description="Weights of the hours from midnight"
    )
    seasonal_swing: float = Field(0.2, ge=-1, le=1, description="January above the yearly mean, as a share of it")
    variation: float = Field(0.5, ge=0, le=1.5, description="Scatter of each quarter-hour, as a share")

    @property
    def size(self) -> tuple[float, str] | None:
        return None if self.file else (self.annual_kwh, "kWh a year")

    @model_validator(mode="after")
    def _uses_something(self) -> Self:
        if not any(self.profile):
            raise ValueError("`profile` is 0 in every hour; give the hours their weights")
        return self


class Photovoltaics(PowerFile):
    label = "Solar panels"

    peak_kw: float = Field(gt=0, le=1e5, description="The panels' rated power")
    tilt_deg: float = Field(30, ge=0, le=90, description="From the horizontal")
    azimuth_deg: float = Field(180, ge=0, le=360, description="Clockwise from north")
    losses_percent: Percent = Field(14, ge=0, le=90, description="In the inverter and cables, and to dirt and shade")
    inverter_kw: float | None = Field(None, gt=0, description="The most that is delivered; by default `peak_kw`")

    @property
    def size(self) -> tuple[float, str]:
        return self.peak_kw, "kW"


def household_kw(household: Household, times_s: Array, hours: NDArray[np.intp]) -> Array:
    """The mean load at Unix times `times_s`, which fall in these `hours` of the site's clock."""
    season = 1 + household.seasonal_swing * np.cos(2 * np.pi * (times_s - MIDWINTER_S) / YEAR_S)
    shape = np.array(household.profile) / np.mean(household.profile)
    return np.asarray(household.annual_kwh / (YEAR_S / HOUR_S) * shape[hours] * season)


def pv_kw(pv: Photovoltaics, plane_w_per_m2: Array, outdoor_c: Array) -> Array:
    """Power delivered, from the irradiance G on the panels and the air's temperature.

    P = peak_kw · G / 1000 · (1 + γ (T_cell − 25)) · (1 − losses), up to the inverter's limit, with
    T_cell = T_air + k G. These are the PVWatts and Ross models, as pvlib has them. Snow is not modelled.
    """
    cell_c = outdoor_c + CELL_K_PER_W_PER_M2 * plane_w_per_m2
    direct_kw = pv.peak_kw * plane_w_per_m2 / 1000 * (1 + POWER_PER_K * (cell_c - 25))
    return np.clip(direct_kw * (1 - pv.losses_percent / 100), 0.0, pv.inverter_kw or pv.peak_kw)
