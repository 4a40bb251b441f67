"""Seeded faults against an actuating twin. Each begins with both devices blocking, and ends with all mended."""

import random
import resource
import shutil
import time
from collections import Counter, defaultdict
from contextlib import suppress

import psutil

from components.quantities import HOUR_S, YEAR_S
from components.recorder.copies import back_up
from tests.support.campaign import RUBBISH, bus_topics
from tests.support.live import lost_ticks
from tests.support.servers import wait_for
from tests.support.unattended import HEATER, OPEN_ACL, READINGS, STRICT_ACL

FREE, BLOCKED = (False, False), (True, True)


class Campaign:
    """`seconds` holds the reaction times that the faults have measured."""

    def __init__(self, plant, seed):
        self.plant, self.random = plant, random.Random(seed)
        self.met, self.seconds = Counter(), defaultdict(list)
        self._recorded, self._folders = set(), 0

    def draw(self, count):
        """Every kind once in each round, but those that take no restart three times."""
        possible = [fault for fault in WHILE_RUNNING if not (self.plant.one_process and fault in NEED_PROCESSES)]
        kinds, faults = possible * 3 + [*WITH_A_RESTART], []
        while len(faults) < count:
            faults += self.random.sample(kinds, len(kinds))
        return faults[:count]

    def inflict_each(self, faults):
        """Once, in a shuffled order."""
        for fault in self.random.sample(faults, len(faults)):
            self.inflict(fault)

    def inflict(self, fault):
        plant = self.plant
        if not plant.is_running:
            plant.start()
        plant.steer(blocked=True)
        self._recorded = plant.until(plant.recorded, "a recorded tick")
        getattr(self, fault)()
        plant.steer(blocked=False)
        self.met[fault] += 1
        assert plant.referee.breaches == [], f"{plant.referee.breaches}\n{plant.twin.said}"
        assert self._recorded <= plant.until(plant.recorded, "a recorded tick") and lost_ticks(plant.folder) == 0

    def _start_again(self):
        """Nothing but the start itself may release the devices: no reading comes, and so in a new run no tick."""
        plant = self.plant
        plant.sensors.repeated = {}
        plant.start()
        plant.until(lambda: plant.blocks == FREE, "the release at the start")
        plant.sensors.repeated = READINGS

    def _cut_power(self):
        self.plant.steer(blocked=True)
        self.plant.cut_power()
        self._recorded = self.plant.recorded()
        assert self.plant.blocks == BLOCKED

    def _timed(self, name, condition):
        began_s = time.monotonic()
        self.plant.until(condition, name)
        self.seconds[name].append(time.monotonic() - began_s)

    def _kill(self, name):
        plant, process = self.plant, self.plant.process_of(name)
        restarts = len(plant.events("restart"))
        process.kill()
        plant.until(lambda: name in [signal for signal, _ in plant.events("restart")[restarts:]], "the event")
        plant.until(lambda: plant.process_of(name).pid != process.pid, f"a new {name}")

    def power_cut(self):
        self._cut_power()
        self._start_again()

    def power_cut_and_a_new_folder(self):
        self._cut_power()
        self._folders += 1
        self.plant.folder, self._recorded = self.plant.home / f"run-{self._folders}", set()
        self._start_again()

    def power_cut_and_an_older_backup(self):
        plant, copy = self.plant, self.plant.home / "copy.sqlite"
        plant.steer(blocked=False)
        back_up(plant.folder, copy)
        self._cut_power()
        shutil.rmtree(plant.folder)
        plant.folder.mkdir()
        copy.rename(plant.folder / "run.sqlite")
        self._recorded = plant.recorded()
        self._start_again()

    def power_cut_on_a_full_disk(self):
        plant = self.plant
        plant.steer(blocked=False)
        for process in (psutil.Process(plant.twin.process.pid), plant.process_of("recorder")):
            process.rlimit(resource.RLIMIT_FSIZE, (0, process.rlimit(resource.RLIMIT_FSIZE)[1]))
        plant.alarm("disk")
        self._cut_power()
        self._start_again()

    def twin_killed(self):
        """Its actuator outlives it just long enough. In one process that is left to the service's stop."""
        plant = self.plant
        twin, plant.twin = plant.twin, None
        children = psutil.Process(twin.process.pid).children()
        twin.process.kill()
        twin.process.wait()
        if plant.one_process:
            assert plant.command("release", "--run-options=--actuate").returncode == 0
        wait_for(lambda: plant.blocks == FREE, "the release")
        psutil.wait_procs(children, timeout=5)
        plant.start()

    def stop_on_an_idle_connection(self):
        plant = self.plant
        plant.device.close_connections()
        assert plant.stop() == 0 and "released" in plant.events("hand-back")[-1][1]
        wait_for(lambda: plant.blocks == FREE, "the release")
        plant.start()

    def stop_with_the_device_away(self):
        plant = self.plant
        plant.device.away = True
        assert plant.stop() == 1 and "failed" in plant.events("hand-back")[-1][1]
        assert plant.blocks == (False, True)
        plant.device.away = False
        assert plant.command("release").returncode == 0 and plant.blocks == FREE
        plant.start()

    def stop_with_the_actuator_hung(self):
        plant = self.plant
        if not plant.one_process:
            plant.process_of("actuator").suspend()
        assert plant.stop() == 0 and "released" in plant.events("hand-back")[-1][1]
        wait_for(lambda: plant.blocks == FREE, "the release")
        plant.start()

    def clock_set_back(self):
        plant = self.plant
        plant.shift_clock(-HOUR_S)
        self._timed("release after a step of the clock", lambda: plant.blocks == FREE)
        plant.alarm("clock", "is behind")
        assert plant.blocks == FREE
        plant.shift_clock(0)
        plant.alarm("clock", "forward")

    def start_three_years_ahead(self):
        plant = self.plant
        self._cut_power()
        plant.shift_clock(3 * YEAR_S)
        self._start_again()
        plant.alarm("clock", "1096 days")
        plant.until(lambda: max(plant.recorded()) > time.time() + YEAR_S, "a tick in the future")
        assert self._recorded <= plant.recorded()
        plant.shift_clock(0)
        plant.alarm("clock", "in the future")
        assert max(plant.recorded()) < time.time() + HOUR_S

    def gateway_restarted_on_retained_readings(self):
        plant = self.plant
        plant.sensors.repeated = {}
        plant.alarm("hand-back", "no fresh reading")
        is_new = self.random.random() < 0.5  # else the gateway has seen these values
        for topic, payload in READINGS.items():
            plant.sensors.send(topic, payload + b"1" * is_new, retain=True)
        if plant.one_process:
            plant.cut_power()
            plant.start()
        else:
            self._kill("gateway")
        relay_commands = len(plant.relay.commands)
        plant.until(lambda: plant.referee.status and not plant.referee.status.waiting_for, "the retained readings")
        plant.until(lambda: plant.referee.actuation and "downtime" not in plant.referee.alarms, "the present")
        plant.ticks_pass(4)
        assert plant.blocks == FREE and "ON" not in plant.relay.commands[relay_commands:]
        for topic in READINGS:
            plant.sensors.send(topic, b"", retain=True)
        plant.sensors.repeated = READINGS

    def relay_deaf_as_the_block_ends(self):
        plant = self.plant
        plant.relay.deaf = True
        plant.wish("free")
        plant.until(lambda: plant.blocks == (True, False), "the block's end")
        plant.ticks_pass(self.random.randint(2, 5))
        plant.relay.deaf = False
        self._timed("release after the relay is back", lambda: plant.blocks == FREE)

    def relay_off_the_broker(self):
        plant = self.plant
        plant.relay.unplug()
        plant.wish("free")
        plant.alarm("write", "no device listens")
        plant.relay.plug_in()

    def acl_refuses(self):
        plant = self.plant
        plant.set_acl(STRICT_ACL)
        plant.alarm("write", "refuses")
        plant.wish("free")
        plant.ticks_pass(4)
        plant.set_acl(OPEN_ACL)

    def device_away(self):
        plant = self.plant
        plant.device.away = True
        plant.wish("free")
        plant.alarm("write", "no answer")
        plant.device.away = False

    def device_ignores_writes(self):
        plant = self.plant
        plant.device.ignores = True
        plant.wish("free")
        plant.alarm("mismatch")
        plant.device.ignores = False

    def devices_changed_behind_its_back(self):
        plant = self.plant
        plant.steer(blocked=False)
        plant.relay.state, plant.device.registers[HEATER] = "ON", 0

    def broker_restarts(self):
        plant = self.plant
        plant.broker.stop()
        plant.wish("free")
        if self.random.random() < 0.5:
            self._timed("release of a register with no broker", lambda: not plant.blocks[1])
        plant.broker.start()

    def rubbish(self):
        for topic in (*bus_topics("plant", self.plant.referee.status.components), *READINGS):
            for payload in RUBBISH:
                self.plant.sensors.send(topic, payload)

    def controller_hangs(self):
        plant = self.plant
        plant.wish(self.random.choice(["sleep", "spin"]))
        self._timed("release after the controller hung", lambda: plant.blocks == FREE)
        plant.alarm("fallback")

    def component_killed(self):
        self._kill(self.random.choice(sorted(self.plant.referee.status.components)))

    def actuator_killed(self):
        self.plant.wish("free")
        self._kill("actuator")

    def actuator_hangs(self):
        plant, process = self.plant, self.plant.process_of("actuator")
        process.suspend()
        plant.wish("free")
        try:
            self._timed("release after the actuator hung", lambda: plant.blocks == FREE)
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()


NEED_PROCESSES = ("component_killed", "actuator_killed", "actuator_hangs")
WHILE_RUNNING = (
    "relay_deaf_as_the_block_ends",
    "relay_off_the_broker",
    "acl_refuses",
    "device_away",
    "device_ignores_writes",
    "devices_changed_behind_its_back",
    "broker_restarts",
    "rubbish",
    "controller_hangs",
    *NEED_PROCESSES,
)
WITH_A_RESTART = (
    "power_cut",
    "power_cut_and_a_new_folder",
    "power_cut_and_an_older_backup",
    "power_cut_on_a_full_disk",
    "twin_killed",
    "stop_on_an_idle_connection",
    "stop_with_the_device_away",
    "stop_with_the_actuator_hung",
    "clock_set_back",
    "start_three_years_ahead",
    "gateway_restarted_on_retained_readings",
)
