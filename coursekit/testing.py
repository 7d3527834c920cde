"""Statistical assertions, for tests, exercises and homework.

Each one raises an ``AssertionError`` that says how the numbers are off. ``level`` is the chance,
at most, that it does so for correct input.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from coursekit.core.arrays import Array, Floats
from coursekit.core.user_functions import describe_point
from coursekit.distributions.base import Distribution
from coursekit.distributions.conversions import drawable
from coursekit.results.estimate import Estimate

__all__ = ["assert_covers", "assert_estimates", "assert_follows", "assert_proportion"]

_LEVEL = 1e-6
_FEWEST = 20  # Below this, hardly any sample could fail.
_CUTS = np.array([1e-4, 1e-3, 0.003, 0.01, *np.arange(1, 20) / 20, 0.99, 0.997, 0.999, 0.9999])

_Finding = tuple[float, str]  # a p-value, and what to say if it is too small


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
        Also check that each draw is uncorrelated with the one before it.

    Examples
    --------
    >>> draws = np.random.default_rng(1).exponential(scale=2, size=10_000)
    >>> assert_follows(draws, stats.expon(scale=2))
    >>> assert_follows(draws, stats.expon(scale=1 / 2))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    AssertionError: The draws run too high: ...
    """
    dist = drawable(dist)
    x = _possible_draws(samples, dist)
    findings = list(_vector_findings(x, dist) if x.ndim == 2 else _findings(x, dist))
    if in_random_order:
        findings += [_serial_finding(column) for column in x.reshape(len(x), -1).T]
    failed = [(p, text) for p, text in findings if not p >= _checked(level) / len(findings)]
    if failed:
        # The first findings are the plainest, so report the first that is among the strongest.
        strong = max(min(p for p, _ in failed), 1e-60) ** 0.5
        raise AssertionError(next(text for p, text in failed if not p > strong))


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
    if _binomial_p(successes, trials, p) < _checked(level):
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


def _possible_draws(samples: ArrayLike, dist: Distribution) -> Array:
    x = np.asarray(samples)
    if not (dist.discrete and x.dtype.kind == "U"):
        if x.dtype.kind not in "biuf":
            raise AssertionError("The draws should be an array of real numbers.")
        x = x.astype(float)
        if not np.isfinite(x).all():
            raise AssertionError(f"{np.sum(~np.isfinite(x)):,} of the draws are NaN or infinite.")
    row = () if dist.univariate else (dist.dim,)
    if x.ndim == 0 or x.shape[1:] != row:
        wanted = f"(n, {dist.dim})" if row else "(n,)"
        raise AssertionError(f"The draws should have shape {wanted}, not {x.shape}.")
    if len(x) < _FEWEST:
        raise AssertionError(f"{len(x)} draws are too few to judge; give some thousands.")
    impossible = dist.probe(x) == -np.inf
    if not dist.discrete and not row:  # Rounding can put a draw on the very edge.
        impossible &= ~np.isin(x, dist.support())
    if impossible.any():
        raise AssertionError(
            f"{impossible.sum():,} of the {len(x):,} draws are values that the distribution never "
            f"takes, such as {describe_point(x[impossible][0])}."
        )
    return x


def _findings(x: Array, dist: Distribution) -> Iterator[_Finding]:
    n, u = len(x), _uniform_scores(x, dist)
    z = special.ndtri(np.clip(u, 1e-16, 1 - 1e-16))  # Standard normal, if all is well.
    shape = _largest_gap(x, u, dist)
    centre = spread = shape
    if not dist.discrete:
        low, middle, high = np.quantile(x, [0.25, 0.5, 0.75])
        exact = dist.ppf(np.array([0.25, 0.5, 0.75]))
        centre = f"their median is {middle:.4g}, against {exact[1]:.4g}. {shape}"
        spread = f"their middle half spans {high - low:.4g}, against {np.ptp(exact):.4g}. {shape}"

    side = "high" if z.mean() > 0 else "low"
    yield 2 * special.ndtr(-abs(z.mean()) * n**0.5), f"The draws run too {side}: {centre}"
    squares = stats.chi2(n - 1)
    side = "widely" if z.var() > 1 else "narrowly"
    p = 2 * min(squares.cdf(n * z.var()), squares.sf(n * z.var()))
    yield float(p), f"The draws are spread too {side}: {spread}"

    gap = np.abs(np.sort(u) - (np.arange(n) + 0.5) / n).max() + 0.5 / n
    shape = f"The draws have the wrong shape. {shape}"
    yield 2 * math.exp(-2 * n * gap**2), shape  # Kolmogorov-Smirnov, by the DKW inequality
    edges = np.concatenate([[0], _CUTS, [1]])
    p = _binomial_p(np.histogram(u, edges)[0], n, np.diff(edges))
    yield p.min() * len(p), shape
    if not dist.discrete and len(np.unique(x)) < n / 2 and len(np.unique(u)) < n / 2:
        yield 0, "Most of the draws are repeats, and a continuous distribution gives none."
    yield _extreme_finding(x, dist)


