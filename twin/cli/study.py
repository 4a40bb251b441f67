"""What `sweep`, `optimize` and `reproduce` share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bus.errors import InputError, RunError
from twin.cli.output import remark
from twin.running.distributed.environment import interrupt, on_stop_signals

if TYPE_CHECKING:
    from twin.studies.runner import Runner


Workers = Annotated[int | None, Option(metavar="N", help="Local processes; by default one for each core")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://host:8786")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The study's folder, from which it resumes; by default under ./runs")
]


@contextmanager
def studying(
    folder: Path, workers: int | None, scheduler: str | None, tell: Callable[[str], None] = remark
) -> Iterator["Runner"]:
    from twin.studies.runner import open_runner

    try:
        with on_stop_signals(interrupt), open_runner(folder, workers, scheduler, tell) as runner:
            yield runner
    except KeyboardInterrupt:
        raise RunError(f"Stopped. The finished cases are kept in {folder}, and the same command resumes.") from None
    remark(f"Cases simulated: {runner.simulated}; taken from an earlier study: {runner.reused}.")


def about_study(runner: "Runner", folder: Path) -> dict[str, object]:
    """The part of `--json` that tells how the results were had."""
    return {"simulated": runner.simulated, "reused": runner.reused, "folder": str(folder)}


def write_text(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{path}: it cannot be written ({error.strerror}). Choose another --out.") from None
