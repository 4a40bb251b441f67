"""Checks a live twin's discovery against the real Home Assistant core, on loopback: `make home-assistant`."""

import json
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path

from tests.support.command_line import running
from tests.support.live import COLD_HOUSE
from tests.support.servers import Mosquitto, wait_for

SITE = "helsinki-house"
DEVICE = "geotwin_helsinki_house"
PLATFORMS = {"sensor", "binary_sensor", "select"}


class Core:
    def __init__(self, python, port, log):
        command = [python, "-P", Path(__file__).with_name("core.py"), str(port)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True)
        self.entities, self.loaded, self._log = {}, [], Path(log.name)
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self):
        for shown in map(json.loads, self.process.stdout):
            self.entities, self.loaded = shown["entities"], shown["loaded"]

    def until(self, condition, what):
        def holds():
            assert self.process.poll() is None and "ERROR" not in self._log.read_text(), self._log.read_text()
            return self.entities and condition({name: one["state"] for name, one in self.entities.items()})

        try:
            wait_for(holds, what, timeout_s=240)
        except AssertionError as error:
            error.add_note(str({name: one["state"] for name, one in self.entities.items()}))
            raise
        print(f"ok: {what}", flush=True)

    def close(self):
        self.process.stdin.close()
        try:
            self.process.wait(120)
        finally:
            self.process.kill()


def check(python, folder, stack):
    broker = stack.enter_context(Mosquitto(folder / "broker"))
    core = Core(python, broker.port, log := stack.enter_context((folder / "core.log").open("w")))
    stack.callback(core.close)
    shared = (SITE, "--broker", broker.url, "--speed", 450, *COLD_HOUSE)
    stack.enter_context(running("plant", *shared, cwd=folder))
    with running("run", *shared, "--actuate", "--shadow", "qualitative", "--no-dashboard", cwd=folder) as twin:
        core.until(lambda states: not {"unavailable", "unknown"} & set(states.values()), "every entity has a state")
        for name, entity in sorted(core.entities.items()):
            print(f"  {name} = {entity['state'][:60]} {entity.get('unit_of_measurement', '')}")
        assert -10 < float(core.entities[f"sensor.{DEVICE}_brine"]["state"]) < 20
        print(f"select.{DEVICE}_controller qualitative", file=core.process.stdin, flush=True)
        core.until(
            lambda states: states[f"sensor.{DEVICE}_in_control"] == "qualitative", "its select swaps the controller"
        )
        twin.process.terminate()
        core.until(lambda states: set(states.values()) == {"unavailable"}, "all is unavailable after the twin's stop")
    assert {name.partition(".")[0] for name in core.loaded} <= {"mqtt", "http", "file_upload", *PLATFORMS}, core.loaded
    complaints = [line for line in Path(log.name).read_text().splitlines() if "homeassistant.components" in line]
    assert not complaints, complaints
    print(f"ok: no integration complained. Loaded: {', '.join(core.loaded)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, ExitStack() as resources:
        check(sys.argv[1], Path(temporary), resources)
