from typing import Annotated

from typer import Option

from twin.cli import options as o


def command(
    site: o.SiteArgument,
    broker: Annotated[
        str | None, Option(metavar="ADDRESS", help="mqtt[s]://host:port; by default the site's live.broker")
    ] = None,
    overrides: o.Set = None,
    wait: Annotated[float, Option(metavar="SECONDS", min=0, max=86400, help="How long to keep trying")] = 10,
    run_options: Annotated[
        str | None,
        Option(
            metavar="TEXT",
            help="For a service's stop: the options that `run` was given. Its --broker and --set are used, "
            "and without --actuate nothing is written",
        ),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Hand the plant back: write every output's release, with no twin running."""
    from twin.cli.output import print_json, print_table, remark
    from twin.live.release import RunOptions, release
    from twin.site.file import load_site

    run = RunOptions() if run_options is None else RunOptions.parse(run_options)
    if run_options is not None and not run.actuate:
        remark("The run only advised, so there is nothing to release.")
        return
    loaded = load_site(site, [*run.overrides, *(overrides or ())])
    read_back = release(loaded, broker or run.broker, wait, is_known_to_actuate=run.actuate)
    if as_json:
        print_json({"site": loaded.name, "released": {name: {"read_back": seen} for name, seen in read_back.items()}})
    else:
        words = {True: "released, and read back", False: "release sent; it cannot be read back"}
        print_table(["Output", "State"], [(name, words[seen]) for name, seen in read_back.items()])
