import numpy as np
import pytest

from bus.errors import InputError
from components.tables.price_files import prices_in, read_prices
from components.tables.settings import PriceFileSettings, WeatherFileSettings
from components.tables.table import MINUTE
from components.tables.weather_files import read_weather, weather_in
from tests.support.needs import shared
from tests.support.tables import numbers, stamps, table_of


def hourly(heading, *rows):
    return heading + "\n" + "".join(f"2024-01-15T{hour:02}:00Z,{row}\n" for hour, row in enumerate(rows))


def prices(text, **settings):
    return prices_in(table_of(text), PriceFileSettings(**settings))


def weather(text, **settings):
    return weather_in(table_of(text), WeatherFileSettings(**settings))


@pytest.mark.parametrize(
    ("heading", "cell", "currency", "taxed"),
    [
        ("Price (EUR/MWh)", "82.5", "EUR", None),
        ("Day-ahead Price [€/MWh]", "82.5", "EUR", False),
        ("Hinta snt/kWh (sis. alv)", "8.25", "EUR", True),
        ("Pris öre/kWh exkl. moms", "8.25", None, False),
        ("NOK_per_kWh", "0.0825", "NOK", None),
        ("price_eur_mwh", "82.5", "EUR", None),
        ("Preis", "8.25 ct/kWh", "EUR", None),
        ("SpotPriceEUR", "82.500000001", "EUR", None),
    ],
)
def test_units_of_price(heading, cell, currency, taxed):
    read = prices(hourly(f"time,{heading}", cell, cell))
    assert read.per_mwh.values == pytest.approx([82.5, 82.5])
    assert (read.currency, read.includes_tax) == (currency, taxed)


def test_a_price_that_could_be_in_either_unit_is_refused():
    text = hourly("time,price", 12.34, 9.87)
    with pytest.raises(InputError, match="--unit"):
        prices(text)
    assert prices(text, unit="c/kWh").per_mwh.values == pytest.approx([123.4, 98.7])


@pytest.mark.parametrize(
    "text",
    [
        hourly("time,FI (EUR/MWh),SE3 (EUR/MWh),SE3 (SEK/MWh)", "1,51,510", "2,52,520"),
        "Elspot prices in EUR/MWh\n" + hourly("time,SYS,FI,SE3", "0,1,51", "0,2,52"),
        hourly("time,PriceArea,SpotPriceDKK,SpotPriceEUR", "FI,7,1", "FI,14,2")
        + hourly("", "SE3,380,51", "SE3,390,52"),
    ],
)
def test_several_areas_need_a_choice_and_euros_are_preferred(text):
    with pytest.raises(InputError, match=r"--area.*SE3"):
        prices(text)
    assert numbers(prices(text, area="se3").per_mwh) == [51, 52]
    with pytest.raises(InputError, match="no prices for NO1"):
        prices(text, area="NO1")


def test_only_the_coupled_day_ahead_auction_counts():
    heading = "MTU,Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)"
    coupled = hourly(heading, "BZN|DE-LU,Sequence 1,1,9", "BZN|DE-LU,Sequence 1,2,9", "BZN|DE-LU,Without Sequence,3,9")
    text = coupled + hourly("", *["BZN|DE-LU,Sequence 2,8,9"] * 2)
    assert numbers(prices(text).per_mwh) == [1, 2, 3]
    with pytest.raises(InputError, match="no prices for FI"):
        prices(text, area="FI")
    with pytest.raises(InputError, match="not a day-ahead price"):
        prices(hourly(heading, "BZN|FI,Without Sequence,,9", "BZN|FI,Without Sequence,,8"))


def test_a_price_never_stretches_over_a_gap_and_follows_a_change_of_resolution():
    clock = ["00:00", "01:00", "02:00", "05:00", "06:00", "07:00", "07:15", "07:30", "08:30", "08:45", "09:00"]
    price = prices("time,EUR/MWh\n" + "".join(f"2025-10-01T{time}Z,1\n" for time in clock)).per_mwh
    assert ((price.ends - price.times) / MINUTE).tolist() == [60] * 5 + [15] * 6


def test_stamps_at_the_last_second_close_their_interval():
    price = prices("time,EUR/MWh\n2024-01-15T00:59:59Z,1\n2024-01-15T01:59:59Z,2\n").per_mwh
    assert stamps(price.times) == ["2024-01-15 00:00", "2024-01-15 01:00"]


