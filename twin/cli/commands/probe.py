from typing import Annotated

from typer import Option

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    broker: Annotated[
        str | None, Option(metavar="ADDRESS", help="mqtt[s]://host:port; by default the site's live.broker")
    ] = None,
    wait: Annotated[float, Option(metavar="SECONDS", min=0, max=86400, help="The longest wait for MQTT topics")] = 12,
    overrides: o.Set = None,
    as_json: o.Json = False,
) -> None:
    """Read each of a live plant's signals once, and say what looks wrong. It writes nothing.

    It finds swapped brine or water sensors, impossible values, totals with their words in the wrong order, and a
    compressor whose state and power disagree. It exits with 1 if nothing answers.

    --json gives `signals`, each with `value` (or null), `unit` and `raw`, and `warnings`. A meter's value is its
    total.
    """
    from dataclasses import asdict

    from bus.errors import RunError
    from twin.cli.output import print_json, print_table
    from twin.live.probe import probe
    from twin.live.probe_findings import findings
    from twin.site.file import load_site

    loaded = load_site(site, overrides or ())
    found = probe(loaded, broker, wait)
    warnings = findings(loaded, found)
    if as_json:
        print_json({"site": loaded.name, **asdict(found), "warnings": warnings})
    else:
        rows = [
            (name if signal.used else f"({name})", one.place, _text(one.raw), _text(one.value, signal.unit), one.note)
            for name, signal in found.signals.items()
            for one in signal.sensors
        ]
        print_table(["Signal", "Place", "Raw", "Value", ""], rows)
        if held := [
            (name, one.place, _text(one.raw), one.note) for name, group in found.outputs.items() for one in group
        ]:
            print()
            print_table(["Output", "Place", "Raw", ""], held)
        if found.has_answers:
            print(
                "", *(warnings or ["Nothing looks wrong. Compare the values with the heat pump's own panel."]), sep="\n"
            )
    if not found.has_answers:
        raise RunError(warnings[0])


def _text(value: float | str | None, unit: str = "") -> str:
    if not isinstance(value, float):
        return "-" if value is None else "".join(letter if letter.isprintable() else "?" for letter in value[:40])
    return f"{value:.10g} {'' if unit in ('fraction', 'count') else unit}".strip()
