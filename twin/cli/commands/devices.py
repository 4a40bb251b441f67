from typing import Annotated

from typer import Argument

from twin.cli import options as o

UNTRIED = (
    "None of these profiles has met real hardware. Check yours with `geotwin probe` before you let the twin write."
)


def command(
    kind: Annotated[
        str | None, Argument(metavar="[KIND]", help="Print this profile's file, to read or to copy")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """List the heat pumps that a site can name as its [device]."""
    from bus.errors import InputError
    from components.devices.profile import PROFILES, bundled, kinds
    from twin.cli.output import print_json, print_table, remark

    if kind is not None and kind not in kinds():
        raise InputError(f"{kind}: there is no such profile. Choose among {', '.join(kinds())}.")
    profiles = {name: bundled(name) for name in ([kind] if kind else kinds())}
    if as_json:
        described = {
            name: profile.model_dump(include={"title", "setup", "source", "assumed"})
            | {
                "protocol": "mqtt" if profile.modbus is None else "modbus",
                "signals": [signal for signal in profile.signals if signal not in profile.optional],
                "optional_signals": profile.optional,
                "handles": list(profile.outputs),
                "tried_on_hardware": False,
            }
            for name, profile in profiles.items()
        }
        print_json({"devices": described, "note": UNTRIED})
    elif kind:
        print((PROFILES / f"{kind}.toml").read_text(encoding="utf-8"), end="")
        remark(UNTRIED)
    else:
        rows = [(name, profile.title, ", ".join(profile.outputs)) for name, profile in profiles.items()]
        print_table(["Kind", "Device", "Handles"], rows)
        print(f"\n{UNTRIED}\n`geotwin devices KIND` shows what to turn on, and where each fact comes from.")
