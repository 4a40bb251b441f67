"""The short form of the campaign against devices with no watchdog. `make bench ARGS=unattended` is the long one."""

from tests.support.safety_campaign import WHILE_RUNNING, Campaign
from tests.support.unattended import UnattendedPlant


def test_faults_while_it_runs_as_separate_processes(tmp_path):
    with UnattendedPlant(tmp_path) as plant:
        Campaign(plant, seed=1).inflict_each(WHILE_RUNNING)
        plant.steer(blocked=True)
        plant.process_of("actuator").suspend()
        assert plant.stop() == 0 and plant.blocks == (False, False)
