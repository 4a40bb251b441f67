"""Finds controllers by name: our own, other packages' entry points in `geotwin.controllers`, and a site's `sources`."""

import difflib
import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from types import MappingProxyType
from typing import Any

from bus.errors import InputError
from components.controllers.contract import Controller
from components.controllers.sources import NAME, Source, controller_from, parse_reference
from components.plant import Plant

FALLBACK = "conventional"  # it leaves every choice to the plant's own thermostats

Sources = Mapping[str, Source]
_NO_SOURCES: Sources = MappingProxyType({})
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
    others = {point.name: point.value for point in points if NAME.fullmatch(point.name)}
    return _OWN | {name: others[name] for name in sorted(others) if name not in _OWN}


def controller_names() -> list[str]:
    return list(_locations())


def find_controller(name: str, sources: Sources = _NO_SOURCES) -> type[Controller[Any]]:
    """A file is run only if it is among the `sources`. A name alone, as in a swap request, never names one."""
    if name in sources:
        if name in _OWN or not NAME.fullmatch(name):
            raise InputError(
                f"controller {name!r}: rename it, with only letters, digits, - and _, and not one of geotwin's own."
            )
        return controller_from(sources[name])
    if name not in _OWN and name not in _locations():  # it may have been installed while the twin ran
        importlib.invalidate_caches()
        _locations.cache_clear()
    location = _OWN.get(name) or _locations().get(name)
    if location is None:
        nearest = difflib.get_close_matches(name, [*controller_names(), *sources], n=1)
        hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
        if parse_reference(name)[1]:
            hint = "A file or a program must be named when the twin starts; then swap by its name alone. "
        raise InputError(
            f"controller {name!r}: there is none of that name. {hint}There are: {', '.join([*_locations(), *sources])}."
        )
    try:
        found = pkgutil.resolve_name(location)
    except Exception as error:
        raise InputError(f"controller {name!r}: {location} does not load ({error!r}). Repair its package.") from None
    if not (isinstance(found, type) and issubclass(found, Controller)):
        raise InputError(f"controller {name!r}: {location} is not a subclass of Controller. Make it one.")
    return found


def suitable_controllers(plant: Plant, sources: Sources = _NO_SOURCES) -> list[str]:
    return [name for name in {**_locations(), **sources} if _suits(name, plant, sources)]


def require_suitable(name: str, plant: Plant, sources: Sources = _NO_SOURCES) -> None:
    if missing := find_controller(name, sources).missing_parts(plant):
        others = ", ".join(suitable_controllers(plant, sources)) or "none"
        raise InputError(
            f"controller {name!r} does not suit {plant.name}: it needs {' and '.join(missing)}. "
            f"Controllers that suit it: {others}."
        )


def _suits(name: str, plant: Plant, sources: Sources) -> bool:
    try:
        return not find_controller(name, sources).missing_parts(plant)
    except InputError:
        return False
