"""Write a file atomically, so that neither a reader nor a power cut finds it half written."""

import os
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """It appears whole or not at all. Its folder is made if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
