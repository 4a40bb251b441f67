"""`geotwin release`: hands a plant back when its twin could not."""

import argparse
import logging
import shlex
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import NamedTuple

from bus.connection import BrokerAddress
from bus.errors import InputError
from components.supervision.actuator.memory import state_folder
from components.supervision.actuator.points import output_points
from twin.live.outputs import HandBackError, release_outputs
from twin.running.distributed.directory import brokers_of
from twin.running.distributed.remote import RemoteTwin
from twin.running.live_parts import reconciler
from twin.site.model import Site

LISTEN_FOR_TWIN_S = 1.0
RELEASE_PATIENCE_S = 2.0

log = logging.getLogger(__name__)


class RunOptions(NamedTuple):
    """Those options of `geotwin run` that say whether it wrote to the plant, and where."""

    actuate: bool = False
    broker: str | None = None
    overrides: Sequence[str] = ()

    @classmethod
    def parse(cls, text: str) -> "RunOptions":
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
        parser.add_argument("--actuate", action="store_true")
        parser.add_argument("--broker")
        parser.add_argument("--set", action="append", default=[])
        try:
            known, _ = parser.parse_known_args(shlex.split(text))
        except (argparse.ArgumentError, ValueError) as error:
            raise InputError(f"--run-options: they cannot be read ({error}). Write them as for `run`.") from None
        return cls(known.actuate, known.broker, known.set)


def release(site: Site, broker: str | None, patience_s: float, is_known_to_actuate: bool = False) -> dict[str, bool]:
    """Gives for each output whether its release was read back. Raises HandBackError if one is not confirmed."""
    named = broker or site.live.broker
    address = BrokerAddress.parse(named) if named and named != "embedded" else None
    has_own_registers = any(signal.modbus for _, signal in site.signals.sensors())
    if (has_own_registers or site.device) and not dict(site.outputs.setpoints()) and not is_known_to_actuate:
        # The default registers are for a plant that was programmed for them. In any other they mean something else.
        raise InputError(f"{site.name}: it has no [outputs], so there is nothing to release.")
    points, _ = output_points(site, site.outputs, site.live)
    if address is None and all(point.output.topic for point in points):
        raise InputError(
            f"{site.name}: no broker is named. Give --broker mqtt://host:port, or set `broker` in the site's [live]."
        )
    for place in dict.fromkeys([*filter(None, [address]), *brokers_of(site.name)]):
        if _is_actuated_from(place, site.name):
            raise InputError(
                f"{site.name}: a twin on {place} is in control, and would set the outputs again. "
                "Stop it, which hands the plant back."
            )
    _warn_of_settings_not_on_record(site)
    return release_outputs(site, address, "Handed back by `geotwin release`.", patience_s)


def release_after_a_refused_start(site: Site, broker: str | None) -> None:
    """A start that cannot reach the broker or use its folder must not leave what a power cut has left."""
    if all(output.expires for _, output in site.outputs.setpoints()):
        return
    try:
        release(site, broker, RELEASE_PATIENCE_S)
    except HandBackError as error:
        log.error("%s", error)
    except InputError:  # another twin is in control, or the outputs are what was refused
        return


def _warn_of_settings_not_on_record(site: Site) -> None:
    """Run as another user than the twin, the command would otherwise seem to have restored them."""
    handles = reconciler(site, None).handles
    names = [name for name, handle in handles.items() if handle.owned]
    if names and not any(one.is_on_record for handle in handles.values() for one in handle.owned):
        log.warning(
            "%s has no record of the owner's setting of %s, which is left as it is. "
            "If a twin has changed it, set GEOTWIN_STATE to that twin's folder.",
            state_folder(),
            ", ".join(names),
        )


def _is_actuated_from(broker: BrokerAddress, site_name: str) -> bool:
    with suppress(InputError), closing(RemoteTwin(site_name, broker)) as twin:  # a broker that is away has no twin
        status = twin.status(LISTEN_FOR_TWIN_S)
        return status is not None and status.actuating
    return False
