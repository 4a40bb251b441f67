"""Where results that are slow to make and safe to lose are kept."""

import os
from pathlib import Path


def cache_folder(name: str) -> Path:
    """A folder under `GEOTWIN_CACHE`, or under the user's cache. It may not exist yet, nor be writable."""
    if own := os.environ.get("GEOTWIN_CACHE"):
        return Path(own) / name
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "geotwin" / name
