"""Checks for the exercises on simulation studies."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, stats

from coursekit.core.arrays import Floats
from coursekit.results.estimate import Estimate
from coursekit.teaching.checker.attempt import Attempt, require
from coursekit.teaching.checker.efficiency import estimate_and_error
from coursekit.teaching.checker.registry import exercise
from coursekit.testing import assert_estimates, assert_proportion

Draw = Callable[[Any, np.random.Generator], Any]


def _normal(mean: float, sd: float) -> Draw:
    return lambda shape, rng: rng.normal(mean, sd, shape)


def _exponential(shape: Any, rng: np.random.Generator) -> Floats:
    return rng.exponential(5, shape)


def _wasteful(size: int, rng: np.random.Generator) -> Floats:
    """The same values as ``_normal(3, 2)``, leaving the stream in a different place."""
    values = rng.normal(3, 2, size)
    rng.random()
    return values


def _normal_coverage(c: float, m: int, offset: float = 0) -> float:
    """P(|T| <= c) for normal data whose mean is ``offset`` standard deviations off the truth."""
    t = stats.nct(m - 1, offset * math.sqrt(m))
    return float(t.cdf(c) - t.cdf(-c))


def _exponential_pair_coverage(c: float) -> float:
    """P(|T| <= c) for two exponentials: their sum s is gamma, and their gap uniform on (0, s)."""

    def integrand(s: float) -> float:
        return max(0.0, s - abs(s - 2) / c) * math.exp(-s)

    return integrate.quad(integrand, 0, 60, points=[2 / (1 + c), 2], limit=200)[0]


@exercise(
    "06.1",
    "coverage(draw, truth, m, level, n, rng)",
    hints=[
        "`draw((n, m), rng)` gives all the data sets at once, one a row. Take means and standard "
        "deviations with `axis=1`.",
        "The multiplier is `stats.t.ppf((1 + level) / 2, m - 1)`, and the standard deviation "
        "needs `ddof=1`. A share p of n has standard error sqrt(p (1 - p) / n).",
    ],
)
def coverage(attempt: Attempt) -> str:
    n = 20_000
    for name, draw, truth, m, level, exact in [
        ("normal data", _normal(7, 3), 7, 3, 0.8, lambda c: _normal_coverage(c, 3)),
        ("exponential data", _exponential, 5, 2, 0.6, _exponential_pair_coverage),
        ("a biased instrument", _normal(2.6, 1), 2, 8, 0.95, lambda c: _normal_coverage(c, 8, 0.6)),
    ]:
        attempt.case = f"With {name}, m={m} and level={level}"
        share, se = estimate_and_error(attempt.call(draw, truth, m, level, n, attempt.rng))
        require(0 <= share <= 1, f"A coverage lies between 0 and 1, and yours is {share:g}.")
        c = stats.t.ppf((1 + level) / 2, m - 1)
        mistakes = {
            "The sample standard deviation needs `ddof=1`.": c * math.sqrt(1 - 1 / m),
            "That fits a normal quantile in place of the t's.": stats.norm.ppf((1 + level) / 2),
            "The level is shared between two tails.": stats.t.ppf(level, m - 1),
            "The t distribution has m - 1 degrees of freedom.": stats.t.ppf((1 + level) / 2, m),
            "Divide the standard deviation by sqrt(m).": c * math.sqrt(m),
        }
        try:
            assert_proportion(
                round(share * n), n, exact(c), what="Your coverage", level=attempt.level()
            )
        except AssertionError as error:
            nearest = min(mistakes, key=lambda advice: abs(exact(mistakes[advice]) - share))
            advice = nearest if abs(exact(mistakes[nearest]) - share) < 2 / math.sqrt(n) else ""
            raise AssertionError(f"{error} {advice}") from None
        right = math.sqrt(share * (1 - share) / n)
        require(
            abs(se / right - 1) < 0.02,
            f"The coverage is right, but its standard error should be {right:.2g}, not {se:.2g}. "
            "It depends on the number of data sets n, and on the coverage that you found.",
        )
    return "Coverage and standard error are right for an honest interval and for two that aren't."


@exercise(
    "06.2",
    "run_length(pilot, relative)",
    hints=[
        "After n draws the standard error is s / sqrt(n), where s is the standard deviation of "
        "one draw. The pilot estimates both s and the mean.",
        "Solve s / sqrt(n) = relative * |mean| for n, and round up.",
    ],
)
def run_length(attempt: Attempt) -> str:
    rng = attempt.rng
    for name, pilot, relative in [
        ("widths", rng.gamma(2, 3, 500), 0.01),
        ("rare misses", 1.0 * (rng.permutation(2000) < 37), 0.05),
        ("negative values", rng.normal(-40, 25, 1000), 0.002),
    ]:
        attempt.case = f"With a pilot of {name} and relative={relative}"
        yours, ratio = attempt.number(pilot.copy(), relative), pilot.std(ddof=1) / abs(pilot.mean())
        right = (ratio / relative) ** 2
        mistakes = {
            "The error falls like 1 / sqrt(n), so something needs squaring.": ratio / relative,
            "The goal is a fraction of the mean.": (pilot.std() / relative) ** 2,
            "The goal is for the standard error, so 1.96 plays no part.": 1.96**2 * right,
            "Use the sd of one draw, not the pilot's standard error.": right / len(pilot),
        }
        advice = [text for text, n in mistakes.items() if abs(yours - n) < 0.05 * n + 1]
        require(
            abs(yours / right - 1) < 0.01,
            " ".join([f"You ask for {yours:,.0f} draws; it takes {right:,.0f}.", *advice[:1]]),
        )
    return "Your run lengths are right for all three pilots."


@exercise(
    "06.3",
    "batch_means(trial, batches, size, seed)",
    hints=[
        "Run the faulty function twice, with seeds 1 and 2, and put the two lists side by side.",
        "`np.random.default_rng(seed).spawn(batches)` gives one independent generator a batch.",
    ],
)
def batch_means(attempt: Attempt) -> str:
    for batches, size in ((400, 25), (300, 4)):
        seed = int(attempt.rng.integers(10**6))
        attempt.case = f"With {batches} batches of {size}"
        first, again, second = (
            attempt.array(batches, _normal(3, 2), batches, size, s) for s in (seed, seed, seed + 1)
        )
        require((first == again).all(), "The same seed gave different results the second time.")
        require(np.ptp(first) > 0, "Every batch is the same: each starts from the same seed.")
        shared = len(np.intersect1d(first, second))
        require(
            not shared,
            f"The studies with seeds {seed} and {seed + 1} have {shared} batches in common, so "
            "one is no check on the other.",
        )
        require(
            (attempt.array(batches, _wasteful, batches, size, seed) == first).all(),
            "Your batches share one stream, so each depends on how many numbers the earlier ones "
            "used, and they could not run on different computers. Give each its own generator.",
        )
        attempt.follows(np.append(first, second), stats.norm(3, 2 / math.sqrt(size)))
    return "Your batches are independent, repeatable, and different under a neighbouring seed."


@exercise(
    "06.4",
    "mse_gap(draw, truth, m, n, rng)",
    hints=[
        "Use the same data sets for both estimators. Each data set then gives one number: the "
        "median's squared error minus the mean's.",
        "The estimate is the average of those n differences, and its standard error is their "
        "standard deviation over sqrt(n).",
    ],
)
def mse_gap(attempt: Attempt) -> str:
    n = 40_000
    cases: list[tuple[str, Draw, float, int, float]] = [
        ("normal", _normal(10, 2), 10, 3, 4 * (1 - math.sqrt(3) / math.pi - 1 / 3)),
        ("uniform", lambda shape, rng: rng.uniform(2, 4, shape), 3, 9, 1 / 11 - 1 / 27),
    ]
    for name, draw, truth, m, exact in cases:
        attempt.case = f"With {name} data and m={m}"
        gap, se = estimate_and_error(attempt.call(draw, truth, m, n, attempt.rng))
        errors = draw((200_000, m), attempt.rng) - truth
        median, mean = np.median(errors, axis=1) ** 2, errors.mean(axis=1) ** 2
        paired, apart = (
            (median - mean).std() / n**0.5,
            math.hypot(median.std(), mean.std()) / n**0.5,
        )
        require(
            abs(se / apart - 1) > 0.08,
            f"Your standard error, {se:.2g}, is what two separate studies would give. On shared "
            f"data sets much of the noise cancels, and it is {paired:.2g}.",
        )
        # At this n a standard error is itself known to about 1%.
        require(
            abs(se / paired - 1) < 0.1, f"The standard error should be {paired:.2g}, not {se:.2g}."
        )
        require(gap * exact > 0, "The sign is wrong: take the median's error minus the mean's.")
        attempt.level()
        assert_estimates(Estimate(gap, paired, n), exact, within=5.2)
    return "Both gaps are right, with the small standard error that pairing gives."


@exercise(
    "06.5",
    "multiplier(draw, truth, m, level, n, rng)",
    hints=[
        "A data set's interval covers exactly when |mean - truth| / (sd / sqrt(m)) is at most c.",
        "Work out that ratio for each of the n data sets. The c that you want is its quantile at "
        "`level`; there is no need to search.",
    ],
)
def multiplier(attempt: Attempt) -> str:
    n = 20_000
    for name, draw, truth, m, level, exact in [
        ("normal", _normal(-3, 2), -3, 4, 0.9, lambda c: _normal_coverage(c, 4)),
        ("exponential", _exponential, 5, 2, 0.7, _exponential_pair_coverage),
    ]:
        attempt.case = f"With {name} data, m={m} and level={level}"
        c = attempt.number(draw, truth, m, level, n, attempt.rng)
        require(c > 0, f"The multiplier must be positive, and yours is {c:g}.")
        what = f"Your multiplier is {c:.3g}. Its true coverage"
        assert_proportion(round(exact(c) * n), n, level, what=what, level=attempt.level())
    return "Your multipliers give the promised coverage, for skewed data as well as normal."
