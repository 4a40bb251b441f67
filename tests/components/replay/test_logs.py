import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bus.component import Inbox
from bus.errors import InputError
from bus.messages.base import Tick
from components.recorder.component import Recorder
from components.recorder.database import RunDatabase
from components.recorder.settings import RecordingSettings
from components.replay.component import Replay
from components.replay.logs import read_logs
from components.signals.settings import Signals
from components.tables.settings import LogSettings
from tests.support.needs import shared
from tests.support.tables import log_text, plant_of, utc
from twin.site.file import load_site

LOOP = {
    "ground_inlet": {"column": "in", "unit": "degC"},
    "ground_outlet": {"column": "out", "unit": "degC"},
    "ground_flow": {"column": "flow", "unit": "kg/s"},
}
METER = {"electricity": {"column": "x", "unit": "kWh", "cumulative": True}}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")

    def read(*texts, step_minutes=15, window=(), **signals):
        paths = [folder / f"{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return read_logs(paths, plant_of(step_minutes), LogSettings(), Signals(**signals), *window)

    return read


def values(recording, field):
    return [None if np.isnan(value) else pytest.approx(value, rel=2e-3) for value in recording.ticks[field]]


def published(recording):
    replay, period = Replay(recording), recording.period
    return [replay.step(Tick(tick=k, time=period.time_of(k)), Inbox.of())[0] for k in range(period.ticks)]


def test_a_tick_is_the_mean_of_the_rows_that_end_in_it(read):
    text = log_text("x", {5 * row: row for row in range(7)})
    recording = read(text, heating={"column": "x", "unit": "kW"}, tank_top={"column": "x", "unit": "degC"})
    assert (recording.period.start, recording.rows) == (utc("2024-01-15 00:00"), 7)
    assert (values(recording, "heating_kw"), values(recording, "tank_top_c")) == ([2, 5], [3, 6])


def test_scale_comes_before_the_unit_and_offset_after(read):
    signal = {"column": "x", "unit": "degF", "scale": 0.1, "offset": -0.5}
    assert values(read(log_text("x", {15: 500, 30: 320}), outdoor=signal), "outdoor_c") == [9.5, -0.5]


def test_the_unit_comes_from_each_log_unless_the_site_gives_it(read):
    logs = log_text("P [W]", {15: 2000, 30: 2000}), log_text("P [kW]", {45: 3, 60: 3})
    assert values(read(*logs, heating={"column": 2}), "heating_kw") == [2, 2, 3, 3]
    assert "the log says W" in read(logs[0], heating={"column": 2, "unit": "kW"}).notes[0]
    with pytest.raises(InputError, match=r"signals\.heating needs a unit"):
        read(log_text("x", {15: 1}), heating={"column": "x"})


def test_brine_counts_only_while_it_flows_and_gives_the_heat_row_by_row(read):
    rows = {5: "2,5,1", 10: "20,20,0", 15: "3,4,2", 20: "18,17,0", 25: "18,17,0", 30: "18,17,0"}
    recording = read(log_text("in,out,flow", rows), **LOOP)
    assert values(recording, "ground_inlet_c") == [2.5, 18]
    assert values(recording, "ground_pump_fraction") == [2 / 3, 0]
    assert values(recording, "ground_heat_kw") == [-(3 + 2) * 4.192 / 3, 0]


def test_a_gap_is_reported_and_never_zero(read):
    text = log_text("x", dict.fromkeys([*range(5, 31, 5), *range(125, 136, 5)], 4))
    recording = read(text, heating={"column": "x", "unit": "kW", "hold_minutes": 15})
    assert values(recording, "heating_kw") == [4, 4, 4, *[None] * 5, 4]
    assert recording.gaps() == [("heating_kw", utc("2024-01-15 00:45"), utc("2024-01-15 02:00"))]
    assert published(recording)[3].heating_kw is None


def test_a_sensor_that_reports_changes_holds_from_its_stamp_until_it_is_unavailable(read):
    rows = {0: "p,0", 40: "p,6", 48: "p,3", 75: "p,unavailable", 110: "p,1"}
    recording = read(log_text("entity_id,state", rows), heating={"column": "p", "unit": "kW"})
    assert values(recording, "heating_kw") == [0, 0, 2, 3.6, 3, None, None, 1]


def test_a_slow_log_fills_the_ticks_between_its_rows(read):
    recording = read(log_text("x", {60: 1, 120: 2, 180: 3}), heating={"column": "x", "unit": "kW"})
    assert values(recording, "heating_kw") == [1] * 4 + [2] * 4 + [3]


def test_meters_become_rates_through_a_reset_and_across_a_gap(read):
    totals = {0: 100, 15: 101, 30: 103, 45: 1, 60: 2, 240: 8, 255: 9}
    assert values(read(log_text("x", totals), **METER), "electricity_kw") == [4, 8, 4, 4, *[2] * 12, 4]


def test_amounts_for_each_row_and_counts(read):
    text = log_text("x,starts", {5 * row: f"{row % 2},{row}" for row in range(7)})
    recording = read(text, heating={"column": "x", "unit": "kWh"}, heat_pump_starts={"column": "starts"})
    assert (values(recording, "heating_kw"), values(recording, "heat_pump_starts")) == ([8, 4], [3, 3])


STEPS = st.lists(st.tuples(st.integers(1, 25), st.integers(0, 9)), min_size=8, max_size=25)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(steps=STEPS)
def test_no_tick_knows_a_later_reading(read, steps):
    minutes, totals = np.cumsum(steps, axis=0).T.tolist()
    signals = {**METER, "heating": {"column": "x", "unit": "kW", "hold_minutes": 30}}
    before = read(log_text("x", dict(zip(minutes, totals, strict=True))), **signals).ticks
    after = read(log_text("x", dict(zip(minutes, [*totals[:-1], 500], strict=True))), **signals).ticks
    assert before[:-1].equals(after[:-1])
    assert not before.equals(after)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(steps=STEPS)
def test_a_meter_read_at_any_times_loses_no_energy(read, steps):
    minutes, totals = np.cumsum([(0, 0), (15, 1), *steps, *[(15, 0)] * 4], axis=0).T.tolist()
    ticks = read(log_text("x", dict(zip(minutes, totals, strict=True))), **METER).ticks
    assert ticks.electricity_kw.sum() / 4 == pytest.approx(totals[-1])


def test_logs_join_by_period_and_by_column(read):
    outlets = [{"column": name, "unit": "degC"} for name in "abc"]
    logs = log_text("a", {45: 5, 60: 5}), log_text("a", {15: 4, 30: 4}), log_text("b,c", {15: "6,-50", 30: "6,nan"})
    first, second, *_, last = published(read(*logs, ground_outlet=outlets))
    assert (first.ground_outlets_c, first.ground_outlet_c) == ((4, 6, -50), 4)
    assert (second.ground_outlets_c, second.ground_outlet_c, last.ground_outlets_c[0]) == ((4, 6, None), 5, 5)
    with pytest.raises(InputError, match="give its heading"):
        read(*logs, outdoor={"column": 2, "unit": "degC"})


def test_a_window_keeps_its_ticks(read):
    text, signal = log_text("x", {15 * row: row for row in range(1, 9)}), {"column": "x", "unit": "kW"}
    recording = read(text, window=(utc("2024-01-15 00:30"), utc("2024-01-15 01:00")), heating=signal)
    assert (values(recording, "heating_kw"), recording.period.start) == ([3, 4], utc("2024-01-15 00:30"))
    with pytest.raises(InputError, match="nothing in the period"):
        read(text, window=(utc("2025-01-01 00:00"), None), heating=signal)


def test_a_wrong_column_is_named_with_the_nearest(read):
    with pytest.raises(InputError, match=r"signals\.heating: .*did you mean 'Power \[kW\]'"):
        read(log_text("Power [kW]", {15: 1}), heating={"column": "Power kW"})
    with pytest.raises(InputError, match="geotwin inspect"):
        read(log_text("x", {15: 1}))


def test_an_earlier_run_gives_back_exactly_its_ticks(read, tmp_path):
    rows = {5 * row: f"{row / 7},{row / 3},{row % 4 / 9},{'nan' if 3 < row < 9 else 1}" for row in range(1, 25)}
    outlets = [LOOP["ground_outlet"], {"column": "other", "unit": "degC"}]
    messages = published(read(log_text("in,out,flow,other", rows), **LOOP | {"ground_outlet": outlets}))
    RunDatabase.create(tmp_path, {}).close()
    recorder = Recorder(tmp_path, RecordingSettings(), "UTC", 900, live=False)
    for message in messages:
        recorder.step(Tick(tick=message.tick, time=message.time), Inbox.of(message))
    recorder.close()
    assert published(read_logs([tmp_path], plant_of(), LogSettings(), Signals(**LOOP))) == messages
    hourly = read_logs([tmp_path], plant_of(60), LogSettings(), Signals())
    assert values(hourly, "ground_heat_kw")[0] == np.mean([message.ground_heat_kw for message in messages[:4]])


def test_the_stavanger_meter_keeps_its_energy():
    site = load_site(shared("sites/stavanger.toml"), ["step_minutes=5"])
    recording = read_logs([shared("data/measured/MeterOE403_doubleU45.csv.gz")], site, site.log, site.signals)
    mwh = recording.ticks.ground_heat_kw / 12_000
    assert (recording.rows, round(mwh[mwh < 0].sum(), 1), round(mwh[mwh > 0].sum(), 1)) == (87_948, -72.8, 21.2)


def test_a_list_of_meters_is_added_up_and_unknown_while_one_is_out(read):
    rows = {15 * k: f"{100 + k},{2000 if k != 3 else 'unavailable'}" for k in range(5)}
    parts = [{"column": "a", "unit": "kWh"}, {"column": "b", "unit": "W"}, {"column": "b", "unit": "W", "scale": -0.5}]
    assert values(read(log_text("a,b", rows), electricity=parts), "electricity_kw") == [None, 5, 5, None, 5]


def test_a_sum_needs_a_source_for_every_part():
    with pytest.raises(ValueError, match="all its parts"):
        Signals(electricity=[{"column": "a", "topic": "a"}, {"column": "b"}])
    with pytest.raises(ValueError, match="to add up several"):
        Signals(electricity={"column": ["a", "b"]})
