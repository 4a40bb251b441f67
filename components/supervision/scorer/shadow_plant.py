"""The twin's own model of the plant, under the weather and the loads that were measured."""

from collections.abc import Callable

import numpy as np

from bus.component import Inbox
from bus.messages.base import Message, Tick
from bus.messages.equipment import TankEstimate
from bus.messages.feeds import Weather
from bus.messages.ground import GroundEstimate
from bus.messages.measurements import Readings
from components.base.location import Location
from components.base.period import Period
from components.base.timeline import Timeline, midpoints_s
from components.feeds.weather.series import TrueWeather
from components.feeds.weather.settings import Climate
from components.feeds.weather.sun import plane_irradiance_w_per_m2, sun_position
from components.feeds.weather.synthetic import normal_irradiance_w_per_m2, normal_outdoor_c
from components.plant import Plant
from components.plant.building.needs import supply_c
from components.plant.building.settings import HeatingCurve
from components.plant.tank.physics import tank_setpoint_c
from components.quantities import HOUR_S, Array
from components.simulator.component import Simulator
from components.simulator.conditions import BLOCK_TICKS
from components.simulator.settings import SimulatorSettings

_NO_NOISE = SimulatorSettings(temperature_noise_k=0, meter_noise=0, load_variation=0, hot_water_variation=0)


def measured_conditions(
    plant: Plant, tick: Tick, readings: Readings, weather: Weather | None
) -> dict[str, float] | None:
    """By the names of `Conditions`. None if the outdoor temperature, or a demand that drives the plant, is unknown."""
    feed = weather or Weather(tick=tick.tick, time=tick.time)
    outdoor_c = feed.outdoor_c if readings.outdoor_c is None else readings.outdoor_c
    light = feed.irradiance_w_per_m2 if readings.irradiance_w_per_m2 is None else readings.irradiance_w_per_m2
    if outdoor_c is None:
        return None
    curve = plant.building.heating_curve if plant.building else HeatingCurve()
    known = {"outdoor_c": outdoor_c, "supply_c": supply_c(curve, np.array([outdoor_c])).item()}
    if plant.tank:
        known["tank_c"] = tank_setpoint_c(plant.tank, known["supply_c"])
    if light is not None:
        known["irradiance_w_per_m2"] = max(light, 0.0)
        if solar := plant.solar:
            sun = sun_position(plant.location, np.array([tick.time.timestamp() - plant.step_s / 2]))
            on_plane = plane_irradiance_w_per_m2(sun, np.array([max(light, 0.0)]), solar.tilt_deg, solar.azimuth_deg)
            known["collector_w_per_m2"] = on_plane.item()
    demands = {"hot_water_kw": readings.hot_water_kw if plant.hot_water else None}
    if plant.building and plant.building.demand:
        demands["heating_kw"] = _heating_kw(readings)
        demands["cooling_kw"] = readings.cooling_kw if plant.can_cool else None
        if demands["heating_kw"] is None:
            return None
    return known | {name: max(kw, 0.0) for name, kw in demands.items() if kw is not None}


def _heating_kw(readings: Readings) -> float | None:
    """Without a meter of its own, the building has taken what was made."""
    if readings.heating_kw is not None or readings.heat_pump_heat_kw is None:
        return readings.heating_kw
    return readings.heat_pump_heat_kw + (readings.backup_heat_kw or 0.0) - (readings.hot_water_kw or 0.0)


class ShadowPlant(Simulator):
    """Set `measured` before each step. What it lacks comes from the site file and the climate's normals."""

    def __init__(self, plant: Plant, climate: Climate, period: Period) -> None:
        def hourly(normal: Callable[[Climate, Location, Array], Array]) -> Timeline:
            return Timeline(HOUR_S, lambda first, n: normal(climate, plant.location, midpoints_s(first, n, HOUR_S)))

        outdoor_c, irradiance = hourly(normal_outdoor_c), hourly(normal_irradiance_w_per_m2)
        super().__init__(plant, _NO_NOISE, period, TrueWeather("synthetic", plant.location, outdoor_c, irradiance))
        self.measured: dict[str, float] = {}
        self._aperture_m2 = plant.zone.solar_aperture_m2 if plant.zone else 0.0

    def begin_as(self, readings: Readings, ground: GroundEstimate, tank: TankEstimate | None) -> None:
        """Take the plant's present state, as far as it is known."""
        state = self.save()
        known = {
            "ground": ground.free_state,
            "hot_layers_c": tank.layers_c if tank else None,
            "room_c": readings.room_c,
            "floor_c": readings.floor_c or readings.room_c,
        }
        self.load(state | {name: value for name, value in known.items() if value and name in state})

    def step(self, tick: Tick, inbox: Inbox) -> tuple[Message, ...]:
        number, row = divmod(tick.tick, BLOCK_TICKS)
        if number != self._block_number:
            self._block_number, self._block = number, self._surroundings.block(number)
        now = self._block[row]
        more_light = self.measured.get("irradiance_w_per_m2", now["irradiance_w_per_m2"]) - now["irradiance_w_per_m2"]
        now["gains_kw"] += self._aperture_m2 * more_light / 1000
        for name, value in self.measured.items():
            now[name] = value
        return super().step(tick, inbox)
