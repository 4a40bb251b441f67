"""What a plant's handles let a planner do. A handle counts only where the plant has the part that it acts on."""

from typing import NamedTuple

from components.plant.plant import Plant

# Each of these stops the compressor. The first that the plant obeys is used.
BLOCKS: dict[str, str | bool | float] = {
    "sg_ready": "blocked",
    "heat_pump_enabled": False,
    "electric_limit_kw": 0.0,
    "heat_pump_limit_kw": 0.0,
    "heat_pump_modulation": 0.0,
}


class Levers(NamedTuple):
    """The handle that does each job, or None."""

    block: str | None
    boost: str | None
    curve: str | None  # moves a heating loop's supply
    hot_water: str | None
    room: str | None  # moves a room thermostat
    tank: str | None


def useful_handles(plant: Plant) -> dict[str, tuple[str, ...]]:
    """For each field of `Levers`, the handles that would do the job on this plant, the best first."""
    loop, tank = plant.heating_loop, plant.tank
    stores_heat = bool(tank or plant.zone)
    return {
        "block": tuple(BLOCKS) if stores_heat and plant.steering.longest_block_hours else (),
        "boost": ("sg_ready",) if stores_heat else (),
        "curve": ("curve_offset_k", *("room_c",) * bool(loop.room_influence)) if loop else (),
        "hot_water": ("hot_water_c",) if plant.cylinder else (),
        "room": ("room_c",) if plant.zone and not loop else (),
        "tank": ("tank_c", *("curve_offset_k",) * (tank.setpoint_c is None)) if tank else (),
    }


def levers_of(plant: Plant) -> Levers:
    """For each job, the best handle that the plant obeys."""
    obeys = plant.obeys
    return Levers(**{job: next((h for h in each if h in obeys), None) for job, each in useful_handles(plant).items()})


def source_handles(plant: Plant) -> list[str]:
    """The handles that choose among this plant's sources of heat."""
    backup = ("primary", "backup_enabled", "backup_modulation", "backup_limit_kw")
    by_part = (
        (plant.backup and not plant.heating_loop, backup),
        (plant.air_source, ("source",)),
        (plant.brine_heater, ("injection_kw",)),
        (plant.regenerator, ("regeneration",)),
    )
    return [name for part, names in by_part if part for name in names]


def direct_handles(plant: Plant) -> list[str]:
    """The handles needed to set each source's heat and each store's temperature in every tick."""
    stores = [name for part, name in ((plant.tank, "tank_c"), (plant.zone, "room_c")) if part]
    return ["heat_pump_modulation", "heat_pump_limit_kw", *stores, *source_handles(plant)]


def takes_direct_orders(plant: Plant) -> bool:
    """False for a plant whose own control stays in charge, and can only be nudged."""
    return plant.heating_loop is None and plant.obeys.issuperset(direct_handles(plant))


def learns_its_house(plant: Plant) -> bool:
    """Whether the `house` estimator runs."""
    return bool(plant.heat_pump and plant.zone) and not takes_direct_orders(plant)
