import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bus.errors import InputError
from components.base.location import Location
from components.feeds.replies import looks_like_reply, read_reply
from components.feeds.services.reply import MAX_REPLY_BYTES, NotPublishedError
from components.feeds.weather.replies import hours_in
from tests.support.needs import shared

OPEN_METEO = "openmeteo_forecast_50N_10E_2026-03-02.json"
GERMANY = "entsoe_DE_overlapping_series_2024-10.xml"
NORD_POOL = "nordpool_prices_SE3_hourly_2024-11-05.json"


def saved(name):
    return shared(f"data/api/{name}").read_bytes()


@pytest.mark.parametrize(
    ("name", "rows", "mean"),
    [
        ("entsoe_FI_PT60M_dst_autumn_2023.xml", 49, 49.19),
        ("entsoe_FI_PT60M_omitted_and_missing_day_2025-01.xml", 72, 18.86),
        ("entsoe_FI_PT15M_omitted_2025-10.xml", 576, 43.78),
        ("entsoe_FR_PT60M_curveA01.xml", 48, 87.43),
        ("entsoe_BE_mixed_PT15M_PT60M_2024-10.xml", 216, 57.65),
        (NORD_POOL, 24, 77.38),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_recorded_prices(name, rows, mean, encoding):
    body = saved(name).decode().encode(encoding)
    reply = read_reply(body)
    assert looks_like_reply(body)
    assert (len(reply.start_s), reply.unit("price")) == (rows, "EUR/MWh")
    assert reply.series["price"].mean() == pytest.approx(mean, abs=0.005)


def test_nord_pools_two_resolutions_agree():
    hours, quarters = (read_reply(saved(f"nordpool_indices_FI_{step}_2025-05-07.json")) for step in ("hourly", "15min"))
    assert quarters.series["price"].reshape(24, 4).mean(axis=1) == pytest.approx(hours.series["price"], abs=0.01)


def test_energy_charts_steps_follow_its_stamps():
    body = {"unix_seconds": [0, 3600, 4500, 90000], "price": [1, 2, None, 4], "unit": "EUR / MWh"}
    assert read_reply(json.dumps(body).encode()).end_s.tolist() == [3600, 4500, 5400, 90900]
    with pytest.raises(InputError, match="No Unit"):
        read_reply(json.dumps(body | {"unit": "No Unit"}).encode())


def test_only_the_coupled_day_ahead_auction_counts():
    reply = read_reply(saved(GERMANY))
    assert set(reply.end_s - reply.start_s) == {3600}
    with pytest.raises(NotPublishedError, match="intraday"):
        read_reply(saved(GERMANY).replace(b"Agreement.type>A01", b"Agreement.type>A07"))


def test_a_day_of_zeros_is_unpublished():
    with pytest.raises(NotPublishedError):
        read_reply(re.sub(rb"(<price.amount>)[^<]*", rb"\g<1>0", saved(GERMANY)))


def test_a_point_is_filled_in_only_where_the_curve_says_so():
    body = saved("entsoe_FI_PT15M_omitted_2025-10.xml").replace(b">A03<", b">A01<")
    assert np.isnan(read_reply(body).series["price"]).sum() == 576 - 553


@pytest.mark.parametrize("name", ["entsoe_FI_no_matching_data.xml", "nordpool_indices_FI_not_yet_published.json"])
def test_not_yet_published(name):
    with pytest.raises(NotPublishedError):
        read_reply(saved(name))


@pytest.mark.parametrize("name", [GERMANY, NORD_POOL])
def test_another_area_is_refused(name):
    with pytest.raises(InputError, match="--area"):
        read_reply(saved(name), "FI")


def test_open_meteos_offset_and_its_preceding_hour():
    hourly = json.loads(saved(OPEN_METEO))["hourly"]
    outdoor, light = hours_in(read_reply(saved(OPEN_METEO)), Location(latitude_deg=50, longitude_deg=10))
    noon = int(np.datetime64("2026-03-02T11", "h").astype(int))  # 12:00 in Berlin
    assert light.cells(noon, 1)[0] == hourly["shortwave_radiation"][13]
    assert outdoor.cells(noon, 1)[0] == pytest.approx(np.mean(hourly["temperature_2m"][12:14]))


def test_met_norway_becomes_hours_with_light_from_its_cloud():
    outdoor, light = hours_in(
        read_reply(saved("metno_compact_new_york.json")), Location(latitude_deg=40.7, longitude_deg=-74)
    )
    assert len(outdoor.values) == 211
    assert np.isfinite(outdoor.values).all()
    assert 150 < light.values.mean() < 350


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        (b"[" * 100_000, "nested"),
        (b"<a>" * 100_000, "nested"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "document type"),
        (b'{"hours": [', "not whole JSON"),
        (b'{"hours": [{"time": "2023-01-01T00:00", "outdoor_c": 1}]}', "no offset"),
        (b'{"hours": [{"time": 0, "outdoor_c": 280}]}', "°C"),
        (b'{"error": true, "reason": "Latitude is wrong"}', "Latitude is wrong"),
        (b'{"data": [{"marketprice": 1}]}', "aWATTar"),
        (b'{"what": "' + b"[" * 100 + b'"}', "no reply of a feed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(body, complaint):
    with pytest.raises(InputError, match=complaint):
        read_reply(body)


def test_an_oversized_reply_and_a_feed_that_is_not_offered():
    with pytest.raises(InputError, match="larger than 16 MB"):
        read_reply(b" " * (MAX_REPLY_BYTES + 1))
    with pytest.raises(InputError, match="Environment Canada"):
        read_reply(saved("envcanada_citypage_ottawa_2025-02-05.xml"))


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.sampled_from([OPEN_METEO, NORD_POOL, "entsoe_FR_PT60M_curveA01.xml", "energycharts_price_2024-12-10.json"]),
    st.integers(0, 10_000),
    st.sampled_from([b"null", b"[]", b"{}", b'"x"', b"1e999", b"-1", b"true", b"", b"9" * 400]),
)
def test_a_damaged_reply_is_read_or_refused_and_nothing_else(name, place, damage):
    body = saved(name)
    values = list(re.finditer(rb'"[^"]*"|[\d.]+', body))
    value = values[place % len(values)]
    try:
        reply = read_reply(body[: value.start()] + damage + body[value.end() :])
    except InputError:
        return
    assert (np.diff(reply.start_s) > 0).all()
    assert not any(np.isinf(series).any() for series in reply.series.values())
