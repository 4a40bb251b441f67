"""Learns how far the plant's real heating curve lies from the site's."""

from bus.messages.control import Setpoints
from bus.messages.measurements import Readings
from components.base.checkpoint import Checkpointed, keys
from components.plant import Plant
from components.plant.building.needs import supply_c
from components.plant.hydronics.physics import LoopModel, supply_target_c
from components.quantities import HOUR_S

TARGET_MEMORY_S, SUPPLY_MEMORY_S = 6 * HOUR_S, 48 * HOUR_S
RUN_MEMORY_S = HOUR_S
CYCLING = (0.15, 0.85)  # at such a share of running time, the control holds the mean supply at its target
MOST_ERROR_K = 15.0


class CurveObserver(Checkpointed):
    """It reads the target where the plant reports it. Otherwise the mean supply shows it, though more slowly."""

    checkpoint_keys = keys(error_k="error_k", running="_running")

    def __init__(self, plant: Plant, model: LoopModel) -> None:
        self._plant, self._model = plant, model
        self.error_k = self._running = 0.0

    def observe(self, readings: Readings, told: Setpoints, room_setpoint_c: float, outdoor_c: float) -> None:
        plant, model, step_s = self._plant, self._model, self._plant.step_s
        assert plant.building and plant.heat_pump
        self._running += min(step_s / RUN_MEMORY_S, 1.0) * ((readings.heat_pump_run_fraction or 0.0) - self._running)
        in_control = CYCLING[0] < self._running and (plant.heat_pump.modulating or self._running < CYCLING[1])
        seen_c, memory_s = readings.supply_target_c, TARGET_MEMORY_S
        if seen_c is None and in_control and not readings.diverter_fraction:
            seen_c, memory_s = readings.supply_c, SUPPLY_MEMORY_S
        if seen_c is None or readings.room_c is None or seen_c < model.min_supply_c:  # some report 0 out of season
            return
        shift_k = (told.curve_offset_k or 0.0) + (told.sg_ready == "boost") * plant.steering.boost_supply_k
        curve_c = float(supply_c(plant.building.heating_curve, outdoor_c)) + shift_k + self.error_k
        expected_c = supply_target_c(model, curve_c, (told.room_c or room_setpoint_c) - readings.room_c)
        error_k = self.error_k + min(step_s / memory_s, 1.0) * (seen_c - expected_c)
        self.error_k = min(max(error_k, -MOST_ERROR_K), MOST_ERROR_K)
