"""Adaptive rejection sampling, for a density whose log is concave (lecture 16)."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from coursekit.core.arguments import count, storable
from coursekit.core.seeds import Seed, generator
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.reliability.log_concavity import NEGLIGIBLE, check_between, first_hull
from coursekit.results.accepted import Accepted, Collector

_FIRST_BATCH, _MOST_NEW_NODES = 128, 32


def adaptive_rejection(target: Any, n: float, *, rng: Seed = None) -> Accepted:
    """Draw from a log-concave ``target``, under an envelope that tightens at each rejection.

    The envelope is made of chords of the log density, so no derivative is needed. A search at
    every scale finds the first nodes and tests concavity. It evaluates the density at some
    thousands of points, in a few calls, so write the density for arrays if you can. Every
    proposal is tested too. The draws are exact and independent, from the first one on.

    Parameters
    ----------
    target : distribution
        Continuous, of one variable, with a concave log density. It may be an unnormalised
        `Density`.
    n : int
        How many draws to keep.
    rng : seed, optional

    Returns
    -------
    Accepted
        With ``.samples``, ``.acceptance_rate`` and ``.n_proposed``.

    Raises
    ------
    EnvelopeError
        If the target is not log-concave, or its area is infinite. A spike that neither the
        search nor any proposal lands on goes unnoticed.

    References
    ----------
    W. R. Gilks and P. Wild (1992), Adaptive rejection sampling for Gibbs sampling, *Applied
    Statistics*.

    Examples
    --------
    >>> from coursekit import Density
    >>> run = adaptive_rejection(Density(logpdf=lambda x: -((x - 500) ** 4)), 10_000, rng=1)
    >>> print(f"{run.samples.mean():.1f}, {run.acceptance_rate:.0%} accepted")
    500.0, 99% accepted
    """
    f = as_distribution(target, "target")
    n, rng = storable(count(n)), generator(rng)
    hull = first_hull(f)  # straight lines u(x) >= l(x), where l = log f

    with Collector(n, "Check the density, and say where it lives with support=.") as run:
        for size in _doubling(run.batch_sizes()):  # until n have been kept
            y = hull.draw(size, rng)  # from the density proportional to exp(u)
            log_f, u, top = f.logpdf(y), hull.above(y), hull.values.max()
            check_between(y, hull.below(y), log_f, u, top)  # squeeze(Y) <= l(Y) <= u(Y)
            keep = rng.random(size) < np.exp(log_f - u)  # with chance exp(l(Y) - u(Y))
            run.add(y, keep)
            # Rejected points become nodes, but only after the whole batch has been judged by
            # the envelope that proposed it.
            new = np.flatnonzero(~keep & (log_f > top - NEGLIGIBLE))[:_MOST_NEW_NODES]
            hull = hull.refined(y[new], log_f[new])
    return run.result()


def _doubling(sizes: Iterable[int]) -> Iterator[int]:
    """Split batches so that they start small, since the envelope has most to learn at first."""
    proposed = end = 0
    for size in sizes:
        end += size
        while proposed < end:
            batch = min(max(_FIRST_BATCH, proposed), end - proposed)
            proposed += batch
            yield batch
