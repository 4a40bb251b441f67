"""Every message's fields. A field's meaning is its declaration, or the comment beside or above it."""

import inspect
import re
from typing import get_args

from pydantic import BaseModel

from bus.messages import upkeep
from bus.messages.base import Message, Tick
from bus.messages.catalogue import MESSAGE_TYPES
from bus.messages.declarations import Sensed, declared
from tests.manual.markdown import heading, table
from tests.manual.site_keys import kind_of

INTRODUCTION = """\
[Topics and messages](messages.md) says who sends each, and when. A field's unit is the end of its name.
"""
NOTICES = (upkeep.Status, upkeep.SwapRequest, upkeep.SwapAnswer, upkeep.Acknowledgement)


def comments(kind):
    field = r"((?:    # .*\n)*)    (\w+): (?:.*?  # (.*)|.*)\n"
    found = re.findall(field, inspect.getsource(kind))
    meanings = {name: " ".join([*re.findall("# (.*)", above), beside]).strip() for above, name, beside in found}
    return meanings | {name: sensed.description for name, sensed in declared(kind, Sensed)}


def records_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [record for argument in get_args(annotation) for record in records_in(argument)]


def sections(kind, described):
    """Its own fields, and then the records in them that are not yet described."""
    described.add(kind)
    meanings, base = comments(kind), kind.__base__
    own = {name: field for name, field in kind.model_fields.items() if name in inspect.get_annotations(kind)}
    inner = {name: records_in(field.annotation) for name, field in own.items()}
    rows = [
        (
            f"`{name}`",
            f"`{inner[name][0].__name__}`" if inner[name] else kind_of(field.annotation),
            meanings.get(name, ""),
        )
        for name, field in own.items()
    ]
    has_base = base.model_fields and base not in (Message, upkeep.Notice)
    topic = f" on `{kind.topic}`" if hasattr(kind, "topic") else ""
    about = [inspect.cleandoc(kind.__doc__ or ""), f"It also has the fields of `{base.__name__}`." if has_base else ""]
    yield f"## `{kind.__name__}`{topic}\n"
    yield from (f"{text}\n" for text in about if text)
    if rows:
        yield table(["Field", "Kind", "Meaning"], rows)
    for record in [*([base] if has_base else []), *(record for records in inner.values() for record in records)]:
        if record not in described:
            yield from sections(record, described)


def page():
    described, parts = set(), [heading("The fields of each message", "the message classes"), INTRODUCTION]
    for kind in (Message, Tick, *MESSAGE_TYPES.values(), *NOTICES):
        if kind not in described:
            parts += sections(kind, described)
    return "\n".join(parts)
