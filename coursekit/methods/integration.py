"""Plain Monte Carlo: an expectation or an integral as an average (lecture 05)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arguments import count
from coursekit.core.arrays import Floats
from coursekit.core.blocks import BLOCK
from coursekit.core.seeds import Seed, generator
from coursekit.distributions.base import Distribution
from coursekit.distributions.conversions import drawable
from coursekit.numerics.engine import accumulate, conclude
from coursekit.numerics.integrands import (
    far_and_wide,
    never_varies,
    possible_points,
    probe,
    values_of,
)
from coursekit.numerics.running_means import Summary
from coursekit.reliability.averages import doubts, is_constant
from coursekit.reliability.overlooked import overlooked
from coursekit.results.estimate import Estimate


def expectation(h: Callable[[Any], Any], dist: Any, n: float, *, rng: Seed = None) -> Estimate:
    """Estimate E[h(X)] by the average of ``h`` over ``n`` independent draws from ``dist``.

    Parameters
    ----------
    h : function
        Gives one number for each point; in several dimensions a point is a row. For a
        probability, let it give True or False.
    dist : distribution
        From ``scipy.stats`` or from this package. A `Density` must be of one variable.
    n : int
        The number of draws. Memory doesn't grow with it, and an interrupt returns the estimate
        so far.
    rng : seed, optional

    Warns
    -----
    ReliabilityWarning
        If the variance looks infinite, or there are too few hits to judge the error.

    Examples
    --------
    >>> from scipy import stats
    >>> expectation(np.sqrt, stats.expon(), 100_000, rng=1)
    0.8851 ± 0.0015 (standard error, n = 100,000)
    """
    source, n, stream = drawable(dist), count(n, minimum=2), generator(rng)

    def block(size: int) -> Summary:
        return Summary.of(values_of(h, source.draw(size, stream)))

    terms = accumulate(block, n, size=rows_in_a_block(source.dim or 1))
    constant = is_constant(terms) and never_varies(h, possible_points(source))
    overflow = _integer_overflow(h, source) if source.discrete else []
    return conclude(terms, n, may_be_constant=constant and not terms.hit_worth, also=overflow)


def integrate(
    f: Callable[[Any], Any], lower: ArrayLike, upper: ArrayLike, n: float, *, rng: Seed = None
) -> Estimate:
    """Estimate the integral of ``f`` as its average height at uniform points, times the width.

    Parameters
    ----------
    f : function
        Gives one number for each point; in a box a point is a row.
    lower, upper : float or sequence of float
        The limits, or the corners of a box. Reversing a pair changes the sign. An infinite range
        is folded up by x = a + (1 - y) / y, where a is the finite limit, or 0 if there is none.
        That suits an ``f`` whose bulk is within ten or so of a. Otherwise shift and rescale x,
        or use `importance`.
    n : int
        The number of points.
    rng : seed, optional

    Warns
    -----
    ReliabilityWarning
        If the variance looks infinite, or too few points land where ``f`` matters.

    Notes
    -----
    After the run, ``f`` is evaluated at some thousands of other points, at every scale, in search
    of area that the run missed. A second peak can still escape: on a line, if it is thousands of
    times narrower than its distance from 0 and the limits, or narrower than 1e-10; in a box, if
    it is even ten times narrower than that distance. A finite box is not searched.

    Examples
    --------
    >>> integrate(lambda x: 3 * np.exp(-x), 5, np.inf, 100_000, rng=1)
    0.020191 ± 0.000032 (standard error, n = 100,000)
    """
    (a, b), n, stream = _limits(lower, upper), count(n, minimum=2), generator(rng)
    if (a == b).any():
        return Estimate(0.0, 0.0, n)
    low, high = np.minimum(a, b), np.maximum(a, b)
    endless = np.isinf(low) | np.isinf(high)

    def block(size: int) -> Summary:
        u = stream.random((size, *a.shape))
        if not endless.any():
            return Summary.of(values_of(f, low + (high - low) * u, "f"))
        x, log_jacobian = _unfold(u, low, high)
        heights = values_of(f, x, "f").astype(float)
        with np.errstate(divide="ignore"):
            return Summary.of_logs(np.log(abs(heights)) + log_jacobian, np.sign(heights))

    terms = accumulate(block, n, size=rows_in_a_block(a.size))
    constant = is_constant(terms) and (endless.any() or never_varies(f, far_and_wide(low, high)))
    # Over an infinite range the search also explains a run that is already in doubt.
    search = endless.any() or not doubts(terms, may_be_constant=bool(constant))
    missed = overlooked(f, low, high, terms) if search else []
    for width in np.ravel(np.where(endless, np.sign(b - a), b - a)):
        terms = terms.times(float(width))
    return conclude(terms, n, may_be_constant=bool(constant), also=missed)


def rows_in_a_block(dim: int) -> int:
    """Fewer points to a block in many dimensions, so that a block stays small."""
    return max(256, min(BLOCK, 8 * BLOCK // dim))


def _integer_overflow(h: Callable[[Any], Any], source: Distribution) -> list[str]:
    """Complain if ``h`` changes when given floats: numpy's integers wrap round in silence."""
    points = source.draw(1000, np.random.default_rng(0))  # This leaves the user's stream alone.
    if points.dtype.kind not in "iu":
        return []
    points = np.unique(points, axis=0)
    with np.errstate(all="ignore"):
        whole, again, real = (probe(h, x) for x in (points, points, points.astype(float)))
        differs = abs(whole - real) > 1e-6 * np.max(abs(real), where=np.isfinite(real), initial=0)
    # An h that makes random numbers of its own differs from call to call anyway.
    if not (differs & np.isfinite(real)).any() or not np.array_equal(whole, again, equal_nan=True):
        return []
    return [
        "h gives different values for the same draws as integers and as floats, so its integer "
        "arithmetic has probably overflowed or been cut short. Begin h with x = x * 1.0."
    ]


def _unfold(u: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Carry uniform points into the region, with log |dx/du| along its infinite sides."""
    x = np.empty_like(u)
    log_jacobian = np.zeros(len(u))
    columns = x.reshape(len(u), -1).T, u.reshape(len(u), -1).T, np.ravel(low), np.ravel(high)
    for column, v, a, b in zip(*columns, strict=True):
        if math.isfinite(a) and math.isfinite(b):
            column[:] = a + (b - a) * v
            continue
        if math.isfinite(a) or math.isfinite(b):
            y = 1 - v
            column[:] = a + v / y if math.isfinite(a) else b - v / y
        else:  # Each half of (0, 1) serves one half of the line.
            y = 1 - 2 * v % 1
            column[:] = np.where(v < 0.5, -1, 1) * (1 - y) / y
            log_jacobian += math.log(2)
        log_jacobian -= 2 * np.log(y)
    return x, log_jacobian


def _limits(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    try:
        a, b = np.broadcast_arrays(np.asarray(lower, dtype=float), np.asarray(upper, dtype=float))
        unequal = np.ndim(lower) and np.ndim(upper) and np.shape(lower) != np.shape(upper)
        usable = a.ndim <= 1 and a.size and not unequal and not np.isnan([a, b]).any()
    except (TypeError, ValueError):
        usable = False
    if not usable:
        raise ValueError(
            "lower and upper must be two numbers, or two lists of the same length with a number "
            f"for each coordinate, not {lower!r} and {upper!r}."
        )
    if (np.isfinite([a, b]) & (np.abs([a, b]) > 1e307)).any():
        raise ValueError("A limit is too large to work with. For an infinite one, write np.inf.")
    return a, b
