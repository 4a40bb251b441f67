from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bus.errors import InputError
from components.feeds.weather.series import load_weather
from components.feeds.weather.settings import WeatherSettings
from components.simulator.demand import LoggedDemand
from tests.support.plants import JANUARY, MODULATING, ON_OFF, ZONE, Bench, plant


def house_with_file(tmp_path, heading, values, start=JANUARY, step=timedelta(hours=1), **demand):
    rows = (f"{start + i * step:%Y-%m-%dT%H:%MZ},{value}" for i, value in enumerate(values))
    (path := tmp_path / "loads.csv").write_text("\n".join([f"time,{heading}", *rows, ""]))
    return plant(heat_pump=MODULATING, building={"demand": {"file": path, "heating_column": 2, **demand}})


def test_a_signature_follows_the_weather_and_the_sites_clock():
    demand = {"heating": {"kw_per_k": 0.1, "balance_c": 15, "base_kw": 1, "occupied_factor": 2}}
    house = plant(timezone="Europe/Helsinki", heat_pump=MODULATING, building={"demand": demand})
    assert Bench(house, outdoor_c=-5).run(24)[1].heating_kw == pytest.approx([3] * 5 + [5] * 16 + [3] * 3)


def test_each_month_is_scaled_to_its_total():
    demand = {"heating": {"kw_per_k": 1, "balance_c": 15, "monthly_kwh": [2000, 1500] + [0] * 10}}
    house = plant(heat_pump=MODULATING, building={"demand": demand})
    start = datetime(2023, 1, 1, tzinfo=UTC)
    weather = load_weather(WeatherSettings(), house.location, "UTC", Bench(house).period)
    heating_kw = Bench(house, weather=weather, start=start).run(24 * 61)[1].heating_kw
    assert [month.sum() for month in np.split(heating_kw, [744, 1416])] == pytest.approx([2000, 1500, 0])
    assert heating_kw[:744].std() > 0.1


@pytest.mark.parametrize(
    ("heading", "values", "minutes"),
    [("Heat [W]", [1000, 3000, 2000], 60), ("Heat [kWh]", [0.25, 0.75, 2, 1, 1, 1], 30)],
)
def test_a_load_file_gives_power_or_energy(tmp_path, heading, values, minutes):
    house = house_with_file(tmp_path, heading, values, step=timedelta(minutes=minutes))
    assert Bench(house, ticks=3).run(3)[1].heating_kw == pytest.approx([1, 3, 2])


def test_undated_rows_begin_with_the_run_or_if_they_fill_a_year_at_new_year(tmp_path):
    def heating_kw(values, start, **settings):
        (path := tmp_path / "loads.csv").write_text("Heat [kW]\n" + "".join(f"{value}\n" for value in values))
        house = plant(
            heat_pump=MODULATING, building={"demand": {"file": path, "heating_column": 1, "format": settings}}
        )
        return Bench(house, ticks=3, start=start).run(3)[1].heating_kw

    march = datetime(2023, 3, 1, tzinfo=UTC)
    assert heating_kw([2, 1, 3], march, row_minutes=60) == pytest.approx([2, 1, 3])
    assert heating_kw([1] * 59 * 24 + [4, 2, 3] * 306 * 8, march) == pytest.approx([4, 2, 3])


def test_a_whole_year_of_loads_repeats(tmp_path):
    start = datetime(2019, 1, 1, tzinfo=UTC)
    house = house_with_file(tmp_path, "Heat [kW]", [1 + day % 5 for day in range(365)], start, timedelta(days=1))
    assert Bench(house, ticks=48).run(48)[1].heating_kw == pytest.approx([2] * 24 + [3] * 24)


@pytest.mark.parametrize(
    ("heading", "values", "words"),
    [
        ("Heat", [1, 2] * 50, "set building.demand.unit"),
        ("Heat [kW]", [-1, -2] * 50, "negative"),
        ("Heat [kWh]", range(100), "running total"),
        ("Heat [kW]", [1, 2], "no values from"),
    ],
)
def test_a_load_file_that_could_be_misread_is_refused(tmp_path, heading, values, words):
    with pytest.raises(InputError, match=f"loads.csv.*{words}"):
        Bench(house_with_file(tmp_path, heading, values), ticks=100)


def test_a_logged_demand_takes_the_zones_place_and_its_gaps_are_bridged():
    logged = LoggedDemand(heating_kw=np.array([1, np.nan, 3, 4]), hot_water_kw=np.array([0.5, 0.5, 0.5, np.nan]))
    house = plant(heat_pump=ON_OFF, building={"zone": ZONE | {"emitter": "air"}})
    measured, truth = Bench(house, ticks=4, logged=logged).run(4)
    assert truth.heating_kw == pytest.approx([1.5, 2.5, 3.5, 4.5])
    assert measured.condenser_outlet_c == pytest.approx(21.5 + 3)
    assert measured.messages[0].room_c is None


def test_a_log_without_a_demand_is_refused():
    with pytest.raises(InputError, match="no demand"):
        Bench(plant(heat_pump=ON_OFF), ticks=2, logged=LoggedDemand(np.full(2, np.nan)))
