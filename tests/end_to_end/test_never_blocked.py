"""The short form of the campaign against devices with no watchdog. `make bench ARGS=unattended` is the long one."""

import psutil
import pytest

from tests.support.safety_campaign import WHILE_RUNNING, WITH_A_RESTART, Campaign
from tests.support.unattended import UnattendedPlant


@pytest.fixture
def plant(tmp_path, request):
    with UnattendedPlant(tmp_path, one_process=getattr(request, "param", False)) as plant:
        yield plant


def inflict(plant, faults, seed):
    campaign = Campaign(plant, seed)
    for fault in campaign.random.sample(faults, len(faults)):
        campaign.inflict(fault)


def test_faults_while_it_runs_as_separate_processes(plant):
    inflict(plant, WHILE_RUNNING, seed=1)
    plant.steer(blocked=True)
    plant.process_of("actuator").suspend()
    assert plant.stop() == 0 and plant.blocks == (False, False)


@pytest.mark.parametrize("plant", [True], indirect=True, ids=["one process"])
def test_stops_power_cuts_and_wrong_clocks(plant):
    faults = [fault for fault in WITH_A_RESTART if fault not in ("power_cut", "stop_with_the_actuator_hung")]
    inflict(plant, [*faults, "controller_hangs"], seed=2)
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
