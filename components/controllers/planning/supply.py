"""The sources of heat and cold in a program, and what they do to the ground.

The program keeps the first-order effect of warmer brine on the electricity. This, and the brine's limits, are what
give the ground its value.
"""

import numpy as np

from components.controllers.planning.conditions import ExpectedConditions
from components.controllers.planning.cooling import add_cooling
from components.controllers.planning.equipment import BrineLimit, Equipment, on_air
from components.controllers.planning.ground import Brine
from components.controllers.planning.linear import Linear, Numbers
from components.controllers.planning.operating_point import OperatingPoint
from components.controllers.planning.program import UNREACHABLE, Program
from components.controllers.planning.regeneration import add_regenerator
from components.plant.heat_pump.curves import heating_table
from components.quantities import Array

# Penalties, as multiples of the typical price of a kWh. Heat comes before the brine limit, and that before money.
UNMET_PENALTY = 100.0
BRINE_PENALTY = 10.0
GROUND_K_M_PER_KW = 300.0  # about a week's response: turns the brine's penalty from one on kWh into one on K·h
DAY_HOURS = 24
LEAST_RUNNING_SHARE = 0.2  # keeps the pumps' electricity for each kWh finite when there is little load


class Supply:
    """Adds the plant's sources to a program. The other blocks take `heat_kw`, and may add to `electricity_kw`."""

    def __init__(
        self,
        program: Program,
        equipment: Equipment,
        conditions: ExpectedConditions,
        guess: OperatingPoint,
        brine: Brine,
    ) -> None:
        self._program, self._equipment, self._conditions = program, equipment, conditions
        self._guess, self._brine = guess, brine
        self._plant, self._steps = equipment.plant, len(conditions.hours)
        self._warmer_k = brine.outlet_c - guess.outlet_c
        self._kwh_penalty = conditions.typical_per_kwh * conditions.hours
        self._brine_penalty = self._kwh_penalty * (
            BRINE_PENALTY * self._plant.borefield.total_length_m / GROUND_K_M_PER_KW
        )
        self.heat_kw = self.electricity_kw = self.backup_kw = self._into_ground_kw = Linear.of(np.zeros(self._steps))
        self._add_heat_pump()
        self._add_backup()
        if self._plant.can_cool:
            into_ground_kw, electricity_kw = add_cooling(program, equipment, conditions, guess, brine)
            self._into_ground_kw += into_ground_kw
            self.electricity_kw += electricity_kw

    @property
    def most_heat_pump_kw(self) -> float:
        return float(self.on_ground.capacity_kw.max())

    def unmet_kw(self, steps: slice) -> Linear:
        """Heat from nowhere, at a high price, so that a need beyond the plant's power still leaves a plan."""
        penalty = UNMET_PENALTY * self._kwh_penalty[steps]
        unmet_kw = self._program.variables(len(penalty), 0.0, UNREACHABLE)
        self._program.pay(unmet_kw * penalty)
        return unmet_kw

    def meet_needs(self, steps: slice) -> None:
        """With no storage: Cupeiro Figueroa et al. (2020), Equation 5."""
        need_kw = (self._conditions.heating_kw + self._conditions.hot_water_kw)[steps]
        self._program.equate(self.heat_kw[steps] + self.unmet_kw(steps), need_kw)

    def extra_power_share(self, sink_c: Array) -> Array:
        """The further electricity for each kWh that is made at a hotter sink, in the first steps."""
        steps = len(sink_c)
        hotter = self._equipment.heating(self.source_c[:steps], sink_c).power_share
        return np.maximum(hotter - self.on_ground.power_share[:steps], 0.0)

    def add_electricity(self, electricity_kw: Linear) -> None:
        """In the first steps."""
        self.electricity_kw += electricity_kw.padded(self._steps)

    def allow_injection(self) -> None:
        if (heater := self._plant.brine_heater) and "injection_kw" in self._plant.obeys:
            injection_kw = self._program.variables(self._steps, 0.0, heater.capacity_kw)
            self.electricity_kw += injection_kw * (1 + self._equipment.heat_pump.brine_pump_kw / heater.capacity_kw)
            self._into_ground_kw += injection_kw
            self._program.report(injection_kw=injection_kw)

    def allow_regeneration(self, *, always_full: bool) -> None:
        if (
            self._plant.regenerator
            and "regeneration" in self._plant.obeys
            and self._conditions.regeneration_share.any()
        ):
            undisturbed_c = self._guess.outlet_c - self._brine.own_k_per_kw * self._guess.ground_kw
            heat_kw, pump_kw = add_regenerator(
                self._program,
                self._plant.regenerator,
                self._brine,
                flow_kw_per_k=self._equipment.ground.flow_kw_per_k,
                brine_pump_kw=self._equipment.heat_pump.brine_pump_kw,
                season=self._conditions.regeneration_share,
                idle_outlet_c=undisturbed_c,
                last_signal=self._guess.regeneration,
                penalty=self._brine_penalty,
                always_full=always_full,
            )
            self._into_ground_kw += heat_kw
            self.electricity_kw += pump_kw

    def hold_brine(self, cut_out: BrineLimit, cycling: Numbers) -> None:
        """The site's limits and the heat pump's. Where `cycling` is 1 they hold in a run, not only in the mean."""
        equipment, field = self._equipment, self._plant.borefield
        outlet_c, running_kw = self._brine.outlet_c, self._extraction_kw
        if not equipment.heat_pump.modulating:
            capacity_kw, power_share = self.on_ground
            crowded_kw = (capacity_kw * (1 - power_share) - running_kw) * cycling
            outlet_c, running_kw = outlet_c - crowded_kw * equipment.run_k_per_kw[1], running_kw + crowded_kw
        margin_k: Numbers = equipment.margin_k
        if np.count_nonzero(cut_out.place):
            self._program.prefer_above(outlet_c, field.brine_min_c + margin_k, self._brine_penalty)
            # A heat pump that watches its own outlet turns itself down, so only the steps ahead need a margin.
            hours = self._conditions.hours
            margin_k = equipment.margin_k * np.minimum((hours.cumsum() - hours) / DAY_HOURS, 1.0)
            drop_k = running_kw * (cut_out.place / equipment.ground.flow_kw_per_k)
            spare_k = outlet_c - drop_k - cut_out.min_c
        else:
            spare_k = outlet_c - np.maximum(cut_out.min_c, field.brine_min_c)
        self._program.prefer_above(spare_k, margin_k, self._brine_penalty)
        self._program.report(brine_spare_k=spare_k - margin_k)
        if self._plant.reversible and self._plant.air_source:  # nothing else can keep heat out of the ground
            warmest_c = min(field.brine_max_c, equipment.heat_pump.max_brine_c) - equipment.margin_k
            self._program.prefer_below(self._brine.outlet_c, warmest_c, self._brine_penalty)

    def close(self) -> slice:
        """Pay for the electricity and balance the ground (their Equation 9). Gives the rows of that balance."""
        self._program.pay(self.electricity_kw * (self._conditions.electricity_per_kwh * self._conditions.hours))
        half_span_k = self._brine.heat_kw / (2 * self._equipment.ground.flow_kw_per_k)
        self._program.report(
            ground_kw=self._brine.heat_kw, outlet_c=self._brine.outlet_c, fluid_c=self._brine.outlet_c + half_span_k
        )
        return self._program.equate(self._brine.heat_kw, self._into_ground_kw)

    def _add_heat_pump(self) -> None:
        equipment, guess, unit = self._equipment, self._guess, self._equipment.heat_pump
        sink_c = equipment.sink_c(self._conditions.heating_kw, self._conditions.outdoor_c)
        self.source_c = guess.outlet_c
        if not unit.modulating:
            full = equipment.heating(guess.outlet_c, sink_c)
            crowded_kw = np.maximum(full.capacity_kw - guess.from_ground_kw, 0.0) * (1 - full.power_share)
            self.source_c = guess.outlet_c - equipment.run_k_per_kw[0] * crowded_kw
        self.on_ground = capacity_kw, power_share = equipment.heating(self.source_c, sink_c)
        per_k = equipment.heating(self.source_c + 1, sink_c).power_share - power_share
        share = power_share + (unit.brine_pump_kw + unit.sink_pump_kw) / self._running_kw(capacity_kw)

        heat_kw = self._program.variables(self._steps, 0.0, capacity_kw)
        self._extraction_kw = heat_kw * (1 - power_share)
        self.heat_kw += heat_kw
        self.electricity_kw += heat_kw * share + self._warmer_k * (guess.from_ground_kw * per_k)
        self._into_ground_kw -= self._extraction_kw
        self._program.report(from_ground_kw=heat_kw, capacity_kw=capacity_kw, ground_power_share=share)
        if air := self._plant.air_source:
            table, outdoor_c = heating_table(unit), self._conditions.outdoor_c
            air_kw, share = on_air(table, air, outdoor_c, sink_c, cooling=False).corrected(equipment.estimate)
            share = share + air.fan_kw / air_kw + unit.sink_pump_kw / self._running_kw(air_kw)
            usable_kw = air_kw * (outdoor_c >= air.min_outdoor_c)
            from_air_kw = self._program.variables(self._steps, 0.0, usable_kw)
            self._program.require(heat_kw / capacity_kw + from_air_kw / np.maximum(air_kw, 1e-3), high=1.0)
            self.heat_kw += from_air_kw
            self.electricity_kw += from_air_kw * share
            self._program.report(from_air_kw=from_air_kw, air_capacity_kw=usable_kw, air_power_share=share)

    def _running_kw(self, capacity_kw: Array) -> Array:
        """Its heat while it runs, over which its pumps' electricity is spread."""
        if not self._equipment.heat_pump.modulating:
            return capacity_kw
        return np.minimum(np.maximum(self._conditions.heating_kw, LEAST_RUNNING_SHARE * capacity_kw), capacity_kw)

    def _add_backup(self) -> None:
        if backup := self._plant.backup:
            self.backup_kw = self._program.variables(self._steps, 0.0, backup.capacity_kw)
            self.heat_kw += self.backup_kw
            if backup.kind == "electric":
                self.electricity_kw += self.backup_kw / backup.efficiency
            else:
                self._program.pay(self.backup_kw * (self._conditions.fuel_per_kwh * self._conditions.hours))
            self._program.report(backup_kw=self.backup_kw)
