"""Finds controllers by name: our own, and those of other packages in the entry point group `geotwin.controllers`."""

import difflib
import importlib
import pkgutil
import re
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from bus.errors import InputError
from components.controllers.contract import Controller
from components.plant import Plant

FALLBACK = "conventional"  # it leaves every choice to the plant's own thermostats

_OWN = {
    "conventional": "components.controllers.conventional:Conventional",
    "qualitative": "components.controllers.qualitative:Qualitative",
    "cost-effective": "components.controllers.cost_effective:CostEffective",
    "source-switch": "components.controllers.source_switch:SourceSwitch",
    "self-assist": "components.controllers.self_assist:SelfAssist",
    "mpc": "components.controllers.mpc:Mpc",
    "mpc-regenerate": "components.controllers.mpc:MpcRegenerate",
    "mpc-shadow": "components.controllers.mpc:MpcShadow",
    "economic": "components.controllers.economic:Economic",
}


@cache
def _locations() -> dict[str, str]:
    points = entry_points(group="geotwin.controllers")
    # A name becomes part of a topic and of a column, and must not displace one of ours.
    others = {point.name: point.value for point in points if re.fullmatch(r"[\w-]+", point.name)}
    return _OWN | {name: others[name] for name in sorted(others) if name not in _OWN}


def controller_names() -> list[str]:
    return list(_locations())


def find_controller(name: str) -> type[Controller[Any]]:
    if name not in _OWN and name not in _locations():  # it may have been installed while the twin ran
        importlib.invalidate_caches()
        _locations.cache_clear()
    location = _OWN.get(name) or _locations().get(name)
    if location is None:
        nearest = difflib.get_close_matches(name, controller_names(), n=1)
        hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
        raise InputError(
            f"controller {name!r}: there is none of that name. {hint}There are: {', '.join(_locations())}."
        )
    try:
        found = pkgutil.resolve_name(location)
    except Exception as error:
        raise InputError(f"controller {name!r}: {location} does not load ({error!r}). Repair its package.") from None
    if not (isinstance(found, type) and issubclass(found, Controller)):
        raise InputError(f"controller {name!r}: {location} is not a subclass of Controller. Make it one.")
    return found


def suitable_controllers(plant: Plant) -> list[str]:
    return [name for name in _locations() if _suits(name, plant)]


def require_suitable(name: str, plant: Plant) -> None:
    if missing := find_controller(name).missing_parts(plant):
        others = ", ".join(suitable_controllers(plant)) or "none"
        raise InputError(
            f"controller {name!r} does not suit {plant.name}: it needs {' and '.join(missing)}. "
            f"Controllers that suit it: {others}."
        )


def _suits(name: str, plant: Plant) -> bool:
    try:
        return not find_controller(name).missing_parts(plant)
    except InputError:
        return False
