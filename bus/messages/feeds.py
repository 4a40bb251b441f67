"""Weather, prices, the load that they lead to, and the bill."""

from typing import Annotated

from pydantic import AwareDatetime

from bus.messages.base import Forecast, Message, Record
from bus.messages.declarations import Plotted


class WeatherForecast(Forecast):
    outdoor_c: tuple[float, ...]
    irradiance_w_per_m2: tuple[float, ...]  # global horizontal


class Weather(Message):
    topic = "weather"

    origin: str = ""  # "synthetic", "file" or a service's name
    perfect: bool = False  # the forecast is the future itself
    stale: bool = False
    outdoor_c: float | None = None  # over the tick that has just ended
    irradiance_w_per_m2: float | None = None
    forecast: WeatherForecast | None = None


class PriceForecast(Forecast):
    published_until: AwareDatetime  # later prices are estimates
    spot_per_mwh: tuple[float, ...]
    electricity_per_kwh: tuple[float, ...]  # with margin, distribution, refund and tax, in the lowest tier
    export_per_kwh: tuple[float, ...] = ()  # paid for a kWh that is sold; empty if nothing is
    backup_heat_per_kwh: tuple[float, ...]  # for each kWh delivered; empty without a backup


class Prices(Message):
    topic = "prices"

    origin: str = ""
    perfect: bool = False
    stale: bool = False
    spot_per_mwh: float | None = None  # over the tick that has just ended, at the billing resolution
    spots_per_mwh: tuple[float, ...] = ()  # in each billing interval that the tick touches, if it touches several
    electricity_per_kwh: float | None = None
    forecast: PriceForecast | None = None


class LoadForecast(Forecast):
    heating_kw: tuple[float, ...]
    cooling_kw: tuple[float, ...]
    hot_water_kw: tuple[float, ...]
    heating_sigma_kw: tuple[float, ...]
    cooling_sigma_kw: tuple[float, ...]
    hot_water_sigma_kw: tuple[float, ...]


class YearAhead(Forecast):
    """Mean needs in this month and the twelve after it, by degree-days. A month is a twelfth of a year."""

    outdoor_c: tuple[float, ...]
    heating_kw: tuple[float, ...]
    cooling_kw: tuple[float, ...]
    hot_water_kw: tuple[float, ...]


class HouseholdForecast(Forecast):
    """All on the building's meter but the plant."""

    load_kw: tuple[float, ...]
    load_sigma_kw: tuple[float, ...]  # of the mean over one of the meter's intervals
    pv_kw: tuple[float, ...]


class Load(Message):
    topic = "load"

    day_ahead_error_kw: float | None = None  # root mean square so far
    same_as_yesterday_error_kw: float | None = None
    forecast: LoadForecast | None = None
    year_ahead: YearAhead | None = None
    household: HouseholdForecast | None = None  # None unless a signal shows the rest of the building


class Peaks(Record):
    """Where a peak fee stands in its billing period. Powers are weighted by the fee's windows."""

    highest_kw: tuple[float, ...] = ()  # those that count, from the lowest; with `one_a_day`, of the earlier days
    today_kw: float = 0.0  # with `one_a_day`
    interval_kwh: float = 0.0  # so far in the interval that is under way


class Bill(Message):
    """What this tick added to the bill. Summed over any period, the `cost_` fields give that period's bill."""

    topic = "bill"

    cost_spot: Annotated[float | None, Plotted("cost", "Electricity", "blue")] = None
    cost_margin: Annotated[float | None, Plotted("cost", "Seller's margin", "yellow")] = None
    cost_distribution: Annotated[float | None, Plotted("cost", "Distribution", "sky")] = None
    cost_tax: Annotated[float | None, Plotted("cost", "Tax", "grey")] = None
    cost_electricity_peak: Annotated[float | None, Plotted("cost", "Electric peak fee", "green")] = None
    cost_fixed: Annotated[float | None, Plotted("cost", "Fixed fees", "ink")] = None
    # District heat or fuel. An electric backup is part of the electricity.
    cost_backup_energy: Annotated[float | None, Plotted("cost", "Backup energy", "orange")] = None
    cost_backup_peak: Annotated[float | None, Plotted("cost", "Backup peak fee", "purple")] = None
    cost_export: Annotated[float | None, Plotted("cost", "Export", "red")] = None  # income is negative
    cost_refund: Annotated[float | None, Plotted("cost", "Spot price refund", "purple")] = None  # negative
    bought_kwh: float | None = None  # electricity, at the building's meter
    sold_kwh: float | None = None
    co2_kg: float | None = None
    paid_electricity_peak_kw: float | None = None  # up to this, more power costs nothing in this billing period
    paid_backup_peak_kw: float | None = None
    electricity_peaks: tuple[Peaks, ...] = ()  # one for each fee
    backup_peaks: Peaks | None = None
    tiers_kwh: tuple[float, ...] = ()  # bought so far in the period of each tier, and then in the refund's


COST_PARTS = tuple(field for field in Bill.model_fields if field.startswith("cost_"))
