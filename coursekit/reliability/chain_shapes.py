"""Signs of trouble that R-hat and the ESS can miss, each in one ``(chain, draw)`` quantity."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from coursekit.core.arrays import Floats
from coursekit.numerics.chain_statistics import autocorrelations

CHANCE = 1e-4  # of a false alarm, for one test of one quantity


def began_far_away(x: Floats) -> bool:
    """A short stretch of warm-up hardly moves the ranks, yet can ruin the mean and the sd."""
    later = x[:, x.shape[1] // 2 :]
    low, high = later.min(), later.max()
    far = abs(x[:, 0] - (low + high) / 2) > high - low
    return bool(high > low and later.size >= 100 and far.mean() >= 0.25)


def drifts(x: Floats) -> bool:
    """Many chains show a shared trend, in place or in spread, that is too slight for R-hat."""
    chains, third = len(x), x.shape[1] // 3
    if chains < 16:
        return False
    centre = x.mean()
    limit = -special.stdtrit(chains - 1, CHANCE / 4) / math.sqrt(chains)
    views: list[Callable[[Floats], Floats]] = [lambda y: y - centre, lambda y: abs(y - centre)]
    for view in views:
        change = view(x[:, -third:]).mean(axis=1) - view(x[:, :third]).mean(axis=1)
        if abs(change.mean()) > limit * change.std(ddof=1):
            return True
    return False


def in_step(x: Floats) -> bool:
    """Whether the chains, or any two of them, tend to rise and fall at the same moments."""
    ups = np.sign(np.diff(x[:16, -1000:], axis=1))
    ups -= ups.mean(axis=1, keepdims=True)
    together = ups @ ups.T
    (chains, n), own = ups.shape, together.diagonal()
    if chains < 2 or own.sum() < 10 * chains:
        return False
    if (together.sum() / own.sum() - 1) / (chains - 1) > 0.1 + 6 / math.sqrt(n):
        return True
    alike = np.triu(together > 0.5 * np.sqrt(np.outer(own, own)), 1)
    if not alike.any():
        return False
    # Chance makes a pair alike more easily if they seldom move, or if they swing in a rhythm.
    rhythm = 2 * (autocorrelations(ups)[:, : n // 4].mean(axis=0) ** 2).sum() - 1
    scatter = np.sqrt(rhythm * (ups**2 @ ups.T**2))
    return bool((together > 6 * scatter)[alike].any())


def unfilled_end(x: Floats) -> bool:
    """Whether the last draws look like what `np.zeros` or `np.empty` left there."""
    zero = x == 0
    trailing = np.logical_and.accumulate(zero[:, ::-1], axis=1).sum()
    padded = 0 < trailing == zero.sum()
    rest = x[~zero] if padded else x[:, :-1]
    if rest.size < 100:
        return False
    # A count may end on its only 0 by chance. A continuous quantity is never exactly 0.
    if padded and (rest % 1).any():
        return True
    low, high = rest.min(), rest.max()
    far = abs(x[:, -1] - (low + high) / 2) > high - low
    return bool(high > low and far.any() and (padded or far.sum() > 1 or far.all()))


def stuck_for(x: Floats) -> int:
    """The longest stay at one point, if it is out of all proportion to the others; or else 0."""
    arrivals = np.flatnonzero(np.diff(x, axis=1, prepend=np.nan) != 0)
    stays = np.diff(arrivals, append=x.size)
    longest, rank = int(stays.max()), 10 + len(x)
    # A stay of sqrt(size) adds as much to the mean's variance as all of `size` independent draws.
    if longest < max(30, math.sqrt(x.size)) or len(stays) < 10 * rank:
        return 0
    # A discrete value may be held for long, but then it is visited at other times too.
    visited_once = np.count_nonzero(x == x.flat[arrivals[stays.argmax()]]) == longest
    return longest if visited_once and longest > 5 * np.partition(stays, -rank)[-rank] else 0


def heavy_tailed(x: Floats) -> bool:
    """Whether a few draws make up the variance, in a tail too long for it to be finite."""
    if x.size < 400:
        return False
    squares = ((x - x.mean()) / np.ptp(x)) ** 2
    if squares.sum() ** 2 / (squares**2).sum() > 10:  # how many draws share in the variance
        return False
    # Repeats are dropped, or one long stay would pass for a tail.
    distances = np.unique(abs(x - np.median(x)))
    if len(distances) < 200:
        return False
    top = distances[-math.isqrt(len(distances)) - 1 :]
    # Hill's estimate of k, where P(distance > t) falls like t^(-1/k). The variance is infinite
    # from k = 1/2, and a Cauchy has k = 1.
    return bool(np.log(top[1:] / top[0]).mean() > 0.7)
