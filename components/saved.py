"""Saving and loading for small objects whose state is a few named attributes."""

from typing import Any, ClassVar, TypeVar


class Saved:
    """Each attribute in `saved` holds a number, a string, `None`, a flat tuple, or an object that saves itself."""

    saved: ClassVar[tuple[str, ...]] = ()

    def save(self) -> dict[str, Any]:
        values = ((name, getattr(self, name)) for name in self.saved)
        return {name: value.save() if hasattr(value, "save") else value for name, value in values}

    def load(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            if hasattr(part := getattr(self, name), "load"):
                part.load(value)
            else:
                setattr(self, name, tuple(value) if isinstance(value, list) else value)


S = TypeVar("S", bound=Saved)


class SavedEach(dict[str, S]):
    """Such objects by name."""

    def save(self) -> dict[str, Any]:
        return {name: part.save() for name, part in self.items()}

    def load(self, state: dict[str, Any]) -> None:
        for name, saved in state.items():
            self[name].load(saved)
