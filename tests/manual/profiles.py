"""Where each bundled device profile finds its signals and handles."""

from components.devices.profile import bundled, kinds
from tests.manual.markdown import heading, table

INTRODUCTION = """\
None of these has met real hardware. [Heat pumps and field protocols](devices.md) says how to use one, and
`geotwin devices KIND` prints its whole file. Addresses count from 0, as on the wire.
"""


def place(entry):
    if isinstance(entry, list):
        return " + ".join(map(place, entry))
    if register := entry.get("modbus"):
        return f"{register.get('table', 'holding')} {register['address']}"
    return "`" + " ".join(filter(None, (entry["topic"], entry.get("path")))) + "`"


def page():
    parts = [heading("Device profiles", "the profiles"), INTRODUCTION]
    for kind in kinds():
        profile = bundled(kind)
        facts = {"Set up": profile.setup, "Facts from": profile.source, "Assumed": profile.assumed}
        parts += [f"## `{kind}`: {profile.title}\n", "".join(f"- {k}: {text}\n" for k, text in facts.items() if text)]
        signals = [
            (f"`{name}`", "optional signal" if name in profile.optional else "signal", place(entry))
            for name, entry in profile.signals.items()
        ]
        handles = [
            (
                f"`{name}`",
                "handle, in flash" if entry.get("flash") else "handle",
                place([entry, *entry.get("also", ())]),
            )
            for name, entry in profile.outputs.items()
        ]
        parts.append(table(["Name", "Is a", "At"], signals + handles))
    return "\n".join(parts)
