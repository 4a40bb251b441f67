"""Follows the hot tank from its sensors and the heat meters around it."""

from typing import cast

from bus.component import Component, Inbox, State
from bus.messages.base import Tick
from bus.messages.equipment import TankEstimate
from bus.messages.measurements import Readings
from components.estimators.tank.observer import TankObserver, correct_layers
from components.plant import Plant
from components.plant.tank.physics import Layers, mix_inversions, shortfall_kj, usable_kj
from components.quantities import HOUR_S

FORGET_AFTER_S = 6 * HOUR_S  # without a sensor, the meters' errors add up


class TankEstimator(Component):
    reads = (Readings,)
    writes = (TankEstimate,)

    def __init__(self, plant: Plant) -> None:
        if plant.tank is None:
            raise ValueError("the plant has no tank")
        self._tank = plant.tank
        self._step_s = plant.step_s
        self._observer = TankObserver(plant, plant.tank)
        heat_pump = plant.heat_pump
        self._full_c = min(plant.tank.max_c, heat_pump.max_sink_c - heat_pump.approach_k) if heat_pump else None
        self._layers_c: list[float] = []
        self._blind_s = 0.0

    def step(self, tick: Tick, inbox: Inbox) -> tuple[TankEstimate]:
        readings, observer = inbox[Readings], self._observer
        sensed = observer.sensed(readings)
        self._blind_s = 0.0 if sensed else self._blind_s + self._step_s
        residual_k = None
        if self._blind_s > FORGET_AFTER_S:
            self._layers_c = []
        elif self._layers_c:
            observer.predict(self._layers_c, readings)
            residual_k = correct_layers(self._layers_c, sensed) if sensed else None
        elif sensed:
            self._layers_c = observer.first_guess(sensed)
        if not self._layers_c:
            return (TankEstimate(tick=tick.tick, time=tick.time),)
        layers_c, full_c = cast(Layers, self._layers_c), self._full_c
        stable_c = self._layers_c.copy()  # a correction can leave a warm layer under a colder one
        mix_inversions(cast(Layers, stable_c))
        estimate = TankEstimate(
            tick=tick.tick,
            time=tick.time,
            layers_c=tuple(stable_c),
            mean_c=sum(layers_c) / len(layers_c),
            usable_kwh=usable_kj(observer.model, layers_c, self._tank.min_useful_c) / HOUR_S,
            headroom_kwh=full_c and shortfall_kj(observer.model, layers_c, observer.heat_pump_layer, full_c) / HOUR_S,
            residual_k=residual_k,
        )
        return (estimate,)

    def save(self) -> State:
        return {"layers_c": list(self._layers_c), "blind_s": self._blind_s}

    def load(self, state: State) -> None:
        self._layers_c = list(state["layers_c"]) if len(state["layers_c"]) == self._tank.layers else []
        self._blind_s = state["blind_s"]
