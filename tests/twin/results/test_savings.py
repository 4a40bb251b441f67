import pytest

import twin
from tests.support.command_line import geotwin


@pytest.fixture(scope="module")
def log():
    return twin.simulate("helsinki-house", days=6)


def test_the_range_holds_the_real_saving_and_widens_with_the_models_error(log):
    real = (
        log.totals["cost"] - twin.simulate("helsinki-house", days=6, controller="qualitative", lean=True).totals["cost"]
    )
    right, wrong = (
        twin.replay("helsinki-house", log.folder, shadow=["qualitative"], overrides=overrides).savings
        for overrides in ({}, {"heat_pump.heating.cop_factor": 0.8})
    )
    assert list(right) == ["qualitative"]  # the thermostats ran the plant, and save nothing against themselves
    right, wrong = right["qualitative"], wrong["qualitative"]
    assert right.low < real < right.high and wrong.high - wrong.low > 1.5 * (right.high - right.low)


def test_a_replay_prints_it_and_forecasts_from_the_logs_weather(log, tmp_path):
    done = geotwin("replay", "helsinki-house", log.folder, "--shadow", "economic", "--days", 0.5, cwd=tmp_path)
    assert "economic would have" in done.stdout and "(likely " in done.stdout, done.stderr
