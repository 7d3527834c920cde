"""Antithetic pairs: use each uniform number twice, as u and as 1 - u (lecture 14)."""

from typing import Any

import numpy as np

from coursekit.core.arguments import count
from coursekit.core.blocks import blocks, rows_in_a_block
from coursekit.core.seeds import Seed, generator
from coursekit.distributions.multivariate import invertible, points_at
from coursekit.numerics.integrands import Function, Integrand
from coursekit.numerics.running_means import RunningMeans
from coursekit.reliability import diagnose
from coursekit.results.estimate import Estimate, report


def antithetic(h: Function, dist: Any, n: float, *, rng: Seed = None) -> Estimate:
    """Estimate E[h(X)] from pairs of draws, the quantiles of u and of 1 - u.

    This beats `expectation` if ``h`` is monotone in each coordinate. At worst, for an ``h``
    that gives both members of a pair the same value, it doubles the variance.

    Parameters
    ----------
    h : function
        Gives one number for each point.
    dist : distribution, or list of distributions
        Of one variable. A list stands for independent coordinates, and a point is then a row.
    n : int
        The number of evaluations of ``h``, which make ``n // 2`` pairs. Memory doesn't grow with
        it. If every pair comes out alike, ``h`` is also tried at some extreme points.
    rng : seed, optional

    Warns
    -----
    ReliabilityWarning
        If the variance of h looks infinite, or too few pairs differ to judge the error.

    Notes
    -----
    If the pairs cancel at every point tried, the result is reported as exact. That is wrong if
    they fail to cancel on a sliver too thin to be drawn, as between steps at 0.3 and 0.7001.

    References
    ----------
    J. M. Hammersley and K. W. Morton (1956), A new Monte Carlo technique: antithetic variates,
    *Mathematical Proceedings of the Cambridge Philosophical Society*.

    A. B. Owen (2013), *Monte Carlo Theory, Methods and Examples*, chapter 8.

    Examples
    --------
    >>> from scipy import stats
    >>> antithetic(np.exp, stats.uniform(), 10_000, rng=1)
    1.71841 ± 0.00088 (standard error, n = 10,000)
    """
    h, dist, pairs, rng = Integrand(h), invertible(dist), count(n, minimum=4) // 2, generator(rng)

    means = RunningMeans(centred="pair")
    with blocks(pairs, size=rows_in_a_block(dist.dim) // 2, unit="pairs") as sizes:
        for size in sizes:
            u = rng.random((size, dist.dim or 1))
            y = h(points_at(dist, np.concatenate([u, 1 - u])))  # Y from u, then Y' from 1 - u
            means.add(y=y, pair=y[:size] / 2 + y[size:] / 2)  # (Y + Y') / 2

    # The two members of a pair are dependent, so the error comes from the pairs' averages.
    estimate = means.mean("pair")
    return report(diagnose.antithetic(estimate, means, h, dist), 2 * pairs)
