"""The ground model over a whole log, without correction, quickly enough to try many parameters."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from components.borefield.model import PLACES, STATES, GroundModel, Place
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

    step_s: float
    pumping: list[Pumping]
    heat_kw: Array  # in a gap, the mean of the day before
    heat_known: NDArray[np.bool_]
    fluid_c: Array  # NaN where the reading does not speak for the ground

    @classmethod
    def of(cls, field: Borefield, history: ScreenedLog) -> "Excitation":
        reader = LoopReader(field)
        columns = [np.where(np.isnan(history[name]), np.array(None), history[name]) for name in LoopReadings._fields]
        operations = [reader.read(LoopReadings(*row)) for row in zip(*columns, strict=True)]
        earlier_shares = [0.0, *(operation.pump_share for operation in operations)]
        pumping = [pumping_of(*pair, reader.nominal_kg_per_s) for pair in zip(operations, earlier_shares, strict=False)]
        heat_kw = pd.Series([operation.heat_kw for operation in operations], dtype=float)
        known = heat_kw.notna().to_numpy()
        day_mean_kw = heat_kw.dropna().rolling(max(round(DAY_S / history.step_s), 1), min_periods=1).mean()
        filled_kw = heat_kw.fillna(day_mean_kw.reindex(heat_kw.index).ffill()).fillna(0.0)
        fluid_c = np.array(
            [o.fluid_c if o.pump_share >= _LEAST_SHARE and not o.may_stand else None for o in operations], dtype=float
        )
        fluid_c[_in_doubt(known, history.step_s)] = np.nan
        return cls(history.step_s, pumping, np.asarray(filled_kw, dtype=float), known, fluid_c)


def _in_doubt(heat_known: NDArray[np.bool_], step_s: float) -> NDArray[np.bool_]:
    """The gaps in the load, and after each twice its length, in which the guess still shows in the brine."""
    doubt = ~heat_known
    for first, end in np.flatnonzero(np.diff(doubt, prepend=False, append=False)).reshape(-1, 2):
        doubt[end : end + min(2 * (end - first), round(_LONGEST_DOUBT_S / step_s))] = True
    return doubt


def tick_matrices(model: GroundModel, step_s: float, pumping: list[Pumping], place: Place) -> list[Array]:
    """For each tick, the matrix from its state and heat to the next state and the temperature rise at `place`."""
    steps, row = TickSteps(model, step_s), PLACES.index(place)
    matrices = {}
    for kind in set(pumping):
        step = steps.of(kind)
        matrices[kind] = matrix = np.empty((STATES + 1, STATES + 1))
        matrix[:STATES, :STATES], matrix[:STATES, STATES] = step.transition, step.heat_gain
        matrix[STATES, :STATES], matrix[STATES, STATES] = step.mean_from_state[row], step.mean_from_heat[row]
    return [matrices[kind] for kind in pumping]


def run_free(model: GroundModel, drive: Excitation) -> tuple[Array, Array]:
    """The mean of inlet and outlet in each tick, and the last state."""
    vector, rises_k = np.append(model.start_state(), 0.0), []
    matrices = tick_matrices(model, drive.step_s, drive.pumping, "fluid")
    for matrix, heat_kw in zip(matrices, drive.heat_kw.tolist(), strict=True):
        vector[STATES] = heat_kw
        vector = matrix.dot(vector)
        rises_k.append(vector[STATES])
    return model.undisturbed_c + np.array(rises_k), vector[:STATES]
