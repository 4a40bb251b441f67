"""The fixed settings that an owner can change on the plant's own controls, which `compare --tune` searches.

Dead bands and run times are not among them: narrowing them buys comfort with compressor wear, which has no price here.
"""

from collections.abc import Iterator
from typing import NamedTuple

from components.plant.plant import Plant


class Adjustment(NamedTuple):
    """One setting, by its site key, with the value that the site gives and the range in which it may be set."""

    key: str
    label: str
    unit: str
    value: float
    low: float
    high: float
    step: float  # the finest change that is worth trying


def adjustments(plant: Plant) -> list[Adjustment]:
    """All that this plant's parts offer."""
    return [adjustment for offered in (_room, _heating_loop, _tanks, _backup) for adjustment in offered(plant)]


def _room(plant: Plant) -> Iterator[Adjustment]:
    if (zone := plant.zone) is None:
        return
    band, key = zone.comfort, "building.zone"
    if not plant.heating_loop:  # there it only shifts the curve, as the offset does
        low_c, high_c = band.min_c - 1, band.min_c + 3
        yield Adjustment(f"{key}.heating_c", "Room thermostat", "°C", zone.heating_c, low_c, high_c, 0.05)
    if (allowed_k := band.min_c - band.lowest_c) > 0:
        yield Adjustment(f"{key}.setback_k", "Setback", "K", zone.setback_k, 0, allowed_k, 0.25)
    if plant.can_cool:
        yield Adjustment(f"{key}.cooling_c", "Cooling thermostat", "°C", zone.cooling_c, band.min_c, band.max_c, 0.1)


def _heating_loop(plant: Plant) -> Iterator[Adjustment]:
    if (loop := plant.heating_loop) and plant.building:
        key, cold_c = "building.heating_curve.cold_supply_c", plant.building.heating_curve.cold_supply_c
        yield Adjustment("heating_loop.offset_k", "Offset of the heating curve", "K", loop.offset_k, -10, 10, 0.1)
        yield Adjustment(key, "Cold end of the heating curve", "°C", cold_c, 20, 90, 0.25)
        if loop.room_influence:  # without it, the plant may have no sensor in the room
            yield Adjustment("heating_loop.room_influence", "Room influence", "K/K", loop.room_influence, 0, 6, 0.5)
    if cylinder := plant.cylinder:
        yield Adjustment("cylinder.start_c", "Hot water starts", "°C", cylinder.start_c, 30, 65, 0.5)
        yield Adjustment("cylinder.stop_c", "Hot water stops", "°C", cylinder.stop_c, 35, 70, 0.5)


def _tanks(plant: Plant) -> Iterator[Adjustment]:
    if (tank := plant.tank) and tank.setpoint_c is None:
        yield Adjustment("tank.margin_k", "Tank above the heating curve", "K", tank.margin_k, 0, 20, 0.5)
    elif tank and tank.setpoint_c:
        yield Adjustment("tank.setpoint_c", "Tank thermostat", "°C", tank.setpoint_c, 20, tank.max_c, 0.5)
    if cold := plant.cold_tank:
        yield Adjustment("cold_tank.setpoint_c", "Cold tank thermostat", "°C", cold.setpoint_c, 3, 22, 0.5)


def _backup(plant: Plant) -> Iterator[Adjustment]:
    if (backup := plant.backup) and plant.heat_pump and (plant.tank or plant.zone) and not plant.heating_loop:
        step_k = 1.0 if plant.tank else 0.1  # below the tank's setpoint, or below the room's
        yield Adjustment("backup.offset_k", "Backup below the heat pump", "K", backup.offset_k, 0, 40, step_k)
