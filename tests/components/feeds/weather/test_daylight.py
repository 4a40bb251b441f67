"""When a weather table's rows are of: by its titles, its service, and the sun."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from components.base.location import Location
from components.feeds.weather.daylight import in_step_with_sun
from components.tables.settings import WeatherFileSettings
from components.tables.table import HOUR, from_datetime
from components.tables.weather_files import read_weather, weather_in
from tests.support.needs import shared
from tests.support.tables import stamps, table_of

PLACE = Location(latitude_deg=48, longitude_deg=11)


def weather(text, zone="Europe/Berlin"):
    return weather_in(table_of(text, zone), WeatherFileSettings())


def cloudy_days(first, stamp_minutes, titles=""):
    """Hourly means of pvlib's clear sky under random cloud, stamped so many minutes after each hour's start.

    Half an hour shows only under a clear sky.
    """
    minutes = pd.date_range(first, periods=3 * 1440, freq="min", tz="UTC")
    clear = pvlib.clearsky.haurwitz(pvlib.solarposition.ephemeris(minutes, 48, 11)["apparent_zenith"])["ghi"]
    hours = clear.resample("h").mean() * np.random.default_rng(1).uniform(0.95 if stamp_minutes == 30 else 0.5, 1, 72)
    lines = (f"{at + pd.Timedelta(minutes=stamp_minutes):%FT%RZ},5,{light:.0f}\n" for at, light in hours.items())
    return weather(f"{titles}time,Air temperature [C],GHI [W/m2]\n" + "".join(lines)), from_datetime(minutes[0])


@pytest.mark.parametrize("first", ["2024-01-10", "2024-03-20", "2024-06-20"])
@pytest.mark.parametrize("stamp_minutes", [0, 30, 60])
def test_the_sun_tells_which_hour_a_stamp_stands_for(first, stamp_minutes):
    read, start = cloudy_days(first, stamp_minutes)
    checked = in_step_with_sun(read, PLACE)
    assert checked.irradiance_w_per_m2.times[0] == start
    assert any("moved" in note for note in checked.table.notes) == (stamp_minutes != 60)


def test_the_files_own_place_goes_before_the_sites_and_a_default_place_proves_nothing():
    read, start = cloudy_days("2024-03-20", 0, "Latitude: 48.0 N  Longitude: 11.0 E\n")
    assert in_step_with_sun(read, Location(latitude_deg=0, longitude_deg=-90)).irradiance_w_per_m2.times[0] == start
    read, _ = cloudy_days("2024-03-20", 0)
    assert in_step_with_sun(read, Location()) is read


def test_a_wrong_zone_is_reported_and_not_hidden():
    read, start = cloudy_days("2024-03-20", 240)
    checked = in_step_with_sun(read, PLACE)
    assert checked.irradiance_w_per_m2.times[0] == start + 3 * HOUR
    assert "180 minutes earlier; check timezone" in checked.table.notes[-1]


@pytest.mark.parametrize(
    "name", ["FIN_Helsinki.029740_IWEC", "GRC_Athens.167160_IWEC", "CAN_PQ_Montreal.Intl.AP.716270_CWEC", "DRYCOLDTMY"]
)
@pytest.mark.parametrize("at_end", [True, False])
def test_real_years_are_put_right_and_left_right(name, at_end):
    year = read_weather(shared(f"data/weather/{name}.epw"))
    light = year.irradiance_w_per_m2
    times = (light.ends if at_end else light.times).astype("datetime64[us]").astype("datetime64[m]")
    text = "time UTC,t2m [C],GHI [W/m2]\n" + "".join(map("{},5,{}\n".format, times, light.values))
    place = Location(latitude_deg=year.station.latitude_deg, longitude_deg=year.station.longitude_deg)
    assert in_step_with_sun(weather(text), place).irradiance_w_per_m2.times[0] == light.times[0]


@pytest.mark.parametrize(("zone", "start"), [("UTC", "2024-06-20 11:00"), ("LST", "2024-06-20 16:00")])
def test_nasa_powers_header_gives_zone_and_units(zone, start):
    read = weather(
        f"-BEGIN HEADER-\nDates (month/day/year): 06/20/2024 through 06/20/2024 in {zone}\n"
        "Location: Latitude  45.5   Longitude -73.6\nT2M     Temperature at 2 Meters (C)\n"
        "ALLSKY_SFC_SW_DWN     Downward Irradiance (Wh/m^2)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,T2M,ALLSKY_SFC_SW_DWN\n2024,6,20,11,30,700\n2024,6,20,12,31,710\n"
    )
    assert (stamps(read.irradiance_w_per_m2.times)[0], read.outdoor_c.values[0]) == (start, 30)


@pytest.mark.parametrize(
    ("top", "start", "is_assumed"),
    [
        ("MESS_DATUM", "04:00", False),
        ("All times UTC\nDATUM", "04:00", False),
        ("DATUM", "02:00", True),
        ("Exported at 10:00 (UTC)\nDATUM", "02:00", True),
    ],
)
def test_a_zone_is_known_or_else_noted(top, start, is_assumed):
    table = weather(f"{top};TT_TU\n2025071004;12.0\n2025071005;12.5\n").table
    assert (f"{table.start:%R}", any("Europe/Berlin, was assumed" in note for note in table.notes)) == (
        start,
        is_assumed,
    )
