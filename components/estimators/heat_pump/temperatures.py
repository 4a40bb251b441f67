"""The temperatures between which the heat pump works, or would work if it started now."""

from bus.messages.measurements import Readings
from components.base.checkpoint import Checkpointed, keys
from components.plant import Plant
from components.plant.building.settings import HeatingCurve
from components.plant.heat_pump.settings import HeatPump
from components.plant.heat_pump.sinks import chilled_c
from components.quantities import DAY_S

_RECOVERY_S = 14 * DAY_S  # roughly how brine that nobody measures finds back to the undisturbed ground


class Temperatures(Checkpointed):
    checkpoint_keys = keys(brine_c="brine_c", heating_c="_heating_c", cooling_c="cooling_c")

    def __init__(self, plant: Plant, heat_pump: HeatPump) -> None:
        self._approach_k = heat_pump.approach_k
        self._undisturbed_c = plant.borefield.ground.temperature_c
        self._recovery = plant.step_s / (plant.step_s + _RECOVERY_S)
        self._has_loop = plant.heating_loop is not None
        self._room_is_sink = plant.zone is not None and plant.tank is None
        self._floor_is_sink = self._room_is_sink and plant.zone is not None and plant.zone.emitter == "floor"
        curve = plant.building.heating_curve if plant.building else HeatingCurve()
        self.brine_c = self._undisturbed_c
        self._heating_c = (curve.cold_supply_c + curve.mild_supply_c) / 2  # at the last run
        self.cooling_c = chilled_c(plant)

    def follow_brine(self, readings: Readings, entering_c: float | None) -> bool:
        """`entering_c` is the machine's own sensor, while it runs on the ground. False if no brine was measured."""
        if entering_c is None and readings.ground_pump_fraction != 0 and readings.ground_flow_kg_per_s != 0:
            entering_c = readings.ground_fluid_c if readings.ground_outlet_c is None else readings.ground_outlet_c
        if entering_c is None:
            self.brine_c += self._recovery * (self._undisturbed_c - self.brine_c)
            return False
        self.brine_c = entering_c
        return True

    def heating_c(self, readings: Readings, heating: bool) -> float:
        """The water that leaves the condenser. At rest, its sensor shows only the plant room."""
        if heating and readings.condenser_outlet_c is not None:
            self._heating_c = readings.condenser_outlet_c
            return self._heating_c
        if self._has_loop:
            water_c = readings.cylinder_c if (readings.diverter_fraction or 0) > 0.5 else readings.supply_c
            return self._heating_c if water_c is None else water_c + self._approach_k
        if self._room_is_sink:
            served_c = readings.floor_c if self._floor_is_sink else readings.room_c
        else:
            served_c = readings.tank_top_c if readings.tank_middle_c is None else readings.tank_middle_c
        return self._heating_c if served_c is None else served_c + self._approach_k
