"""Follows the heat pump from its meters."""

from bus.component import Component, Inbox
from bus.messages.base import Tick
from bus.messages.equipment import HeatPumpEstimate
from bus.messages.measurements import Readings
from components.heat_pump.curves import heating_table
from components.heat_pump.performance import full_load
from components.plant import Plant


class HeatPumpEstimator(Component):
    reads = (Readings,)
    writes = (HeatPumpEstimate,)

    def __init__(self, plant: Plant) -> None:
        if plant.heat_pump is None:
            raise ValueError("the plant has no heat pump")
        self._table = heating_table(plant.heat_pump)

    def step(self, tick: Tick, inbox: Inbox) -> tuple[HeatPumpEstimate]:
        readings = inbox[Readings]
        if readings.ground_outlet_c is None or readings.condenser_outlet_c is None:
            return (HeatPumpEstimate(tick=tick.tick, time=tick.time),)
        capacity_kw, power_kw = full_load(self._table, readings.ground_outlet_c, readings.condenser_outlet_c)
        cop = capacity_kw / power_kw if power_kw else None
        return (HeatPumpEstimate(tick=tick.tick, time=tick.time, capacity_kw=capacity_kw, cop=cop),)