def _extreme_finding(x: Array, dist: Distribution) -> _Finding:
    """Judge the smallest and the largest draw, since a few wild values move no share."""
    ends = np.sort(x)[[0, -1]]
    if dist.discrete:
        tails = np.array([dist.cdf(ends)[0], (dist.sf(ends) + dist.pdf(ends))[1]])
    else:
        inner = np.nextafter(ends, [np.inf, -np.inf])
        tails = np.array([dist.cdf(inner)[0], dist.sf(inner)[1]])
        tails[np.isin(ends, dist.support())] = 1  # Rounding can put a draw on the very edge.
    wildest = describe_point(ends[tails.argmin()])
    text = f"One draw is {wildest}, too far out to turn up among {len(x):,}."
    return 2 * len(x) * max(tails.min(), 1e-16), text


def _uniform_scores(x: Array, dist: Distribution) -> Floats:
    """F(x), spread evenly over any jump in F, which makes it uniform for every distribution."""
    top = dist.cdf(x if dist.discrete else np.nextafter(x, np.inf))
    jump = dist.pdf(x) if dist.discrete else top - dist.cdf(np.nextafter(x, -np.inf))
    jump = np.where(jump < 1e-9, 0, jump)
    # A seed of its own, so that the jitter is unrelated to draws made with a common seed.
    return np.clip(top - jump * np.random.default_rng([len(x), 1933]).random(len(x)), 0, 1)


def _largest_gap(x: Array, u: Floats, dist: Distribution) -> str:
    """Describe the event whose share of the draws is furthest from its probability."""
    n = len(x)
    if dist.discrete:
        values = np.unique(np.concatenate([x, dist.ppf(_CUTS)]))
        ordered = np.sort(x)
        seen = np.searchsorted(ordered, values, "right") - np.searchsorted(ordered, values)
        chance = dist.pdf(values)
        events = [f"equal {describe_point(value)}" for value in values]
    else:
        cuts = [describe_point(cut) for cut in dist.ppf(_CUTS)]
        below = np.searchsorted(np.sort(u), _CUTS)
        seen = np.concatenate([np.where(_CUTS <= 0.5, below, n - below), np.diff(below)])
        chance = np.concatenate([np.minimum(_CUTS, 1 - _CUTS), np.diff(_CUTS)])
        events = [
            f"are {'below' if p <= 0.5 else 'above'} {c}" for p, c in zip(_CUTS, cuts, strict=True)
        ]
        events += [f"lie between {a} and {b}" for a, b in zip(cuts, cuts[1:], strict=False)]
    i = np.abs(np.arcsin(np.sqrt(seen / n)) - np.arcsin(np.sqrt(np.minimum(chance, 1)))).argmax()
    return f"{100 * seen[i] / n:.3g}% of them {events[i]}, where {100 * chance[i]:.3g}% should."


def _vector_findings(x: Floats, dist: Distribution) -> Iterator[_Finding]:
    rng = np.random.default_rng([len(x), 1933])
    reference = dist.draw(max(2 * len(x), 20_000), rng)
    scale = stats.iqr(reference, axis=0)
    scale = np.where(scale > 0, scale, 1)

    def views(points: Floats) -> Iterator[tuple[str, Floats]]:
        scaled = points / scale
        for i in range(points.shape[1]):
            yield f"Column {i} of the draws has the wrong distribution.", scaled[:, i]
        for i, j in combinations(range(points.shape[1]), 2):
            for sign in (1, -1):
                text = f"Columns {i} and {j} of the draws are related in the wrong way."
                yield text, scaled[:, i] + sign * scaled[:, j]
        yield "The draws have the wrong joint shape.", dist.probe(points)

    for (text, ours), (_, theirs) in zip(views(x), views(reference), strict=True):
        # The same blur on both sides stops rounding from splitting values equal in theory.
        first, second = (view + rng.normal(0, 1e-5, len(view)) for view in (ours, theirs))
        yield stats.ks_2samp(first, second, method="asymp").pvalue, text


def _serial_finding(x: Array) -> _Finding:
    tie_break = np.random.default_rng([len(x), 1941]).random(len(x))
    ranks = np.lexsort([tie_break, x]).argsort()
    r = np.corrcoef(ranks[:-1], ranks[1:])[0, 1]
    text = f"The draws are not independent: each has rank correlation {r:.2f} with the next."
    return 2 * special.ndtr(-abs(r + 1 / len(x)) * len(x) ** 0.5), text


def _binomial_p(k: Any, n: int, p: Any) -> Any:
    return 2 * np.minimum(stats.binom.cdf(k, n, p), stats.binom.sf(k - 1, n, p))


def _checked(level: float) -> float:
    if not 0 < level < 0.5:
        raise ValueError(f"level is the chance of a false alarm, such as 1e-6, not {level!r}.")
    return level
