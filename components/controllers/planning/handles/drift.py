"""Steering a heating loop whose room has no sensor.

The owner has set the curve so that the house is comfortable. Degree minutes make the supply follow its target, so what
a handle does to the room can be worked out without knowing the room: its drift from where the plant's own control
would have it. Plans take that own room to be at `heating_c`, and only store heat above it.
"""

import numpy as np

from bus.messages.house import HouseEstimate
from components.base.checkpoint import Checkpointed, keys
from components.controllers.planning.handles.inputs import LIFTS_K, ZoneSteps, kw_per_k_by_lift
from components.controllers.planning.zone import ZoneState
from components.plant import Plant
from components.plant.building.needs import supply_c
from components.plant.building.zone import zone_step
from components.plant.heat_pump.curves import rated_kw
from components.plant.hydronics.physics import loop_model, valve_opening
from components.quantities import Array

DIP_K = 0.05  # the most that a plan leaves the room below the plant's own control
RISE_SHARE = 0.5  # of the way to the band's top, since the sun and the curve's errors come on top, unseen


class RoomDrift(Checkpointed):
    """Room and floor, less what they would be under the plant's own control, by the site's model."""

    checkpoint_keys = keys(drift_k="_drift_k", has_sensor="has_sensor")

    def __init__(self, plant: Plant) -> None:
        building, zone, loop = plant.building, plant.zone, plant.heating_loop
        assert building and zone and loop and plant.heat_pump
        self._zone, self._curve, self._stop_outdoor_c = zone, building.heating_curve, loop.stop_outdoor_c
        self._model, self._step = loop_model(loop, zone, plant.heat_pump), zone_step(zone, plant.step_s)
        self._on_floor, full_kw = zone.emitter == "floor", rated_kw(plant.heat_pump)
        kw_per_k = valve_opening(self._model, zone.heating_c) * kw_per_k_by_lift(self._model, full_kw)
        self._output_kw = np.minimum(kw_per_k * LIFTS_K, full_kw)
        self._drift_k = (0.0, 0.0)
        self.has_sensor = False  # one that fails is not made up for

    @property
    def room_c(self) -> float:
        return self._zone.heating_c + self._drift_k[0]

    def state(self, outdoor_c: float, house: HouseEstimate) -> ZoneState:
        floor_c = self._floor_c(self._own_kw(self._curve_c(outdoor_c, house)) * self._is_heating(house))
        return ZoneState(self.room_c, float(floor_c) + self._drift_k[1], 0.0, 0.0)

    def forget(self) -> None:
        self._drift_k = (0.0, 0.0)

    def advance(self, shift_k: float, blocked: bool, outdoor_c: float, house: HouseEstimate) -> None:
        """One tick, in which the supply's target is `shift_k` above the plant's own."""
        curve_c, (room_k, floor_k) = self._curve_c(outdoor_c, house), self._drift_k
        own_kw, target_c = (
            self._own_kw(curve_c),
            self._target_c(curve_c + shift_k - self._model.room_influence * room_k),
        )
        heated_c = self._floor_c(own_kw) + floor_k if self._on_floor else self.room_c
        heat_kw = 0.0 if blocked else np.interp(target_c - heated_c, LIFTS_K, self._output_kw)
        more_kw = (heat_kw - own_kw) * self._is_heating(house)
        self._drift_k = tuple((self._step.state @ self._drift_k + self._step.heating * more_kw).tolist())

    def around_own_control(self, steps: ZoneSteps) -> ZoneSteps:
        """With the gains that hold the room at `heating_c` under the plant's own control, and a band around that."""
        own_kw, zone = self._own_kw(steps.curve_c) * steps.in_season, self._zone
        room_c = np.full(len(own_kw), zone.heating_c)
        ends_c = np.column_stack((room_c, self._floor_c(own_kw)))
        carried_c = np.einsum("sij,sj->si", steps.carried, np.vstack((ends_c[:1], ends_c[:-1])))
        return steps._replace(
            driven_c=ends_c - carried_c - steps.heated * own_kw[:, None],
            low_c=room_c - DIP_K,
            high_c=room_c + RISE_SHARE * np.maximum(steps.high_c - room_c, 0.0),
            own_room_c=room_c,
        )

    def _is_heating(self, house: HouseEstimate) -> bool:
        return house.outdoor_mean_c is None or house.outdoor_mean_c <= self._stop_outdoor_c

    def _curve_c(self, outdoor_c: float, house: HouseEstimate) -> Array:
        return supply_c(self._curve, np.asarray(outdoor_c)) + house.curve_error_k

    def _target_c(self, curve_c: Array) -> Array:
        return np.clip(curve_c + self._model.offset_k, self._model.min_supply_c, self._model.max_supply_c)

    def _own_kw(self, curve_c: Array) -> Array:
        """The steady output under the plant's own target."""
        return np.asarray(np.interp(self._target_c(curve_c), self._floor_c(self._output_kw) + LIFTS_K, self._output_kw))

    def _floor_c(self, heat_kw: Array) -> Array:
        return self._zone.heating_c + self._on_floor * heat_kw / self._zone.floor_kw_per_k
