"""What a test needs from outside: absent, it skips on a user's machine and fails in CI."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def _lacking(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"{what}, and CI may skip nothing")
    pytest.skip(what)


def shared(relative):
    """A file of the reference data, which lies beside the checkout."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        _lacking(f"the reference file ../shared/{relative} is absent")
    return path


def program(name):
    path = shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"]))
    if path is None:
        _lacking(f"{name} is not installed")
    return path
