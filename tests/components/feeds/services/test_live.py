import gzip
import json
import logging
import threading
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bus.connection import BrokerAddress, Connection
from bus.errors import InputError
from bus.messages.base import Tick
from components.base.location import Location
from components.feeds.prices.live import LivePriceFeed
from components.feeds.prices.settings import PriceSettings
from components.feeds.providers.registry import provider
from components.feeds.services.http import WebSource
from components.feeds.services.reply import MAX_REPLY_BYTES
from components.feeds.services.source import OutageError
from components.feeds.services.watcher import retry_after_s
from components.feeds.weather.live import LiveWeatherFeed
from components.feeds.weather.settings import WeatherSettings
from tests.support import feeds
from tests.support.needs import shared
from tests.support.servers import wait_for
from tests.support.services import Service

OPEN_METEO = "openmeteo_forecast_50N_10E_2026-03-02.json"
QUARTERS = "entsoe_FI_PT15M_omitted_2025-10.xml"
TOKEN = "a-made-up-token-1234"
OFTEN = {"refresh_minutes": 0.001}


def saved(name):
    """Call it in the test's own thread: in the server's, an absent file could not skip the test."""
    return shared(f"data/api/{name}").read_bytes()


def always(answer):
    return lambda _: answer


class Running:
    """A live feed whose clock the test sets."""

    def __init__(self, feed, now):
        self.feed, self.now, self.alarms = feed, datetime.fromisoformat(now), []

    def step(self):
        message = feeds.step(self.feed, Tick(tick=0, time=self.now))
        self.alarms += message.alarms
        return message

    def until(self, condition):
        return wait_for(lambda: condition(message := self.step()) and message, "the feed")

    def standing(self):
        return {kind for kind, active in {alarm.kind: alarm.active for alarm in self.alarms}.items() if active}


