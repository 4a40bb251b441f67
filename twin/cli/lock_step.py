"""`geotwin run --lock-step`: standard input and output belong to the external simulator."""

import json
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bus.errors import InputError, RunError
from twin.api import Options, open_run
from twin.cli.finish import plain, write_files
from twin.cli.output import remark
from twin.live.lock_step import run_lock_step
from twin.report.savings import savings_findings
from twin.running.folder import new_folder
from twin.site.model import Site


def refuse_live_options(given: Mapping[str, object]) -> None:
    if names := [name for name, value in given.items() if value]:
        raise InputError(
            f"--lock-step: the simulator sets the pace and the length, in one process. Leave out {', '.join(names)}."
        )


def serve_simulator(site: Site, out: Path | None, options: Options, actuate: bool, as_json: bool) -> None:
    """Whatever else would print, such as a controller or its solver, goes to standard error."""
    folder = out or new_folder(site.name)
    remark(
        f"{site.name} waits for a simulator's lines on standard input, and {'steers' if actuate else 'only advises'}."
    )
    sys.stdout.flush()
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb", buffering=0)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def reply(answer: dict[str, Any]) -> None:
        with suppress(BrokenPipeError):  # the simulator has gone, and so will its lines
            answers.write(json.dumps(answer, allow_nan=False).encode() + b"\n")

    # Not `sys.stdin`, whose lock a thread that still reads would hold when the interpreter ends.
    lines = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    try:
        run_lock_step(site, folder, options, actuate, lines, reply)
    except (InputError, RunError) as error:
        reply({"error": str(error)})
        raise
    run = open_run(folder)
    write_files(run)
    if as_json:
        reply(run.summary() | {"folder": str(run.folder)})
    remark(plain("\n".join([*savings_findings(run), f"The run is in {run.folder}"])))
