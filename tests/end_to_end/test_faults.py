"""In lock-step no fault changes a number."""

from tests.support.campaign import disturbed_and_undisturbed
from tests.support.live import influx_differences


def test_a_simulation_ends_as_if_nothing_had_happened(tmp_path, mosquitto, influxdb):
    disturbed, undisturbed, faults = disturbed_and_undisturbed(tmp_path, mosquitto, influxdb, seed=2)
    restarts = disturbed.events.query("type == 'restart'")
    assert set(restarts["signal"]) == set(faults) - {"broker", "influxdb", "rubbish"}
    assert disturbed.totals == undisturbed.totals
    assert disturbed.series().sort_index(axis=1).equals(undisturbed.series().sort_index(axis=1))
    assert influx_differences(disturbed.folder, influxdb.url) == []
