"""Machines whose clocks change at the wrong hour, or misprint an hour."""

from datetime import timedelta

import pytest

from components.tables.reader import parse_table
from components.tables.settings import PriceFileSettings
from components.tables.table import from_datetime
from tests.support.tables import numbers, table_of, utc

SPRING, AUTUMN = ("2024-03-31 01:00", 2, 3), ("2024-10-27 01:00", 3, 2)


def helsinki_log(season, late_hours, minutes):
    change, before, after = utc(season[0]), *season[1:]
    reach = (abs(late_hours) + 4) * 60
    moments = [change + timedelta(minutes=minute) for minute in range(-reach, reach, minutes)]
    walls = (at + timedelta(hours=before if at < change + timedelta(hours=late_hours) else after) for at in moments)
    return list(map(from_datetime, moments)), [f"{wall:%F %R},{row}\n" for row, wall in enumerate(walls)]


@pytest.mark.parametrize("season", [SPRING, AUTUMN])
@pytest.mark.parametrize(("late_hours", "minutes"), [(-1, 1), (-1, 60), (-3, 15), (1, 10), (2, 60), (31, 5)])
@pytest.mark.parametrize("order", [list, reversed, lambda rows: sorted(rows, key=lambda row: row[:16])])
def test_a_change_at_the_wrong_hour_keeps_the_sites_zone(season, late_hours, minutes, order):
    instants, lines = helsinki_log(season, late_hours, minutes)
    table = table_of("time,x\n" + "".join(order(lines)), "Europe/Helsinki")
    assert (table.series[0].times.tolist(), numbers(table.series[0])) == (instants, [*range(len(lines))])
    assert any("at another hour" in note for note in table.notes)


def test_prices_that_change_at_two_are_central_european():
    text = "time,x\n" + "".join(helsinki_log(SPRING, -1, 60)[1])
    assert (
        parse_table(text.encode(), "", PriceFileSettings(), "Europe/Helsinki").layout["timezone"] == "Europe/Brussels"
    )


def test_an_outage_of_an_hour_beside_a_right_change_stays_a_gap():
    instants, lines = helsinki_log(SPRING, 0, 15)
    del instants[4:8], lines[4:8]
    assert table_of("time,x\n" + "".join(lines), "Europe/Helsinki").series[0].times.tolist() == instants


def test_a_lone_row_with_a_misprinted_hour_is_put_back():
    lines = [f"2024-01-15 14:{minute:02}:07,{minute}\n" for minute in range(20)]
    lines[5], lines[12] = lines[5].replace(" 14", " 00"), lines[12].replace(" 14", " 19")
    table = table_of("time,x\n" + "".join(lines))
    assert (numbers(table.series[0]), table.end) == ([*range(20)], utc("2024-01-15 14:19:07"))
    assert any("wrong hour" in note and "line 7" in note for note in table.notes)
