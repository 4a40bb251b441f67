"""Whether the twin knows enough of the plant to be in control of it."""

import math
from collections.abc import Collection

from bus.messages.measurements import Readings
from components.base.checkpoint import Checkpointed, keys
from components.plant import Plant
from components.plant.building.needs import supply_c
from components.signals.catalogue import CATALOGUE
from components.supervision.actuator.points import lowest_comfort_c

_VITAL = {
    "the room": ("room",),
    "the tank": ("tank_top", "tank_middle", "tank_bottom"),
    "the brine": ("ground_inlet", "ground_outlet", "ground_fluid"),
}
TANK_MARGIN_K = 5.0
HEATING_BELOW_C = 12.0  # in milder weather a cool tank leaves nobody cold, and may be in use for cooling


def can_tell_cold(plant: Plant, signals: Collection[str]) -> bool:
    return _has_room(plant, signals) or {"tank_top", "outdoor"} <= set(signals)


def _has_room(plant: Plant, signals: Collection[str]) -> bool:
    return plant.zone is not None and "room" in signals


class Interlocks(Checkpointed):
    """`signals` are the names of those that the plant has."""

    checkpoint_keys = keys(
        room_is_cold="_room_is_cold", tank_is_cold="_tank_is_cold", cylinder_is_cold="_cylinder_is_cold"
    )

    def __init__(self, plant: Plant, signals: Collection[str], cold_margin_k: float) -> None:
        groups = {part: [name for name in names if name in signals] for part, names in _VITAL.items()}
        self._vital = {part: names for part, names in groups.items() if names} or {"the plant": list(signals)}
        self._comfort_c = lowest_comfort_c(plant)
        self._margin_k = cold_margin_k
        self._tap_c = plant.hot_water.temperature_c if plant.hot_water else -math.inf
        self._curve = plant.building.heating_curve if plant.building and not _has_room(plant, signals) else None
        self._room_is_cold = self._tank_is_cold = self._cylinder_is_cold = False

    def objection(self, readings: Readings, retained: Collection[str] = ()) -> str | None:
        """Why the plant must be handed back, if it must. The signals in `retained` have given no live reading."""
        for part, names in self._vital.items():
            known = [name for name in names if getattr(readings, CATALOGUE[name].field) is not None]
            if all(name in retained for name in known):
                return f"There is no fresh reading of {part}{', only a retained one of unknown age' if known else ''}."
        if self._comfort_c is not None and readings.room_c is not None:
            self._room_is_cold = readings.room_c < self._comfort_c - (0.0 if self._room_is_cold else self._margin_k)
            if self._room_is_cold:
                return "The room is too cold."
        if readings.tank_top_c is not None:
            needed_c, margin_k = self._needed_c(readings.outdoor_c), TANK_MARGIN_K / (2 if self._tank_is_cold else 1)
            self._tank_is_cold = readings.tank_top_c < needed_c - margin_k
            if self._tank_is_cold:
                return f"The tank is too cold for the {needed_c:.0f} °C that the building needs."
        if readings.cylinder_top_c is not None:  # the lower sensor falls with every bath, and tells nothing of the taps
            margin_k = TANK_MARGIN_K / (2 if self._cylinder_is_cold else 1)
            self._cylinder_is_cold = readings.cylinder_top_c < self._tap_c - margin_k
            if self._cylinder_is_cold:
                return f"The cylinder is too cold for the {self._tap_c:.0f} °C that the taps need."
        return None

    def _needed_c(self, outdoor_c: float | None) -> float:
        """At the tank's top. Where no room is measured, the heating curve speaks for it."""
        if self._curve is None or outdoor_c is None or outdoor_c > HEATING_BELOW_C:
            return self._tap_c
        return max(self._tap_c, float(supply_c(self._curve, outdoor_c)))
