"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

SiteArgument = Annotated[str, Argument(metavar="SITE", help="A site file, or the name of a bundled site")]
Broker = Annotated[
    str | None, Option(metavar="ADDRESS", help="embedded or mqtt[s]://host:port: one process per component")
]
Controller = Annotated[
    str | None, Option(metavar="NAME", help="The controller in charge: a name, a .py file, or mqtt:NAME")
]
Shadow = Annotated[list[str] | None, Option(metavar="NAME", help="A controller to run in shadow; may be repeated")]
Start = Annotated[str | None, Option(metavar="DATE", help="The first day, in the site's time zone")]
Days = Annotated[float | None, Option(metavar="N", help="The length in days")]
Years = Annotated[int | None, Option(metavar="N", help="The length in years")]
Weather = Annotated[list[Path] | None, Option(metavar="FILE", help="Real weather; may be repeated")]
Prices = Annotated[list[Path] | None, Option(metavar="FILE", help="Real prices; may be repeated")]
Set = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a site value; may be repeated")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The run's folder; by default a new one under ./runs")]
Influx = Annotated[str | None, Option(metavar="URL", help="Also log to InfluxDB; the token is INFLUXDB_TOKEN")]
Bucket = Annotated[str, Option(metavar="NAME", help="InfluxDB's bucket, or database")]
Speed = Annotated[float | None, Option(metavar="N", help="Hold the run to N times real time")]
External = Annotated[
    list[str] | None, Option(metavar="NAME", help="A component that you start yourself, or all; may be repeated")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else")]
