"""Fit a generalised Pareto distribution to the largest terms of an average (lecture 08).

ArviZ makes the same fit from a whole sample. An estimate keeps only its most extreme terms.
"""

import math
from dataclasses import dataclass

import numpy as np

from coursekit.core.arrays import Floats


@dataclass(frozen=True)
class Tail:
    """A fitted tail, in which P(term > t) falls like t^(-1/k).

    Attributes
    ----------
    k : float
        The shape. The variance is infinite from 1/2, and the mean from 1.
    length : int
        The number of terms fitted.
    beyond : float
        How many of them the fit would expect to lie above the largest: about 1 if it fits.
    """

    k: float
    length: int
    beyond: float

    def is_heavy(self) -> bool:
        """Whether k is clearly above 1/2, and the tail shows no sign of coming to an end."""
        standard_error = 1.5 / math.sqrt(self.length)  # (1 + k) / sqrt(length), at k = 1/2
        # A rare event's terms span many powers of ten, as a heavy tail's do, but under a ceiling.
        ceiling = self.beyond > max(3.5, math.sqrt(self.length) / 3)
        return self.k > 0.5 + 1.5 * standard_error and not ceiling


def excesses(top: Floats) -> Floats:
    """How far sorted terms lie above the first of them, leaving out any that tie with it."""
    above = top[top > top[0]]
    # Measuring from the middle of the first gap is a continuity correction, for discrete terms.
    return above - (top[0] + above[0]) / 2 if len(above) else above


def fit_tail(excess: Floats) -> Tail:
    """Fit the density (1 + b x)^(-1/k - 1) b / k to sorted, positive numbers.

    For a given b the likelihood is greatest at k = mean log(1 + b x). That leaves one unknown,
    and we average b over a grid, weighted by its likelihood, which is steadier than maximising.

    Examples
    --------
    >>> u = np.linspace(1, 0, 1001)[1:-1]
    >>> round(fit_tail(u**-0.7 - 1).k, 1)
    0.7
    """
    x = np.maximum(excess / excess[-1], 1e-200)
    size = 30 + math.isqrt(len(x))
    b = (np.sqrt(size / (np.arange(size) + 0.5)) - 1) / (3 * x[len(x) // 4]) - 1
    b = b[b != 0]
    shapes = np.log1p(np.outer(b, x)).mean(axis=1)
    log_likelihood = len(x) * (np.log(b / shapes) - shapes)
    best = float(np.average(b, weights=np.exp(log_likelihood - log_likelihood.max())))
    k = float(np.log1p(best * x).mean())
    return Tail(k, len(x), len(x) * math.exp(-math.log1p(best) / k))
