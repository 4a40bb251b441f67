"""Checkpoints of small objects whose state is a few attributes."""

import hashlib
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel


def fingerprint(*settings: BaseModel) -> str:
    """Tells whether a checkpoint was made under these settings. A key that a later release adds leaves it as it was."""
    text = "".join(one.model_dump_json(exclude_defaults=True) for one in settings)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def keys(**attribute_by_key: str) -> Mapping[str, str]:
    """Name the attribute behind each key of a checkpoint. Users have stored the keys, so only attributes may change."""
    return MappingProxyType(attribute_by_key)


class Checkpointed:
    """Each attribute holds a number, a string, `None`, a flat tuple, or an object that saves itself."""

    checkpoint_keys: ClassVar[Mapping[str, str]] = keys()

    def save(self) -> dict[str, Any]:
        values = ((key, getattr(self, attribute)) for key, attribute in self.checkpoint_keys.items())
        return {key: value.save() if hasattr(value, "save") else value for key, value in values}

    def load(self, state: dict[str, Any]) -> None:
        """Take up the declared keys. Any other is left to the subclass that wrote it."""
        for key, value in state.items():
            attribute = self.checkpoint_keys.get(key.lstrip("_"))  # older checkpoints have a leading underscore
            if attribute is None:
                continue
            if hasattr(part := getattr(self, attribute), "load"):
                part.load(value)
            else:
                setattr(self, attribute, tuple(value) if isinstance(value, list) else value)


C = TypeVar("C", bound=Checkpointed)


class CheckpointedEach(dict[str, C]):
    """Such objects by name."""

    def save(self) -> dict[str, Any]:
        return {name: part.save() for name, part in self.items()}

    def load(self, state: dict[str, Any]) -> None:
        for name, saved in state.items():
            self[name].load(saved)
