"""What must be known of a device's setting after a kill, in whatever folder the next run starts."""

import hashlib
import logging
import os
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import BaseModel, ValidationError

from components.base.files import write_whole

R = TypeVar("R", bound=BaseModel)

log = logging.getLogger(__name__)


def state_folder() -> Path:
    """`GEOTWIN_STATE`, or a folder among the user's state. Unlike the cache, it is not safe to lose."""
    if own := os.environ.get("GEOTWIN_STATE"):
        return Path(own)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "geotwin"


class Memory(Generic[R]):
    """One record in a small JSON file, which is named after the place that it is about."""

    def __init__(self, folder: str, identity: str, kind: type[R]) -> None:
        self.path = state_folder() / folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:16]}.json"
        self._kind = kind

    def recall(self) -> R | None:
        try:
            return self._kind.model_validate_json(self.path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValidationError):
            log.warning("%s cannot be read. Check on the heat pump's panel that its settings are yours.", self.path)
            return None

    def keep(self, record: R) -> None:
        """It is on the disk when this returns. Raises OSError."""
        write_whole(self.path, record.model_dump_json().encode(), durable=True)
