"""Whether the twin knows enough of the plant to be in control of it."""

from collections.abc import Collection

from bus.messages.measurements import Readings
from components.gateway.outputs.layout import lowest_comfort_c
from components.plant import Plant
from components.saved import Saved
from components.signals.catalogue import CATALOGUE

_VITAL = {
    "the room": ("room",),
    "the tank": ("tank_top", "tank_middle", "tank_bottom"),
    "the brine": ("ground_inlet", "ground_outlet", "ground_fluid"),
}


class Fitness(Saved):
    """`signals` are the names of those that the plant has."""

    saved = ("_too_cold",)

    def __init__(self, plant: Plant, signals: Collection[str], cold_margin_k: float) -> None:
        groups = {part: [name for name in names if name in signals] for part, names in _VITAL.items()}
        vital = {part: names for part, names in groups.items() if names} or {"the plant": list(signals)}
        self._fields = {part: [CATALOGUE[name].field for name in names] for part, names in vital.items()}
        self._comfort_c = lowest_comfort_c(plant)
        self._margin_k = cold_margin_k
        self._too_cold = False

    def objection(self, readings: Readings) -> str | None:
        for part, fields in self._fields.items():
            if all(getattr(readings, field) is None for field in fields):
                return f"There is no fresh reading of {part}."
        if self._comfort_c is not None and readings.room_c is not None:
            self._too_cold = readings.room_c < self._comfort_c - (0.0 if self._too_cold else self._margin_k)
            if self._too_cold:
                return "The room is too cold."
        return None
