"""The scripts and styles that the report embeds and the dashboard serves."""

import base64
import hashlib
import importlib.util
import re
from pathlib import Path

SHARED = Path(__file__).with_name("static")


def plotly_script() -> str:
    """Read without importing plotly, whose Python side is slow to load and not needed."""
    package = importlib.util.find_spec("plotly")
    assert package is not None and package.origin is not None
    script = (Path(package.origin).with_name("package_data") / "plotly.min.js").read_text(encoding="utf-8")
    # It would add inline styles for its maps, which our policy forbids, unless an element already has their id.
    ids = re.findall(r'getElementById\("([0-9a-f]{64})"\)', script)
    return "".join(f'document.head.appendChild(document.createElement("meta")).id="{id}";\n' for id in ids) + script


def allowing(text: str) -> str:
    """The entry by which a content security policy admits this inline script or style."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


# Plotly adds an empty style element, and fills it through the style sheet interface.
PLOTLY_STYLE = allowing("")
