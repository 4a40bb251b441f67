"""The entry point. It imports only the command that was asked for, since every component starts through here."""

import importlib
import logging
import os
import pkgutil
import sys

import typer

from bus.errors import InputError, RunError
from twin.cli import commands

HELP = "An open digital twin for hybrid ground-source heat pump plants. Try: geotwin demo"


def _app(wanted: str | None) -> typer.Typer:
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(help=HELP)(lambda: None)
    for name in [wanted] if wanted in names else names:
        app.command(name)(importlib.import_module(f"{commands.__name__}.{name}").command)
    return app


def main() -> None:
    # The matrices are small: threads only slow them, and would make the last bit depend on the machine's cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    debugging = bool(os.environ.get("GEOTWIN_DEBUG"))
    logging.basicConfig(format="geotwin: %(message)s")
    for package in ("bus", "components", "twin"):
        logging.getLogger(package).setLevel(logging.DEBUG if debugging else logging.INFO)
    try:
        _app(next(iter(sys.argv[1:]), None))(prog_name="geotwin")
    except (InputError, RunError) as error:
        if debugging:
            raise
        print(f"geotwin: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
