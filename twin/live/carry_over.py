"""What an edit of the site, or an upgrade, means for the checkpoints and the alarms of a run that goes on."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from bus.errors import InputError
from bus.messages.upkeep import Checkpoint
from components.base.checkpoint import fingerprint
from twin.live.previous_run import PreviousRun
from twin.running.swaps import CONTROLLER_PREFIX
from twin.site.file import controller_settings
from twin.site.model import Site

_NOT_THE_FILES = ("controller", "shadow")  # swaps have their own events
_MOST_EDITS = 12
_LONGEST_VALUE = 40


def carried_over(previous: PreviousRun, site: Site) -> dict[str, Checkpoint]:
    """The checkpoints for the site as it is now. One that cannot be read is left for its component to refuse."""
    checkpoints, before = previous.checkpoints, previous.site
    removed = (
        {name for name, _ in before.signals.sensors()} - {name for name, _ in site.signals.sensors()}
        if before
        else set()
    )
    carried = dict(checkpoints)
    for name, checkpoint in checkpoints.items():
        with suppress(ValueError, TypeError, KeyError, AttributeError, InputError):
            state = json.loads(checkpoint.state)
            if name == "borefield":  # the first release did not say for when the ground's state holds
                state.setdefault("ground_time_s", previous.period.time_of(previous.last_tick).timestamp())
            if before:
                _renew_fingerprints(state, name, before)
            if removed and name in ("sensors", "gateway"):
                _forget_signals(state, removed, {name for name, _ in site.signals.sensors()})
            carried[name] = checkpoint.model_copy(update={"state": json.dumps(state)})
    return carried


def held_alarms(checkpoints: Mapping[str, Checkpoint]) -> set[tuple[str, str]]:
    """The kind and signal of each alarm that a component knows to stand, and so will clear in time."""
    held = set()
    for checkpoint in checkpoints.values():
        with suppress(ValueError, TypeError, KeyError):
            held |= {
                (one["kind"], one["signal"]) for active in _alarm_lists(json.loads(checkpoint.state)) for one in active
            }
    return held


def site_edits(before: Site, site: Site) -> str:
    """Each value that differs, in words; empty if none does."""
    old, new = (dict(_flat(one.model_dump(mode="json", exclude=set(_NOT_THE_FILES)))) for one in (before, site))
    edits = [_edit(key, old.get(key), new.get(key)) for key in {**old, **new} if old.get(key) != new.get(key)]
    more = f"; and {len(edits) - _MOST_EDITS} more" if edits[_MOST_EDITS:] else ""
    return "; ".join(edits[:_MOST_EDITS]) + more


def _edit(key: str, old: Any, new: Any) -> str:
    values = ["none" if value is None else json.dumps(value) for value in (old, new)]
    return f"{key} changed" if max(map(len, values)) > _LONGEST_VALUE else f"{key} from {values[0]} to {values[1]}"


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _renew_fingerprints(state: Any, owner: str, before: Site) -> None:
    """The first release summed up every key that it knew, in a number. Any key added since would spoil that."""
    if not isinstance(state, dict):
        return
    if isinstance(state.get("fingerprint"), int):
        state["fingerprint"] = fingerprint(before.borefield)
    if isinstance(state.get("made_for"), int):
        settings = controller_settings(before, owner.removeprefix(CONTROLLER_PREFIX))
        state["made_for"] = fingerprint(before.plant(), settings)
    for key, inner in state.items():
        if key == "worlds":  # the scorer's, by controller
            for controller, world in inner.items():
                _renew_fingerprints(world, controller, before)
        else:
            _renew_fingerprints(inner, owner, before)


def _forget_signals(state: dict[str, Any], removed: set[str], given: set[str]) -> None:
    """A signal that is not given may have been derived from a removed one, so it is no longer missed either."""
    if "channels" in state:
        state["channels"] = {name: check for name, check in state["channels"].items() if name in given}
    for active in _alarm_lists(state):
        active[:] = [
            alarm
            for alarm in active
            if alarm["signal"] not in removed
            and (alarm["kind"] != "missing" or alarm["signal"] in (*given, "measurements"))
        ]


def _alarm_lists(state: Any) -> Iterator[list[dict[str, Any]]]:
    if isinstance(state, dict) and isinstance(state.get("active"), list):
        yield state["active"]
    elif isinstance(state, dict | list):
        for inner in state.values() if isinstance(state, dict) else state:
            yield from _alarm_lists(inner)
