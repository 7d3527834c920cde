"""Antithetic pairs: use each uniform number twice, as u and as 1 - u (lecture 14)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from coursekit.core.arguments import count
from coursekit.core.blocks import block_sizes
from coursekit.core.seeds import Seed, generator
from coursekit.distributions.base import Distribution
from coursekit.distributions.multivariate import awkward_levels, invertible, points_at
from coursekit.methods.integration import rows_in_a_block
from coursekit.numerics.engine import announce, conclude, interruption, merge
from coursekit.numerics.integrands import never_varies, probe, values_of
from coursekit.numerics.running_means import Summary, ordinary
from coursekit.reliability.averages import doubts, is_constant
from coursekit.reliability.residuals import Reduced, cancels, judged
from coursekit.results.estimate import Estimate, Tally


def antithetic(h: Callable[[Any], Any], dist: Any, n: float, *, rng: Seed = None) -> Estimate:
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

    Examples
    --------
    >>> from scipy import stats
    >>> antithetic(np.exp, stats.uniform(), 10_000, rng=1)
    1.71841 ± 0.00088 (standard error, n = 10,000)
    """
    source, pairs, stream = invertible(dist), count(n, minimum=4) // 2, generator(rng)
    dim, centre = source.dim or 1, math.nan

    def block(size: int) -> Reduced:
        nonlocal centre
        u = stream.random((size, dim))
        values = values_of(h, points_at(source, np.concatenate([u, 1 - u])))
        averages = values[:size] / 2 + values[size:] / 2
        if math.isnan(centre):
            centre = float(np.median(averages))
        return Reduced(Summary.of(values), Summary.of(averages - centre))

    run = merge(map(block, block_sizes(pairs, rows_in_a_block(dim) // 2)), 2 * pairs)
    if is_constant(run.values):
        return _all_alike(run, 2 * pairs, never_varies(h, points_at(source, awkward_levels(dim))))
    # The two members of a pair are dependent, so the error comes from the pairs' averages.
    se = ordinary(run.remainder.error, run.remainder.power)
    se, found = judged(run, se, "pairs", lambda: _always_cancels(h, source, centre))
    found = [*(doubts(run.values) or found), *interruption(run.n, 2 * pairs)]
    return announce(Estimate(centre + run.remainder.value, se, run.n), found)


def _always_cancels(h: Callable[[Any], Any], source: Distribution, centre: float) -> bool:
    u = awkward_levels(source.dim or 1)
    values = probe(h, points_at(source, np.concatenate([u, 1 - u])))
    with np.errstate(invalid="ignore"):
        return cancels(values[: len(u)] / 2 + values[len(u) :] / 2 - centre, values)


@dataclass(frozen=True)
class _TallyOfPairs(Tally):
    def interval(self, n: int, level: float) -> tuple[float, float]:
        return Tally(self.hits // 2, self.worth).interval(n // 2, level)


def _all_alike(run: Reduced, n: int, constant: bool) -> Estimate:
    """A mirror image may be no new evidence, so a bound on what was missed counts pairs."""
    pairs = replace(run.values, n=run.n // 2, hits=run.values.hits // 2)
    estimate = conclude(
        pairs,
        pairs.n,
        may_be_constant=constant and not pairs.hit_worth,
        also=interruption(run.n, n),
        label="Counting each pair as one draw. ",
    )
    tally = estimate.tally and _TallyOfPairs(run.values.hits)
    return replace(estimate, n=run.n, tally=tally)
