"""The scripts and styles that the report embeds and the dashboard serves."""

import base64
import hashlib
import importlib.util
from pathlib import Path

SHARED = Path(__file__).with_name("static")


def plotly_script() -> Path:
    """Found without importing plotly, whose Python side is slow to load and not needed."""
    package = importlib.util.find_spec("plotly")
    assert package is not None and package.origin is not None
    return Path(package.origin).with_name("package_data") / "plotly.min.js"


def allowing(text: str) -> str:
    """The entry by which a content security policy admits this inline script or style."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


# Plotly adds an empty style element, and fills it through the style sheet interface.
PLOTLY_STYLE = allowing("")
