"""How far cold and mild years move the brine's extremes, as far as the logged years show it."""

from collections.abc import Sequence

import numpy as np

from components.quantities import Array
from twin.calibration.typical_year import YEAR_DAYS
from twin.outlook.future import SIDES, Future

USUAL_SHARE = 0.06  # the standard deviation of a year's load, where no two years can be compared
_LEAST_SHARE, _MOST_SHARE = 0.001, 0.1
_SHARES = 16
_HARDEST_FORTNIGHTS = 5


def weather_variances(futures: Sequence[Future], is_logged: bool) -> tuple[Array, Array]:
    """The weather's variance of each extreme, for several sizes that it may have; and the odds of those sizes.

    A year ahead differs from the usual one, and so did the few years that were logged, whose load is repeated for good.
    Each differs by a share of its whole load, and by its own cold spells. Two years say little of that share, so it is
    not estimated but averaged over, with a prior that is even in its logarithm. `futures` has one for each such year.
    """
    rises_k = np.mean([future.own_rises_k for future in futures], axis=0)
    spells_k2, shares, odds = np.zeros(2), np.array([USUAL_SHARE]), np.ones(1)
    if len(futures) > 1:
        common_k2, spells_k2 = np.transpose([_variances_k2(futures, side) for side in SIDES])
        side = int(rises_k[:, 0].argmax())
        years_kw = np.array(
            [[f.projection.year.heat_kw.mean(), np.abs(f.projection.year.heat_kw).mean()] for f in futures]
        )
        seen = (common_k2[side] / rises_k[side, 0] ** 2 + years_kw[:, 0].var(ddof=1) / years_kw[:, 1].mean() ** 2) / 2
        noise = spells_k2[side] / rises_k[side, 0] ** 2 / _HARDEST_FORTNIGHTS
        spells = np.sqrt(spells_k2[side]) / rises_k[side, 0]  # where these differ, the years do, even if two did not
        shares = np.geomspace(np.clip(spells, _LEAST_SHARE, USUAL_SHARE / 2), _MOST_SHARE, _SHARES)
        log_odds = -(len(futures) - 1) / 2 * (np.log(shares**2 + noise) + seen / (shares**2 + noise))
        odds = np.exp(log_odds - np.logaddexp.reduce(log_odds))
    # The coldest of several spells varies about half as much as each of them.
    variances = (shares[:, None, None] * rises_k) ** 2 + spells_k2[:, None] / 2
    logged_years = sum(
        (future.projection.year.logged_days / YEAR_DAYS) ** 3 for future in futures
    )  # parts count little
    return variances[..., :1] + (variances / max(logged_years, 0.05) if is_logged else 0 * variances), odds


def _variances_k2(futures: Sequence[Future], side: int) -> tuple[float, float]:
    """Between the years, in their hardest fortnights: that of their mean, and that of each about it."""
    extremes_c = np.array([future.fortnights_c(side) for future in futures])
    extremes_c = extremes_c[:, np.isfinite(extremes_c).all(axis=0)]
    if extremes_c.shape[1] < _HARDEST_FORTNIGHTS:
        return float(np.var([future.extremes_c[0, max(side, 0), 0] for future in futures], ddof=1)), 0.0
    hardest_c = extremes_c[:, np.argsort(-side * extremes_c.mean(axis=0))[:_HARDEST_FORTNIGHTS]]
    within_k = hardest_c - hardest_c.mean(axis=1, keepdims=True)
    spells_k2 = within_k.var(axis=0, ddof=1).sum() / (_HARDEST_FORTNIGHTS - 1)
    return float(hardest_c.mean(axis=1).var(ddof=1)), float(spells_k2)
