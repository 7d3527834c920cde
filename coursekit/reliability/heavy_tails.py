"""A few terms dominate an average, so that its variance may be infinite (lecture 08).

The test is the shape k of a generalised Pareto distribution, fitted to the largest terms. ArviZ
makes the same fit from a whole sample. An estimate keeps only its most extreme terms.
"""

import math
from typing import NamedTuple

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.core.errors import Kind, Problem
from coursekit.numerics.running_means import KEPT, Summary

_SHORTEST_TAIL = 15
_ENOUGH_SHARING = 25  # With a finite variance ever more terms share in it; with none, never.


class Tail(NamedTuple):
    """A fitted tail, in which P(term > t) falls like t^(-1/k)."""

    k: float  # The variance is infinite from k = 1/2, and the mean from 1.
    length: int  # the number of terms fitted
    beyond: float  # how many the fit would expect above the largest: about 1 if it fits

    def is_heavy(self) -> bool:
        """Whether k is clearly above 1/2, and the tail shows no sign of coming to an end."""
        standard_error = 1.5 / math.sqrt(self.length)  # (1 + k) / sqrt(length), at k = 1/2
        # A rare event's terms span many powers of ten, as a heavy tail's do, but under a ceiling.
        ceiling = self.beyond > max(3.5, math.sqrt(self.length) / 3)
        return self.k > 0.5 + 1.5 * standard_error and not ceiling


def heavy_tail(terms: Summary, weighted: bool = False) -> list[Problem]:
    """Complain if the largest terms fall off too slowly for the variance to be finite."""
    if terms.is_constant:
        return []
    side = min(KEPT, terms.n // 2)
    squares = (np.concatenate([terms.lowest[:side], terms.highest[-side:]]) - terms.mean) ** 2
    sharing = terms.squares**2 / np.sum(squares**2)  # the effective number in the sum of squares
    tails = [] if sharing > _ENOUGH_SHARING else _tails(terms)
    if not (k := max((tail.k for tail in tails if tail.is_heavy()), default=0)):
        return []
    advice = (
        "Choose a proposal with heavier tails, or one nearer to where |h| f is large."
        if weighted
        else "The mean itself may not exist. Check on paper, or estimate a probability instead."
    )
    message = (
        f"The variance may be infinite: a few huge terms dominate the rest (Pareto k = {k:.1f}, "
        f"and above 0.5 is trouble), so the standard error can't be trusted. {advice}"
    )
    return [Problem(Kind.HEAVY_TAIL, message)]


def pareto_k(terms: Summary, *, upper_only: bool = False) -> float:
    """The shape k of the terms' heavier tail, or ``-inf`` if there is no tail to fit.

    Weights need ``upper_only``: the smallest can straggle towards 0 as a heavy tail would, but
    they do no harm.
    """
    return max((tail.k for tail in _tails(terms, upper_only)), default=-math.inf)


def excesses(top: Floats) -> Floats:
    """How far sorted terms lie above the first of them, leaving out any that tie with it."""
    above = top[top > top[0]]
    # Measuring from the middle of the first gap is a continuity correction, for discrete terms.
    return above - (top[0] + above[0]) / 2 if len(above) else above


def fit_tail(excess: Floats) -> Tail:
    """Fit the density (1 + b x)^(-1/k - 1) b / k to sorted, positive numbers.

    For a given b the likelihood is greatest at k = mean log(1 + b x). That leaves one unknown,
    and we average b over a grid, weighted by its likelihood, which is steadier than maximising.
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


def _tails(terms: Summary, upper_only: bool = False) -> list[Tail]:
    """A fit to the most extreme terms, for each side that has a tail."""
    if terms.is_constant:
        return []
    length = int(min(terms.hits / 5, 3 * math.sqrt(terms.hits), KEPT - 1))
    sides = [excesses(terms.highest[-length - 1 :])]
    sides += [] if upper_only else [excesses(-terms.lowest[length::-1])]
    # A side whose whole reach is slight beside the other's has no say in the variance.
    reach = max(side.max(initial=0) for side in sides)
    return [fit_tail(x) for x in sides if len(x) >= _SHORTEST_TAIL and x[-1] > reach / 10]
