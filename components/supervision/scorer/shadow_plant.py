"""The twin's own model of the plant, under the weather and the loads that were measured."""

from collections.abc import Callable

from bus.component import State
from bus.messages.equipment import TankEstimate
from bus.messages.feeds import Weather
from bus.messages.ground import GroundEstimate
from bus.messages.house import LEARNED, HouseEstimate
from bus.messages.measurements import Readings
from components.base.location import Location
from components.base.period import Period
from components.base.timeline import Timeline, midpoints_s
from components.feeds.weather.series import TrueWeather
from components.feeds.weather.settings import Climate
from components.feeds.weather.synthetic import normal_irradiance_w_per_m2, normal_outdoor_c
from components.plant import Plant
from components.quantities import HOUR_S, Array
from components.simulator.component import Simulator
from components.simulator.conditions import Measured
from components.simulator.settings import SimulatorSettings

_NO_NOISE = SimulatorSettings(temperature_noise_k=0, meter_noise=0, load_variation=0, hot_water_variation=0)


def shadow_plant(plant: Plant, climate: Climate, period: Period) -> Simulator:
    """A simulator without noise. What is not measured comes from the site file and the climate's normals."""

    def hourly(normal: Callable[[Climate, Location, Array], Array]) -> Timeline:
        return Timeline(HOUR_S, lambda first, n: normal(climate, plant.location, midpoints_s(first, n, HOUR_S)))

    outdoor_c, irradiance = hourly(normal_outdoor_c), hourly(normal_irradiance_w_per_m2)
    return Simulator(plant, _NO_NOISE, period, TrueWeather("synthetic", plant.location, outdoor_c, irradiance))


def learned_values(house: HouseEstimate | None) -> dict[str, float]:
    """What `with_learned_house` takes, by the fields of the estimate. It is empty while the room is not followed."""
    if house is None or house.room_c is None:
        return {}
    return {name: getattr(house, name) for name in (*LEARNED, "stray_gain_kw", "curve_error_k")}


def with_learned_house(plant: Plant, learned: dict[str, float]) -> Plant:
    """The plant with its zone and its heating curve as the `house` estimator has found them."""
    if not (learned and plant.building and (zone := plant.zone)):
        return plant
    values = {name: learned[name] for name in LEARNED} | {"gains_kw": zone.gains_kw + learned["stray_gain_kw"]}
    parts: State = {"building": plant.building.model_copy(update={"zone": zone.model_copy(update=values)})}
    if loop := plant.heating_loop:
        parts["heating_loop"] = loop.model_copy(update={"offset_k": loop.offset_k + learned["curve_error_k"]})
    return plant.model_copy(update=parts)


def begin_as(model: Simulator, readings: Readings, ground: GroundEstimate, tank: TankEstimate | None) -> None:
    """Give the model the plant's present state, as far as it is known."""
    state = model.save()
    known: State = {
        "ground": ground.free_state,
        "hot_layers_c": tank.layers_c if tank else None,
        "room_c": readings.room_c,
        "floor_c": readings.floor_c or readings.room_c,
    }
    if "loop" in state:
        known["cylinder_layers_c"] = [c for c in (readings.cylinder_top_c, readings.cylinder_c) if c is not None]
        if not (readings.supply_c is None or readings.diverter_fraction):
            state["loop"] |= dict.fromkeys(("water_c", "supply_c", "return_c"), readings.supply_c)
        if readings.outdoor_c is not None:
            state["loop"]["outdoor_mean_c"] = readings.outdoor_c
    model.load(state | {name: value for name, value in known.items() if value and name in state})


def measured_conditions(plant: Plant, readings: Readings, weather: Weather | None) -> Measured | None:
    """None if the outdoor temperature, or a demand that drives the plant, is unknown."""
    feed = weather or readings
    outdoor_c = feed.outdoor_c if readings.outdoor_c is None else readings.outdoor_c
    light = feed.irradiance_w_per_m2 if readings.irradiance_w_per_m2 is None else readings.irradiance_w_per_m2
    heating_kw = _heating_kw(readings)
    if outdoor_c is None or (heating_kw is None and plant.building and plant.building.demand):
        return None
    return Measured(
        outdoor_c, light, heating_kw, readings.cooling_kw if plant.can_cool else None, readings.hot_water_kw
    )


def _heating_kw(readings: Readings) -> float | None:
    """Without a meter of its own, the building has taken what was made."""
    if readings.heating_kw is not None or readings.heat_pump_heat_kw is None:
        return readings.heating_kw
    return readings.heat_pump_heat_kw + (readings.backup_heat_kw or 0.0) - (readings.hot_water_kw or 0.0)
