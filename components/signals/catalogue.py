"""Every signal that a plant can supply, by its name in a site file, as `Measurements` declares it."""

from typing import TYPE_CHECKING, NamedTuple

from bus.messages.declarations import Averaging, Sensed, declared
from bus.messages.measurements import Measurements
from components.base.units import Quantity

if TYPE_CHECKING:
    from components.plant import Plant

# What a sensor may report for each quantity: the quantity itself, or an amount that gives it as a rate.
SOURCES: dict[Quantity, tuple[Quantity, ...]] = {
    "temperature": ("temperature",),
    "power": ("power", "energy"),
    "mass_flow": ("mass_flow", "volume_flow", "mass", "volume"),
    "irradiance": ("irradiance", "irradiation"),
    "fraction": ("fraction", "frequency"),
    "frequency": ("frequency",),
    "count": ("count",),
}

# A field's suffix, with its quantity and the range that is plausible unless the signal says otherwise.
_SUFFIXES: dict[str, tuple[Quantity, tuple[float, float]]] = {
    "_c": ("temperature", (-60, 110)),
    "_kw": ("power", (0, 1e5)),
    "_kg_per_s": ("mass_flow", (0, 5000)),
    "_w_per_m2": ("irradiance", (0, 1600)),
    "_fraction": ("fraction", (0, 1)),
    "_hz": ("frequency", (0, 500)),
    "": ("count", (0, 1000)),
}


class SignalKind(NamedTuple):
    field: str  # in Measurements
    quantity: Quantity
    averaging: Averaging
    hold_minutes: float
    low: float  # the plausible range, in the field's unit
    high: float
    description: str
    address: int
    parts: str | None

    @property
    def is_state(self) -> bool:
        """Whether it is on or off at any moment, so that only its mean is a fraction."""
        return self.quantity == "fraction" and not self.field.endswith("_speed_fraction")


def _entry(field: str, sensed: Sensed) -> tuple[str, SignalKind]:
    suffix = next(suffix for suffix in _SUFFIXES if field.endswith(suffix))
    quantity, plausible = _SUFFIXES[suffix]
    low, high = sensed.plausible or plausible
    return field.removesuffix(suffix), SignalKind(
        field,
        quantity,
        sensed.averaging,
        sensed.hold_minutes,
        low,
        high,
        sensed.description,
        sensed.address,
        sensed.parts,
    )


CATALOGUE: dict[str, SignalKind] = dict(_entry(*declaration) for declaration in declared(Measurements, Sensed))


def fitted_sensors(plant: "Plant") -> set[str]:
    """The fields of `Measurements` that a simulation of this plant fills."""
    return {
        kind.field
        for kind in CATALOGUE.values()
        if kind.parts is not None and all(getattr(plant, part) for part in kind.parts.split())
    }
