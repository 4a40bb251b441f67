"""The cylinder as a plan sees it, and when one hotter charge pays."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from components.plant import Plant
from components.plant.handles import levers_of
from components.plant.tank.physics import tank_model
from components.quantities import HOUR_S, Array

# Shares of a full cylinder's heat above the mains water.
SENSED_SHARE = 0.2  # of what lies below the thermostat is drawn before it falls by 1 K, and more as the root of that
BLOCKED_SHARE = 0.3  # may be drawn in a block; the rest is kept for the taps
MOST_STOP_C = 58.0
COLD_BOTTOM_K = 5.0  # over a whole charge, the water round the coil lies about this far below the stop temperature
KEPT_SHARE = 0.8  # of a hotter charge's surplus puts off the next; the rest is lost, or is still above the sensor
LEAST_GAIN = 0.05  # of the charge's cost
LOOK_AHEAD = 6  # steps in which a better moment is waited for


class CylinderModel(NamedTuple):
    """All is zero for a plant without one."""

    kwh_per_k: float = 0.0
    loss_kw: float = 0.0
    stop_c: float = 0.0  # the lowest at which a charge still starts before the taps run cold
    most_stop_c: float = 0.0
    band_k: float = 0.0
    coil_k: float = 0.0
    usual_lack_kwh: float = 0.0  # the mean, under its thermostat
    most_lack_kwh: float = 0.0

    @property
    def sink_c(self) -> float:
        return self.stop_c - COLD_BOTTOM_K + self.coil_k

    def lack_kwh(self, layers_c: Sequence[float]) -> float:
        """Below its stop temperature; negative after a hotter charge."""
        return self.kwh_per_k * (self.stop_c - sum(layers_c) / len(layers_c)) if layers_c else self.usual_lack_kwh


def cylinder_model(plant: Plant) -> CylinderModel:
    cylinder, water, heat_pump = plant.cylinder, plant.hot_water, plant.heat_pump
    if not (cylinder and water and heat_pump):
        return CylinderModel()
    model, band_k = tank_model(cylinder, cylinder.volume_l), cylinder.stop_c - cylinder.start_c
    stop_c = most_c = cylinder.stop_c
    if levers_of(plant).hot_water:
        stop_c = min(stop_c, water.temperature_c + band_k)
        most_c = min(MOST_STOP_C, heat_pump.max_sink_c - cylinder.coil_k)
    kwh_per_k = model.layer_kj_per_k * cylinder.layers / HOUR_S
    full_kwh = kwh_per_k * (stop_c - water.cold_c)
    return CylinderModel(
        kwh_per_k=kwh_per_k,
        loss_kw=(model.side_kw_per_k * cylinder.layers + 2 * model.end_kw_per_k) * (stop_c - cylinder.ambient_c),
        stop_c=stop_c,
        most_stop_c=most_c,
        band_k=band_k,
        coil_k=cylinder.coil_k,
        usual_lack_kwh=min(SENSED_SHARE * band_k**0.5, 1.0) * cylinder.sensor_height * full_kwh / 2,
        most_lack_kwh=BLOCKED_SHARE * full_kwh,
    )


def stop_temperature_c(
    model: CylinderModel,
    layers_c: Sequence[float],
    use_kwh: Array,
    price: Array,
    power_share: Callable[[float], float],
) -> float:
    """For the first step: raised if a hotter charge saves more now than in any of the next steps, and else the lowest.

    Such a charge is made at this step's price and a lower COP. It spares the charges for the next `use_kwh`.
    """
    lack_kwh, stops_c = model.lack_kwh(layers_c), np.arange(model.stop_c + model.band_k, model.most_stop_c + 0.1, 2.0)
    if not (layers_c and len(stops_c)) or lack_kwh < 0:
        return model.stop_c
    used_kwh, paid = (np.concatenate(([0.0], np.cumsum(each))) for each in (use_kwh, use_kwh * price))
    usual, steps = power_share(model.sink_c), min(LOOK_AHEAD, len(price) - 1)
    surplus_kwh = model.kwh_per_k * (stops_c[:, None] - model.stop_c)
    hotter = np.array([[power_share((model.stop_c + stop_c) / 2 + model.coil_k)] for stop_c in stops_c.tolist()])
    cost = price[:steps] * (surplus_kwh * hotter + model.usual_lack_kwh * usual)
    begins_kwh = (used_kwh[:steps] + used_kwh[1 : steps + 1]) / 2
    ends_kwh = begins_kwh + KEPT_SHARE * surplus_kwh + model.usual_lack_kwh
    gain = usual * (np.interp(ends_kwh, used_kwh, paid) - np.interp(begins_kwh, used_kwh, paid)) - cost
    best, step = np.unravel_index(np.argmax(gain), gain.shape)
    return float(stops_c[best]) if step == 0 and gain[best, 0] > LEAST_GAIN * cost[best, 0] else model.stop_c
