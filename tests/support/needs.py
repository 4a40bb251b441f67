"""What a test needs from outside: absent, it skips on a user's machine and fails in CI."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
REFERENCE_DATA = Path(os.environ.get("GEOTWIN_REFERENCE_DATA") or ROOT.parent / "shared")


def _lacking(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"{what}, and CI may skip nothing")
    pytest.skip(what)


def shared(relative):
    """A file of the reference data, which CONTRIBUTING.md lists."""
    path = REFERENCE_DATA / relative
    if not path.exists():
        _lacking(f"the reference file {relative} is not in {REFERENCE_DATA} (see CONTRIBUTING.md)")
    return path


def program(name):
    path = shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    if path is None:
        _lacking(f"{name} is not installed")
    return path
