"""Works out the signals that a plant lacks, moment by moment, by the routes that `routes.py` chooses."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from components.base.checkpoint import Checkpointed, keys
from components.borefield.fluids import brine_of
from components.plant import Plant
from components.plant.heat_pump.curves import full_loads, heating_table
from components.quantities import Array
from components.signals.catalogue import CATALOGUE
from components.signals.limits import full_load_kw
from components.signals.routes import choose_routes
from components.signals.running import BrineWatch, StartCounter
from components.signals.steps import Steps, combined
from components.tables.table import Times

IDLE_SHARE = 0.02  # of the nominal flow; a meter shows about so much noise at a standstill
STANDBY_SHARE = 0.1  # of full load; a compressor's meter also sees the controls and the crankcase heater
_USUAL_SINK_C = 35.0
_SOURCES = ("evaporator_inlet", "ground_outlet", "ground_fluid")
_SINKS = ("condenser_outlet", "supply", "tank_middle", "tank_top")


class Derivation(Checkpointed):
    """Each rule is a method that takes its route's signals. Powers are in kW, and heat into the ground is positive."""

    checkpoint_keys = keys(brine="_brine", starts="_starts")

    def __init__(self, plant: Plant, measured: Collection[str], metered: Collection[str]) -> None:
        self.chosen = choose_routes(plant, measured, metered)
        self.fields = tuple(CATALOGUE[name].field for name in self.chosen)
        self._plant, self._nominal_kg_per_s = plant, plant.borefield.nominal_flow_kg_per_s
        self._kj_per_kgk = brine_of(plant.borefield).heat_capacity_j_per_kgk / 1000
        self._idle_heat_kw, self._idle_power_kw = (STANDBY_SHARE * kw for kw in full_load_kw(plant))
        self._brine, self._starts = BrineWatch(plant.borefield.ground.temperature_c), StartCounter()
        self._signals: dict[str, Steps] = {}
        self._edges = np.empty(0, np.int64)

    def derive(self, measured: Mapping[str, Steps], edges: Times) -> dict[str, Steps]:
        """The derived signals between these edges, which go on from the last call's."""
        self._signals, self._edges = dict(measured), edges
        for name, (route, _) in self.chosen.items():
            steps: Steps = getattr(self, route.rule)(*(self._signals[need] for need in route.needs))
            self._signals[name] = steps.within(edges)
        signals, self._signals = self._signals, {}
        return {name: signals[name] for name in self.chosen}

    def compressor(self, signals: Mapping[str, Steps]) -> Steps | None:
        """1 while it runs. To weigh temperatures, even a coarse meter is better than nothing."""
        if "heat_pump_run" in signals:
            return signals["heat_pump_run"]
        if "heat_pump_electricity" in signals:
            return self.above_standby(signals["heat_pump_electricity"])
        return self.gives_heat(signals["heat_pump_heat"]) if "heat_pump_heat" in signals else None

    def above_zero(self, speed: Steps) -> Steps:
        return _above(speed, 0.0)

    def above_standby(self, electricity: Steps) -> Steps:
        return _above(electricity, self._idle_power_kw)

    def gives_heat(self, heat: Steps) -> Steps:
        return _above(heat, self._idle_heat_kw)

    def flows(self, flow: Steps) -> Steps:
        return _above(flow, IDLE_SHARE * self._nominal_kg_per_s)

    def with_compressor(self, run: Steps) -> Steps:
        """Heat that a ground meter shows at other times proves flow too."""
        heat = self._signals.get("ground_heat")
        return run if heat is None else combined(np.fmax, run, _above(heat, self._idle_heat_kw))

    def cools_brine(self, inlet: Steps, outlet: Steps) -> Steps:
        run, pump = self._brine.running(inlet, outlet, self._edges), self._signals.get("ground_pump")
        return run if pump is None else combined(_while, pump, run)

    def starts(self, run: Steps) -> Steps:
        return self._starts.starts(run)

    def flow_and_span(self, pump: Steps, flow: Steps, inlet: Steps, outlet: Steps) -> Steps:
        """Q = m · cp · (T_in − T_out), and 0 while the pump stands."""

        def heat_kw(runs: Array, kg_per_s: Array, inlet_c: Array, outlet_c: Array) -> Array:
            return np.where(runs == 0, 0.0, kg_per_s * self._kj_per_kgk * (inlet_c - outlet_c))

        return combined(heat_kw, pump, flow, inlet, outlet)

    def state_and_span(self, pump: Steps, inlet: Steps, outlet: Steps) -> Steps:
        return self.flow_and_span(pump, Steps(pump.starts, pump.values * self._nominal_kg_per_s), inlet, outlet)

    def speed_and_span(self, speed: Steps, inlet: Steps, outlet: Steps) -> Steps:
        """A pump's flow is in proportion to its speed (the first affinity law); nominal flow is at full speed."""
        return self.state_and_span(combined(_while, self._signals["ground_pump"], speed), inlet, outlet)

    def condenser_balance(self, heat: Steps, electricity: Steps) -> Steps:
        """Q = electricity + cooling − heat. Standby power does not reach the ground."""

        def heat_kw(condenser_kw: Array, power_kw: Array, cooling_kw: Array) -> Array:
            rests = (condenser_kw == 0) & (cooling_kw == 0) & (power_kw <= self._idle_power_kw)
            return np.where(rests, 0.0, power_kw + cooling_kw - condenser_kw)

        return combined(heat_kw, heat, electricity, self._or("heat_pump_cooling", 0.0))

    def heat_over_cop(self, heat: Steps) -> Steps:
        return self._on_curves(heat, lambda heat_kw, capacity_kw, power_kw: heat_kw * power_kw / capacity_kw)

    def power_times_cop(self, electricity: Steps) -> Steps:
        if "heat_pump_run" in self._signals:  # standby makes no heat
            electricity = combined(
                lambda runs, kw: np.where(runs == 0, 0.0, kw), self._signals["heat_pump_run"], electricity
            )
        return self._on_curves(electricity, lambda kw, capacity_kw, power_kw: kw * capacity_kw / power_kw)

    def run_and_capacity(self, run: Steps) -> Steps:
        return self._on_curves(run, lambda share, capacity_kw, _: share * capacity_kw)

    def speed_and_capacity(self, speed: Steps) -> Steps:
        """A scroll or rotary compressor's output is close to proportional to its speed."""
        assert self._plant.heat_pump is not None
        return self.run_and_capacity(Steps(speed.starts, speed.values / self._plant.heat_pump.full_speed_hz))

    def ground_and_cop(self, ground: Steps, run: Steps) -> Steps:
        """Heat = extraction · COP / (COP − 1)."""
        drawn = combined(lambda runs, kw: np.where(runs == 0, 0.0, np.maximum(-kw, 0)), run, ground)
        return self._on_curves(
            drawn,
            lambda kw, capacity_kw, power_kw: kw * capacity_kw / np.maximum(capacity_kw - power_kw, capacity_kw / 4),
        )

    def to_cylinder(self, heat: Steps, diverter: Steps) -> Steps:
        """The immersion heater sits before the valve."""
        backup = self._or("backup_heat", 0.0)
        return combined(lambda kw, backup_kw, share: _while(kw + backup_kw, share), heat, backup, diverter)

    def to_building(self, heat: Steps, diverter: Steps) -> Steps:
        return self.to_cylinder(heat, Steps(diverter.starts, 1 - diverter.values))

    def _on_curves(self, load: Steps, rule: Callable[[Array, Array, Array], Array]) -> Steps:
        """`rule` takes the load, and capacity and power at full load between the present temperatures."""
        assert self._plant.heat_pump is not None
        table = heating_table(self._plant.heat_pump)

        def on_curves(value: Array, source_c: Array, sink_c: Array) -> Array:
            result, runs = value.copy(), value > 0
            result[runs] = rule(value[runs], *full_loads(table, source_c[runs], sink_c[runs]))
            return result

        source = self._or(
            next((name for name in _SOURCES if name in self._signals), ""), self._plant.borefield.ground.temperature_c
        )
        sink = self._or(next((name for name in _SINKS if name in self._signals), ""), _USUAL_SINK_C)
        return combined(on_curves, load, source, sink)

    def _or(self, name: str, default: float) -> Steps:
        """A signal that only refines a rule, with a default wherever it is not known."""
        steps = self._signals.get(name) or Steps(self._edges[:1], np.full(1, np.nan))
        return Steps(steps.starts, np.where(np.isnan(steps.values), default, steps.values))


def _above(steps: Steps, threshold: float) -> Steps:
    return Steps(steps.starts, np.where(np.isnan(steps.values), np.nan, np.abs(steps.values) > threshold))


def _while(share: Array, value: Array) -> Array:
    """Their product, which is 0 where the share is, even if the value is not known."""
    return np.where(share == 0, 0.0, share * value)
