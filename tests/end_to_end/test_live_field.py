"""`run` with the least that a user can bring: a borefield, and sensors on topics of their own."""

import resource
import signal

import psutil
import pytest

import twin
from tests.support.command_line import geotwin, geotwin_json, refusal, running
from tests.support.live import (
    FIELD,
    FIELD_READINGS,
    Client,
    Watch,
    all_up,
    influx_differences,
    lost_ticks,
    power_cut,
    query,
)


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "field.toml"
    path.write_text(FIELD)
    return path


def test_it_waits_for_its_inputs_writes_nothing_and_ends_in_order(site, tmp_path, mosquitto):
    site.write_text(f'live.broker = "{mosquitto.url}"\n{FIELD}')
    with Client(mosquitto.url, "#") as plant, running("run", site, "--port", 0, cwd=tmp_path) as command:
        watch = Watch(command, "field", mosquitto.url)
        assert watch.until(lambda now: all_up(now) and now.waiting_for, "the gateway").ticks == 0
        assert "Waiting for ground_inlet (nibe/coils/bt11)" in geotwin("status", site, cwd=tmp_path).stdout
        for broker in (mosquitto.url, "embedded"):
            second = ("run", site, "--broker", broker, "--out", "second", "--no-dashboard")
            assert "already runs" in refusal(*second, cwd=tmp_path)
        plant.repeated = FIELD_READINGS
        assert watch.ticks_more(10).waiting_for == ()
        assert command.interrupt() == []
    assert command.process.returncode == 0 and "Traceback" not in command.said
    others = {delivery.topic for delivery in plant.heard} - FIELD_READINGS.keys()
    assert {topic.partition("/")[0] for topic in others} == {"geotwin", "homeassistant"}

    run = twin.open_run(tmp_path / "runs/field-live")
    last = run.series().iloc[-1]
    assert (last["borefield.fluid_measured_c"], last["measurements.ground_heat_kw"]) == pytest.approx((3.5, -4))
    assert (run.folder / "series.csv").read_text().count("\n") == run.ticks + 1
    assert run.site.recording.keep_days == 1


def test_it_goes_on_after_a_power_cut_a_calibration_and_a_full_disk(site, tmp_path, mosquitto, influxdb):
    arguments = ("run", site, "--broker", mosquitto.url, "--out", "run", "--influx", influxdb.url, "--no-dashboard")
    folder = tmp_path / "run"
    with Client(mosquitto.url) as plant:
        plant.repeated = FIELD_READINGS
        with running(*arguments, cwd=tmp_path) as command:
            before = Watch(command, "field", mosquitto.url).ticks_more(20)
            power_cut(command)
        ((last_tick, last_c),) = query(folder, 'SELECT max(tick), "borefield.fluid_free_running_c" FROM series')

        with running(*arguments, "--set", "borefield.ground.conductivity_w_per_mk=3.3", cwd=tmp_path) as command:
            watch = Watch(command, "field", mosquitto.url)
            now = watch.ticks_more(5)
            assert now.run == before.run
            recorder = psutil.Process(now.components["recorder"].pid)
            _, most = recorder.rlimit(resource.RLIMIT_FSIZE)
            recorder.rlimit(resource.RLIMIT_FSIZE, (0, most))
            watch.until(lambda now: "disk" in [alarm.kind for alarm in now.alarms], "the alarm")
            watch.ticks_more(5)
            recorder.rlimit(resource.RLIMIT_FSIZE, (most, most))
            watch.until(lambda now: not {"disk", "downtime"} & {alarm.kind for alarm in now.alarms}, "its clearing")
            command.process.send_signal(signal.SIGTERM)
            assert command.process.wait(120) == 0

    assert lost_ticks(folder) == 0 and influx_differences(folder, influxdb.url) == []
    select = 'SELECT "borefield.fluid_free_running_c", "link.bridged", "measurements.ground_heat_kw" FROM series'
    ((next_c, bridged, heat_kw),) = query(folder, f"{select} WHERE tick = ?", last_tick + 1)
    assert (bridged, heat_kw) == (1, None)
    assert 7 - next_c == pytest.approx(7 - last_c, rel=0.3)  # the brine has not begun again at the ground's 7 °C
    downtime = next(alarm for alarm in twin.open_run(folder).alarms if alarm["kind"] == "downtime")
    assert downtime["cleared"]
    assert "in real time" in refusal(*arguments, "--speed", 60, cwd=tmp_path)


def test_a_trial_with_days_ends_by_itself(site, tmp_path, mosquitto):
    with Client(mosquitto.url) as plant:
        plant.repeated = FIELD_READINGS
        options = ("--set", "step_minutes=60", "--speed", 36000, "--days", 1, "--no-dashboard")
        summary = geotwin_json("run", site, "--broker", mosquitto.url, *options, cwd=tmp_path)
    assert (summary["ticks"], summary["folder"]) == (24, "runs/field-trial")
    assert summary["rmse_k"]["one_step"] < summary["rmse_k"]["free_running"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (("run",), "no broker is named"),
        (("run", "--broker", "embedded", "--actuate"), "nothing to control"),
        (("run", "--broker", "embedded", "--speed", 0), "--speed 0"),
        (("plant", "--set", "name=nobody-runs-this"), "no broker is named"),
    ],
)
def test_what_cannot_work_is_refused(site, tmp_path, arguments, advice):
    options = ("--no-dashboard",) if arguments[0] == "run" else ()
    assert advice in refusal(arguments[0], site, *arguments[1:], *options, cwd=tmp_path)
    assert not (tmp_path / "runs").exists()
