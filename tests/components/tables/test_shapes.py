"""Tables whose times are not one column of stamps, and columns that are no plain numbers."""

import pytest

from bus.errors import InputError
from components.tables.table import HOUR, MINUTE
from components.tables.words import unit_in
from tests.support.tables import numbers, stamps, table_of, utc


def row(*cells):
    return ";".join(map(str, cells)) + "\n"


@pytest.mark.parametrize(
    "hours",
    [
        range(1, 25),
        range(24),
        [f"H{hour:02}" for hour in range(1, 25)],
        [f"Hour {hour}" for hour in range(1, 25)],
        [f"{hour:02}:00" for hour in range(24)],
        [f"{hour:02}:00" for hour in range(1, 25)],
        [f"{hour:02}-{hour + 1:02}" for hour in range(24)],
    ],
)
@pytest.mark.parametrize(("left", "date"), [("Date", "{}.02.2025"), ("Year;Month;Day", "2025;2;{}"), ("", "202502{}")])
def test_a_row_for_each_day(hours, left, date):
    days = (row(date.format(day), *range(24 * place, 24 * place + 24), 999) for place, day in enumerate((14, 15)))
    (series,) = table_of("Load [kW]\n" + row(left, *hours, "Total") + "".join(days)).series
    assert (numbers(series), series.unit) == ([*range(48)], "kW")
    assert stamps(series.times[[0, -1]]) == ["2025-02-14 00:00", "2025-02-15 23:00"]


@pytest.mark.parametrize(("date", "hours"), [("30/03/2025", 23), ("14/02/2025", 24), ("26/10/2025", 25)])
@pytest.mark.parametrize("parts", [1, 4])
def test_a_row_for_each_series_on_days_of_any_length(date, hours, parts):
    count = hours * parts
    text = row("Issued 01/01/2025 13:00", date) + row("", *range(1, count + 1)) + row("North", *range(count))
    series = table_of(text + row("South", *[5] * count), "Europe/Madrid").require("North")
    assert numbers(series) == [*range(count)]
    assert {*(series.ends - series.times), *(series.times[1:] - series.times[:-1])} == {HOUR // parts}
    assert stamps(series.times)[0][-5:] == ("22:00" if hours == 25 else "23:00")


def test_home_assistants_energy_export():
    text = row("entity_id", "type", "unit", *(f"2025-01-06T0{hour}:00:00.000Z" for hour in range(4)))
    table = table_of(
        text + row("sensor.pump", "device", "kWh", 1, 2, "", 4) + row("sensor.grid", "grid", "Wh", 5, 6, 7, 8)
    )
    assert [(one.name, one.unit, numbers(one)) for one in table.series] == [
        ("sensor.pump", "kWh", [1, 2, 4]),
        ("sensor.grid", "Wh", [5, 6, 7, 8]),
    ]


@pytest.mark.parametrize(
    ("heading", "times", "settings"),
    [
        ("time", ["2025-02-14 00:00", "2025-02-14 01:00"], {}),
        ("t [s]", [0, 60], {}),
        ("day", ["2025-02-14", "2025-02-15"], {"time_column": "day"}),
    ],
)
def test_24_numbered_sensors_are_no_hours(heading, times, settings):
    names = [f"{number}" if heading == "t [s]" else f"T{number}" for number in range(1, 25)]
    text = row(heading, *names) + "".join(row(time, *[5.5] * 24) for time in times)
    assert len(table_of(text, **settings).series) == 24


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        ("Start date;Start time;End date;End time", "{0};{1};{2};{3}"),
        ("Startdatum;Startzeit;Enddatum;Endzeit", "{0};{1};{2};{3}"),
        ("Datum von;Datum bis;Uhrzeit von;Uhrzeit bis", "{0};{2};{1};{3}"),
    ],
)
@pytest.mark.parametrize(
    ("edges", "minutes"), [(["14 23:30", "14 23:45", "15 00:00"], 15), (["14 06:00", "15 06:00", "16 06:00"], 1440)]
)
def test_a_start_and_an_end_in_four_columns(heading, form, edges, minutes):
    cells = [form.format(*f"2025-02-{edges[at]} 2025-02-{edges[at + 1]}".split()) for at in (0, 1)]
    (series,) = table_of(row(heading, "kWh") + row(cells[0], "0,5") + row(cells[1], "1,5")).series
    assert (numbers(series), set(series.ends - series.times)) == ([0.5, 1.5], {minutes * MINUTE})


