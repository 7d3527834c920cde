"""R-hat, the ESS and their kin for a checked ``(chain, draw)`` array, with no warnings.

They come from arviz-stats, guarded where it would mislead: it calls frozen chains independent.
"""

import math
from typing import Any

import numpy as np

from coursekit.core.arrays import Floats

FEWEST_DRAWS = 4  # Each half of a chain needs a variance.


def quiet_rhat(x: Floats, method: str = "rank") -> float:
    """R-hat; NaN or infinity if no chain moves."""
    if frozen(x).all():
        return math.inf if np.ptp(x) else math.nan
    if len(x) == 1:
        half = x.shape[1] // 2
        x = np.vstack([x[:, :half], x[:, -half:]])
    return math.nan if x.shape[1] < FEWEST_DRAWS else float(_arviz("rhat", x, method=method))


def quiet_ess(x: Floats, method: str = "bulk") -> float:
    """The effective sample size; 0 if no chain moves."""
    options = {"prob": (0.05, 0.95)} if method == "tail" else {}
    return 0.0 if frozen(x).all() else float(_arviz("ess", x, method=method, **options))


def standard_error(x: Floats, method: str = "mean", prob: float | None = None) -> float:
    """The Monte Carlo error of the "mean", the "sd" or a "quantile"; NaN if nothing moves."""
    if frozen(x).all():
        return math.nan
    return float(_arviz("mcse", x, method=method, prob=prob) * np.ptp(x))


def autocorrelations(x: Floats) -> Floats:
    """Each chain's autocorrelation at every lag. A chain that never moves has 1 throughout."""
    result, moving = np.ones(x.shape), ~frozen(x)
    if moving.any():
        result[moving] = _arviz("autocorr", x[moving])
    return result


def frozen(x: Floats) -> Any:
    """Which chains never move."""
    return (x == x[:, :1]).all(axis=1)


def _arviz(statistic: str, x: Floats, **options: Any) -> Any:
    from arviz_stats.base import array_stats

    # arviz-stats takes any range below 1e-15 for a constant, and calls its draws independent.
    with np.errstate(all="ignore"):
        return getattr(array_stats, statistic)((x - x[0, 0]) / np.ptp(x), **options)
