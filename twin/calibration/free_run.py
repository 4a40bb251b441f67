"""The ground model over a whole log, without correction, quickly enough to try many parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numba
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from components.borefield.model import SLOW_BIAS, STATES, GroundModel
from components.borefield.operation import LoopReader, LoopReadings
from components.borefield.settings import Borefield
from components.borefield.ticks import Pumping, TickSteps, pumping_of
from components.quantities import DAY_S, Array
from twin.calibration.history import ScreenedLog

_LEAST_SHARE = 0.25  # a shorter run says more about the sensors' lag than about the ground
_LONGEST_DOUBT_S = 3 * DAY_S


@dataclass(frozen=True)
class Excitation:
    """What drove the ground in each tick, and how the brine answered."""

    start: datetime  # of the first tick
    step_s: float
    pumping: list[Pumping]
    heat_kw: Array  # in a gap, the mean of the day before
    heat_known: NDArray[np.bool_]
    flowing: NDArray[np.bool_]  # the brine surely moved, for long enough to speak for the ground
    fluid_c: Array  # NaN where the reading does not speak for the ground
    idle_c: Array  # the readings of ticks without heat, in which no sensor tells whether the brine moved

    @classmethod
    def of(cls, field: Borefield, history: ScreenedLog) -> "Excitation":
        reader = LoopReader(field)
        columns = [np.where(np.isnan(history[name]), np.array(None), history[name]) for name in LoopReadings._fields]
        operations = [reader.read(LoopReadings(*row)) for row in zip(*columns, strict=True)]
        read_c = np.array([operation.fluid_c for operation in operations], dtype=float)
        viscosities_c: Sequence[int | None] = [None] * len(operations)
        if field.fluid.follows_temperature:
            viscosities_c = pd.Series(read_c).ffill().fillna(field.ground.temperature_c).round().astype(int).tolist()
        earlier_shares = [0.0, *(operation.pump_share for operation in operations)]
        pumping = [
            pumping_of(operation, share, reader.nominal_kg_per_s, viscosity_c)
            for operation, share, viscosity_c in zip(operations, earlier_shares, viscosities_c, strict=False)
        ]
        heat_kw = pd.Series([operation.heat_kw for operation in operations], dtype=float)
        known = heat_kw.notna().to_numpy()
        day_mean_kw = heat_kw.dropna().rolling(max(round(DAY_S / history.step_s), 1), min_periods=1).mean()
        filled_kw = heat_kw.fillna(day_mean_kw.reindex(heat_kw.index).ffill()).bfill().fillna(0.0)
        idle = np.array([operation.may_stand for operation in operations])
        flowing = (np.array(earlier_shares[1:]) >= _LEAST_SHARE) & ~idle
        read_c[_in_doubt(known, history.step_s)] = np.nan
        start = history.readings.index[0].to_pydatetime() - timedelta(seconds=history.step_s)
        fluid_c, idle_c = (np.where(ticks, read_c, np.nan) for ticks in (flowing, idle))
        return cls(start, history.step_s, pumping, np.asarray(filled_kw, dtype=float), known, flowing, fluid_c, idle_c)

    @cached_property
    def kinds(self) -> tuple[list[Pumping], NDArray[np.intp]]:
        """Each way of pumping once, and which of them each tick has."""
        numbers = {kind: number for number, kind in enumerate(dict.fromkeys(self.pumping))}
        return list(numbers), np.array([numbers[kind] for kind in self.pumping])

    @property
    def times_s(self) -> Array:
        """The Unix time in the middle of each tick."""
        return self.start.timestamp() + self.step_s * (np.arange(len(self.heat_kw)) + 0.5)

    @property
    def end(self) -> datetime:
        return self.start + timedelta(seconds=self.step_s * len(self.heat_kw))


def _in_doubt(heat_known: NDArray[np.bool_], step_s: float) -> NDArray[np.bool_]:
    """The gaps in the load, and after each twice its length, in which the guess still shows in the brine."""
    doubt = ~heat_known
    for first, end in np.flatnonzero(np.diff(doubt, prepend=False, append=False)).reshape(-1, 2):
        doubt[end : end + min(2 * (end - first), round(_LONGEST_DOUBT_S / step_s))] = True
    return doubt


def tick_matrices(model: GroundModel, drive: Excitation) -> Array:
    """For each way of pumping, the matrix from a tick's state and heat to the next state and the fluid's rise."""
    steps, matrices = TickSteps(model, drive.step_s), np.empty((len(drive.kinds[0]), STATES + 1, STATES + 1))
    for matrix, step in zip(matrices, map(steps.of, drive.kinds[0]), strict=True):
        matrix[:STATES, :STATES], matrix[:STATES, STATES] = step.transition, step.heat_gain
        matrix[STATES, :STATES], matrix[STATES, STATES] = step.mean_from_state[0], step.mean_from_heat[0]
    return matrices


def run_free(model: GroundModel, drive: Excitation, *, matrices: Array | None = None) -> tuple[Array, Array]:
    """The mean of inlet and outlet in each tick, and the last state, which leaves out the neighbours.

    `matrices` spares working out `tick_matrices` again.
    """
    vector = np.append(model.start_state(drive.start), 0.0)
    vector[SLOW_BIAS] = 0.0
    matrices = tick_matrices(model, drive) if matrices is None else matrices
    rises_k = _step_through(matrices, drive.kinds[1], drive.heat_kw, vector, np.empty(len(drive.heat_kw)))
    return model.undisturbed_c + model.neighbours.at(drive.times_s) + rises_k, vector[:STATES]


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def _step_through(matrices: Array, kinds: NDArray[np.intp], heat_kw: Array, vector: Array, rises_k: Array) -> Array:
    """Fills `rises_k`, and leaves the last state in `vector`. Plain loops compile several times faster than slices."""
    following = vector.copy()
    for tick in range(len(kinds)):
        vector[STATES] = heat_kw[tick]
        for i in range(len(vector)):
            total = 0.0
            for j in range(len(vector)):
                total += matrices[kinds[tick], i, j] * vector[j]
            following[i] = total
        for i in range(len(vector)):
            vector[i] = following[i]
        rises_k[tick] = vector[STATES]
    return rises_k
