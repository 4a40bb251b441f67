"""Quirks of particular kinds of exporter, in files written from their descriptions."""

import pytest

from components.replay.recognition.proposal import propose
from components.tables.price_files import prices_in
from components.tables.settings import PriceFileSettings, WeatherFileSettings
from components.tables.weather_files import weather_in
from tests.support.tables import numbers, stamps, table_of, utc
from twin.inspection import inspect_file


@pytest.mark.parametrize("heading", ["Time,a,Time,b", "Time,a,Time.1,b", "a Time,a,b Time,b"])
def test_a_time_column_for_each_sensor(heading):
    rows = "2024-01-15 10:00,1,2024-01-15 10:07,5\n2024-01-15 11:00,2,2024-01-15 11:07,6\n,,2024-01-15 12:07,7\n"
    table = table_of(f"{heading}\n{rows}")
    assert numbers(table.require("a")) == [1, 2]
    assert stamps(table.require(4).times) == ["2024-01-15 10:07", "2024-01-15 11:07", "2024-01-15 12:07"]
    assert (table.rows, table.end) == (3, utc("2024-01-15 12:07"))


@pytest.mark.parametrize(
    ("top", "row", "units"),
    [
        ("Time;Energy;Unit;Volume;Unit", "1,5;MWh;2,5;m³", ["MWh", "m³"]),
        ("Time;Unit;Energy;Unit;Volume", "MWh;1,5;m³;2,5", ["MWh", "m³"]),
        ("Time;Temp, °F (S/N: 1, LBL: in);energy,Wh,inst-value,0", "1,5;2,5", ["°F", "Wh"]),
        ("TIMESTAMP;U;I;T\nTS;Volts;Amps;Deg F\n;Smp;Smp;Avg", "1;2;3", ["Volts", "Amps", "Deg F"]),
        ("Time;Loop", "5,5 °C {ok}", ["°C"]),
    ],
)
def test_each_reading_gets_its_own_unit(top, row, units):
    table = table_of(f"{top}\n2024-01-15 10:00;{row}\n2024-01-15 11:00;{row}\n")
    assert [series.unit for series in table.series] == units


def test_influxdb_annotations_are_no_headings():
    top = "#datatype,string,dateTime:RFC3339,dateTime:RFC3339,double,string\n,result,_start,_time,_value,_field\n"
    table = table_of(top + "".join(f",,2024-01-01T00:00:00Z,2024-01-15T1{k}:00:00Z,{k},brine\n" for k in range(3)))
    assert (numbers(table.require("brine")), table.start) == ([0, 1, 2], utc("2024-01-15 10:00"))


@pytest.mark.parametrize("pair", ["An Aus", "Till Från", "Active Inactive"])
def test_both_words_of_a_state_are_known(pair):
    on, off = pair.split()
    assert numbers(table_of(f"time,pump\n2024-01-15 10:00,{on}\n2024-01-15 11:00,{off}\n").series[0]) == [1, 0]


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("Elapsed,x\n23:00:00,1\n1.00:30:00,2\n", "2000-01-02 00:30"),
        ("Elapsed,x\n0 days 23:00:00,1\n1 days 00:30:00,2\n", "2000-01-02 00:30"),
        ("Time,x\n22:00,1\n23:00,1\n00:00,2\n01:00,2\n", "2000-01-01 03:00"),
        ("Zeit [Std];x\n0;1\n1,5;2\n", "2000-01-01 01:30"),
        ("Time (s)   T in (C)\n0   1.5\n60   2.5\n", "2000-01-01 00:01"),
    ],
)
def test_the_clocks_of_test_rigs(text, end):
    assert table_of(text).end == utc(end)


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("Time,x\n15-Jan-24 12:00:00 PM AEDT,1\n", "2024-01-15 01:00"),
        ("Tid(norsk normaltid),x\n15.07.2024 12:00,1\n", "2024-07-15 11:00"),
        ("Date/Time (LST),x\n2024-07-15 12:00,1\n", "2024-07-15 17:00"),
        ("Source,Time Zone\nNSRDB,-7\nYear,Month,Day,Hour,x\n2024,7,15,12,1\n2024,7,15,13,1\n", "2024-07-15 19:00"),
        ("725650,DENVER,CO,-7.0,39.8,-104.6,1650\nDate,Time,x\n" + "07/15/1990,12:00,1\n" * 3, "1990-07-15 19:00"),
        ("Ajatempel (UTC);Kuupäev;x\n1721037600;15.07.2024 13:00;1\n", "2024-07-15 10:00"),
    ],
)
def test_what_the_file_says_of_its_clock_outranks_the_site(text, start):
    assert table_of(text, "America/Toronto").start == utc(start)


def test_a_price_area_is_known_by_its_country_and_not_mistaken_for_its_neighbours():
    heading = "Datum;Deutschland/Luxemburg [€/MWh];∅ Anrainer DE/LU [€/MWh];Dänemark 1 [€/MWh]"
    table = table_of(f"{heading}\n15.01.2024 10:00;1;2;3\n")
    found = [numbers(prices_in(table, PriceFileSettings(area=area)).per_mwh) for area in ("DE-LU", "DK1")]
    assert found == [[1], [3]]


@pytest.mark.parametrize(("heading", "row"), [("Dry-bulb (C),Dry-bulb uncert (code)", "5,7"), ("tmpf,dwpf", "41,30")])
def test_the_air_temperature_among_its_companions(heading, row):
    table = table_of(f"time,{heading}\n2024-01-15 10:00,{row}\n")
    assert numbers(weather_in(table, WeatherFileSettings()).outdoor_c) == [pytest.approx(5)]


@pytest.mark.parametrize("heading", ["Aussentemperatur,Quellentemperatur", "T1 (°C),Temp 2 (°C)"])
def test_a_log_of_temperatures_is_no_weather(heading, tmp_path):
    (tmp_path / "log.csv").write_text(f"time,{heading}\n2024-01-15 10:00,1,2\n", encoding="utf-8")
    assert inspect_file(tmp_path / "log.csv")["kind"] == "log"


@pytest.mark.parametrize("heading", ["Tin,Tout", "EWT,LWT", "Vorlauf,Rücklauf"])
def test_the_inlet_of_a_rig_is_the_pipe_that_leads(heading):
    table = table_of(f"t [h],{heading},P [W]\n" + "".join(f"{k},{30 + k},{27 + k},6000\n" for k in range(5)))
    signals = propose([table]).signals
    assert [signals[name]["column"] for name in ("ground_inlet", "ground_outlet")] == heading.split(",")
    assert "scale" not in signals["ground_heat"]


def test_an_elapsed_time_for_each_sensor():
    table = table_of("t [min],a,t [min],b\n0,1,5,3\n10,2,15,4\n")
    assert stamps(table.require("b").times) == ["2000-01-01 00:05", "2000-01-01 00:15"]


@pytest.mark.parametrize("heading", ["T_in [C],Time", "T in,t [s]"])
def test_a_temperature_called_t_is_not_the_time(heading):
    assert table_of(f"{heading}\n10.5,0\n11.5,60\n", time_unit="s").end == utc("2000-01-01 00:01")


def test_prices_stamped_with_their_end():
    table = table_of("Period end,Price [EUR/MWh]\n2024-01-15 01:00,1\n2024-01-15 02:00,2\n")
    assert stamps(prices_in(table, PriceFileSettings()).per_mwh.times) == ["2024-01-15 00:00", "2024-01-15 01:00"]
