from pathlib import Path
from typing import Annotated

from typer import Argument

from twin.cli import options as o


def command(
    folder: Annotated[Path, Argument(metavar="RUN", help="A run's folder")],
    influx: o.Influx = None,
    bucket: o.Bucket = "geotwin",
) -> None:
    """Write a run's files again, or send InfluxDB the points that it lacks."""
    from bus.errors import RunError
    from twin.cli.finish import write_files
    from twin.results.run import Run

    run = Run(folder)
    if influx is None:
        write_files(run)
        print(f"Wrote the files in {run.folder}.")
        return
    from components.recorder.influx_client import Influx
    from components.recorder.influx_writer import InfluxWriter

    with InfluxWriter(run.folder, Influx(influx, bucket)) as writer:
        pass  # on leaving it sends everything
    if writer.problem:
        raise RunError(f"{writer.problem}.")
    print(f"InfluxDB has all of {run.folder}.")
