"""Every file here says the same: 5.5, -1.25 and 1234.5 at 10:00, 11:00 and 12:00 UTC on 15 January 2024.

They are written from what portals, loggers and spreadsheets are known to export; none is a copy of a real file.
"""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from components.tables.reader import read_table
from tests.support.tables import numbers, stamps, table_of

TIMES = ["2024-01-15 10:00", "2024-01-15 11:00", "2024-01-15 12:00"]
VALUES = [5.5, -1.25, 1234.5]
PLAIN = "time,x\n2024-01-15 10:00,5.5\n2024-01-15 11:00,-1.25\n2024-01-15 12:00,1234.5\n"


def rows(template, hours=(10, 11, 12), values=VALUES):
    return "".join(template.format(h=h, e=h + 1, v=v) + "\n" for h, v in zip(hours, values, strict=True))


def check(table, name="x"):
    series = table.require(name)
    assert (stamps(series.times), numbers(series), table.rows) == (TIMES, VALUES, 3)


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-01-15T{h}:00:00Z",
        "2024-01-15t{h}:00:00.000000000z",
        "2024-01-15 {h}:00:00+00:00",
        "2024-01-15 {h}:00:00 +0000 UTC",
        "2024-01-15 {h}:00:00+00",
        "2024-01-15T{h}:00:00+00:00[Europe/London]",
        "2024/1/15 {h}:00",
        "15.1.2024 {h}.00",
        "15.1.2024 klo {h}.00.00",
        "15.01.24 {h}:00",
        "15/01/2024, {h}:00",
        "1/15/2024 {h}:00",
        "15-01-2024 {h}:00:00,000",
        "15-Jan-2024 {h}:00",
        "15-Jan-24 {h}:00:00",
        "15JAN2024:{h}:00:00",
        "15. Januar 2024 {h}:00 Uhr",
        "15 tammikuuta 2024 {h}:00",
        "Jan 15, 2024 {h}:00",
        "Monday, January 15, 2024 {h}:00",
        "Mon, 15 Jan 2024 {h}:00:00 GMT",
        "Mon Jan 15 2024 {h}:00:00 GMT+0000 (Greenwich Mean Time)",
        "2024年1月15日 {h}:00",
        "20240115T{h}0000Z",
        "20240115:{h}00",
        "20240115{h}",
        "20240115{h}00",
        "20240115{h}0000",
        "2024-01-15 {h}",
        "2024-01-15 {h}:00 - {e}:00",
        "2024-01-15 {h}:00-{e}:00",
        "2024-01-15 {h}:00 – 2024-01-15 {e}:00",
        "2024-01-15T{h}:00Z/2024-01-15T{e}:00Z",
    ],
)
def test_stamps(stamp):
    check(table_of("time;x\n" + rows(stamp + ";{v}")))


