"""The cylinder as a plan sees it, and the choice of its stop temperature."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from components.controllers.planning.handles import charging, laws
from components.controllers.planning.handles.charging import ChargingProblem
from components.plant import Plant
from components.plant.handles import levers_of
from components.plant.heat_pump.curves import rated_kw
from components.plant.heat_pump.performance import SINKS_C
from components.plant.tank import physics, taps
from components.plant.tank.physics import layer_at, tank_model
from components.plant.tank.taps import draw_slowly
from components.quantities import HOUR_S, Array

MOST_STOP_C = 58.0
HOTTER_LEVELS = 2
DRAWS = 40  # in which a full cylinder is emptied, to tabulate its layers
TAP_SPARE_K = 0.3  # of the top above the taps' temperature, in a block
PLANNED_SPARE_K = 1.0  # and under a plan's stop temperatures
VALUE_SHARE = 0.9  # stored work is worth the mean price, less its losses

# Penalties, as the mean price of so many kWh.
CHANGE_KWH, SHORT_KWH = 0.005, 1.0  # the second for a kelvin-hour


class CylinderModel(NamedTuple):
    """All is zero for a plant without one. A lack is the heat below the stop temperature."""

    kwh_per_k: float = 0.0
    loss_kw: float = 0.0
    stop_c: float = 0.0  # the lowest at which a charge still starts before the taps run cold
    usual_lack_kwh: float = 0.0  # the mean under its thermostat, which starts a charge at twice this
    most_lack_kwh: float = 0.0  # at which the taps run cold
    sinks_c: Array = np.zeros(2)  # the mean supply of a charge, on equal steps of lack from none to `full_kwh`
    full_kwh: float = 1.0

    @property
    def sink_c(self) -> float:
        """Of a charge that the thermostat starts."""
        return laws.looked_up(self.sinks_c, 2 * self.usual_lack_kwh / self.full_kwh * (len(self.sinks_c) - 1))

    def lack_kwh(self, layers_c: Sequence[float]) -> float:
        """Negative after a hotter charge."""
        return self.kwh_per_k * (self.stop_c - sum(layers_c) / len(layers_c)) if layers_c else self.usual_lack_kwh


def cylinder_model(plant: Plant) -> CylinderModel:
    """Found by emptying the model of a full cylinder."""
    cylinder, water = plant.cylinder, plant.hot_water
    if not (cylinder and water):
        return CylinderModel()
    model, band_k = tank_model(cylinder, cylinder.volume_l), cylinder.stop_c - cylinder.start_c
    stop_c = min(cylinder.stop_c, water.temperature_c + band_k) if levers_of(plant).hot_water else cylinder.stop_c
    kwh_per_k = model.layer_kj_per_k * cylinder.layers / HOUR_S
    full_kwh, taps_c = kwh_per_k * (stop_c - water.cold_c), min(water.temperature_c, stop_c - 1 - TAP_SPARE_K)
    layers_c = np.full((DRAWS, cylinder.layers), float(stop_c))
    for draw in range(DRAWS):
        layers_c[draw] = layers_c[draw - 1]
        draw_slowly(model, layers_c[draw], full_kwh * HOUR_S / DRAWS, taps_c, water.cold_c)
    lacks_k, sensor = stop_c - layers_c, layer_at(cylinder, cylinder.sensor_height)
    lack_kwh = kwh_per_k * lacks_k.mean(axis=1)
    sinks_c = stop_c + cylinder.coil_k - (lacks_k**2).sum(axis=1) / lacks_k.sum(axis=1) / 2
    return CylinderModel(
        kwh_per_k=kwh_per_k,
        loss_kw=(model.side_kw_per_k * cylinder.layers + 2 * model.end_kw_per_k) * (stop_c - cylinder.ambient_c),
        stop_c=stop_c,
        usual_lack_kwh=float(np.interp(band_k, lacks_k[:, sensor], lack_kwh)) / 2,
        most_lack_kwh=float(np.interp(stop_c - taps_c - TAP_SPARE_K, lacks_k[:, 0], lack_kwh)),
        sinks_c=np.interp(np.linspace(0, full_kwh, DRAWS), lack_kwh, sinks_c),
        full_kwh=full_kwh,
    )


@cache
def _compiled_search() -> Callable[..., int]:
    from components.base.compiling import compiled  # numba is slow to import

    return compiled(charging.first_level, "hot-water-planner", (charging, laws, physics, taps), inline=True)


class ExpectedUse(NamedTuple):
    """By step: the taps' use, a charge's price, 1 where none can be made, and the changes that are left until then."""

    hours: Array
    use_kwh: Array
    price: Array
    blocked: Array
    changes_left: Array


class ChargePlanner:
    """Chooses `hot_water_c`. A higher one starts a charge and stores more; a lower one puts the next charge off.

    None lies below the taps' temperature, so the water is still hot if the plant is left with it.
    """

    def __init__(self, plant: Plant, model: CylinderModel) -> None:
        cylinder, water, heat_pump = plant.cylinder, plant.hot_water, plant.heat_pump
        assert cylinder and water and heat_pump
        self._cylinder, self._water, self._tank = cylinder, water, tank_model(cylinder, cylinder.volume_l)
        self._start_heat_kwh = rated_kw(heat_pump) * heat_pump.start_up_minutes / 60
        most_c = max(min(MOST_STOP_C, heat_pump.max_sink_c - cylinder.coil_k), model.stop_c)
        levels_c = (*np.linspace(model.stop_c, most_c, HOTTER_LEVELS + 1), min(water.temperature_c, model.stop_c))
        whole_c = np.maximum(np.floor(levels_c), np.ceil(water.temperature_c))  # most makes take no fractions
        self._stops_c = np.unique((*whole_c[whole_c <= most_c], cylinder.stop_c)).astype(float)
        self._nodes = np.zeros((2, len(self._stops_c) * charging.BINS, charging.LAYERS + cylinder.layers))

    def stop_c(
        self, layers_c: Sequence[float], told_c: float | None, expected: ExpectedUse, power_share: Array
    ) -> float:
        """For the first step. `power_share` is the electricity for a kWh of heat, at each of `SINKS_C`."""
        cylinder, water, stops_c = self._cylinder, self._water, self._stops_c
        if len(layers_c) != cylinder.layers:
            return cylinder.stop_c
        shares = np.interp(np.arange(100) + 0.5 + cylinder.coil_k, SINKS_C, power_share)
        mean_price = float(np.median(expected.price))
        problem = ChargingProblem(
            tank=type(self._tank)(*map(float, self._tank)),
            sensor=layer_at(cylinder, cylinder.sensor_height),
            band_k=float(cylinder.stop_c - cylinder.start_c),
            taps_c=float(water.temperature_c),
            mains_c=float(water.cold_c),
            least_top_c=float(min(water.temperature_c + PLANNED_SPARE_K, cylinder.stop_c - 1)),
            stops_c=stops_c,
            now=int(np.abs(stops_c - (cylinder.stop_c if told_c is None else told_c)).argmin()),
            own=int(stops_c.searchsorted(cylinder.stop_c)),
            work_kwh=np.append(0.0, shares.cumsum()) * self._tank.layer_kj_per_k / HOUR_S,
            start_kwh=self._start_heat_kwh * shares.item(int(cylinder.start_c)),
            change=CHANGE_KWH * mean_price,
            short=SHORT_KWH * mean_price,
            work_value=VALUE_SHARE * mean_price,
            **expected._asdict(),
        )
        self._nodes[0, 0] = (0.0,) * charging.LAYERS + tuple(layers_c)
        level = _compiled_search()(problem, self._nodes, np.empty(charging.BINS), np.empty(self._nodes.shape[2]))
        return stops_c.item(level) if level >= 0 else cylinder.stop_c
