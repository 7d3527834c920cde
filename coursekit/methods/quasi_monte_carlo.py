"""Randomised quasi-Monte Carlo: evenly spread points, scrambled several times (lecture 15)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from coursekit.core.arguments import count
from coursekit.core.blocks import block_sizes
from coursekit.core.seeds import Seed, generator
from coursekit.distributions.multivariate import awkward_levels, invertible, points_at
from coursekit.methods.integration import rows_in_a_block
from coursekit.numerics.engine import announce, conclude, interruption, merge
from coursekit.numerics.integrands import never_varies, values_of
from coursekit.numerics.running_means import KEPT, Summary, ordinary
from coursekit.reliability.averages import doubts, is_constant, scarcity
from coursekit.reliability.residuals import Reduced, extent
from coursekit.results.estimate import Estimate

ENGINES: dict[str, Callable[[int, int], qmc.QMCEngine]] = {
    # With scipy's usual 30 bits, rounding the points down would bias a very accurate estimate.
    "sobol": lambda dim, seed: qmc.Sobol(dim, bits=53, rng=seed),
    "halton": lambda dim, seed: qmc.Halton(dim, rng=seed),
    "latin": lambda dim, seed: qmc.LatinHypercube(dim, rng=seed),
}


@dataclass(frozen=True, repr=False, kw_only=True)
class Replicated(Estimate):
    """An `Estimate` whose standard error comes from a small number of ``replicates``."""

    replicates: int
    skewness: float = 0.0

    def ci(self, level: float = 0.95) -> tuple[float, float]:
        """Return Student's t interval, lengthened on the side to which the replicates are skewed.

        With a long right tail, a run that lacks the rare large averages is too low, and its
        standard error is too small as well. So the upper end must reach further.
        """
        super().ci(level)  # It refuses an impossible level.
        t = float(special.stdtrit(max(1, self.replicates - 1), (1 + level) / 2))
        # To first order, skewness moves both ends by this many standard errors. It is too
        # roughly measured to justify bringing an end in, so only the other end moves.
        shift = self.skewness * (2 * t**2 + 1) / (6 * math.sqrt(self.replicates))
        below, above = t + max(0, -shift), t + max(0, shift)
        return self.value - below * self.se, self.value + above * self.se


def quasi_monte_carlo(
    h: Callable[[Any], Any],
    dist: Any,
    n: float,
    *,
    method: str = "sobol",
    replicates: int = 32,
    rng: Seed = None,
) -> Estimate:
    """Estimate E[h(X)] from independent scramblings of an evenly spread set of points.

    The points of one set are dependent, so the error comes from the scatter of the sets' averages.

    Parameters
    ----------
    h : function
        Gives one number for each point.
    dist : distribution, or list of distributions
        Of one variable. A list stands for independent coordinates, and a point is then a row.
        Put those that matter most first.
    n : int
        The most evaluations of ``h`` to use, over all the sets. Memory doesn't grow with it.
    method : {"sobol", "halton", "latin"}
        Sobol' points, Halton points, or a Latin hypercube.
    replicates : int
        The least number of sets. A Sobol' set is cut down to a power of two, and a Latin
        hypercube to a size that is easily held in memory; the points saved go into more sets.
        Fewer sets give a smaller error, and a less reliable measure of it.
    rng : seed, optional

    Returns
    -------
    Estimate
        Its ``n`` is the number of evaluations used, and ``replicates`` the number of sets. Its
        ``ci`` is Student's t interval, lengthened on one side if the sets' averages are skewed.
        ``draws_needed`` assumes more sets of the same size; larger sets usually need fewer.
        With under ten hits, the points are treated as independent, and the result is a plain
        `Estimate` with a warning.

    Warns
    -----
    ReliabilityWarning
        If the variance looks infinite, or there are too few hits to judge the error.

    Notes
    -----
    If h is unbounded, a set's most extreme point can supply most of its error. The averages are
    then skewed, and ``ci`` makes up for only part of that. For exp(Z), the 95% interval covers
    about 89% of the time with 8 replicates, 93% with 32 and 95% with 128. There is no warning,
    since the averages of a smooth, bounded h often look just as skewed, and do no harm.

    Examples
    --------
    >>> from scipy import stats
    >>> quasi_monte_carlo(lambda u: u.prod(axis=1), [stats.uniform()] * 3, 2**15, rng=1)
    0.1250049 ± 0.0000068 (standard error, n = 32,768)
    """
    source, stream = invertible(dist), generator(rng)
    dim = source.dim or 1
    block = _power_of_two(rows_in_a_block(dim))
    size, sets = _plan(count(n), count(replicates, "replicates", minimum=2), method, block)

    def one_set(_: int) -> Reduced:
        engine = ENGINES[method](dim, int(stream.integers(2**63)))
        points = (points_at(source, engine.random(rows)) for rows in block_sizes(size, block))
        values = reduce(add, (Summary.of(values_of(h, x)) for x in points))
        return Reduced(values, Summary.of([values.value]))

    run = merge(map(one_set, range(sets)), size * sets)
    values, averages = run.values, run.remainder
    if scarcity(values):
        constant = is_constant(values) and never_varies(h, points_at(source, awkward_levels(dim)))
        return conclude(values, size * sets, may_be_constant=constant and not values.hit_worth)
    se = max(ordinary(averages.error, averages.power), _least_error(run))
    estimate = Replicated(
        averages.value, se, run.n, replicates=averages.n, skewness=_skewness(averages)
    )
    return announce(estimate, [*doubts(values), *interruption(run.n, size * sets)])


def _plan(n: int, replicates: int, method: str, block: int) -> tuple[int, int]:
    """The number of points in a set, and the number of sets."""
    if not isinstance(method, str) or method not in ENGINES:
        raise ValueError(f'method must be "sobol", "halton" or "latin", not {method!r}.')
    size = n // replicates
    if size < 2:
        raise ValueError(
            f"n={n} is too few for {replicates} replicates of two points or more. Raise n, or "
            "lower replicates."
        )
    if method == "sobol":  # Only then does each interval along an axis get its exact share.
        size = _power_of_two(size)
    elif method == "latin":  # Its permutations can't be made a block at a time.
        size = min(size, block)
    return size, n // size


def _power_of_two(n: int) -> int:
    return 1 << (n.bit_length() - 1)


def _skewness(averages: Summary) -> float:
    """The skewness of the sets' averages. With too many to keep, it hardly moves the interval."""
    if averages.n > KEPT or is_constant(averages):
        return 0.0
    deviations = averages.lowest - averages.mean
    return float(np.mean(deviations**3) / np.mean(deviations**2) ** 1.5)


def _least_error(run: Reduced) -> float:
    """A floor under the standard error, for averages that agree too well to reveal it.

    If h has a step, every set may put the same number of points beyond it, and all be wrong by
    a fraction of a point. So when many averages tie, we allow for one point going either way.
    """
    (low, high), averages = extent(run.values), run.remainder
    rounding = 2.0**-50 * max(abs(low), abs(high))
    different = 1 + sum(
        ordinary(gap, averages.power) > rounding for gap in np.diff(averages.lowest)
    )
    if different > len(averages.lowest) / 2:
        return rounding
    return (high - low) / (run.n / averages.n) / 2 / math.sqrt(averages.n)
