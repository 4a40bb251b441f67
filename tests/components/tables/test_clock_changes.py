import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bus.errors import InputError
from components.tables.price_files import prices_in
from components.tables.settings import PriceFileSettings
from components.tables.table import MINUTE, from_datetime
from tests.support.tables import numbers, table_of, utc

CHANGES = {
    "Europe/Helsinki": ("2024-03-31 01:00", "2024-10-27 01:00"),
    "Europe/Oslo": ("2025-03-30 01:00", "2025-10-26 01:00"),
    "Europe/Dublin": ("2024-03-31 01:00", "2024-10-27 01:00"),
    "America/Denver": ("2024-03-10 09:00", "2024-11-03 08:00"),
    "Australia/Lord_Howe": ("2024-04-06 15:00", "2024-10-05 15:30"),
}


def around(change, minutes, count=40):
    return [utc(change) + timedelta(minutes=minutes * (row - count // 2)) for row in range(count)]


def lines(moments, zone, form="%Y-%m-%d %H:%M"):
    return [f"{moment.astimezone(ZoneInfo(zone)):{form}},{row}\n" for row, moment in enumerate(moments)]


def instants(moments):
    return [from_datetime(moment) for moment in moments]


@settings(derandomize=True, max_examples=80, deadline=None)
@given(
    zone=st.sampled_from(sorted(CHANGES)),
    season=st.integers(0, 1),
    minutes=st.sampled_from([5, 10, 15, 30]),
    form=st.sampled_from(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%b %d %Y %I:%M %p", "%Y-%m-%dT%H:%M%z"]),
    order=st.sampled_from([list, reversed, lambda rows: [row for row in rows for _ in "12"]]),
)
def test_clock_times_come_back_as_the_instants_that_they_were(zone, season, minutes, form, order):
    moments = around(CHANGES[zone][season], minutes)
    (series,) = table_of("time,x\n" + "".join(order(lines(moments, zone, form))), timezone=zone).series
    assert (series.times.tolist(), numbers(series)) == (instants(moments), list(range(40)))


def test_a_file_sorted_by_its_clock_times():
    moments = around("2024-10-27 01:00", 15)
    rows = sorted(lines(moments, "Europe/Helsinki"), key=lambda line: line[:16])
    assert numbers(table_of("time,x\n" + "".join(rows), "Europe/Helsinki").series[0]) == list(range(40))


def test_each_sensor_of_a_long_table_passes_the_repeated_hour():
    moments = around("2024-10-27 01:00", 20)
    text = "sensor,time,value\n" + "".join(f"{name},{line}" for name in "ab" for line in lines(moments, "Europe/Oslo"))
    assert [series.times.tolist() for series in table_of(text).series] == [instants(moments)] * 2


@pytest.mark.parametrize("zone", ["Europe/Helsinki", "Europe/Oslo", "Europe/Dublin"])
@pytest.mark.parametrize("season", [0, 1])
@pytest.mark.parametrize("site", [None, "UTC"])
def test_the_hour_of_the_change_tells_a_european_zone(zone, season, site):
    moments = around(CHANGES[zone][season], 60)
    table = table_of("time,x\n" + "".join(lines(moments, zone)), site)
    assert table.series[0].times.tolist() == instants(moments)
    assert "clock changes as in" in table.notes[0]


def test_a_logger_without_summer_time_is_not_misread():
    text = "time,x\n" + "".join(lines(around("2025-03-30 01:00", 15), "UTC"))
    with pytest.raises(InputError, match=r"2025-03-30 02:00 does not exist in Europe/Oslo.*timezone"):
        table_of(text, "Europe/Oslo")
    assert table_of(text, "Europe/Oslo", timezone="UTC").rows == 40


def test_an_unknown_zone_is_stated():
    assert "--timezone" in table_of("time,x\n2024-01-15 10:00,1\n").notes[0]


def test_what_the_file_states_outranks_the_setting():
    assert table_of("MTU (CET/CEST),x\n2024-01-15 10:00,1\n", timezone="Asia/Tokyo").start == utc("2024-01-15 09:00")


@pytest.mark.parametrize(("day", "quarters"), [("2025-03-30", 92), ("2025-10-26", 100)])
@pytest.mark.parametrize(
    "form", ["{a:%F %R}", "{a:%F %R} - {b:%F %R}", "{a:%F %R} - {b:%R}", "{a:%F %R} - {naive:%F %R}"]
)
def test_days_of_92_and_100_quarter_hours(day, quarters, form):
    zone, quarter = ZoneInfo("Europe/Brussels"), timedelta(minutes=15)
    midnight = datetime.fromisoformat(day).replace(tzinfo=zone).astimezone(UTC)
    edges = [(midnight + quarter * place).astimezone(zone) for place in range(quarters + 1)]
    rows = (f"{form.format(a=edges[i], b=edges[i + 1], naive=edges[i] + quarter)},{i}\n" for i in range(quarters))
    price = prices_in(table_of("MTU (CET/CEST),Price (EUR/MWh)\n" + "".join(rows)), PriceFileSettings()).per_mwh
    assert price.times.tolist() == instants(edge.astimezone(UTC) for edge in edges[:-1])
    assert numbers(price) == list(range(quarters))
    assert np.all(price.ends - price.times == 15 * MINUTE)


def test_an_empty_row_for_the_skipped_hour_is_no_fault():
    rows = "".join(f"30.03.2025 0{hour}:00 - 30.03.2025 0{hour + 1}:00,{x}\n" for hour, x in ((1, 5), (2, ""), (3, 6)))
    (series,) = table_of(f"MTU (CET/CEST),x\n{rows}").series
    assert (numbers(series), series.ends[0]) == ([5, 6], series.times[1])


def test_hours_from_1_to_24_end_at_their_number():
    table = table_of("Date,Hour,x\n" + "".join(f"2024-01-15,{hour},{hour}\n" for hour in range(1, 25)))
    assert (table.start, table.end) == (utc("2024-01-15 00:00"), utc("2024-01-15 23:00"))


def test_the_host_zone_and_locale_change_nothing(monkeypatch):
    with monkeypatch.context() as host:
        host.setenv("TZ", "Pacific/Chatham")
        host.setenv("LC_ALL", "tr_TR.UTF-8")
        time.tzset()
        table = table_of("TIME;x\n15 Jan 2024 10:00;1,5\n")
    time.tzset()
    assert (table.start, numbers(table.series[0])) == (utc("2024-01-15 10:00"), [1.5])
