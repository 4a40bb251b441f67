from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from twin.cli import options as o


def command(
    run: Annotated[Path, Argument(metavar="RUN", help="The run's folder; stop its twin first")],
    backups: Annotated[
        list[Path] | None, Option("--from", metavar="FILE", help="A backup to fill in from, or to restore")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Save all that can be read of a damaged run, and fill in the rest from its daily copy or a backup."""
    from bus.errors import InputError
    from components.recorder.database import FILE_NAME, RunDatabase
    from components.recorder.repair import needs_repair, repair
    from twin.cli.output import print_json
    from twin.live.record import repair_in_words
    from twin.running.folder import claimed

    folder = run.parent if run.name == FILE_NAME else run
    for backup in backups or ():
        if not backup.is_file():
            raise InputError(f"{backup}: there is no such file. Name one that `geotwin backup` wrote.")
    with claimed(folder, instead="Stop it first."):
        if not (done := repair(folder, backups or ()) if backups or needs_repair(folder) else None):
            RunDatabase(folder, read_only=True).close()  # refuses a folder that holds no run
    if as_json:
        counts = {"ticks": done.ticks, "lost_ticks": done.lost_ticks, "used": list(map(str, done.used))} if done else {}
        print_json({"folder": str(folder), "repaired": done is not None, **counts})
    elif done:
        print(f"{folder} was rebuilt from {', '.join(map(str, done.used))}. {repair_in_words(done)}")
    else:
        print(f"{folder} is sound, and was left as it is.")
