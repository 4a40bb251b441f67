"""The `geotwin` command's entry point, under a name that nobody else uses.

Our packages have common names, so Python may find a user's own `components/` or `bus.py` in their place.
"""

import importlib.util
import sys
from pathlib import Path


def refuse_shadowed(*packages: str) -> None:
    """Raise an `ImportError` that names the file which Python would import in place of one of ours."""
    home = Path(__file__).resolve().parent
    for name in packages:
        found = importlib.util.find_spec(name)
        if found and found.origin and Path(found.origin).resolve() != (home / name / "__init__.py").resolve():
            raise ImportError(
                f"geotwin needs its own package {name!r}, but Python finds {found.origin} first. Rename that, or keep "
                "its folder out of the search: start Python with -P, and take it out of PYTHONPATH."
            )


def main() -> None:
    try:
        refuse_shadowed("bus", "components", "twin")
    except ImportError as error:
        sys.exit(str(error))
    importlib.import_module("twin.cli.main").main()
