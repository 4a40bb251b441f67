"""The ground's load as a run has recorded it: by the tick where ticks are kept, and by the day before that."""

from contextlib import closing
from pathlib import Path

import numpy as np

from components.borefield.load_history import LoadHistory
from components.recorder.database import RunDatabase

HEAT = "borefield.heat_kw"
_DAYS = f"""
SELECT max(time) FILTER (WHERE statistic = 'min'), max(time) FILTER (WHERE statistic = 'max'),
    max("{HEAT}") FILTER (WHERE statistic = 'sum'), max("{HEAT}") FILTER (WHERE statistic = 'count')
FROM days GROUP BY day ORDER BY day
"""


def recorded_load(folder: Path, step_s: float) -> LoadHistory | None:
    """None if no load was ever recorded. A tick that was skipped, lost or without readings is unknown."""
    with closing(RunDatabase(folder, read_only=True)) as database, database.reading():
        if HEAT not in database.columns():
            return None
        ticks = np.array(database.rows([HEAT]).fetchall(), float).reshape(-1, 3)
        days = database.sql.execute(_DAYS).fetchall()
    ends_s, heat_kw = ticks[:, 1], ticks[:, 2]
    spans = [np.column_stack((ends_s - step_s, ends_s, heat_kw))]
    for first_s, last_s, total_kw, count in days:
        if None in (first_s, last_s) or not count:
            continue
        # The day's ticks that are no longer kept had the heat that the kept ones leave of its sum.
        kept = slice(*ends_s.searchsorted([first_s - step_s / 2, last_s + step_s / 2]))
        if (gone := count - np.count_nonzero(~np.isnan(heat_kw[kept]))) > 0.5:
            holes = np.concatenate(
                ([first_s - step_s], np.column_stack((ends_s[kept] - step_s, ends_s[kept])).ravel(), [last_s])
            )
            begins_and_ends = holes.reshape(-1, 2)
            mean_kw = np.full(len(begins_and_ends), (total_kw - np.nansum(heat_kw[kept])) / gone)
            spans.append(np.column_stack((begins_and_ends, mean_kw)))
    joined = np.concatenate(spans)
    joined = joined[joined[:, 1] - joined[:, 0] > step_s / 2]
    if not len(joined):
        return None
    joined = joined[joined[:, 0].argsort()]
    # Each span is followed by an unknown one, which has no length unless there is a gap.
    edges_s = np.maximum.accumulate(joined[:, :2].ravel())
    values_kw = np.column_stack((joined[:, 2], np.full(len(joined), np.nan))).ravel()[:-1]
    lasts = np.diff(edges_s) > 1e-3
    return LoadHistory(np.append(edges_s[:-1][lasts], edges_s[-1]), values_kw[lasts])
