from contextlib import closing

import pytest

from bus.errors import InputError
from components.recorder.influx_client import Influx, InfluxError
from components.replay import influx_history
from components.replay.logs import read_logs
from components.signals.settings import Signals
from components.tables.settings import LogSettings
from tests.support.servers import InfluxDB, free_port
from tests.support.services import StrictInflux
from tests.support.tables import plant_of, utc

START_MS = int(utc("2024-01-01 00:00").timestamp() * 1000)
HOURS = 24 * 70
BRINE = {"measurement": '°C "plant"', "tags": {"entity_id": "it's in"}}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influx")) as real, StrictInflux(real.url) as server:
        influx = Influx(server.url, "plant")
        influx.query('CREATE DATABASE "plant" WITH SHARD DURATION 52w')
        lines = []
        for hour in range(1, HOURS + 1):
            time_ms = START_MS + hour * 3_600_000
            lines.append(f'°C\\ "plant",entity_id=it\'s\\ in,firmware={hour // 1000} value={hour / 100} {time_ms}')
            lines.append(f'°C\\ "plant",entity_id=other value=99 {time_ms + 5}')
            lines.append(f'pump state="{"on" if hour % 2 else "off"}" {time_ms}')
        influx.write(lines)
        influx.close()
        yield f"influx://127.0.0.1:{server.port}/plant"


def read(address, series=BRINE, *window):
    pump = {"influx": {"measurement": "pump", "field": "state"}}
    signals = Signals(ground_inlet={"influx": series, "unit": "degC"}, ground_pump=pump)
    return read_logs([address], plant_of(60), LogSettings(), signals, *window)


def check_whole(recording):
    assert (recording.rows, recording.period.start) == (HOURS, utc("2024-01-01 00:00"))
    assert recording.ticks.ground_inlet_c.tolist() == [hour / 100 for hour in range(1, HOURS + 1)]
    assert recording.ticks.ground_pump_fraction.tolist() == [1, 0] * (HOURS // 2)


def test_all_of_history_comes_in_windows_and_pages(address, monkeypatch):
    monkeypatch.setattr(influx_history, "MAX_POINTS", 500)
    check_whole(read(address))


def test_windows_shrink_for_a_server_that_refuses_long_ones(address, monkeypatch):
    select = influx_history._select

    def limited(influx, series, span_ms, ending):
        if span_ms and span_ms[1] - span_ms[0] > 72 * 3_600_000:
            raise InfluxError(500, "Query would exceed file limit of 432 parquet files")
        return select(influx, series, span_ms, ending)

    monkeypatch.setattr(influx_history, "_select", limited)
    check_whole(read(address.replace("influx:", "http:")))


def test_a_period(address):
    recording = read(address, BRINE, utc("2024-01-05 04:00"), utc("2024-01-05 06:00"))
    assert recording.ticks.ground_inlet_c.tolist() == [1.01, 1.02]


def test_mistakes_are_named(address):
    with pytest.raises(InputError, match=r"several series.*entity_id"):
        read(address, {"measurement": BRINE["measurement"]})
    with pytest.raises(InputError, match=r"signals\.ground_inlet: .*'valeu'"):
        read(address, BRINE | {"field": "valeu"})
    with pytest.raises(InputError, match="database not found"):
        read(address + "x")
    with pytest.raises(InputError, match="no answer"):
        read(f"influx://127.0.0.1:{free_port()}/plant")
    with pytest.raises(InputError, match="INFLUXDB_TOKEN") as refusal:
        read(address.replace("//", "//me:secret@"))
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize("standby_w", [0, 18])
def test_a_power_that_is_stored_only_when_it_changes_stands_through_each_rest(address, standby_w):
    """As Home Assistant writes it: 90 minutes on, and 150 off."""
    watts = {
        minute: 1990 + minute % 21 if minute % 240 < 90 else standby_w for minute in range(961) if minute % 240 <= 90
    }
    with closing(Influx(address.replace("influx", "http").removesuffix("/plant"), "plant")) as influx:
        influx.write([f"W{standby_w} value={value} {START_MS + 60_000 * minute}" for minute, value in watts.items()])
    signals = Signals(electricity={"influx": {"measurement": f"W{standby_w}"}, "unit": "W"})
    power_kw = read_logs([address], plant_of(15), LogSettings(), signals).ticks.electricity_kw
    assert power_kw.notna().all() and power_kw.mean() == pytest.approx(0.75 + standby_w / 1600, rel=0.005)
