"""Write a file atomically, so that neither a reader nor a power cut finds it half written."""

import os
from pathlib import Path


def write_whole(path: Path, content: bytes, durable: bool = False) -> None:
    """Write a file atomically, and make its folder if need be. With `durable`, also wait until it is on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
        if durable and os.name == "posix":
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
    finally:
        draft.unlink(missing_ok=True)
