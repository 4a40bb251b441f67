"""Turns pydantic's findings into lines that give the key, the cause and the fix."""

import difflib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from bus.errors import InputError

S = TypeVar("S", bound=BaseModel)


def validated(kind: type[S], data: Mapping[str, Any], place: str, within: str = "") -> S:
    """`place` names the file, and `within` the table, with its dot."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        faults: dict[str, str] = {}
        for finding in error.errors():
            path = _key_path(finding["loc"], data, finding["type"] == "missing")
            faults.setdefault((within + ".".join(path)).rstrip("."), _explain(finding, kind, path))
        # A union also complains of the alternatives that were not meant; the deepest key is the telling one.
        keys = [key for key in faults if not any(other.startswith(f"{key}.") for other in faults)]
        lines = [f"{key}: {faults[key]}" if key else faults[key] for key in keys]
        raise InputError(f"{place}: {lines[0]}" if len(lines) == 1 else "\n  ".join([f"{place}:", *lines])) from None


def _key_path(location: Sequence[int | str], data: Any, ends_in_missing_key: bool) -> list[str]:
    """The location without the names of union members, which are not in the file. Items count from 1."""
    path = []
    for position, part in enumerate(location, 1):
        if isinstance(data, Mapping) and part in data:
            path.append(str(part))
            data = data[part]
        elif isinstance(data, list | tuple) and isinstance(part, int) and part < len(data):
            path.append(str(part + 1))
            data = data[part]
        elif ends_in_missing_key and position == len(location):
            path.append(str(part))
    return path


def _explain(finding: Mapping[str, Any], root: type[BaseModel], path: list[str]) -> str:
    given = finding["input"]
    if finding["type"] == "extra_forbidden":
        return f"unknown key. {_suggestion(root, path)}"
    if finding["type"] == "missing":
        fields = [table.model_fields.get(path[-1]) for table in _tables_at(root, path[:-1])]
        meaning = next((f" ({field.description})" for field in fields if field and field.description), "")
        return f"this key is required{meaning}. Add it."
    if finding["type"] == "value_error":
        return f"{str(finding['ctx']['error']).rstrip('.')}."
    if finding["type"] in ("model_type", "dict_type"):
        return f"it should be a table of keys, but is {given!r}."
    if finding["type"] == "tuple_type":
        return f"it should be a list. {_list_form(root, path, given)}"
    if isinstance(given, str) and re.fullmatch(r"-?\d+,\d+", given.strip()):
        return f"{given!r} has a decimal comma. Write {given.replace(',', '.')}."
    cause = finding["msg"].replace("Input should", "it should", 1).partition(", unable")[0]
    return f"{cause}, but is {str(given)[:60]!r}." if isinstance(given, str) else f"{cause}, but is {str(given)[:60]}."


def _list_form(root: type[BaseModel], path: list[str], given: Any) -> str:
    if isinstance(given, Mapping):
        return f"Double the brackets of its heading: [[{'.'.join(path)}]]."
    if tables := _tables_at(root, path):
        keys = [name for name, field in tables[0].model_fields.items() if field.is_required()]
        return f"Write {path[-1]} = [{{ {', '.join(f'{key} = …' for key in keys) or '…'} }}]."
    return f"Write {path[-1]} = [{json.dumps(given, default=str)}]."


def _suggestion(root: type[BaseModel], path: list[str]) -> str:
    *table, key = path
    valid = sorted({name for kind in _tables_at(root, table) for name in kind.model_fields})
    nearest = difflib.get_close_matches(key, valid, n=1, cutoff=0.4)
    hint = f"Did you mean {nearest[0]}?" if nearest else f"Valid: {', '.join(valid) or 'none'}."
    homes = list(_homes(root, key))
    homes = [home for home in homes if table and f"[{table[0]}" in home] or homes
    return f"It belongs {' or '.join(homes[:3])}. If not: {hint}" if homes else hint


def _homes(table: type[BaseModel], key: str, path: str = "") -> Iterator[str]:
    """The tables that do have this key. A line that was added below a heading often falls into the wrong one."""
    if key in table.model_fields:
        yield f"in [{path}]" if path else "at the top, before the first table"
    for name, field in table.model_fields.items():
        for inner in dict.fromkeys(tables_in(field.annotation)):
            yield from _homes(inner, key, f"{path}.{name}".lstrip("."))


def _tables_at(root: type[BaseModel], path: Sequence[str]) -> list[type[BaseModel]]:
    tables = [root]
    for key in path:
        if not key.isdigit():
            fields = [table.model_fields[key] for table in tables if key in table.model_fields]
            tables = [table for field in fields for table in tables_in(field.annotation)]
    return tables


def tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The settings classes that a field may hold."""
    if arguments := get_args(annotation):
        for argument in arguments:
            yield from tables_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
