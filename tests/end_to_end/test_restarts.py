"""The campaign's faults that end a twin, against devices with no watchdog. The twin is one process."""

import psutil
import pytest

from tests.support.safety_campaign import WITH_A_RESTART, Campaign
from tests.support.unattended import UnattendedPlant


@pytest.fixture
def plant(tmp_path):
    with UnattendedPlant(tmp_path, one_process=True) as plant:
        yield plant


def test_stops_power_cuts_and_wrong_clocks(plant):
    faults = [fault for fault in WITH_A_RESTART if fault not in ("power_cut", "stop_with_the_actuator_hung")]
    Campaign(plant, seed=2).inflict_each([*faults, "controller_hangs"])
    assert psutil.Process(plant.twin.process.pid).children() == []

    plant.wish("late")
    plant.alarm("down", "actuator")

    plant.steer(blocked=True)
    plant.cut_power()
    commands, writes = list(plant.relay.commands), list(plant.device.writes)
    plant.start(actuate=False)
    plant.ticks_pass(3)
    assert "not at its release: backup_enabled" in plant.twin.said and "set: heat_pump_enabled" in plant.twin.said
    assert plant.stop() == 0 and (plant.relay.commands, plant.device.writes) == (commands, writes)
