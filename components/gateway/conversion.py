"""Between the numbers that a sensor sends and the twin's units."""

from typing import NamedTuple

from components.base.units import RATE_FACTORS, find_unit, unit_names
from components.gateway.layout import LiveSensor
from components.signals.catalogue import CATALOGUE


class Conversion(NamedTuple):
    """`raw * factor + shift` is the value in the twin's unit. A meter's is that value times seconds."""

    unit: str
    factor: float
    shift: float
    is_meter: bool


def conversion_of(sensor: LiveSensor, density_kg_per_m3: float) -> Conversion:
    """A signal that names no unit is in the twin's own."""
    quantity = CATALOGUE[sensor.name].quantity
    own = {"power": "kW"}.get(quantity) or unit_names(quantity)[0]
    unit = find_unit(sensor.signal.unit or own)
    assert unit is not None  # the site has been validated
    factor = sensor.signal.scale * unit.factor * RATE_FACTORS.get(unit.quantity, 1)
    if unit.quantity in ("volume", "volume_flow"):
        factor *= density_kg_per_m3
    is_meter = unit.quantity in RATE_FACTORS
    return Conversion(unit.name, factor, 0.0 if is_meter else unit.shift + sensor.signal.offset, is_meter)
