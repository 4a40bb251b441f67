"""Every key of the site file, from the settings classes."""

import json
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from pydantic import AwareDatetime, BaseModel

from components.controllers.registry import controller_names, find_controller
from twin.site.errors import tables_in
from twin.site.model import Site

INTRODUCTION = """\
# The site file

<!-- Generated from the settings classes by `make docs`. -->

A site is one TOML file. `geotwin init FILE --from SITE` writes a commented one, and `geotwin check FILE` validates it.
It also gives figures that follow from it, such as the load on each metre of borehole, and warns of values that are
unlikely together, as `simulate` and `compare` do.

Only `[borefield]` is required; without `name`, the file's is taken. An unknown key is refused, with the nearest valid
one. Paths count from the file's folder, and secrets come from the environment.

`--set KEY=VALUE` overrides any value by its dotted key, such as `borefield.length_m=150`. The value is TOML or a bare
word; `none` takes a key or a whole part away.
"""
_KINDS = {float: "number", int: "whole number", str: "text", bool: "true, false", date: "date", AwareDatetime: "time"}


def kind_of(annotation):
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return kind_of(arguments[0])
    if origin is Literal:
        return ", ".join(f"`{value}`" for value in arguments)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(kind_of(argument) for argument in arguments if argument is not NoneType))
    if origin in (tuple, list):
        return "list"
    if origin is dict or (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return "table"
    return _KINDS.get(annotation, annotation.__name__.lower())


def default_of(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value in (None, (), {}) or isinstance(value, BaseModel):
        return ""
    text = f"{value:g}" if isinstance(value, float) else json.dumps(value, default=str)
    return f"`{text if len(text) <= 40 else text[:36] + '...]'}`"


def sections(kind, key, described):
    """A class that serves several keys is described once, at the first."""
    described[kind] = key
    rows, later = [], []
    for name, field in kind.model_fields.items():
        meaning = (field.description or "").replace("|", r"\|")
        for table in tables_in(field.annotation):
            if table not in described:
                described[table] = f"{key}.{name}".lstrip(".")
                later.append(table)
            elif described[table] != f"{key}.{name}".lstrip("."):
                meaning += f". Keys as in `{described[table]}`"
                break
        rows.append(f"| `{name}` | {kind_of(field.annotation)} | {default_of(field)} | {meaning} |")
    heading = f"{'###' if '.' in key else '##'} `[{key}]`" if key else "## Top level"
    if rows:
        yield "\n".join([heading, "", "| Key | Kind | Default | Meaning |", "|---|---|---|---|", *rows, ""])
    for table in later:
        yield from sections(table, described[table], described)


def page():
    described = {}
    parts = [INTRODUCTION, *sections(Site, "", described), "## Controllers\n"]
    for name in controller_names():
        if (controller := find_controller(name)).__module__.startswith("components."):
            parts += sections(controller.settings_type, f"controllers.{name}", described)
    return "\n".join(parts)