@pytest.mark.parametrize(("hours", "year"), [(8760, 2001), (8784, 2000)])
def test_a_year_of_undated_rows_is_hours(hours, year):
    text = "Cooling;Heating\nn/a;1\n" + "0,5;2\n" * (hours - 1) + "Total;9\n"
    table = table_of(text)
    assert (table.rows, table.start, table.end) == (hours, utc(f"{year}-01-01 00:00"), utc(f"{year}-12-31 23:00"))
    assert numbers(table.require("Cooling"))[:2] == [None, 0.5]


def test_a_year_with_the_hour_of_the_day_but_no_date():
    assert table_of("Hour;x\n" + "".join(row(at % 24 + 1, 5) for at in range(8760))).end == utc("2001-12-31 23:00")


def test_8760_rows_of_elapsed_time_are_not_taken_for_hours():
    with pytest.raises(InputError, match="set time_unit"):
        table_of("t;x\n" + "".join(row(10 * at, 5) for at in range(8760)))


def test_other_undated_rows_need_their_length_and_the_load_is_never_the_time():
    text = "Heating\n4,5\n3,25\n5,5\n4,0\n"
    with pytest.raises(InputError, match=r"found\. If each row is an hour, set row_minutes"):
        table_of(text)
    for settings, step in (({"row_minutes": 15}, 15 * MINUTE), ({"time_unit": "h"}, HOUR)):
        (series,) = table_of(text, **settings).series
        assert (numbers(series), set(series.ends - series.times)) == ([4.5, 3.25, 5.5, 4], {step})


@pytest.mark.parametrize("form", ["{}", "{}.0", "{:,}", "{:.9E}"])
def test_a_date_in_digits_is_not_unix_time_however_it_is_written(form):
    text = "date;x\n" + "".join(row(form.format(2025071000 + hour), 5.5) for hour in range(1, 4)) + "Total;9\n"
    assert table_of(text).start == utc("2025-07-10 01:00")


@pytest.mark.parametrize("rows", [8, 2100])
@pytest.mark.parametrize("value", ["A", "value"])
def test_row_ids_name_no_sensor(rows, value):
    lines = (
        row(f"r{at:x}", f"day{at // 4}.csv" if value == "A" else "A", 1736121660 + 3600 * at, at) for at in range(rows)
    )
    assert numbers(table_of(row("_id", "Name", "time", value) + "".join(lines)).require("A")) == [*range(rows)]


def test_myuplinks_parameters_are_found_by_number_or_name():
    table = table_of(
        row("timestamp", "[Out\xaddoor (BT1)][°C][40004]", "[Priority][][49994]", "")
        + row("2026-02-23T23:51:41+00:00", -3.5, "", "")
        + row("2026-02-23T23:52:41+00:00", "", 30, "")
    )
    assert [(one.unit, numbers(one)) for one in table.series] == [("°C", [-3.5]), (None, [30])]
    assert table.find("40004") is table.find(40004) is table.find("Outdoor (BT1)") is table.series[0]


def test_home_assistants_history_with_dates_and_words_as_states():
    states = {
        "sensor.dawn": ["2025-01-07T06:00:00+00:00"] * 9,
        "sensor.state": ["STARTING", "unavailable"],
        "sensor.t": [2.5],
    }
    lines = (
        f"{name},{state},2025-01-06T0{at}:00:00.000Z\n" for name in states for at, state in enumerate(states[name])
    )
    table = table_of("entity_id,state,last_changed\n" + "".join(lines))
    assert ([one.name for one in table.series], table.start) == (["sensor.t"], utc("2025-01-06 00:00"))
    assert list(table.find_worded("sensor.state").words) == states["sensor.state"]


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Imported energy Wh (L1)", "Wh"),
        ("Power W (L1)", "W"),
        ("power_kW_avg", "kW"),
        ("Energy (kWh, total)", "kWh"),
        ("Flow m3/h mean", "m3/h"),
        ("Pump 8 kW status", None),
        ("Start count total", None),
        ("Circuit C (supply)", None),
    ],
)
def test_a_unit_inside_a_heading(heading, unit):
    assert unit_in(heading) == unit
