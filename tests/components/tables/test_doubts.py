"""What cannot be told is refused with the setting that settles it; what is left out is reported."""

import gzip

import openpyxl
import pytest

from bus.errors import InputError
from components.tables import unpack
from components.tables.reader import read_table
from tests.support.tables import numbers, stamps, table_of, utc


def column(*cells, separator=";", heading="x"):
    lines = (f"2024-01-15 {row // 60:02}:{row % 60:02}{separator}{cell}\n" for row, cell in enumerate(cells))
    return f"time{separator}{heading}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("text", "setting", "value"),
    [
        ("t,x\n01/02/2024 10:00,1\n01/02/2024 11:00,2\n", "date_order", "day-first"),
        ("t,x\n01/01/2024,1\n01/02/2024,2\n01/03/2024,3\n", "date_order", "month-first"),
        (column("1,234", "2,345", separator="\t"), "decimal", ","),
        (column("987", "1,234"), "decimal", "."),
        (column("12.300", "12.301"), "decimal", ","),
        ("t,x\n0,5.5\n15,5.6\n", "time_unit", "min"),
        ("t,p,x\n" + "".join(f"2024-01-15 1{h}:00,{p},{p}.5\n" for h in "012" for p in "78"), "sensor_column", "p"),
        ("t,x\n2024-03-10 01:00,1\n2024-03-10 03:00,1\n2024-03-10 04:00,1\n", "timezone", "America/Denver"),
    ],
)
def test_the_message_names_the_setting_that_settles_it(text, setting, value):
    with pytest.raises(InputError, match=setting):
        table_of(text)
    assert table_of(text, **{setting: value}).rows >= 2


def test_days_that_follow_each_other_tell_the_order():
    text = "t,x\n" + "".join(f"3/{day}/2014 {hour}:00,1\n" for day in (1, 2, 3) for hour in (6, 18))
    assert table_of(text).end == utc("2014-03-03 18:00")


def test_other_columns_tell_the_decimal_mark():
    table = table_of(column("1.234;5,5", "987;6,5", heading="x;y"))
    assert numbers(table.require("x")) == [1234, 987]


def test_words_and_codes_are_missing_and_never_zero():
    table = table_of(column("5.5", "unavailable", "-", "-9999", "NaN", "-127", "Sensor fault", "", "6"))
    assert numbers(table.series[0]) == [5.5, *[None] * 6, 6]
    assert table.series[0].missing == 7
    assert all(word in " ".join(table.notes) for word in ("dash", "-9999", "Sensor fault"))


def test_a_dash_is_zero_if_the_site_says_so():
    assert numbers(table_of(column("5", " - ", "–"), dash="zero").series[0]) == [5, 0, 0]


def test_a_code_among_like_values_is_a_reading():
    assert numbers(table_of(column("9500", "9999", "-127", heading="P [W]")).series[0]) == [9500, 9999, -127]


def test_a_column_with_many_unreadable_numbers_is_not_half_read():
    with pytest.raises(InputError, match=r"'<0\.5' in line 3"):
        table_of(column("1.5", "<0.5", "2.5", "<0.5", "<0.5", "3.5", "4.5"))


def test_a_number_cut_short_by_the_end_of_the_file():
    table = table_of(column(*["10.78"] * 8, "1").rstrip())
    assert numbers(table.series[0]) == [10.78] * 8


def test_one_damaged_row_is_reported_and_many_are_refused():
    text = column(*range(200))
    table = table_of(text.replace("2024-01-15 01:07", "2024-01-35 01:07"))
    assert table.rows == 199
    assert any("line 69" in note for note in table.notes)
    with pytest.raises(InputError, match="line 62"):
        table_of(text.replace("2024-01-15 01:0", "2024-01-35 01:0"))


def test_rows_from_a_clock_that_was_reset_are_left_out():
    table = table_of(column(*range(200)).replace("2024-01-15 01:07", "1970-01-01 00:00"))
    assert (table.start, table.rows) == (utc("2024-01-15 00:00"), 199)
    assert any("1970" in note for note in table.notes)


def test_of_differing_rows_with_one_stamp_the_later_counts():
    table = table_of(column(1, 2, 3) + "2024-01-15 00:01;7\n2024-01-15 00:02;unknown\n")
    assert numbers(table.series[0]) == [1, 7, 3]


def test_elapsed_time_has_a_nominal_or_a_given_start():
    text = "t [h],x\n0,1\n1.5,2\n"
    assert stamps(table_of(text).series[0].times) == ["2000-01-01 00:00", "2000-01-01 01:30"]
    assert table_of(text, "Europe/Oslo", start="2024-06-01T12:00").end == utc("2024-06-01 11:30")


def test_an_unusual_stamp_is_read_by_its_format():
    assert table_of("t,x\n2024|046|10h,1\n2024|046|11h,2\n", separator=",", time_format="%Y|%j|%Hh").end == utc(
        "2024-02-15 11:00"
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"time,x\n", "only a heading"),
        (bytes(range(256)) * 9, "not a table"),
        (b"<html><body>Log in</body></html>", "web page"),
        (column("5,5", "6,5", separator=",").encode(), "decimal marks and separators"),
        (column("1", '"2', "3", "4").encode(), "quotation mark near line 3"),
        ((column("1;2", heading="x;y") + column("1;2", heading="y;x")).encode(), "columns change at line 3"),
        (gzip.compress(column(*range(500)).encode())[:-40], "cut short"),
        (gzip.compress(gzip.compress(gzip.compress(b"x"))), "nested"),
        (column(*(f"1;2024-01-16 10:0{k * k};2" for k in range(4)), heading="x;updated;y").encode(), "other times"),
        (b"PK\x03\x04 broken", "damaged"),
        (b"1," * 1_100_000, "line is over the limit"),
        (b"1," * 2500 + b"\n", "more columns than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(content, cause, tmp_path):
    (tmp_path / "log.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"log\.csv: .*{cause}"):
        read_table(tmp_path / "log.csv")


def test_limits_on_size(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(unpack.MAX_FILE_BYTES + 1)
    (tmp_path / "dense.gz").write_bytes(gzip.compress(b"0" * unpack.MB) * 2000)
    workbook = openpyxl.Workbook()
    workbook.active["A1"] = workbook.active["XFD1000000"] = 1
    workbook.save(tmp_path / "stray.xlsx")
    for name in ("huge.csv", "dense.gz", "stray.xlsx"):
        with pytest.raises(InputError, match="limit of"):
            read_table(tmp_path / name)
