"""The entry point. It imports only the command that was asked for, so that it starts quickly."""

import importlib
import pkgutil
import sqlite3
import sys
from typing import Annotated

import typer

from bus.errors import InputError, RunError
from twin.cli import commands
from twin.running.distributed.environment import is_debugging, prepare_process

HELP = "An open digital twin for hybrid ground-source heat pump plants. Try: geotwin demo"


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"geotwin {version('geotwin')}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version", callback=_print_version)] = False,
) -> None:
    """Those that stand before a command."""


def command_line(wanted: str | None) -> typer.Typer:
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(help=HELP)(_options)
    for name in [wanted] if wanted in names else names:
        app.command(name)(importlib.import_module(f"{commands.__name__}.{name}").command)
    return app


def main() -> None:
    prepare_process()
    try:
        command_line(next(iter(sys.argv[1:]), None))(prog_name="geotwin")
    except sqlite3.DatabaseError as error:
        if is_debugging():
            raise
        print(
            f"geotwin: the run's database failed ({error}). Check the disk, and try `geotwin repair`.", file=sys.stderr
        )
        sys.exit(1)
    except (InputError, RunError) as error:
        if is_debugging():
            raise
        print(f"geotwin: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
