import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402

from tests.support.servers import InfluxDB, Mosquitto  # noqa: E402


@pytest.fixture(autouse=True)
def _own_state(tmp_path, monkeypatch):
    """So that no test finds the owner's settings that another, or a real twin, has put on record."""
    monkeypatch.setenv("GEOTWIN_STATE", str(tmp_path / "state"))


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture
def influxdb(tmp_path):
    with InfluxDB(tmp_path / "influxdb") as server:
        yield server
