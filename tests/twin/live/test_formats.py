"""Every format that was ever written still opens. A new version needs a new sample beside this file."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import twin
from bus.connection import BrokerAddress
from components.recorder.database import FILE_NAME, FORMAT_VERSION
from twin.live.carry_over import carried_over
from twin.live.previous_run import read_previous_run
from twin.running.assembly import Assembly
from twin.running.clock import CHECKPOINT_FORMAT


def stored(version, folder):
    """A short live run: of a lone borefield on made-up readings, or of the simulated house under `economic`."""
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


def leaves(state, path=()):
    """Without the spellings that have changed since."""
    if isinstance(state, dict):
        for key, value in state.items():
            if key not in ("fingerprint", "made_for"):
                yield from leaves(value, (*path, key.lstrip("_").replace("doubt_kw", "margin_kw")))
    elif isinstance(state, list):
        for index, value in enumerate(state):
            yield from leaves(value, (*path, index))
    else:
        yield path, state


def test_no_component_of_a_stored_house_begins_afresh(tmp_path, mosquitto):
    stored("1-house", tmp_path)
    run, past = twin.open_run(tmp_path), read_previous_run(tmp_path)
    assembly = Assembly(run.specification, broker=BrokerAddress.parse(mosquitto.url))
    assert past.checkpoints.keys() == set(assembly.components()) > {"controller-economic", "actuator", "scorer"}
    for name, checkpoint in carried_over(past, run.site).items():
        with closing(assembly.build(name)) as component:
            component.load(json.loads(checkpoint.state))
            kept = dict(leaves(json.loads(json.dumps(component.save()))))
        if name != "actuator":  # it releases every output at a start, whatever it had written
            lost = [path for path, value in leaves(json.loads(past.checkpoints[name].state)) if kept.get(path) != value]
            assert lost == [], name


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
