import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402

from tests.support.caches import own_cache  # noqa: E402
from tests.support.servers import InfluxDB, Mosquitto  # noqa: E402

# `make test` hands out whole files, in this order and then the rest. These are long, and much of their time is spent
# waiting for the clock or for other processes, which the other workers fill.
LONGEST_FIRST = (
    "tests/end_to_end/test_restarts.py",
    "tests/end_to_end/test_live_house.py",
    "tests/end_to_end/test_never_blocked.py",
    "tests/twin/dashboard/test_browser.py",
    "tests/components/controllers/",
    "tests/end_to_end/",
    "tests/test_docs.py",
    "tests/twin/",
)


def pytest_collection_modifyitems(items):
    def place(item):
        return next((n for n, path in enumerate(LONGEST_FIRST) if item.nodeid.startswith(path)), len(LONGEST_FIRST))

    items.sort(key=place)


@pytest.fixture(scope="session", autouse=True)
def _own_folders(tmp_path_factory):
    """So that no worker finds another's twins, or a real one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEOTWIN_CACHE", own_cache(tmp_path_factory.mktemp("cache")))
        patch.setenv("GEOTWIN_STATE", str(tmp_path_factory.mktemp("state")))
        yield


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
