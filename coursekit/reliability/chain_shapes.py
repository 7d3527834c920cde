"""Signs of trouble that R-hat and the ESS can miss, each in one ``(chain, draw)`` quantity."""

import math

import numpy as np
from scipy import special

from coursekit.core.arrays import Floats
from coursekit.numerics.chain_statistics import autocorrelations
from coursekit.reliability.heavy_tails import excesses, fit_tail

CHANCE = 1e-4  # of a false alarm, for one test of one quantity
_HANDFUL = 10  # draws; where more share in the variance, the tail is not examined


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
    first, last = x[:, :third] - centre, x[:, -third:] - centre
    changes = (last - first).mean(axis=1), (abs(last) - abs(first)).mean(axis=1)
    return any(abs(change.mean()) > limit * change.std(ddof=1) for change in changes)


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


def sharing_the_variance(x: Floats) -> float:
    """The effective number of draws in the sum of squares. It stays small if that is infinite."""
    squares = ((x - x.mean()) / np.ptp(x)) ** 2
    return float(squares.sum() ** 2 / (squares**2).sum())


def heavy_tailed(x: Floats) -> bool:
    """Whether a few draws make up the variance, in a tail whose Pareto k says it is infinite."""
    if x.size < 400 or sharing_the_variance(x) > _HANDFUL:
        return False
    # Repeats are dropped, or one long stay would pass for a tail.
    distances = np.unique(abs(x - np.median(x)))
    # Twice the length that suits independent draws, since a chain's extremes come in clusters.
    length = int(min(len(distances) / 5, 6 * math.sqrt(len(distances))))
    return len(distances) >= 200 and fit_tail(excesses(distances[-length - 1 :])).is_heavy()


def swapped_axes(chains: int, draws: int) -> list[str]:
    """A warning, if the shape looks more like ``(draw, chain)`` than like many short chains."""
    if chains > (1 if draws <= 16 else 8) * draws:
        return [
            f"The array was read as {chains:,} chains of only {draws} draws each. Its axes must "
            "be (chain, draw); if they are the other way round, swap them, as x.T does."
        ]
    return []
