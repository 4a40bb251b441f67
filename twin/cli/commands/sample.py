from pathlib import Path
from typing import Annotated, Literal

from typer import Argument


def command(
    kind: Annotated[
        Literal["log", "load", "response-test"], Argument(metavar="KIND", help="log, load or response-test")
    ],
    file: Annotated[Path, Argument(metavar="FILE", help="The new CSV file")],
) -> None:
    """Write a synthetic file to try geotwin on: a house's log, an hourly ground load, or a thermal response test."""
    import csv

    from bus.errors import InputError
    from twin.studies.samples import SAMPLES

    if file.exists():
        raise InputError(f"{file}: it exists, and is left as it is. Choose another name.")
    truth, rows = SAMPLES[kind]
    table = [(f"Synthetic data made by geotwin: {truth}",), *rows()]
    try:
        with file.open("x", newline="", encoding="utf-8") as new:
            csv.writer(new, lineterminator="\n").writerows(table)
    except OSError as error:
        raise InputError(f"{file}: it cannot be written ({error.strerror}). Choose another place.") from None
    print(f"Wrote {file}. It is synthetic: {truth}.")
