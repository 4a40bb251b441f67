import tracemalloc
from datetime import date, datetime

import numpy as np
import pytest

from bus.errors import InputError
from components.base.location import Location
from components.feeds.weather.series import load_weather, weather_from_log
from components.feeds.weather.settings import WeatherSettings
from components.feeds.weather.sun import plane_irradiance_w_per_m2, sun_position
from tests.support import feeds
from tests.support.needs import shared

YEAR = feeds.period("2023-01-01T00:00+02:00", 365)


def load(period=YEAR, location=None, **settings):
    return load_weather(WeatherSettings(**settings), location or Location(), "Europe/Helsinki", period)


def hours(timeline, start="2023-01-01T00:00+02:00", count=8760):
    return timeline.means(datetime.fromisoformat(start).timestamp(), 3600, count)


def table(path, start, values):
    stamps = np.datetime64(start) + np.arange(len(values)).astype("m8[h]")
    rows = [f"{stamp}:00Z,{value}" for stamp, value in zip(stamps, values, strict=True) if value is not None]
    path.write_text("\n".join(["time,outdoor temperature [°C]", *rows, ""]), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def helsinki():
    return load(feeds.period(days=None), files=[shared("data/weather/FIN_Helsinki.029740_IWEC.epw")])


def test_an_epw_year_keeps_its_figures(helsinki):
    outdoor_c = hours(helsinki.outdoor_c)
    assert (outdoor_c.mean(), outdoor_c.min(), outdoor_c.max()) == pytest.approx((5.18, -21.7, 28.7), abs=0.005)
    assert hours(helsinki.irradiance_w_per_m2).sum() / 1000 == pytest.approx(947, abs=1)


def test_an_epw_year_repeats_by_date_and_a_leap_day_is_the_day_before(helsinki):
    plain = hours(helsinki.outdoor_c, "2023-02-28T00:00+02:00", 48)
    leap = hours(helsinki.outdoor_c, "2048-02-28T00:00+02:00", 72)
    assert leap.tolist() == [*plain[:24], *plain]


def test_an_epw_files_light_is_centred_on_its_own_noon():
    denver = load(files=[shared("data/weather/DRYCOLDTMY.epw")])
    light = hours(denver.irradiance_w_per_m2, "2023-01-01T00:00-07:00").reshape(-1, 24).sum(axis=0)
    assert np.average(np.arange(24) + 0.5, weights=light) == pytest.approx(12, abs=0.3)
    assert denver.location.longitude_deg == pytest.approx(-104.9, abs=0.1)


def test_irradiance_is_estimated_for_a_station_without_it():
    vantaa = load(files=[shared("data/weather/fmi_helsinki_vantaa_utc_2023-01_2024-02.csv")])
    assert hours(vantaa.irradiance_w_per_m2).sum() / 1000 == pytest.approx(947, rel=0.1)  # the typical year's


def test_files_are_joined_over_a_short_gap_and_the_last_day_goes_on(tmp_path):
    files = [
        table(tmp_path / "b.csv", "2023-01-02T02", [4] * 23),
        table(tmp_path / "a.csv", "2023-01-01T00", [-4] * 24),
    ]
    outdoor_c = hours(load(feeds.period(days=2), files=files).outdoor_c, "2023-01-01T00:00Z", 400)
    assert (outdoor_c[0], outdoor_c[-1]) == (-4, 4)
    assert (np.diff(outdoor_c[:48]) >= 0).all()
    assert -4 < outdoor_c[24] < 4


def test_a_period_beyond_the_files_is_refused_with_the_fix(tmp_path):
    with pytest.raises(InputError, match=r"no values from 2023-01-04 .* weather\.repeat"):
        load(feeds.period(days=7), files=[table(tmp_path / "a.csv", "2023-01-01T00", [-1] * 48)])


def test_a_named_year_fills_what_the_files_lack(tmp_path):
    file = table(tmp_path / "a.csv", "2022-06-01T00", np.round(np.linspace(-20, 20, 11_500), 3))
    outdoor_c = load(feeds.period("2018-03-01T00:00Z", 10_000), files=[file], repeat=date(2022, 9, 1)).outdoor_c

    def on(day):
        return hours(outdoor_c, f"{day}T12:00Z", 1)[0]

    assert on("2040-10-05") == on("2018-10-05") == on("2022-10-05")
    assert on("2040-07-05") == on("2023-07-05") != on("2022-07-05")
    with pytest.raises(InputError, match="first day of a year that they cover"):
        load(files=[file], repeat=date(2023, 1, 1))


def test_a_saved_reply_serves_as_a_file():
    file = shared("data/api/openmeteo_forecast_50N_10E_2026-03-02.json")
    assert load(feeds.period("2026-03-02T00:00Z", 2), files=[file]).origin == "file"


def test_a_log_with_gaps_gives_weather():
    period = feeds.period(days=1, step_s=1800)
    logged = np.repeat(np.arange(24.0), 2)
    logged[10:20] = np.nan
    weather = weather_from_log(Location(), period, logged)
    assert hours(weather.outdoor_c, "2023-01-01T00:00Z", 24) == pytest.approx(np.arange(24))
    assert hours(weather.irradiance_w_per_m2, "2023-01-01T00:00Z", 24).max() > 20
    with pytest.raises(InputError, match="no outdoor temperature"):
        weather_from_log(Location(), period, logged * np.nan)


def test_the_synthetic_climate_keeps_its_settings_in_both_hemispheres():
    sydney = Location(latitude_deg=-34, longitude_deg=151)
    outdoor_c = hours(
        load(location=sydney, synthetic={"mean_c": 18, "seasonal_amplitude_k": 5}).outdoor_c, count=87_660
    )
    by_month = outdoor_c[: 10 * 8760].reshape(10, 12, -1).mean(axis=(0, 2))
    assert outdoor_c.mean() == pytest.approx(18, abs=0.4)
    assert by_month[0] - by_month[6] == pytest.approx(10, abs=2)
    assert hours(load(seed=1).outdoor_c).tolist() != hours(load(seed=2).outdoor_c).tolist()


def test_memory_does_not_grow_with_the_years():
    outdoor_c = load().outdoor_c
    tracemalloc.start()
    for day in range(0, 30 * 365, 20):
        outdoor_c.mean(day * 86400, day * 86400 + 900)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 500_000  # the whole series would be 2 MB


@pytest.mark.parametrize(("latitude", "longitude", "azimuth"), [(60.2, 24.9, 180), (-34, 151, 20), (39.8, -105, 270)])
def test_sun_and_tilted_plane_agree_with_pvlib(latitude, longitude, azimuth):
    import pandas as pd
    from pvlib import irradiance, solarposition

    times_s = 1.7e9 + 3600.0 * np.arange(0, 8760, 7)
    times = pd.to_datetime(times_s, unit="s", utc=True)
    exact = solarposition.get_solarposition(times, latitude, longitude)
    sun = sun_position(Location(latitude_deg=latitude, longitude_deg=longitude), times_s)
    assert np.degrees(np.arcsin(sun.up)) == pytest.approx(exact.elevation.to_numpy(), abs=0.03)

    light = 0.6 * sun.horizontal_w_per_m2
    parts = irradiance.erbs(light, exact.zenith, times)
    theirs = irradiance.get_total_irradiance(
        50, azimuth, exact.zenith, exact.azimuth, parts.dni, light, parts.dhi, sun.normal_w_per_m2,
        albedo=0.2, model="haydavies",
    ).poa_global.to_numpy()  # fmt: skip
    high = sun.up > 0.1
    assert plane_irradiance_w_per_m2(sun, light, 50, azimuth)[high] == pytest.approx(theirs[high], rel=0.02)
    assert plane_irradiance_w_per_m2(sun, light, 0, 0) == pytest.approx(light)
