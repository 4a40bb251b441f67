import json
from datetime import UTC, datetime
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from bus.messages.catalogue import MESSAGE_TYPES
from bus.messages.feeds import Weather, WeatherForecast
from bus.messages.measurements import Measurements
from bus.mqtt.codec import decode, encode

NOW = datetime(2025, 1, 1, tzinfo=UTC)


@settings(derandomize=True, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_numbers_cross_the_wire_to_the_last_bit(value):
    letter = decode(Measurements, encode(Measurements(tick=0, time=NOW, room_c=value), "run"))
    assert letter.message.room_c.hex() == value.hex()


def test_an_unchanged_forecast_is_named_and_not_sent():
    forecast = WeatherForecast(issued=NOW, start=NOW, step_s=3600, outdoor_c=(1, 2), irradiance_w_per_m2=(0, 0))
    first, second = (Weather(tick=tick, time=NOW, forecast=forecast) for tick in (0, 1))
    payload = encode(second, "run", first)
    assert json.loads(payload)["unchanged"] == ["forecast"]
    assert "forecast" not in json.loads(payload)
    assert decode(Weather, payload).completed(first).forecast is forecast


@pytest.mark.parametrize("separators", [(",", ":"), (", ", ": ")])
def test_the_keys_may_come_in_any_order(separators):
    fields = {"run": "3f9c", "unchanged": ["forecast"], "tick": 1, "time": NOW.isoformat()}
    for keys in permutations(fields):
        letter = decode(Weather, json.dumps({key: fields[key] for key in keys}, separators=separators).encode())
        assert letter == ("3f9c", Weather(tick=1, time=NOW), ("forecast",))


@pytest.mark.parametrize("header", ["", '"run":7,', '"run":"a","unchanged":[7],', '"run":"a","unchanged":"forecast",'])
def test_a_message_without_a_sound_header_is_dropped(header):
    assert decode(Weather, f'{{{header}"tick":1,"time":"{NOW.isoformat()}"}}'.encode()) is None


@pytest.mark.parametrize("kind", MESSAGE_TYPES.values())
def test_a_bare_message_of_every_type_can_stand_in(kind):
    bare = kind(tick=3, time=NOW)
    assert decode(kind, encode(bare, "run")).message == bare


def test_a_missing_reading_is_never_nan():
    with pytest.raises(ValidationError):
        Measurements(tick=0, time=NOW, room_c=float("nan"))


def test_another_schema_version_is_dropped():
    payload = encode(Measurements(tick=0, time=NOW), "run").replace(b'"schema_version":1', b'"schema_version":2')
    assert decode(Measurements, payload) is None