@pytest.fixture(autouse=True)
def _own_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("GEOTWIN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("ENTSOE_TOKEN", TOKEN)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("OPEN_METEO_API_KEY", raising=False)


@pytest.fixture
def server():
    with Service() as service:
        yield service


@pytest.fixture
def start(server):
    """Every feed is pointed at the loopback server."""
    started = []

    def start(kind, service, now, **given):
        period, given = feeds.period(now, None, 900), {"service": service, "url": server.url} | OFTEN | given
        if kind == "weather":
            feed = LiveWeatherFeed(WeatherSettings(**given), Location(latitude_deg=50, longitude_deg=10), period)
        else:
            feed = LivePriceFeed(PriceSettings(**given), feeds.plant(tariff={"billing_minutes": 15}), period)
        started.append(feed)
        return Running(feed, now)

    yield start
    for feed in started:
        feed.close()


def fresh(message):
    return not message.stale


def test_open_meteo(server, start):
    server.answer = always((200, gzip.compress(saved(OPEN_METEO)), {"Content-Encoding": "gzip"}))
    message = start("weather", "open-meteo", "2026-03-02T11:30Z").until(fresh)
    assert message.irradiance_w_per_m2 == json.loads(saved(OPEN_METEO))["hourly"]["shortwave_radiation"][13]
    assert (message.origin, len(message.forecast.outdoor_c), message.alarms) == ("open-meteo", 59, ())
    path, query, _ = server.requests[0]
    assert (path, query["latitude"], query["timeformat"]) == ("/v1/forecast", "50.0000", "unixtime")


def test_met_norway_is_told_who_asks_and_its_forecast_ages(server, start):
    server.answer = always(json.dumps(json.loads(saved("metno_compact_new_york.json"))["data"]).encode())
    running = start("weather", "met-norway", "2020-07-20T12:00Z")
    assert len(running.until(fresh).forecast.outdoor_c) > 168
    assert server.requests[0][2]["User-Agent"].startswith("geotwin/")
    running.now += timedelta(days=1)
    assert running.step().stale
    assert running.standing() == {"feed-stale"}
    running.now += timedelta(days=10)
    assert (running.step().forecast, running.step().outdoor_c) == (None, None)


def test_met_norway_gets_a_contact_and_a_condition_and_its_warning_is_passed_on(server, start):
    stamp, body = "Mon, 20 Jul 2020 11:30:00 GMT", json.dumps(json.loads(saved("metno_compact_new_york.json"))["data"])

    def answer(_):
        is_unchanged = server.requests[-1][2].get("If-Modified-Since") == stamp
        return (304, b"", {}) if is_unchanged else (203, body.encode(), {"Last-Modified": stamp})

    server.answer = answer
    running = start("weather", "met-norway", "2020-07-20T12:00Z", contact="owner@example.org")
    running.until(lambda _: len(server.requests) >= 3)
    assert running.until(fresh).forecast and running.standing() == {"feed-deprecated"}
    assert [headers.get("If-Modified-Since") for *_, headers in server.requests[:3]] == [None, stamp, stamp]
    assert server.requests[0][2]["User-Agent"].endswith(" owner@example.org")


@pytest.mark.parametrize(("area", "own_name"), [("DE-LU", "GER"), ("ro", "TEL"), ("GER", "GER"), ("se3", "SE3")])
def test_nord_pool_is_asked_by_its_own_name_for_an_area(server, start, area, own_name):
    body = saved("nordpool_indices_FI_15min_2025-05-07.json").replace(b'"FI"', f'"{own_name}"'.encode())
    server.answer = lambda query: body if query["deliveryArea"] == own_name else (204, b"", {})
    running = start("prices", "nord-pool", "2025-05-06T22:15Z", area=area)
    assert running.until(lambda message: message.forecast or message.alarms).spot_per_mwh == 22.34


def test_energy_charts_prices_are_used_and_its_warning_is_passed_on(server, start):
    body = json.loads(saved("energycharts_price_2024-12-10.json")) | {"deprecated": True}
    server.answer = always(json.dumps(body).encode())
    running = start("prices", "energy-charts", "2024-12-09T23:15Z", area="DE-LU")
    assert running.until(fresh).spot_per_mwh == 92.85 and running.standing() == {"feed-deprecated"}


def test_a_tick_does_not_wait_for_a_service_that_hangs(server, start):
    release, reply = threading.Event(), saved(OPEN_METEO)
    server.answer = lambda _: release.wait() and reply
    running = start("weather", "open-meteo", "2026-03-02T11:30Z")
    waiting = running.until(lambda _: server.requests)
    assert (waiting.stale, waiting.forecast, waiting.alarms) == (True, None, ())
    release.set()
    assert running.until(fresh).forecast


def test_the_last_good_forecast_outlasts_an_outage_and_a_restart(server, start):
    server.answer = always(saved(OPEN_METEO))
    running = start("weather", "open-meteo", "2026-03-02T11:30Z")
    good = running.until(fresh).forecast
    server.answer = always((502, b"<html>Bad gateway</html>", {}))
    assert running.until(lambda message: message.stale).forecast == good
    assert running.standing() == {"feed-down"}
    assert "HTTP 502" in running.alarms[-1].message
    running.feed.close()

    again = start("weather", "open-meteo", "2026-03-02T11:30Z")
    feeds.restarted(running.feed, again.feed)
    first = again.step()
    assert (first.stale, first.forecast, first.alarms) == (True, good, ())
    server.answer = always(saved(OPEN_METEO))
    again.until(fresh)
    assert [(alarm.kind, alarm.active) for alarm in again.alarms] == [("feed-down", False)]


def test_a_damaged_file_on_disk_is_ignored(server, start, tmp_path):
    server.answer = always(saved(OPEN_METEO))
    running = start("weather", "open-meteo", "2026-03-02T11:30Z")
    running.until(fresh)
    running.feed.close()
    (kept,) = (tmp_path / "cache/feeds").iterdir()
    kept.write_text('{"series": [[1')
    assert start("weather", "open-meteo", "2026-03-02T11:30Z").step().forecast is None


def test_entsoe_quarter_hours_and_estimates_beyond_them(server, start):
    server.answer = always(saved(QUARTERS))
    running = start("prices", "entsoe", "2025-10-20T12:00Z", area="FI")
    forecast = running.until(fresh).forecast
    assert (forecast.step_s, forecast.published_until) == (900, datetime(2025, 10, 21, 22, tzinfo=UTC))
    assert len(forecast.spot_per_mwh) > 7 * 96
    query = server.requests[0][1]
    assert (query["securityToken"], query["in_Domain"], query["periodEnd"]) == (
        TOKEN,
        "10YFI-1--------U",
        "202510212200",
    )

    server.answer = always((400, saved("entsoe_FI_no_matching_data.xml"), {}))
    running.now += timedelta(days=2)
    late = running.step()
    assert late.stale
    assert late.spot_per_mwh > 0
    asked = len(server.requests)
    running.until(lambda _: len(server.requests) > asked + 2)
    assert running.standing() == {"feed-stale"}


@pytest.mark.parametrize("not_yet", [(204, b"", {}), "nordpool_indices_FI_not_yet_published.json", (500, b"", {})])
def test_nord_pool_keeps_today_whatever_comes_of_tomorrow(server, start, not_yet):
    answers = {
        "2025-05-06": (204, b"", {}),
        "2025-05-07": saved("nordpool_indices_FI_15min_2025-05-07.json"),
        "2025-05-08": saved(not_yet) if isinstance(not_yet, str) else not_yet,
    }
    server.answer = lambda query: answers[query["date"]]
    message = start("prices", "nord-pool", "2025-05-06T22:15Z", area="FI").until(lambda message: message.forecast)
    assert (message.spot_per_mwh, message.forecast.published_until) == (22.34, datetime(2025, 5, 7, 22, tzinfo=UTC))
    assert message.stale == (not_yet[0] == 500)


def test_energy_charts_has_nothing_and_then_prices(server, start):
    server.answer = always((404, b"no content available", {}))
    running = start("prices", "energy-charts", "2024-12-09T23:15Z", area="DE-LU")
    assert running.until(lambda message: message.alarms).spot_per_mwh is None
    assert running.standing() == {"feed-stale"}
    server.answer = always(saved("energycharts_price_2024-12-10.json"))
    assert running.until(fresh).spot_per_mwh == 92.85
    assert running.standing() == set()


def test_the_token_reaches_no_log_alarm_state_or_file(server, start, caplog, tmp_path):
    caplog.set_level(logging.DEBUG)
    server.answer = always(saved(QUARTERS))
    running = start("prices", "entsoe", "2025-10-20T12:00Z", area="FI")
    running.until(fresh)
    echo = saved("entsoe_FI_no_matching_data.xml").replace(b"No matching data found", f"Bad {TOKEN}".encode())
    server.answer = always((400, echo, {}))
    (alarm,) = running.until(lambda message: message.alarms).alarms
    assert "Bad ***" in alarm.message
    assert "HTTP Request" in caplog.text
    files = [path.read_text() + path.name for path in (tmp_path / "cache/feeds").iterdir()]
    assert TOKEN not in "".join([caplog.text, json.dumps(running.feed.save()), *files])


def test_a_missing_token_or_unknown_area_is_refused_at_the_start(start, monkeypatch):
    with pytest.raises(InputError, match="no known price area"):
        start("prices", "entsoe", "2025-10-20T12:00Z", area="Narnia")
    monkeypatch.delenv("ENTSOE_TOKEN")
    with pytest.raises(InputError, match="ENTSOE_TOKEN"):
        start("prices", "entsoe", "2025-10-20T12:00Z", area="FI")


@pytest.mark.parametrize(
    ("answer", "complaint", "wait_s"),
    [
        (lambda: (429, b"", {"Retry-After": "120"}), "429", 120),
        (lambda: (429, b"", {}), "429", 600),
        (lambda: (401, b"", {}), "token", 0),
        (lambda: (302, b"", {"Location": "/elsewhere"}), "HTTP 302", 0),
        (lambda: (400, b'{"error": true, "reason": "Latitude is wrong"}', {}), "Latitude is wrong", 0),
        (lambda: (200, b"{", {"Content-Length": "99"}), "request failed", 0),
        (lambda: (200, gzip.compress(bytes(2 * MAX_REPLY_BYTES), 1), {"Content-Encoding": "gzip"}), "larger than", 0),
    ],
)
def test_refusals_give_their_cause_and_their_wait(server, answer, complaint, wait_s):
    server.answer = always(answer())
    source = WebSource(provider("open-meteo"), lambda _: Location(), WeatherSettings(url=server.url))
    with pytest.raises(OutageError, match=complaint) as caught:
        list(source.fetch(0, threading.Event()))
    source.close()
    assert (caught.value.wait_s, len(server.requests)) == (wait_s, 1)


def test_retries_slow_down_to_one_an_hour():
    assert [retry_after_s(failures, 1200) for failures in (1, 2, 3, 7, 10_000)] == [60, 120, 240, 3600, 3600]


def retain(broker, topic, body):
    connection = Connection(BrokerAddress.parse(broker.url))
    connection.publish(topic, body if isinstance(body, bytes) else json.dumps(body).encode(), retain=True)
    connection.close()


def test_a_topics_highs_and_lows_are_joined_to_its_hours(mosquitto, start):
    hours = [{"time": f"2026-03-02T{hour:02}:00Z", "outdoor_c": 3} for hour in range(24)]
    days = [{"date": f"2026-03-{day:02}", "low_c": -day, "high_c": day} for day in (2, 3, 5, 6)]
    retain(mosquitto, "home/forecast", {"hours": hours, "days": days})
    running = start("weather", "mqtt", "2026-03-02T00:15Z", broker=mosquitto.url, topic="home/forecast")
    forecast = running.until(fresh).forecast
    assert set(forecast.outdoor_c[:23]) == {3}
    absent_day = np.array(forecast.outdoor_c[48:72])
    assert (absent_day.min(), absent_day.max()) == pytest.approx((-4, 4), abs=0.15)
    assert max(forecast.irradiance_w_per_m2) > 100


def test_a_topics_prices_survive_a_bad_message_and_a_broker_restart(mosquitto, start):
    def day(number, price):
        span = {"start": f"2026-03-0{number}T00:00+01:00", "end": f"2026-03-0{number + 1}T00:00+01:00"}
        return {"unit": "c/kWh", "prices": [span | {"price": price}]}

    retain(mosquitto, "home/prices", day(2, 5))
    running = start("prices", "mqtt", "2026-03-02T09:00Z", broker=mosquitto.url, topic="home/prices")
    assert running.until(fresh).spot_per_mwh == 50
    retain(mosquitto, "home/prices", b"unavailable")
    assert running.until(lambda message: message.stale).spot_per_mwh == 50
    mosquitto.stop()
    mosquitto.start()
    retain(mosquitto, "home/prices", day(3, 7))
    message = running.until(fresh)
    assert (message.spot_per_mwh, message.forecast.spot_per_mwh[96]) == (50, 70)
