"""A twin that nobody watches: it tells its owner and its service manager, and takes edits and damage in its stride."""

import json
import re
import socket
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx

import twin
from tests.support.command_line import geotwin, refusal, running
from tests.support.live import FIELD, FIELD_READINGS, Client, Watch
from tests.support.live_record import zero_page

# An hour in two seconds, so that a silent sensor is soon missed.
FAST = ("--set", "step_minutes=30", "--speed", 1800, "--out", "run", "--port", 0)
ROOM = 'room = { topic = "room", hold_minutes = 30 }\n'


@contextmanager
def owners_server():
    """Gives its address for Apprise, and the bodies that it has taken. It refuses the first message."""
    bodies, refusals = [], [503]

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if (status := refusals.pop() if refusals else 200) == 200:
                bodies.append(message["message"])
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"json://127.0.0.1:{server.server_port}/a-secret", bodies
        server.shutdown()


def kinds(status):
    return {alarm.kind for alarm in status.alarms}


def dashboard(command, route):
    address = command.wait_for(lambda: re.search(r"http://127\.0\.0\.1:\d+", command.said), "its address")[0]
    return f"{address}/{route}"


def test_the_owner_hears_of_an_alarm_once_and_of_its_end_once(tmp_path, mosquitto):
    site = tmp_path / "field.toml"
    site.write_text(FIELD + ROOM)
    arguments = ("run", site, "--broker", mosquitto.url, *FAST)
    systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    with closing(systemd), owners_server() as (address, bodies), Client(mosquitto.url) as plant:
        systemd.bind(f"\0geotwin-test-{mosquitto.port}")
        env = {"GEOTWIN_NOTIFY": address, "NOTIFY_SOCKET": f"@geotwin-test-{mosquitto.port}", "no_proxy": "*"}
        plant.repeated = FIELD_READINGS | {"room": b"21"}
        with running(*arguments, cwd=tmp_path, env=env) as first:
            watch = Watch(first, "field", mosquitto.url)
            watch.ticks_more(2)
            assert b"WATCHDOG=1" in systemd.recv(99, socket.MSG_DONTWAIT)
            plant.repeated = FIELD_READINGS
            first.wait_for(lambda: any("missing (room)" in body for body in bodies), "the message")
            assert (
                "Acknowledged, missing" in geotwin("acknowledge", site, "--broker", mosquitto.url, cwd=tmp_path).stdout
            )
            assert ("missing", "room") in watch.status().acknowledged
            first.wait_for((tmp_path / "run/backup/run.sqlite").exists, "the daily copy")
            first.interrupt()

        site.write_text(FIELD.replace("175.0", "120.0"))  # and the room's sensor is gone
        zero_page(tmp_path / "run/run.sqlite", "latest")
        with running(*arguments, cwd=tmp_path, env=env) as second:
            watch = Watch(second, "field", mosquitto.url)
            assert "missing" not in kinds(watch.ticks_more(8))
            health = httpx.get(dashboard(second, "healthz"), trust_env=False, timeout=120)
            assert health.status_code == 503 and "damaged" in health.text
            alarm = {"kind": "database", "signal": "repair"}
            assert (
                httpx.post(dashboard(second, "api/acknowledge"), json=alarm, trust_env=False, timeout=120).status_code
                == 202
            )
            watch.until(lambda now: "database" not in kinds(now), "the acknowledgement")
            mosquitto.stop()
            second.wait_for(lambda: "Alarm, broker" in second.said, "the broker to be missed")
            mosquitto.start()
            watch.ticks_more(2)
            second.interrupt()

    run = twin.open_run(tmp_path / "run")
    assert sum(body.count("Alarm: missing (room)") for body in bodies) == 1
    assert [alarm["cleared"] is not None for alarm in run.alarms if alarm["signal"] == "room"] == [True]
    assert "down" not in {alarm["kind"] for alarm in run.alarms}
    (edit,) = run.events.query("type == 'site'")["message"]
    assert "borefield.length_m from 175.0 to 120.0" in edit and "signals.room" in edit
    assert sum(body.count("Cleared: missing (room)") for body in bodies) == 1
    assert "a-secret" not in first.said + second.said + (tmp_path / "run/notified.json").read_text()


def test_an_address_that_cannot_work_is_refused_without_quoting_it(tmp_path):
    env = {"GEOTWIN_NOTIFY": "json://127.0.0.1:1 nothing://a-secret"}
    said = refusal("run", "helsinki-house", "--broker", "embedded", "--no-dashboard", cwd=tmp_path, env=env)
    assert "address 2 of GEOTWIN_NOTIFY" in said and "a-secret" not in said
