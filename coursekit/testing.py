"""Statistical assertions, for tests, exercises and homework.

Each one raises an ``AssertionError`` that says how the numbers are off. ``level`` is the chance,
at most, that it does so for correct input.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.reliability.goodness_of_fit import binomial_p, misfit
from coursekit.results.estimate import Estimate

__all__ = ["assert_covers", "assert_estimates", "assert_follows", "assert_proportion"]

_LEVEL = 1e-6
_FEWEST = 20  # With fewer intervals, hardly any coverage could fail.


def assert_follows(
    samples: ArrayLike, dist: Any, *, level: float = _LEVEL, in_random_order: bool = False
) -> None:
    """Assert that ``samples`` are independent draws from ``dist``.

    It checks the support, the centre, the spread, the shape and both tails. Vectors are compared
    with fresh draws from ``dist``, along each coordinate and each pair's two diagonals.

    Parameters
    ----------
    samples : array
        At least 20 draws; for a multivariate distribution, one a row.
    dist : distribution
        From ``scipy.stats`` or from this package.
    level : float
        The greatest chance of a false alarm, shared among the checks.
    in_random_order : bool
        Also look for signs that the draws depend on each other: a correlation with the one
        before, a copied stretch, or a spread too even for chance.

    Examples
    --------
    >>> from scipy import stats
    >>> draws = np.random.default_rng(1).exponential(scale=2, size=10_000)
    >>> assert_follows(draws, stats.expon(scale=2))
    >>> assert_follows(draws, stats.expon(scale=1 / 2))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    AssertionError: The draws run too high: ...
    """
    p, complaint = misfit(samples, dist, in_random_order)
    if p < _checked(level):
        raise AssertionError(complaint)


def assert_estimates(
    estimate: Estimate, truth: float | None = None, *, within: float = 4, log_truth: float = np.nan
) -> None:
    """Assert that ``estimate`` lies within so many of its standard errors of ``truth``.

    A sound estimate misses by more than 4 about once in 16,000 times, and by more than 5 about
    once in 1.7 million. For a truth too small for a float, give its natural log as ``log_truth``.

    Examples
    --------
    >>> assert_estimates(Estimate(3.15, 0.02, 10_000), np.pi)
    >>> assert_estimates(Estimate(3.25, 0.02, 10_000), np.pi)
    Traceback (most recent call last):
    AssertionError: The estimate 3.250 ± 0.020 is 5.4 standard errors above the true 3.14159.
    """
    if not isinstance(estimate, Estimate):
        raise AssertionError(f"Expected a ck.Estimate(value, se, n), not {estimate!r}.")
    if (truth is None) == math.isnan(log_truth):
        raise ValueError("Give either truth or log_truth.")
    if truth is not None and estimate.value == 0 and estimate.log_value > -math.inf:
        raise AssertionError(f"The estimate {estimate} is too small to compare with {truth:g}.")
    if truth is None:
        miss = -math.expm1(min(log_truth - estimate.log_value, 700))
        error, rounding, shown = estimate.relative_error, 1e-9, f"exp({log_truth:.9g})"
    else:
        miss = estimate.value - truth
        error, rounding, shown = estimate.se, 1e-14 * abs(truth), f"{truth:.6g}"
    if not (math.isfinite(miss) and math.isfinite(error)):
        raise AssertionError(f"The estimate {estimate} can't be compared with the true {shown}.")
    if abs(miss) > within * error + rounding:
        distance = f"{abs(miss) / error:.1f} standard errors" if error else "certain, and yet"
        side = "above" if miss > 0 else "below"
        raise AssertionError(f"The estimate {estimate} is {distance} {side} the true {shown}.")


def assert_proportion(
    successes: int, trials: int, p: float, *, what: str = "The rate", level: float = _LEVEL
) -> None:
    """Assert, by an exact binomial test, that independent trials succeed with chance ``p``.

    Examples
    --------
    >>> assert_proportion(380, 1000, 0.5, what="The acceptance rate")
    Traceback (most recent call last):
    AssertionError: The acceptance rate is 0.38 (380 of 1,000), and should be about 0.5.
    """
    if not (0 <= p <= 1 and 0 <= successes <= trials and trials > 0):
        raise ValueError(f"{successes} successes in {trials} trials at p={p} is impossible.")
    if binomial_p(successes, trials, p) < _checked(level):
        raise AssertionError(
            f"{what} is {successes / trials:.3g} ({successes:,} of {trials:,}), and should be "
            f"about {p:.3g}."
        )


def assert_covers(
    estimates: Iterable[Estimate], truth: float, *, confidence: float = 0.95, level: float = 1e-4
) -> None:
    """Assert that the intervals of independent ``estimates`` cover ``truth`` at their stated rate.

    Error bars that are too wide fail as well as those too narrow. Use some hundreds of
    estimates: with 400, a true coverage of 88% is caught nineteen times in twenty.

    Examples
    --------
    >>> noise = np.random.default_rng(1).normal(0, 0.1, 400)
    >>> assert_covers([Estimate(5 + e, 0.1, 100) for e in noise], 5)
    """
    intervals = [estimate.ci(confidence) for estimate in estimates]
    if len(intervals) < _FEWEST:
        raise ValueError(f"{len(intervals)} intervals are too few to judge; use some hundreds.")
    covered = sum(low <= truth <= high for low, high in intervals)
    what = f"The coverage of the {100 * confidence:g}% interval"
    assert_proportion(covered, len(intervals), confidence, what=what, level=level)


def _checked(level: float) -> float:
    if not 0 < level < 0.5:
        raise ValueError(f"level is the chance of a false alarm, such as 1e-6, not {level!r}.")
    return level
