"""Every format that was ever written still opens. A new version needs a new sample beside this file."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import twin
from bus.connection import BrokerAddress
from components.recorder.database import FILE_NAME, FORMAT_VERSION
from twin.live.previous_run import read_previous_run
from twin.running.assembly import Assembly
from twin.running.clock import CHECKPOINT_FORMAT


def stored(version, folder):
    """A short live run of a lone borefield, on made-up readings."""
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript(Path(__file__).with_name(f"format-{version}.sql").read_text())


@pytest.mark.parametrize("version", range(1, max(FORMAT_VERSION, CHECKPOINT_FORMAT) + 1))
def test_a_stored_run_opens_and_can_be_continued(version, tmp_path, mosquitto):
    stored(version, tmp_path)
    run, past = twin.open_run(tmp_path), read_previous_run(tmp_path)
    assert run.series()["borefield.fluid_measured_c"].iloc[-1] == pytest.approx(3.5)
    assert past.ticks == run.ticks == 4
    assembly = Assembly(run.specification, broker=BrokerAddress.parse(mosquitto.url))
    assert past.checkpoints.keys() == set(assembly.components())
    for name, checkpoint in past.checkpoints.items():
        with closing(assembly.build(name)) as component:
            component.load(json.loads(checkpoint.state))
    assert assembly.build("borefield").save()["ground"] == json.loads(past.checkpoints["borefield"].state)["ground"]


@pytest.mark.parametrize(
    "change",
    [
        f"PRAGMA user_version = {FORMAT_VERSION + 1}",
        f"""UPDATE checkpoints SET state = '{{"format": {CHECKPOINT_FORMAT + 1}}}' WHERE component = 'clock'""",
    ],
)
def test_a_newer_format_is_refused(change, tmp_path):
    stored(1, tmp_path)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
        database.executescript(change)
    with pytest.raises(twin.InputError, match="Upgrade geotwin"):
        read_previous_run(tmp_path)
