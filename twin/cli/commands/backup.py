from pathlib import Path
from typing import Annotated

from typer import Argument

from twin.cli import options as o


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="The run's folder; its twin may be running")],
    file: Annotated[Path, Argument(metavar="FILE", help="The copy. An earlier backup there is replaced")],
    as_json: o.Json = False,
) -> None:
    """Write a consistent, checked copy of a run. `repair --from FILE` restores it."""
    from bus.errors import InputError
    from components.recorder.copies import back_up
    from components.recorder.database import FILE_NAME
    from twin.cli.output import print_json
    from twin.running.folder import LOCK_NAME

    folder = run.parent if run.name == FILE_NAME else run
    file = file / FILE_NAME if file.is_dir() else file
    if file.resolve() == (folder / FILE_NAME).resolve() or (
        file.name == FILE_NAME and file.with_name(LOCK_NAME).exists()
    ):
        raise InputError(f"{file}: it is a run's own database. Name another file for the copy.")
    if file.is_file() and file.stat().st_size:
        with file.open("rb") as existing:
            if not existing.read(16).startswith(b"SQLite format 3"):
                raise InputError(f"{file}: it exists, and is not a backup. Name another file for the copy.")
    ticks = back_up(folder, file)
    if as_json:
        print_json({"file": str(file), "ticks": ticks})
    else:
        print(f"{ticks} ticks of {folder} are in {file}.")
