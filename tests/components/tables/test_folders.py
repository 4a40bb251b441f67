"""A folder or a zip of files is one log."""

import gzip
import logging
import zipfile
from datetime import timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from bus.errors import InputError
from components.replay.logs import read_logs
from components.signals.settings import Signals
from components.tables import reader
from components.tables.reader import read_table
from components.tables.settings import LogSettings
from components.tables.table import HOUR, MINUTE, from_datetime
from components.tables.weather_files import read_weather
from tests.support.needs import shared
from tests.support.tables import numbers, plant_of, stamps, utc


def folder_of(path, files):
    for name, content in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zip_of(path, files):
    with zipfile.ZipFile(path / "log.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path / "log.zip"


def day(date, heading="x", cells="{hour}", hours=range(24)):
    return f"time,{heading}\n" + "".join(f"{date} {hour:02}:00,{cells.format(hour=hour)}\n" for hour in hours)


def read(path, zone="UTC", **settings):
    return read_table(path, LogSettings(**settings), zone)


@pytest.mark.parametrize("packed", [folder_of, zip_of])
def test_empty_and_odd_files_are_skipped_with_one_note(packed, tmp_path):
    files = {
        "2024/01/15.csv": day("2024-01-15"),
        "2024/01/16.csv.gz": gzip.compress(day("2024-01-16").encode()),
        "2024/01/17.csv": "time,x\n",
        "18.csv": b"\0",
        "README.txt": "Copied from the stick.\n",
        "LOG.SET": "[NIBL;20240101;8310]\nDivisors\t\t10\t10\nDate\tTime\tBT1\tBT2\n40004\n40008\n",
        "photo.png": b"\x89PNG" + bytes(99),
        "broken.zip": b"PK\x03\x04 broken",
        "registers.csv": "register,factor\n" + "40004,10\n40008,1\n40001,10\n" * 50,
        ".DS_Store": bytes(range(256)),
    }
    table = read(packed(tmp_path, files), timezone="UTC")
    assert (numbers(table.require("x")), table.layout["files"]) == ([*range(24)] * 2, "2")
    (note,) = table.notes
    assert "2 empty" in note
    assert "5 unreadable" in note


def test_a_run_inside_the_folder_is_no_part_of_the_log(tmp_path):
    files = {"a.csv": day("2024-01-15"), "runs/1/run.sqlite": "", "runs/1/series.csv": day("2024-01-16")}
    assert read(folder_of(tmp_path, files)).rows == 24


def test_a_zip_of_zips(tmp_path):
    inner = zip_of(tmp_path, {"a.csv": day("2024-01-15"), "b.csv": day("2024-01-16")}).read_bytes()
    assert read(zip_of(tmp_path, {"january.zip": inner, "c.csv": day("2024-01-17")})).rows == 72


@pytest.mark.parametrize(
    ("files", "cause"), [({}, "no files"), ({"a": "", "b": "<html>"}, "none of its.*b: .*web page")]
)
def test_a_folder_without_readings_is_refused(files, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(folder_of(tmp_path, files))


def test_columns_come_go_move_and_change_their_unit(tmp_path):
    files = {
        "1.csv": day("2024-01-15", "Brine,Power,State", "1,2 kW,idle"),
        "2.csv": day("2024-01-16", "Room,State,power,BRINE", "21,heating,3000 W,4").replace(",", ";"),
    }
    table = read(folder_of(tmp_path, files))
    assert numbers(table.require("Brine")) == [1] * 24 + [4] * 24
    assert (numbers(table.require("Power")), table.require("Power").unit) == ([2] * 24 + [3] * 24, "kW")
    assert list(table.find_worded("State").words) == ["idle"] * 24 + ["heating"] * 24
    assert (stamps(table.require("Room").times)[0], table.rows) == ("2024-01-16 00:00", 48)
    assert table.find(2) is None  # it is Brine in one file and Room in the other


def test_each_file_has_its_own_divisors(tmp_path):
    def nibe(date, divisor, cell):
        return f"Divisors\t\t{divisor}\nDate\tTime\tBT10\n{date}\t10:00:00\t{cell}\n{date}\t10:01:00\t{cell}\n"

    table = read(folder_of(tmp_path, {"a.LOG": nibe("2024-01-15", 10, 25), "b.LOG": nibe("2024-01-16", 100, 250)}))
    assert numbers(table.require("BT10")) == [2.5] * 4


def test_a_whole_number_cut_short_by_a_power_failure(tmp_path):
    files = {f"{date}.csv": day(f"2024-01-{date}", cells="210") for date in (15, 16, 17)}
    files["16.csv"] = files["16.csv"][:-2]
    table = read(folder_of(tmp_path, files))
    assert numbers(table.series[0]) == [210] * 71
    assert any("25 of 16.csv" in note for note in table.notes)


def test_one_file_settles_the_order_of_day_and_month_for_all(tmp_path):
    files = {"a.csv": day("01/02/2024"), "b.csv": day("03/02/2024", "x,y", "1,2"), "c.csv": day("13/02/2024")}
    assert stamps(read(folder_of(tmp_path, files)).require("y").times)[0] == "2024-02-03 00:00"


def test_one_file_settles_the_zone_for_all(tmp_path):
    spring = day("2024-03-31", hours=[0, 1, 3, 4, 5])
    table = read(folder_of(tmp_path, {"a.csv": spring, "b.csv": day("2024-07-01", "y")}), None)
    assert stamps(table.require("y").times)[0] == "2024-06-30 22:00"


@pytest.mark.parametrize(
    "cuts",
    [
        [(0, 9), (9, 24)],
        [(0, 12), (12, 24)],
        [(0, 14), (14, 24)],
        [(0, 24), (0, 24)],
        [(14, 24), (0, 18)],
        [*pairwise(range(25))],
    ],
)
def test_files_may_part_or_overlap_in_the_repeated_hour(cuts, tmp_path):
    moments = [utc("2024-10-26 22:00") + timedelta(minutes=15 * row) for row in range(24)]
    lines = [f"{moment.astimezone(ZoneInfo('Europe/Oslo')):%F %R},{row}\n" for row, moment in enumerate(moments)]
    files = {f"log{place}.csv": "time,x\n" + "".join(lines[slice(*cut)]) for place, cut in enumerate(cuts)}
    (series,) = read(folder_of(tmp_path, files), "Europe/Oslo").series
    assert (series.times.tolist(), numbers(series)) == (list(map(from_datetime, moments)), [*range(24)])


def test_a_file_for_each_sensor_is_never_mixed_into_one(tmp_path):
    files = {
        f"{name}_2024-01-{date}.csv": day(f"2024-01-{date}", "value", cell).replace(":00,", minute)
        for name, cell, minute in (("brine", "1", ":00,"), ("room", "21", ":30,"))
        for date in (15, 16)
    }
    table = read(folder_of(tmp_path, files))
    assert {series.name: numbers(series) for series in table.series} == {"brine": [1] * 48, "room": [21] * 48}


def test_a_damaged_file_among_sound_ones_is_named_and_left_out(tmp_path):
    files = {f"{date}.csv": day(f"2024-01-{date}") for date in (15, 17)} | {"16.csv": day("2024-01-16", cells="1,5")}
    table = read(folder_of(tmp_path, files))
    assert table.rows == 48
    assert any("line 2 of 16.csv" in note for note in table.notes)


def test_a_wrong_zone_is_not_settled_by_skipping_the_file_that_shows_it(tmp_path):
    files = {"a.csv": day("2024-03-31", "y", hours=range(5)), "b.csv": day("2024-04-01")}
    with pytest.raises(InputError, match=r"line 4 of a\.csv.*does not exist"):
        read(folder_of(tmp_path, files), "Europe/Oslo")


def test_a_slow_read_shows_its_progress(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(reader, "_PROGRESS_EVERY_S", -1)
    with caplog.at_level(logging.INFO):
        read(zip_of(tmp_path, {"a.csv": day("2024-01-15"), "b.csv": day("2024-01-16")}))
    assert caplog.messages[-1] == "Reading log.zip: 1 of 2 files"


def test_a_replay_and_the_weather_take_a_folder(tmp_path):
    folder_of(tmp_path, {f"{date}.csv": day(f"2024-01-{date}", "Outdoor [°C]", "-5") for date in (15, 16)})
    ticks = read_logs([tmp_path], plant_of(60), LogSettings(), Signals(outdoor={"column": "Outdoor [°C]"})).ticks
    assert ticks["outdoor_c"].tolist()[-47:] == [-5] * 47
    assert numbers(read_weather(tmp_path).outdoor_c) == [-5] * 48


def test_a_real_owners_export():
    """The data's README gives the figures. Its 4,071 starts are 4,038 in the files' order, without misprinted hours."""
    table = read(shared("data/measured/nibe_usb_logs_2013-12_2015-02.zip"), "Europe/Helsinki")
    relays = table.require("RELAYS PCA BASE")
    year = (relays.times >= from_datetime(utc("2014-02-27 22:00"))) & (
        relays.times < from_datetime(utc("2015-02-27 22:00"))
    )
    runs = relays.values[year].astype(int) & 1
    assert (runs.sum() / 60, (np.diff(runs) > 0).sum()) == pytest.approx((2235, 4038), rel=0.001)
    assert table.require("BT50").values[year].mean() == pytest.approx(21.2, abs=0.05)
    for change in ("2014-03-30 01:00", "2014-10-26 01:00"):
        near = relays.times[np.abs(relays.times - from_datetime(utc(change))) < 3 * HOUR]
        assert np.abs(np.diff(near) - MINUTE).max() < MINUTE / 6
