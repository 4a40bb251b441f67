"""Reads a site from a TOML file or by its bundled name, and overrides its values."""

import codecs
import copy
import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bus.errors import InputError
from components.borefield.settings import EarlierLoad
from components.controllers.registry import find_controller
from components.controllers.sources import parse_reference
from components.devices.profile import Profile
from components.settings import Settings
from twin.site.errors import validated
from twin.site.model import Site

BUNDLED = Path(__file__).parents[1] / "sites"
MAX_SITE_BYTES = 1_000_000

Overrides = Mapping[str, Any] | Iterable[str]  # by dotted key, or as "key=value"


def bundled_sites() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def site_path(site: str | Path) -> Path:
    if Path(site).is_file():
        return Path(site)
    if str(site) in bundled_sites():
        return BUNDLED / f"{site}.toml"
    nearest = difflib.get_close_matches(str(site), bundled_sites(), n=1)
    hint = f"Did you mean {nearest[0]}?" if nearest else f"Bundled sites: {', '.join(bundled_sites())}."
    raise InputError(f"{site}: there is no such site file, and no bundled site of that name. {hint}")


def site_text(path: Path) -> str:
    """The file's text, however an editor saved it."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_SITE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}).") from None
    if len(raw) > MAX_SITE_BYTES:
        raise InputError(f"{path}: at over 1 MB it is no site file. The site comes first, then the logs.")
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def load_site(site: str | Path | Site, overrides: Overrides = ()) -> Site:
    """Read and validate a site: a file, a bundled site's name, or a loaded site. Bad input raises `InputError`.

    `overrides` sets keys as `--set` does. Paths in a file count from its folder, and paths in overrides from the
    current one.
    """
    if isinstance(site, Site):
        return with_overrides(site, overrides)
    path = site_path(site)
    data = {"name": path.stem, **_parse(path)}
    # An override may be what names the file of a controller that has a table.
    return _with_sound_controllers(with_overrides(_checked(data, str(site), path.parent), overrides))


def with_overrides(site: Site, overrides: Overrides) -> Site:
    """A copy with other values. The value None takes a key or a whole part away; in text it is `none`."""
    if not (values := by_key(overrides)):
        return site
    data = site.model_dump(exclude_unset=True)
    for key, value in values.items():
        _assign(data, key, copy.deepcopy(value))
        if key == "device.file":
            data["device"].pop("profile", None)
    return _with_sound_controllers(_checked(data, f"{site.name} with {', '.join(values)} set", Path()))


def after_load(site: Site, spells: Sequence[EarlierLoad]) -> Site:
    """The site, with these spells between its own `earlier_load` and the start."""
    load = [spell.model_dump() for spell in (*site.borefield.earlier_load, *spells)]
    return with_overrides(site, {"borefield.earlier_load": load} if spells else {})


def by_key(overrides: Overrides) -> dict[str, Any]:
    return dict(overrides) if isinstance(overrides, Mapping) else dict(map(parse_override, overrides))


def parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--set {text}: write KEY=VALUE, such as borefield.length_m=150.")
    if value == "none":
        return key, None
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return key, value  # a bare word


def controller_settings(site: Site, name: str) -> Settings:
    kind = find_controller(name, site.controller_sources).settings_type
    return validated(kind, site.controllers.get(name, {}), site.name, f"controllers.{name}.")


def _parse(path: Path) -> dict[str, Any]:
    text = site_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply for a site file.") from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        fix = "Write decimals with a point." if re.search(r"=\s*-?\d+,\d", line) else "Correct the TOML."
        raise InputError(f"{path}: {error}{f' in `{line[:100]}`' if line else ''}. {fix}") from None


def _checked(data: Mapping[str, Any], place: str, folder: Path) -> Site:
    typed = validated(Site, _with_own_profile(data, folder), place).model_dump(exclude_unset=True)
    return validated(Site, _with_absolute_paths(_with_named_controllers(typed), folder), place)


def _with_named_controllers(data: dict[str, Any]) -> dict[str, Any]:
    """Where a controller is given as a file or a program, its name takes that place, and its source is noted."""

    def named(reference: str) -> str:
        name, source = parse_reference(reference)
        if source:
            data.setdefault("controller_sources", {})[name] = source
        return name

    for table in (data, *data.get("changes", ())):
        if table.get("controller"):
            table["controller"] = named(table["controller"])
    if "shadow" in data:
        data["shadow"] = [named(reference) for reference in data["shadow"]]
    return data


def _with_sound_controllers(site: Site) -> Site:
    for name in site.controllers:
        controller_settings(site, name)
    return site


def _with_own_profile(data: Mapping[str, Any], folder: Path) -> Mapping[str, Any]:
    """The file is read once, into the site, so that a run's folder and its other processes do not need it."""
    device = data.get("device")
    if not isinstance(device, dict) or "profile" in device or not isinstance(device.get("file"), str | Path):
        return data
    path = folder / Path(device["file"]).expanduser()
    profile = validated(Profile, _parse(path), str(path)).model_dump(exclude_unset=True)
    return {**data, "device": device | {"profile": profile}}


def _with_absolute_paths(value: Any, folder: Path) -> Any:
    if isinstance(value, Path):
        return (folder / value.expanduser()).absolute()
    if isinstance(value, dict):
        return {key: _with_absolute_paths(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_absolute_paths(item, folder) for item in value]
    return value


def _assign(data: dict[str, Any], key: str, value: Any) -> None:
    *tables, last = key.split(".")
    if tables[:2] == ["simulator", "truth"]:  # its keys are dotted keys themselves
        tables, last = tables[:2], key.split(".", 2)[2]
    place: Any = data
    for name in tables:
        if isinstance(place, dict):
            place[name] = place.get(name) or {}
        place = place[_slot(place, name, key)]
        if not isinstance(place, dict | list | tuple):
            raise InputError(f"{key}: {name} is a value, and has no keys under it.")
    if value is None and isinstance(place, dict) and last in place:
        del place[last]
    elif isinstance(place, tuple):
        raise InputError(f"{key}: set the whole list, such as {'.'.join(tables)}=[1, 2].")
    else:
        place[_slot(place, last, key)] = value


def _slot(place: Any, name: str, key: str) -> Any:
    if isinstance(place, dict):
        return name
    if not (name.isdigit() and 1 <= int(name) <= len(place)):
        raise InputError(f"{key}: this is a list, so in place of {name} write a number from 1 to {len(place)}.")
    return int(name) - 1
