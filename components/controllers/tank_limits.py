"""How far a tank may run down before anybody notices."""

from bus.messages.equipment import TankEstimate
from bus.messages.measurements import Readings
from components.plant import Plant
from components.plant.building.needs import supply_c
from components.plant.tank.physics import layer_at, tank_model
from components.quantities import HOUR_S

_ROOM_MARGIN_K = 0.3  # a room goes on cooling for a while after its heating starts
_TAP_MARGIN_K = 2.0  # the heat pump needs some time to reach the top of the tank


class TankLimits:
    def __init__(self, plant: Plant, min_room_c: float | None) -> None:
        if plant.tank is None:
            raise ValueError("the plant has no tank")
        tank, zone, building = plant.tank, plant.zone, plant.building
        self._useful_c, self._layers = tank.min_useful_c, tank.layers
        self._layer_kwh_per_k = tank_model(tank, tank.volume_l).layer_kj_per_k / HOUR_S
        self._outlet_layer = layer_at(tank, tank.heating_height)
        self._tap_c = plant.hot_water.temperature_c + _TAP_MARGIN_K if plant.hot_water else None
        # A zone bears cooler water for a while. A bare demand is unmet at once.
        self._curve = building.heating_curve if building and not zone else None
        self._room_c = min_room_c if min_room_c or not zone else zone.comfort.lowest_c
        self.waiting_room_c = None  # the room's setpoint while the tank waits
        if zone and min_room_c:
            setpoint_c = min_room_c + zone.dead_band_k / 2 + _ROOM_MARGIN_K
            self.waiting_room_c = setpoint_c if setpoint_c < zone.heating_c - zone.setback_k else None

    def reserve_kwh(self, readings: Readings) -> float:
        """The part of the usable heat that must stay: hot water above the heating outlet, and the heating curve."""
        heating_c = self._heating_c(readings)
        for_taps = max(self._outlet_layer, 1) if self._tap_c else 0
        kept_k = for_taps * (max(self._tap_c or 0.0, heating_c) - self._useful_c)
        return self._layer_kwh_per_k * (kept_k + (self._layers - for_taps) * (heating_c - self._useful_c))

    def breach(self, readings: Readings, tank: TankEstimate) -> str | None:
        """The limit that has been reached, in words."""
        if self._tap_c and tank.layers_c[0] < self._tap_c:
            return f"its top has fallen to {tank.layers_c[0]:.0f} °C"
        if (outlet_c := tank.layers_c[self._outlet_layer]) < self._heating_c(readings):
            return f"its heating outlet has fallen to {outlet_c:.0f} °C"
        if self._room_c and readings.room_c is not None and readings.room_c < self._room_c:
            return f"the room has fallen to {readings.room_c:.1f} °C"
        return None

    def _heating_c(self, readings: Readings) -> float:
        if self._curve is None:
            return self._useful_c
        outdoor_c = self._curve.cold_outdoor_c if readings.outdoor_c is None else readings.outdoor_c
        return max(float(supply_c(self._curve, outdoor_c)), self._useful_c)
