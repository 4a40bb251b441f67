"""The outcomes of a study's finished cases, one JSON file each."""

import tempfile
from pathlib import Path

from pydantic import ValidationError

from bus.errors import InputError, RunError
from components.base.files import write_whole
from twin.studies.case import Outcome


class OutcomeStore:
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
        path = self._folder / f"{key}.json"
        try:
            write_whole(path, outcome.model_dump_json().encode())
        except OSError as error:
            raise RunError(f"{path}: it cannot be written ({error.strerror}). Make room, and start again.") from None
