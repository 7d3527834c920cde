"""A distribution restricted to an interval, drawn from without discarding (lecture 02).

``scipy.stats.truncate`` is not used, because it gives an infinite median for a normal beyond 10.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arguments import checked_levels
from coursekit.core.arrays import Floats
from coursekit.distributions.base import Distribution
from coursekit.distributions.density import Density
from coursekit.distributions.truncated import TruncatedByCDF, by_quadrature, by_table, checked_ends


def truncate(dist: Any, lower: float = -math.inf, upper: float = math.inf) -> Distribution:
    """Return the distribution of X given that ``lower <= X <= upper``.

    It draws by inversion: for limits a and b, X = Q(F(a) + U (F(b) - F(a))). So its cost does not
    grow as the interval gets less likely. Where F would lose its digits, far in a tail or on a
    very narrow interval, it works from the log density instead.

    Parameters
    ----------
    dist : distribution or Density
        Of one variable, continuous or discrete.
    lower, upper : float
        In the units of X, not in standard deviations. Both are included.

    Returns
    -------
    distribution
        With scipy's methods: ``rvs``, ``pdf``, ``cdf``, ``sf``, ``ppf``, ``mean`` and so on.

    References
    ----------
    A. B. Owen (2013), *Monte Carlo Theory, Methods and Examples*, chapter 4.

    Examples
    --------
    >>> from scipy import stats
    >>> tail = truncate(stats.norm(), lower=40)
    >>> print(f"{tail.mean():.6f}")
    40.024969
    >>> truncate(stats.poisson(2), 1, 3).pmf([0, 1, 2, 3])
    array([0.   , 0.375, 0.375, 0.25 ])
    """
    parent, a, b, law = checked_ends(dist, lower, upper)
    if table := by_table(parent, a, b, law):  # A discrete X keeps the values from a to b.
        return table
    if not isinstance(parent, Density):  # A Density has no formula for F or Q.
        truncated = TruncatedByInversion(parent, a, b, law)
        if truncated.is_accurate():
            return truncated
    return by_quadrature(parent, a, b)


class TruncatedByInversion(TruncatedByCDF):
    """The lecture's two formulas, with S = 1 - F and p = F(b) - F(a) = S(a) - S(b).

    Floats are dense near 0 and sparse near 1, so each serves where its probability is below 1/2.
    """

    def _quantiles(self, u: Floats, one_minus_u: Floats) -> Any:
        Q, S_inverse = self._whole.ppf, self._whole.isf
        F_a, S_b, p = self._F_a, self._S_b, self._p
        if F_a >= 0.5:  # The interval lies to the right of the median.
            x = S_inverse(S_b + one_minus_u * p)  # X = S^-1(S(b) + (1 - U) p)
        elif S_b >= 0.5:  # It lies to the left.
            x = Q(F_a + u * p)  # X = Q(F(a) + U p)
        else:
            left = F_a + u * p < 0.5
            low, high = Q(F_a + u[left] * p), S_inverse(S_b + one_minus_u[~left] * p)
            x = np.empty(u.shape, np.result_type(low, high))
            x[left], x[~left] = low, high
        # Rounding can carry a quantile just past a limit.
        return np.clip(x, self._a, self._b).astype(x.dtype, copy=False)

    def ppf(self, u: ArrayLike) -> Any:
        u = checked_levels(u)
        return self._quantiles(u, 1 - u)

    def isf(self, u: ArrayLike) -> Any:
        u = checked_levels(u)
        return self._quantiles(1 - u, u)
