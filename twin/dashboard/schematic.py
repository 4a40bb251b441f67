"""The parts that the site has, the pipes between them, and what each reads now. The page lays them out."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal

from pydantic import Field

from bus.messages.base import Record
from bus.messages.equipment import HeatPumpEstimate, TankEstimate
from bus.messages.ground import GroundEstimate
from bus.messages.house import HouseEstimate
from bus.messages.measurements import Measurements, Readings
from bus.messages.truth import Truth
from components.plant.part import Icon, parts_of
from twin.dashboard.sources import Snapshot
from twin.report.inputs import boreholes
from twin.report.wording import ABSENT, amount, celsius, energy, number, percent
from twin.site.model import Site

_HEAT_IN = "Heat put in"
_DERIVED = "≈\N{NO-BREAK SPACE}"  # before a value that no sensor measured


class Symbol(Record):
    id: str
    title: str
    detail: str = ""
    active: bool = False
    readings: dict[str, str] = Field(default_factory=dict)
    serves: str | None = None  # the part of the main line that it stands beside; None for the main line itself
    cools: bool = False  # it stands on the cooling side
    icon: Icon | None = None  # of a part beside the main line
    count: int = 1  # of boreholes
    layers_c: tuple[float, ...] = ()  # of a tank, from the top down


class Connector(Record):
    source: str
    target: str
    kind: Literal["warm", "cold"]
    flowing: bool
    label: str = ""


class Schematic(Record):
    parts: list[Symbol]
    pipes: list[Connector]


def schematic_of(snapshot: Snapshot) -> Schematic | None:
    now = snapshot.message(Readings) or snapshot.message(Measurements)
    if now is None:
        return None
    site = snapshot.run.site
    line = list(_main_line(snapshot, now))
    ids = [part.id for part in line]
    beside = list(_beside(site, now, snapshot.message(Truth), ids))
    sources, coolers = [part for part in beside if not part.cools], [part for part in beside if part.cools]
    pipes = [*_main_pipes(site, now, line), *_cooling_pipes(site, now, line, coolers)]
    pipes += [
        Connector(source=part.id, target=part.serves, kind="warm", flowing=part.active)
        for part in sources
        if part.serves
    ]
    return Schematic(parts=[*line, *sources, *coolers], pipes=pipes)


def _kw(power_kw: float | None) -> str:
    size_kw = abs(power_kw or 0)
    return amount(power_kw, "kW", 0 if not 0 < size_kw < 100 else 1 if size_kw >= 0.1 else 2)


def _power(now: Measurements, field: str) -> str:
    text = _kw(power_kw := getattr(now, field))
    return _DERIVED + text if power_kw and field in now.derived else text


def _is_on(*values: float | None) -> bool:
    return any(value is not None and value > 0 for value in values)


def _is_cooling(now: Measurements) -> bool:
    return (now.heat_pump_cooling_kw or 0) > (now.heat_pump_heat_kw or 0)


def _known(readings: dict[str, str]) -> dict[str, str]:
    return {label: text for label, text in readings.items() if text != ABSENT}


def _main_line(snapshot: Snapshot, now: Measurements) -> Iterator[Symbol]:
    site = snapshot.run.site
    yield _ground(site, now, snapshot.message(GroundEstimate))
    if site.heat_pump:
        yield _heat_pump(site, now, snapshot.message(HeatPumpEstimate))
    if site.tank:
        yield _tank(site.tank.volume_l, now, snapshot.message(TankEstimate))
    if site.building or site.heat_pump or site.tank:
        yield _building(site, now, snapshot.message(HouseEstimate))
    else:
        readings = _known({"Outdoor": celsius(now.outdoor_c), "Electricity": _kw(now.electricity_kw)})
        yield Symbol(id="building", title="The plant", detail="Not in the site file", readings=readings)


def _ground(site: Site, now: Measurements, estimate: GroundEstimate | None) -> Symbol:
    heat_kw = estimate.heat_kw if estimate and now.ground_heat_kw is None else now.ground_heat_kw
    mark = _DERIVED if heat_kw and (now.ground_heat_kw is None or "ground_heat_kw" in now.derived) else ""
    readings = {
        _HEAT_IN if _is_on(heat_kw) else "Heat taken": mark + _kw(heat_kw and abs(heat_kw)),
        **_known({"Flow": amount(now.ground_flow_kg_per_s, "kg/s"), "Brine": celsius(now.ground_fluid_c)}),
        "Borehole wall": celsius(estimate.wall_c if estimate else None),
    }
    flows = _is_on(now.ground_flow_kg_per_s, now.ground_pump_fraction)
    active = flows or (estimate is not None and estimate.fluid_measured_c is not None)
    return Symbol(
        id="ground",
        title="Borefield",
        detail=boreholes(site),
        count=site.borefield.count,
        active=active,
        readings=readings,
    )


def _heat_pump(site: Site, now: Measurements, estimate: HeatPumpEstimate | None) -> Symbol:
    active = _is_on(now.heat_pump_run_fraction, now.heat_pump_heat_kw, now.heat_pump_cooling_kw)
    readings = {"Heat": _power(now, "heat_pump_heat_kw")}
    if site.reversible:
        readings["Cooling"] = _kw(now.heat_pump_cooling_kw)
    readings["Electricity"] = _power(now, "heat_pump_electricity_kw")
    if _is_cooling(now):
        readings["Expected EER"] = number(estimate.eer if estimate else None)
    elif estimate and estimate.measured_cop:
        readings["COP"] = number(estimate.measured_cop)
    else:
        readings["Expected COP"] = number(estimate.cop if estimate else None)
    is_known = active or now.heat_pump_run_fraction is not None or now.heat_pump_heat_kw is not None
    detail = "Running" if active else "Resting" if is_known else "No reading"
    return Symbol(id="heat_pump", title="Heat pump", detail=detail, active=active, readings=readings)


def _tank(volume_l: float, now: Measurements, estimate: TankEstimate | None) -> Symbol:
    sensors_c = (now.tank_top_c, now.tank_middle_c, now.tank_bottom_c)
    estimated_c = estimate.layers_c if estimate else ()
    return Symbol(
        id="tank",
        title="Tank",
        detail=amount(volume_l, "L", 0),
        layers_c=estimated_c or tuple(sensor_c for sensor_c in sensors_c if sensor_c is not None),
        readings={
            "Top": celsius(now.tank_top_c),
            "Bottom": celsius(now.tank_bottom_c),
            "Stored": energy(estimate.usable_kwh if estimate else None),
        },
    )


def _building(site: Site, now: Measurements, house: HouseEstimate | None) -> Symbol:
    readings = {"Room": celsius(now.room_c)} if site.zone or now.room_c is not None else {}
    readings["Heating"] = _power(now, "heating_kw")
    if site.hot_water:
        readings["Hot water"] = _power(now, "hot_water_kw")
    if site.can_cool:
        readings["Cooling"] = _kw(now.cooling_kw)
    readings |= _known({"Supply target": celsius(now.supply_target_c), "Degree minutes": number(now.degree_minutes, 0)})
    if house and house.loss_kw_per_k:
        readings["Heat loss"] = amount(1000 * house.loss_kw_per_k, "W/K", 0)
    detail = "" if now.outdoor_c is None else f"{celsius(now.outdoor_c)} outside"
    return Symbol(id="building", title="Building", detail=detail, active=_is_on(now.heating_kw), readings=readings)


def _beside(site: Site, now: Measurements, truth: Truth | None, line: list[str]) -> Iterator[Symbol]:
    """Some parts have no sensor of their own, so only a simulation shows their power."""
    if site.air_source:
        share = now.air_source_fraction
        detail = f"{percent(share)} of running" if share else "Not in use"
        yield Symbol(
            id="air_source", title="Outdoor coil", detail=detail, serves="heat_pump", icon="fan", active=_is_on(share)
        )
    for key, part in parts_of(site):
        if place := part.beside:
            power_kw = getattr(now, place.field, getattr(truth, place.field, None))
            kind = getattr(part, "kind", None)
            yield Symbol(
                id=f"{key}_{kind}" if kind else key,
                title=part.title,
                detail=celsius(getattr(now, place.temperature)) if place.temperature else _kw(power_kw),
                serves=place.serves if place.serves in line else "building",
                icon=place.icon,
                active=_is_on(power_kw),
                cools=place.cools,
            )
    if site.cold_tank:
        serves = "tank" if "tank" in line else "building"
        detail = celsius(now.cold_tank_c)
        yield Symbol(id="cold_tank", title="Cold tank", detail=detail, serves=serves, icon="cold_tank", cools=True)


def _loop(
    source: str, target: str, flowing: bool, out_c: float | None, back_c: float | None, warms: bool
) -> list[Connector]:
    """Supply and return. `warms` says that the supply is the warmer of the two."""
    out, back = ("" if value_c is None else celsius(value_c) for value_c in (out_c, back_c))
    return [
        Connector(source=source, target=target, kind="warm" if warms else "cold", flowing=flowing, label=out),
        Connector(source=target, target=source, kind="cold" if warms else "warm", flowing=flowing, label=back),
    ]


def _main_pipes(site: Site, now: Measurements, line: list[Symbol]) -> Iterator[Connector]:
    for part, after in pairwise(line):
        if part.id == "ground":
            warms = _HEAT_IN not in part.readings
            yield from _loop(part.id, after.id, part.active, now.ground_outlet_c, now.ground_inlet_c, warms)
        elif part.id == "tank":
            supply, back = _loop(part.id, after.id, after.active, None, None, True)
            yield from (supply.model_copy(update={"label": "Heating"}), back)
            if site.hot_water:
                flowing = _is_on(now.hot_water_kw)
                yield Connector(source=part.id, target=after.id, kind="warm", flowing=flowing, label="Hot water")
        elif site.heating_loop or (not site.tank and not _is_cooling(now) and now.supply_c is not None):
            yield from _loop(part.id, after.id, part.active or after.active, now.supply_c, now.return_c, True)
        elif _is_cooling(now):
            is_direct = not site.tank and not site.cold_tank
            yield from _loop(part.id, after.id, is_direct, None, None, not is_direct)
        else:
            yield from _loop(part.id, after.id, part.active, now.condenser_outlet_c, now.condenser_inlet_c, True)


def _cooling_pipes(site: Site, now: Measurements, line: list[Symbol], coolers: list[Symbol]) -> Iterator[Connector]:
    """The coolers stand on one header, which ends in the building."""
    if not coolers:
        return
    flowing = False
    if coolers[0].id == "free_cooling":
        yield Connector(source=line[0].id, target=coolers[0].id, kind="cold", flowing=coolers[0].active)
    if site.reversible and coolers[-1].id == "cold_tank":
        yield Connector(source="heat_pump", target="cold_tank", kind="cold", flowing=_is_on(now.heat_pump_cooling_kw))
    for part, after in pairwise([*coolers, line[-1]]):
        flowing = _is_on(now.cooling_kw) if part.id == "cold_tank" else flowing or part.active
        yield Connector(source=part.id, target=after.id, kind="cold", flowing=flowing)
