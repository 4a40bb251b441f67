"""Writes new values into a copy of a site file, and leaves its comments and its order as they are."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import InlineTable, Item

from bus.errors import InputError
from components.base.files import write_whole
from twin.site.file import load_site, site_path, site_text


def write_site(source: str | Path, changes: Mapping[str, Any], target: Path) -> None:
    """`changes` are keyed as for --set. The target is written atomically, and may be the source itself."""
    path = site_path(source)
    document = tomlkit.parse(site_text(path))
    site = load_site(path)
    kept: dict[str, Any] = {} if "name" in document else {"name": site.name}  # or the new file would rename the site
    if path.parent.resolve() != target.parent.resolve():
        kept |= dict(_files(site.model_dump(exclude_unset=True)))
    for key, value in {**kept, **changes}.items():
        _assign(document, key, value)
    try:
        write_whole(target, tomlkit.dumps(document).encode())
    except OSError as error:
        raise InputError(f"{target}: it cannot be written ({error.strerror}). Choose another --write.") from None


def with_changes(text: str, changes: Mapping[str, Any]) -> str:
    """A site file's text with other values, keyed as for --set."""
    document = tomlkit.parse(text)
    for key, value in changes.items():
        _assign(document, key, value)
    return tomlkit.dumps(document)


def _files(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The keys that name files, with paths that hold from any folder."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _files(value, f"{prefix}{name}.")
        elif isinstance(value, Path):
            yield prefix + name, str(value)
        elif isinstance(value, tuple) and value and isinstance(value[0], Path):
            yield prefix + name, [str(file) for file in value]


def _assign(document: tomlkit.TOMLDocument, key: str, value: Any) -> None:
    *tables, last = key.split(".", 2 if key.startswith("simulator.truth.") else -1)
    place: Any = document
    for name in tables:
        if isinstance(place, dict) and name not in place:
            place[name] = tomlkit.table() if place is document else tomlkit.inline_table()
        place = place[int(name) - 1 if isinstance(place, list) else name]
    if isinstance(place, list):
        place[int(last) - 1] = value
    elif value is None:
        place.pop(last, None)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        rows = tomlkit.array()
        for row in value:
            rows.append(row)
        place[last] = rows.multiline(not isinstance(place, InlineTable))
    else:
        place[last] = value
        if isinstance(written := place[last], Item) and written.trivia.comment.startswith("# GUESS"):
            written.trivia.comment = written.trivia.comment_ws = ""  # it is a guess no longer
