"""Stratified sampling: average within each stratum, and combine by known weights (lecture 10)."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.core.arguments import checked_weights, count
from coursekit.core.arrays import Array, Floats
from coursekit.core.blocks import BLOCK
from coursekit.core.seeds import Seed, generator
from coursekit.distributions.strata import Stratum, divide
from coursekit.methods.truncation import truncate
from coursekit.numerics.engine import announce, from_units, interruption, merge
from coursekit.numerics.integrands import values_of
from coursekit.numerics.running_means import Summary
from coursekit.reliability.strata import review, weighted
from coursekit.results.estimate import Estimate


def allocate(weights: ArrayLike, sds: ArrayLike, n: float) -> NDArray[np.int64]:
    """Split ``n`` draws among strata so that the estimate's variance is least.

    Stratum ``i`` gets a share proportional to ``weights[i] * sds[i]``, as nearly as whole numbers
    allow, and at least two draws, since one draw says nothing about its variance.

    Parameters
    ----------
    weights : sequence of float
        The strata's probabilities, or their sizes.
    sds : sequence of float
        The standard deviation in each stratum. Equal ones give proportional allocation. A 0 is
        believed, so raise any that comes from a pilot which may have missed something.
    n : int
        The number of draws in all.

    Examples
    --------
    >>> allocate([0.5, 0.5], [1, 3], 40)
    array([10, 30])
    >>> allocate([0.98, 0.01, 0.01], [1, 1, 1], 20)
    array([16,  2,  2])
    """
    shares = _neyman_shares(weights, sds)
    n = _enough(n, len(shares), each=2)
    # Start from counts that are sure not to be too large, and hand out the few draws left.
    counts = np.maximum(2, shares * (n - 2 * len(shares))).astype(np.int64)

    def change_in_variance(i: int) -> tuple[float, int]:
        return -(shares[i] ** 2) / counts[i] / (counts[i] + 1), i

    queue = sorted(map(change_in_variance, range(len(shares))))
    for _ in range(n - counts.sum()):
        best = queue[0][1]
        counts[best] += 1
        heapq.heapreplace(queue, change_in_variance(best))
    return counts


def stratified(
    h: Callable[[Any], Any],
    dist: Any,
    n: float,
    *,
    strata: ArrayLike = 10,
    allocation: str = "proportional",
    rng: Seed = None,
) -> Estimate:
    """Estimate E[h(X)] by a weighted sum of the averages of ``h`` within strata.

    Parameters
    ----------
    h : function
        Gives one number for each point, or True or False. Where a stratum's draws show no
        spread, or hint at a heavy tail, ``h`` is also tried near that stratum's edges.
    dist : distribution or Density
        Of one variable, continuous or discrete.
    n : int
        The number of draws, including any pilot. Memory doesn't grow with it, and an interrupt
        returns the estimate so far.
    strata : int or sequence of float
        A number of equally likely strata, which may split a discrete value between them; or cut
        points in the units of X, however far out. A value on a cut belongs to the stratum below.
    allocation : "proportional" or "neyman"
        Neyman allocation spends up to a tenth of ``n`` (but five draws a stratum at least) on a
        pilot, which is kept out of the estimate. In case the pilot misled, each stratum still
        gets about a tenth of its proportional share, or of an equal share if that is more.
    rng : seed, optional

    Warns
    -----
    ReliabilityWarning
        If the error rests on a handful of draws, the variance looks infinite, or a stratum that
        showed no spread turns out to have some that matters.

    Notes
    -----
    The interval needs many draws in the strata that hold the variance, and not just many in all.
    For E exp(Z) on ten strata with proportional allocation and ``n=1000``, nearly all the variance
    lies with 100 skewed draws. The 95% interval then covers 92% of the time, most of its misses
    are too low, and there is seldom a warning. More draws, or Neyman allocation, bring it closer.

    Examples
    --------
    >>> from scipy import stats
    >>> stratified(np.exp, stats.norm(), 100_000, allocation="neyman", rng=1)
    1.6493 ± 0.0016 (standard error, n = 100,000)
    """
    if not (isinstance(allocation, str) and allocation.lower() in ("proportional", "neyman")):
        raise ValueError(f'allocation must be "proportional" or "neyman", not {allocation!r}.')
    parts, stream, neyman = (
        divide(dist, strata, truncate),
        generator(rng),
        allocation.lower() == "neyman",
    )
    n = _enough(n, len(parts), each=10 if neyman else 2)

    def sample(part: Stratum, size: int) -> Summary:
        return Summary.of(values_of(h, part.draw(size, stream)))

    shares, spent = np.exp([part.log_weight for part in parts]), 0
    if neyman:
        each = _pilot_size(n // len(parts))
        _, spreads, _ = weighted(parts, [sample(part, each) for part in parts])
        shares, spent = _guarded_shares(shares, spreads), each * len(parts)
    counts = allocate(shares, np.ones(len(parts)), n - spent)

    # Each round visits every stratum, so that an interrupted run still covers them all.
    rounds = (
        _Samples([sample(part, m) if m else None for part, m in zip(parts, sizes, strict=True)])
        for sizes in _rounds(counts)
    )
    samples = [terms for terms in merge(rounds, n - spent).by_stratum if terms]
    means, errors, power = weighted(parts, samples)
    value, error = math.fsum(means), math.hypot(*errors)

    error, found = review(h, dist, parts, samples, error, neyman)
    done = spent + sum(terms.n for terms in samples)
    return announce(from_units(value, error, power, done), found + interruption(done, n))


@dataclass(frozen=True)
class _Samples:
    """A summary for each stratum, or None for one that had no draws in this round."""

    by_stratum: list[Summary | None]

    @property
    def n(self) -> int:
        return sum(terms.n for terms in self.by_stratum if terms)

    def __add__(self, other: "_Samples") -> "_Samples":
        pairs = zip(self.by_stratum, other.by_stratum, strict=True)
        return _Samples([a + b if a and b else a or b for a, b in pairs])


def _rounds(counts: Array) -> Iterator[Array]:
    """Split the counts into rounds, with two draws or more for every stratum in the first."""
    rounds = math.ceil(max(counts.max() / BLOCK, counts.sum() / (64 * BLOCK)))
    done = np.zeros_like(counts)
    for finished in range(1, rounds + 1):
        due = np.maximum(2, counts * (finished / rounds)).astype(np.int64)
        yield due - done
        done = due


def _pilot_size(per_stratum: int) -> int:
    """A tenth of a short run. A long one needs only a rough idea of the sds, so it spends less."""
    return max(5, min(per_stratum // 10, 4 * math.isqrt(per_stratum), BLOCK))


def _guarded_shares(weights: Floats, spreads: Floats) -> Floats:
    """Neyman's shares, with a floor: a pilot that saw no spread doesn't show that there is none."""
    floor = np.maximum(weights, 1 / len(weights)) / 10
    return np.maximum(spreads / spreads.sum(), floor) if spreads.any() else floor


def _neyman_shares(weights: ArrayLike, sds: ArrayLike) -> Floats:
    w = checked_weights(weights)
    if np.shape(sds) != w.shape:
        raise ValueError(f"There are {len(w)} weights, so sds must be a list of {len(w)} numbers.")
    spreads = np.zeros(len(w)) if (np.asarray(sds) == 0).all() else checked_weights(sds, "sds")
    # Each is scaled first, so that the product can't overflow.
    products = w / w.max() * (spreads / (spreads.max() or 1))
    shares = products if products.any() else w / w.max()
    return shares / shares.sum()


def _enough(n: float, k: int, each: int) -> int:
    n = count(n)
    if n < each * k:
        reason = "to show its variance" if each == 2 else "for a pilot and then an estimate"
        raise ValueError(
            f"n={n:,} is too few for {k:,} strata: each needs {each} draws {reason}. Use at least "
            f"{each * k:,} draws, or fewer strata."
        )
    if n > 1e15:
        raise ValueError(f"n={n:.3g} is more draws than can be counted exactly, or ever made.")
    return n
