"""The outcomes of a study's finished cases, one JSON file each."""

import os
import tempfile
from pathlib import Path

from pydantic import ValidationError

from bus.errors import InputError, RunError
from twin.studies.case import Outcome


class Store:
    """Files appear whole or not at all, so studies may share a folder and be killed at any moment."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "cases"

    def prepare(self) -> None:
        """Fails now, rather than when the first case has run."""
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._folder).close()
        except OSError as error:
            raise InputError(
                f"{self._folder.parent}: a study cannot be written there ({error.strerror}). Choose another --out."
            ) from None

    def get(self, key: str) -> Outcome | None:
        try:
            return Outcome.model_validate_json((self._folder / f"{key}.json").read_bytes())
        except (OSError, ValidationError):
            return None

    def put(self, key: str, outcome: Outcome) -> None:
        draft = self._folder / f"{key}.{os.getpid()}.part"
        try:
            draft.write_text(outcome.model_dump_json(), encoding="utf-8")
            draft.replace(self._folder / f"{key}.json")
        except OSError as error:
            raise RunError(f"{draft}: it cannot be written ({error.strerror}). Make room, and start again.") from None
