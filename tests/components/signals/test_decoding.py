import math

import numpy as np
import pytest

from bus.errors import InputError
from components.signals.decoding import Decoder
from components.signals.settings import Signal, Signals
from tests.support.signals import site_of, through_file, through_gateway

NAN = math.nan


def decoder(name, **keys):
    return Decoder(name, Signal(column="x", **keys), 1000)


@pytest.mark.parametrize(
    ("name", "keys", "raw", "expected"),
    [
        ("heat_pump_run", {"bit": 2}, [2, 7, 12, 2.5, -1], [0, 1, 1, NAN, 1]),
        ("heat_pump_run", {"bit": [0, 1], "missing": 32767}, [4, 2, 32767], [0, 1, NAN]),
        ("heat_pump_run", {"on": [3, 5]}, [1, 3, 5, 7], [0, 1, 1, 0]),
        ("heat_pump_run", {"on": ["60"], "off": [20]}, [60, 20, 40], [1, 0, NAN]),
        ("heat_pump_run", {"on": ["RUNNING"]}, ["running", "Starting", "unavailable"], [1, 0, NAN]),
        ("heat_pump_run", {"above": 200}, [35, 1900], [0, 1]),
        ("heat_pump_run", {"unit": "Hz"}, [0, 45], [0, 1]),
        ("diverter", {"on": ["hot water"], "missing": ["fault"]}, ["HOT_WATER", "Heat", "Fault"], [1, 0, NAN]),
        ("backup_heat", {"bit": 3, "scale": 6}, [8, 7], [6, 0]),
        ("compressor_speed", {"unit": "rpm"}, [3000], [50]),
        ("electricity", {"unit": "W", "missing": [32767, 32768]}, [32767, 32768, 32769], [NAN, NAN, 32.769]),
        ("outdoor", {"scale": 0.1}, [32767, -1270, 65533, 65535, 55], [NAN, NAN, -0.3, -0.1, 5.5]),
        ("outdoor", {}, [6553.5, 655.06, 6553.5, 620], [NAN, -0.3, -0.1, 620]),
    ],
)
def test_raw_values(name, keys, raw, expected):
    assert list(map(decoder(name, **keys).one, raw)) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("keys", [{"bit": 6}, {"on": [0, 3]}, {"on": ["RUNNING"], "off": ["STOPPED"]}, {"above": 5}])
def test_a_state_can_be_sent_as_it_is_read(keys):
    one = decoder("heat_pump_run", **keys)
    assert [one.one(one.raw_of(state)) for state in (0, 1)] == [0, 1]


@pytest.mark.parametrize(
    ("signals", "advice"),
    [
        ({"diverter": {"column": 2, "bit": 1, "on": [2]}}, "only one of"),
        ({"diverter": {"column": 2, "on": [2], "off": [2]}}, "both on and off"),
        ({"room": {"column": 2, "bit": 1}}, "is a temperature"),
        ({"ground_heat": {"topic": "a", "times_column": 2}}, "of a log file"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(signals, advice):
    with pytest.raises(ValueError, match=advice):
        Signals(**signals)


def rows(*values):
    return {15 * (number + 1): value for number, value in enumerate(values)}


def test_a_status_is_never_silently_taken_as_above_zero(tmp_path, caplog):
    site = site_of({"heat_pump_run": {}})
    with pytest.raises(InputError, match="has the codes 10, 20, 30, and is never 0"):
        through_file(site, {"heat_pump_run": rows(10, 30, 20)}, tmp_path)
    with pytest.raises(InputError, match="has the words 'Abtauen', 'Heizen'"):
        through_file(site, {"heat_pump_run": rows("Heizen", "Abtauen", "off")}, tmp_path)
    assert "all above 0 were taken as on" in through_file(site, {"heat_pump_run": rows(0, 7, 2)}, tmp_path).notes[0]
    through_gateway(site, {"heat_pump_run": rows(7)}, 1)
    assert "all above 0 were taken as on" in caplog.text


def test_a_column_that_states_a_speed_needs_no_key(tmp_path):
    recording = through_file(site_of({"heat_pump_run": {"column": "f [Hz]"}}), {"f [Hz]": rows(30, 0, 45)}, tmp_path)
    assert recording.ticks.heat_pump_run_fraction.tolist() == [1, 0, 1] and "taken as on" not in str(recording.notes)


def test_a_code_that_never_comes_is_noted(tmp_path):
    recording = through_file(site_of({"diverter": {"on": ["DHW"]}}), {"diverter": rows("Hot water", "Heat")}, tmp_path)
    assert "signals.diverter is never on" in recording.notes[0]


def test_heat_is_volts_times_amps(tmp_path):
    site = site_of({"ground_heat": {"column": "I [A]", "times_column": "U [V]"}})
    ticks = through_file(site, {"I [A]": rows(12, 10), "U [V]": rows(230, 220)}, tmp_path).ticks
    assert ticks.ground_heat_kw.tolist() == pytest.approx([2.76, 2.2])


def test_a_wrap_is_named(tmp_path):
    recording = through_file(site_of({"ground_fluid": {"unit": "degC"}}), {"ground_fluid": rows(0.1, 6553.3)}, tmp_path)
    assert recording.ticks.ground_fluid_c.tolist() == [0.1, -0.3] and "unsigned 16-bit" in recording.notes[0]


def test_lists_of_inlets_give_their_median_and_of_states_whether_any_is_on(tmp_path):
    inlets = [{"column": name, "unit": "degC"} for name in "abc"]
    site = site_of({"ground_inlet": inlets, "heat_pump_run": [{"column": "d"}, {"column": "e"}]})
    readings = {"a": rows(1, 1), "b": rows(2, "n/a"), "c": rows(30, 3), "d": rows(0, 0), "e": rows(1, 0)}
    ticks = through_file(site, readings, tmp_path).ticks
    assert np.array(ticks[["ground_inlet_c", "heat_pump_run_fraction"]]).tolist() == [[2, 1], [2, 0]]
