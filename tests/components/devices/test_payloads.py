import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from components.devices.payloads import UnreadableError, decode, find, number_in, steps_of


def read(payload, path=None, unit="degC", is_state=False):
    return number_in(find(decode(payload), steps_of(path) if path else []), unit, is_state)


@pytest.mark.parametrize(
    ("payload", "path", "expected"),
    [
        (b"7.5", None, 7.5),
        (b' "-3.25"\n', None, -3.25),
        (b"21,5", None, 21.5),
        ("−4 °C".encode(), None, -4),
        (b'{"Client_Name":"ThermIQ","d8":-2,"d9":1}', "d8", -2),
        (b'{"temp":7.062500,"sensor":"ok"}', "temp", 7.0625),
        (b'{"Time":"2025-01-01T00:00:00","ENERGY":{"Power":"812"}}', "ENERGY.Power", 812),
        (b'{"ENERGY":{"Power":[10,20]}}', "ENERGY.Power[1]", 20),
        (b'{"sensor.brine":{"state":3}}', "$.sensor.brine.state", 3),
        (b"100,200,300", "2", 300),
        (b"7,5;ok", "0", 7.5),
    ],
)
def test_the_shapes_that_bridges_send(payload, path, expected):
    assert read(payload, path) == expected


@pytest.mark.parametrize(
    ("payload", "path"), [(b"unavailable", "a"), (b"", None), (b'{"a":null}', "a"), (b"NaN", None)]
)
def test_a_sensor_that_says_it_has_no_reading_is_not_zero(payload, path):
    assert math.isnan(read(payload, path))


def test_words_count_only_as_states():
    assert [read(word, is_state=True) for word in (b"ON", b'"off"', b"true", b"Standby")] == [1, 0, 1, 0]
    with pytest.raises(UnreadableError, match="OFF"):
        read(b"OFF")


@pytest.mark.parametrize("payload", [b"41 degF", b"1,2,3", b'{"a":1}', b"9" * 300_000])
def test_what_could_be_misread_is_refused(payload):
    with pytest.raises(UnreadableError):
        read(payload)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.binary(max_size=30) | st.text('[]{}":,;.-e0a1 ', max_size=30).map(str.encode), st.sampled_from([None, "a", "0"])
)
def test_any_payload_gives_a_number_or_a_known_refusal(payload, path):
    try:
        assert isinstance(read(payload, path), float)
    except (UnreadableError, LookupError) as error:
        assert type(error) in (UnreadableError, LookupError)
