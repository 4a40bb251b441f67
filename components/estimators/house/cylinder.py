"""Follows the layers of the hot water cylinder from its one or two sensors, and learns the daily use."""

from typing import cast

from bus.messages.measurements import Readings
from components.base.checkpoint import Checkpointed, keys
from components.estimators.tank.observer import correct_layers
from components.plant.building.settings import HotWater
from components.plant.hydronics.settings import Cylinder
from components.plant.tank.physics import Layers, add_heat, layer_at, stand, tank_model
from components.plant.tank.taps import draw_slowly
from components.quantities import DAY_S

USE_MEMORY_S = 14 * DAY_S
LEGIONELLA_SLACK_K = 2.0  # the peak may fall between two readings


class CylinderObserver(Checkpointed):
    checkpoint_keys = keys(layers_c="layers_c", daily_kwh="daily_kwh", since_legionella_s="since_legionella_s")

    def __init__(self, cylinder: Cylinder, hot_water: HotWater, step_s: float) -> None:
        self._cylinder, self._hot_water, self._step_s = cylinder, hot_water, step_s
        self._model, self._sensor = tank_model(cylinder, cylinder.volume_l), layer_at(cylinder, cylinder.sensor_height)
        self._shares = [share / sum(hot_water.profile) for share in hot_water.profile]
        self.layers_c: tuple[float, ...] = ()
        self.daily_kwh, self.since_legionella_s = hot_water.daily_kwh, 0.0

    def observe(self, readings: Readings, charge_kw: float | None, drawn_kw: float | None, hour: int) -> None:
        """Without a meter on the taps, the learned use is drawn by the site's profile for that `hour` of the day."""
        pairs = ((0, readings.cylinder_top_c), (self._sensor, readings.cylinder_c))
        sensed = [(layer, value_c) for layer, value_c in pairs if value_c is not None]
        if not sensed:
            self.layers_c = ()
            return
        water, model, step_s = self._hot_water, self._model, self._step_s
        is_hot = sensed[-1][1] >= self._cylinder.legionella_c - LEGIONELLA_SLACK_K
        self.since_legionella_s = 0.0 if is_hot else self.since_legionella_s + step_s
        layers_c = list(self.layers_c)
        if len(layers_c) != self._cylinder.layers:
            layers_c = [sensed[0][1]] * self._cylinder.layers
        layers = cast(Layers, layers_c)
        use_kw = self.daily_kwh * self._shares[hour] if drawn_kw is None else drawn_kw
        if use_kw > 0:
            draw_slowly(model, layers, use_kw * step_s, water.temperature_c, water.cold_c)
        if charge_kw:
            add_heat(model, layers, len(layers_c) - 1, charge_kw * step_s)
        loss_kw = stand(model, layers, step_s) / step_s
        correct_layers(layers_c, sensed)
        self.layers_c = tuple(max(layer_c, water.cold_c) for layer_c in layers_c)
        if charge_kw is not None:
            self.daily_kwh += min(step_s / USE_MEMORY_S, 1.0) * (24 * (charge_kw - loss_kw) - self.daily_kwh)
            self.daily_kwh = max(self.daily_kwh, 0.0)
