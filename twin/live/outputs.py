"""The plant's outputs while no actuator runs: releasing them, and warning that they may have been left set."""

import logging
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote

from bus.connection import BrokerAddress
from bus.errors import RunError
from components.base.cache import cache_folder
from components.supervision.actuator.reconciler import describe_failures
from twin.running.live_parts import reconciler
from twin.site.model import Site

PATIENCE_S = 10.0

log = logging.getLogger(__name__)


class HandBackError(RunError):
    """An output's release is not confirmed, so the plant may still hold a setpoint."""


def release_outputs(
    site: Site, broker: BrokerAddress | None, cause: str, patience_s: float = PATIENCE_S
) -> dict[str, bool]:
    """Release every output. Gives for each whether it was read back; raises HandBackError after `patience_s`."""
    outputs = reconciler(site, broker)
    with closing(outputs.wire):
        if failures := outputs.release(cause, patience_s):
            raise HandBackError(
                f"The hand-back failed ({describe_failures(failures)}). The plant may still hold a setpoint, or be "
                "blocked. Mend the connection and run `geotwin release`, or reset the device by hand."
            )
        read_back = {name: bool(verdict) for name, verdict in outputs.survey().items()}
    note_released(site, True)
    return read_back


def note_released(site: Site, is_released: bool) -> None:
    """It only spares an advisory start its warning. It is no part of a run's folder, which may be an old copy."""
    with suppress(OSError):
        if is_released:
            _mark(site).parent.mkdir(parents=True, exist_ok=True)
            _mark(site).touch()
        else:
            _mark(site).unlink(missing_ok=True)


def warn_of_outputs_left_set(site: Site, broker: BrokerAddress | None) -> None:
    """For an advisory start. It reads what can be read, and writes nothing."""
    lasting = [name for name, output in site.outputs.setpoints() if not output.expires]
    if not lasting:
        return
    outputs = reconciler(site, broker)
    with closing(outputs.wire):
        verdicts = {name: verdict for name, verdict in outputs.survey().items() if name in lasting}
    advice = "An advisory run writes nothing: `geotwin release` hands the plant back."
    if held := [name for name, is_released in verdicts.items() if is_released is False]:
        log.warning("Left set, and not at its release: %s. %s", ", ".join(held), advice)
    if (unknown := [name for name, verdict in verdicts.items() if verdict is None]) and not _mark(site).exists():
        log.warning("A run with --actuate may have left these outputs set: %s. %s", ", ".join(unknown), advice)


def _mark(site: Site) -> Path:
    return cache_folder("released") / quote(site.name, safe="")
