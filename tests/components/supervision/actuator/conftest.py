from contextlib import ExitStack

import pytest

from components.supervision.actuator import lease
from tests.support.actuator_rig import Rig


@pytest.fixture
def rig(mosquitto, monkeypatch):
    monkeypatch.setattr(lease, "STOP_PATIENCE_S", 1.0)
    with ExitStack() as stack:
        yield lambda overrides=None, url=mosquitto.url, **options: Rig(stack, url, overrides or {}, **options)