LAYOUTS = {
    "12-hour clock": "t,x\n1/15/2024 10:00 AM,5.5\n1/15/2024 11:00 a.m.,-1.25\n1/15/2024 12:00 PM,1234.5\n",
    "half of the day apart": "Date,Time,Half,x\n"
    "1/15/2024,10:00,AM,5.5\n1/15/2024,11:00,AM,-1.25\n1/15/2024,12:00,PM,1234.5\n",
    "offset apart": "t,x,offset\n" + rows("2024-01-15 {h}:00,{v},+02:00", (12, 13, 14)),
    "divisors from the third column": "Divisors\t100\nDate\tTime\tx\n"
    + rows("2024-01-15\t{h}:00\t{v}", values=(550, -125, 123450)),
    "offset": "t,x\n" + rows("2024-01-15T0{h}:00-05:00,{v}", (5, 6, 7)),
    "abbreviation": "t,x\n" + rows("2024-01-15 {h}:00 EET,{v}", (12, 13, 14)),
    "zone in heading": "Time (UTC+02:00),x\n" + rows("2024-01-15 {h}:00,{v}", (12, 13, 14)),
    "zone in title": "Time zone: Europe/Oslo\ntime,x\n" + rows("2024-01-15 {h}:00,{v}", (11, 12, 13)),
    "mixed formats": "t,x\n2024-01-15 10:00,5.5\n15.1.2024 11:00:00,-1.25\n2024-01-15T12:00Z,1234.5\n",
    "unix seconds": "ts,x\n" + rows("{h},{v}", (1705312800, 1705316400, 1705320000)),
    "unix milliseconds": "x,time\n" + rows("{v},{h}000", (1705312800, 1705316400, 1705320000)),
    "unix nanoseconds": "name,time,x\n" + rows("m,{h}000000000,{v}", (1705312800, 1705316400, 1705320000)),
    "spreadsheet days": "Date,x\n" + rows("{h},{v}", (45306.4166667, 45306.4583333, 45306.5)),
    "spreadsheet days and time": "Date,Time,x\n" + rows("45306,{h}:00,{v}"),
    "date and time": "Date,Time,x\n" + rows("15.01.2024,{h}:00:00,{v}"),
    "time and date": "x,Time,Date\n" + rows("{v},{h}:00:00,15.01.2024"),
    "date at midnight and time": "Date,Time,x\n" + rows("2024-01-15 00:00:00,{h}:00,{v}"),
    "date only once": "Date,Time,x\n2024-01-15,10:00,5.5\n,11:00,-1.25\n,12:00,1234.5\n",
    "date and hour": "Date,Hour,x\n" + rows("2024-01-15,{h},{v}"),
    "date, hour and minute": "Date,Hour,Minute,x\n" + rows("2024-01-15,{h},0,{v}"),
    "compact date and time": "date,time,x\n" + rows("20240115,{h}00,{v}"),
    "compact date and hour": "STN,YYYYMMDD,HH,x\n" + rows("260,20240115,{h},{v}"),
    "hour ranges": "Date;Hours;x\n" + rows("15-01-2024;{h}\xa0-\xa0{e};{v}"),
    "from and to": "Datum;von;bis;x\n" + rows("15.01.2024;{h}:00;{e}:00;{v}"),
    "end before start": "End,Start,x\n" + rows("2024-01-15 {e}:00,2024-01-15 {h}:00,{v}"),
    "local and UTC": "HourDK;HourUTC;x\n" + rows("2024-01-15 {e}:00;2024-01-15 {h}:00;{v}"),
    "parts": "Day,Month,Year,Hour,x\n" + rows("15,1,2024,{h},{v}"),
    "short parts": "YY,MM,DD,hh,mm,x\n" + rows("24,01,15,{h},00,{v}"),
    "row numbers": ",time,x\n" + rows("{h},2024-01-15 {h}:00,{v}"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", "   "),
    "padding": PLAIN.replace(",", " \xa0, ").replace("x", " X "),
    "carriage returns": PLAIN.replace("\n", "\r"),
    "blank lines": PLAIN.replace("\n", "\r\n\r\n,\r\n"),
    "no final line end": PLAIN.rstrip(),
    "separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "titles": "Plant 7, export\n2024-02-01 08:00,by operator\n\nDepth,150\n" + PLAIN,
    "commented heading": "# a logger\n# " + PLAIN,
    "unit row": "TOA5,site,CR1000,1234\nTIMESTAMP,RECORD,x\nTS,RN,degC\n,,Avg\n" + rows('"2024-01-15 {h}:00",{h},{v}'),
    "heading over two lines": '"time\nstamp",x\n' + PLAIN.partition("\n")[2],
    "footer": PLAIN + "Total,1238.75\nExported on 1 February 2024\n",
    "heading again": PLAIN.replace("2024-01-15 11", "time,x\n2024-01-15 11"),
    "newest first": "time,x\n" + rows("2024-01-15 {h}:00,{v}", (12, 11, 10), VALUES[::-1]),
    "repeated rows": PLAIN + PLAIN.partition("\n")[2],
    "cut in the stamp": PLAIN + "2024-01-15 1",
    "cut in a closing stamp": "x,time\n" + rows("{v},2024-01-15T{h}:00:00Z") + "7,2024-01-15T1",
    "cut in the date": PLAIN + "2024-0",
    "padded with NUL": PLAIN + "\0" * 500,
    "decimal commas": "t;x\n" + rows("2024-01-15 {h}:00;{v}", values=("5,5", "−1,25", "1.234,5")),
    "quoted decimal commas": "t,x\n" + rows('2024-01-15 {h}:00,"{v}"', values=("5,5", "-1,25", "1\u202f234,5")),
    "thousands": "t,x\n" + rows('2024-01-15 {h}:00,"{v}"', values=("+5.5", "(1.25)", "1,234.5")),
    "exponents": "t,x\n" + rows("2024-01-15 {h}:00,{v}", values=("5.5E+00", "1.25-", "1'234.5")),
    "units in cells": "t,x\n" + rows("2024-01-15 {h}:00,{v}", values=("5.5 W", "-1.25W", "1.2345 kW")),
    "long": "entity_id,state,last_changed\n" + rows("x,{v},2024-01-15T{h}:00:00.000Z"),
    "InfluxDB's export": "#group,false,false,true,true,false,false,true\n#default,_result,,,,,,\n"
    ",result,table,_start,_stop,_time,_value,_field\n"
    + rows(",,0,2024-01-01T00:00:00Z,2024-02-01T00:00:00Z,2024-01-15T{h}:00:00Z,{v},x"),
    "long, with further columns": "time,name,state,x\n" + rows("2024-01-15 {h}:00,plant,1,{v}"),
    "zone column": "Vuosi,Kk,Pv,Klo,Aikavyöhyke,x\n" + rows("2024,1,15,{h}:00,UTC+2,{v}", (12, 13, 14)),
    "a table in the titles": "Station;Id\nLund;53430\n\nFrom;Until;Height\n2008-11-01 00:00;2024-02-01 00:00;26\n\n"
    "Datum;Tid (UTC);x;Kvalitet\n" + rows("2024-01-15;{h}:00:00;{v};G"),
    "the same time twice": "t,y,t,x\n" + rows("2024-01-15 {h}:00,1,2024-01-15 {h}:00,{v}"),
    "Open-Meteo's export": "latitude,longitude,utc_offset_seconds,timezone\n60.2,24.9,10800,Europe/Helsinki\n\ntime,x\n"
    + rows("2024-01-15T{h}:00,{v}", (13, 14, 15)),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    check(table_of(LAYOUTS[name]))


def test_without_a_heading_columns_have_numbers():
    check(table_of(PLAIN.partition("\n")[2]), 2)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"]
)
def test_encodings(encoding):
    table = table_of(PLAIN.replace("x", "Lämpötila [°C]").encode(encoding))
    check(table, "lämpötila [°c]")
    assert table.series[0].unit == "°C"


def zipped(data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("folder/log.csv", data)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_archives_are_known_by_content(pack, tmp_path):
    (tmp_path / "log.csv").write_bytes(pack(PLAIN.encode()))
    check(read_table(tmp_path / "log.csv"))


@pytest.mark.parametrize("split", [False, True])
def test_workbooks(split, tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["About this export"])
    sheet = workbook.create_sheet("Data")
    sheet.append([])
    sheet.append([None, "Date", *["Time"] * split, "x"])
    for hour, value in zip((10, 11, 12), (5.5, "-1,25", 1234.5), strict=True):
        moment = [date(2024, 1, 15), time(hour)] if split else [datetime.fromisoformat(f"2024-01-15 {hour}:00")]
        sheet.append([None, *moment, value])
    workbook.save(tmp_path / "log.xlsx")
    check(read_table(tmp_path / "log.xlsx"))


def test_nibe_divisors_and_disconnected_sensors():
    table = table_of(
        "Divisors\t\t1\t10\t10\nDate\tTime\tversion\tEB100-EP14-BT10(40015)\tBT11\n"
        "2024-01-15\t10:00:00\t9443\t25\t-32768\n2024-01-15\t10:01:00\t9443\t-3\t-11\n2024-01-15\t10:02:00\t9443\t2"
    )
    assert [numbers(series) for series in table.series] == [[9443, 9443], [2.5, -0.3], [None, -1.1]]


def test_long_tables_give_a_series_for_each_sensor():
    table = table_of(
        "Zeit;Messpunkt;Messwert;Einheit\n"
        + rows("15.01.2024 {h}:00;Sole;{v};°C")
        + rows("15.01.2024 {h}:00;Pumpe;{v};", values=("on", "unavailable", "OFF"))
    )
    assert [(one.name, one.unit, numbers(one)) for one in table.series] == [
        ("Sole", "°C", VALUES),
        ("Pumpe", None, [1, None, 0]),
    ]


def test_long_tables_with_numbered_sensors():
    text = "time,sensor_id,value\n" + rows("2024-01-15 {h}:00,40015,{v}") + rows("2024-01-15 {h}:00,40016,{h}")
    assert numbers(table_of(text).require(40015)) == VALUES


@pytest.mark.parametrize(
    ("heading", "row"),
    [("", "{},{}"), ("When,What,Value\n", "{},{}"), ("_time,_field,entity_id,_value\n", "value,{},{}")],
)
def test_sensors_that_never_share_a_stamp_are_kept_apart(heading, row):
    text = rows("2024-01-15 {h}:00," + row.format("x", "{v}")) + rows("2024-01-15 {h}:07," + row.format("y", 9))
    assert [numbers(series) for series in table_of(heading + text).series] == [VALUES, [9, 9, 9]]


def test_a_column_of_remarks_does_not_split_a_table():
    check(table_of("time,x,status\n" + rows("2024-01-15 {h}:00,{v},state {h}")))