def test_two_portals_agree_hour_by_hour():
    """One file has no heading, unit or zone, and stamps 49 s early. Its prices carry 10 % VAT, then 24 %."""
    retail = read_prices(shared("data/prices/sahkon-hinta-010121-060225.csv")).per_mwh
    exchange = read_prices(shared("data/prices/entsoe_export_FI_2023.csv")).per_mwh
    same_hours = retail.values[np.isin(retail.times, exchange.times)]
    ratio = (same_hours / np.maximum(exchange.values, 1))[exchange.values > 10]
    assert (np.minimum(abs(ratio - 1.10), abs(ratio - 1.24)) < 0.002).mean() > 0.995


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Dew Point Temp (°C),Temp (°C)", "-9,-5"),
        ("Outdoor [°F],Soil temperature [°F]", "23,40"),
        ("t2m,d2m", "268.15,260"),
        ("Ylin lämpötila [°C],Ilman lämpötila [°C]", "0,-5"),
        ("temp,dwpt,rhum", "-5,-9,80"),
    ],
)
def test_the_air_temperature_is_found_and_converted(heading, row):
    assert weather(hourly(f"time,{heading}", row, row)).outdoor_c.values == pytest.approx([-5, -5])


def test_weather_that_cannot_be_told():
    with pytest.raises(InputError, match="--unit"):
        weather(hourly("time,temperature", 33, 41))
    text = hourly("time,North [°C],South [°C]", "1,2", "1,2")
    with pytest.raises(InputError, match="set column"):
        weather(text)
    assert numbers(weather(text, column="South [°C]").outdoor_c) == [2, 2]


def test_radiation_is_of_the_hour_before_its_stamp():
    read = weather(hourly("time,T [°C],Direct radiation [W/m2],Global radiation [J/cm2]", "1,5,36", "2,5,72"))
    assert read.irradiance_w_per_m2.values == pytest.approx([100, 200])
    assert (stamps(read.irradiance_w_per_m2.ends)[0], stamps(read.outdoor_c.ends)[0][-5:]) == (
        "2024-01-15 00:00",
        "00:30",
    )


def test_epw_hours_end_at_their_number_in_standard_time(tmp_path):
    hours = [
        f"1999,7,1,{hour},60,flags,{air},0,50,0,0,0,0,{light},0,0"
        for hour, air, light in ((1, 9.5, 9999), (2, 99.9, 7))
    ]
    (tmp_path / "a.epw").write_text(
        "\n".join(["LOCATION,Town,-,X,Y,1,60.3,25,2.0,56", "DATA PERIODS,1,1", *hours, "1999,7"])
    )
    read = read_weather(tmp_path / "a.epw")
    assert stamps(read.outdoor_c.times) == ["2001-06-30 22:00", "2001-06-30 23:00"]
    assert (numbers(read.outdoor_c), numbers(read.irradiance_w_per_m2)) == ([9.5, None], [None, 7])
    assert read.station == ("Town", 60.3, 25, 2)


@pytest.mark.parametrize("daily", ["DailyAverage", "Mean"])
def test_hourly_columns_go_before_daily_ones(daily):
    heading = f"time,{daily}Humidity,{daily}DryBulbTemperature,DryBulbTemperature,RelativeHumidity"
    read = weather(hourly(heading, ",,-3,60", ",,-2,61", ",,-1,62", ",,0,63", "90,1.5,,"))
    assert (numbers(read.outdoor_c), numbers(read.humidity_percent)) == ([-3, -2, -1, 0], [60, 61, 62, 63])


@pytest.mark.parametrize(
    "fields",
    [
        "Town,-,FIN,IWEC,029740,60.3,24.9,2.0,56.0,6A",
        "Town,-,FIN,IWEC,029740,60.3,24.9,2.0,5.0,6",
        "Town,by the sea,-,FIN,IWEC,12,60.3,24.9,2.0,5.0,Dfb",
        "Town,-,FIN,60.3,24.9,2.0,56.0",
    ],
)
def test_an_epws_place_among_more_or_fewer_fields(fields, tmp_path):
    (path := tmp_path / "a.epw").write_text(f"LOCATION,{fields}\nDATA PERIODS,1\n2001,1,1,1,0,?,-5{',0' * 28}\n")
    assert read_weather(path).station == ("Town", 60.3, 24.9, 2)
