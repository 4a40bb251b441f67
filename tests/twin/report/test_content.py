import json

import numpy as np
import pytest

from twin.report.chart import Band, Bars, Chart, Level, Line
from twin.report.content import Page, Section, Table
from twin.report.wording import duration, number, series_name


def drawn(*marks):
    return Chart("Title", "Power, kW", "Time, h", marks).to_json()


def test_neither_a_line_nor_a_band_bridges_a_gap():
    values = np.array([1, 2, np.nan, 4, 5])

    band, line = drawn(Line("A", range(5), values), Band("A", range(5), values - 1, values + 1))["data"]

    assert line["y"] == [1, 2, None, 4, 5]
    assert band["x"] == [0, 1, 1, 0, None, 3, 4, 4, 3, None]
    assert band["y"] == [0, 1, 3, 2, None, 3, 4, 6, 5, None]
    assert band["fillcolor"] == line["line"]["color"]


def test_a_value_between_two_gaps_gets_a_marker():
    values = np.ones(100)
    values[[49, 51]] = np.nan

    (line,) = drawn(Line("A", range(100), values))["data"]

    assert np.flatnonzero(line["marker"]["size"]).tolist() == [50]


def test_plotly_is_given_no_markup():
    chart = drawn(Bars('<a href="x">', ["<b>"], [1.0]))

    assert "<" not in json.dumps([{key: trace[key] for key in ("name", "x")} for trace in chart["data"]])


def test_what_is_empty_is_left_out():
    empty = Chart("Empty", "y", "x", [Line("A", [1], [None]), Bars("B", [1], [0.0]), Level("Limit", 1)])
    filled = Table("Filled", ("a", "b"), [("x", 1234.5)])

    page = Page(sections=[Section("Nothing", [empty, Table("None", (), [])]), Section("Some", [empty, filled])])

    (section,) = page.to_json()["sections"]
    assert (section["charts"], section["tables"][0]["rows"]) == ([], [["x", "1,234"]])


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, "–"),
        (np.nan, "–"),
        (0.0, "0"),
        (-0.0001, "0.000"),
        (-3.456, "−3.46"),
        (99.97, "100"),
        (12345.6, "12,346"),
    ],
)
def test_numbers_are_rounded_for_reading(value, text):
    assert number(value) == text


def test_durations_take_the_unit_that_suits():
    assert [duration(s) for s in (900, 3600, 365 * 86400, 7305 * 86400)] == [
        "15 minutes",
        "1 hour",
        "365 days",
        "20 years",
    ]


def test_a_series_takes_its_unit_from_its_name():
    assert series_name("measurements.ground_flow_kg_per_s", "EUR") == ("Ground flow", "kg/s")
    assert series_name("prices.electricity_per_kwh", "NOK") == ("Electricity", "NOK/kWh")
    assert series_name("bill.cost_spot", "EUR") == ("Cost spot", "EUR")
