"""Checks for the exercises on Bayesian simulation."""

import math
from typing import Any

import numpy as np
from scipy import integrate, stats

from coursekit.core.arrays import Floats
from coursekit.teaching.checker.attempt import Attempt, shaped_like
from coursekit.teaching.checker.complaints import require
from coursekit.teaching.checker.estimates import Expected, judge_error_bar
from coursekit.teaching.checker.registry import exercise


@exercise("07.1", "read_screen(screen, shapes, flip, prior)")
def read_screen(attempt: Attempt) -> str:
    """Hints:
    1. For each shape, count the pixels in which it differs from the screen. Each of those has
       chance `flip`, and each of the others has chance `1 - flip`.
    2. `wrong = (shapes != screen).sum(axis=1)`. Multiply the prior by `flip**wrong * (1 - flip) **
       (len(screen) - wrong)`, and divide by the total.
    """
    for count, pixels, flip in [(4, 6, 0.3), (10, 20, 0.2), (3, 12, 0.4)]:
        screen = attempt.rng.integers(2, size=pixels)
        wrong = attempt.rng.permutation(count) % 4 + 1
        flipped = attempt.rng.permuted(np.arange(pixels) < wrong[:, None], axis=1)
        prior = np.arange(1, count + 1) / (count * (count + 1) / 2)
        odds = flip / (1 - flip)
        exact = prior * odds**wrong / (prior @ odds**wrong)

        attempt.case = f"With {count} shapes of {pixels} pixels, and flip={flip}"
        yours = attempt.array(count, screen, screen ^ flipped, flip, prior)
        require(
            abs(yours.sum() - 1) < 1e-3,
            f"Your probabilities sum to {yours.sum():.3g}. Divide by the total, P(screen).",
        )
        mistakes = {
            "You have left out the prior.": odds**wrong,
            "You have `flip` and `1 - flip` the wrong way round.": prior / odds**wrong,
            "The pixels that agree count too, each with chance `1 - flip`.": prior * flip**wrong,
        }
        wrongs = {advice: weights / weights.sum() for advice, weights in mistakes.items()}
        attempt.equals("Your posterior", yours, exact, wrongs, atol=1e-3)
    return "Your posteriors are right for three alphabets, each with an uneven prior."


@exercise("07.2", "chance_better(x1, m1, x2, m2, n, rng)")
def chance_better(attempt: Attempt) -> str:
    """Hints:
    1. With a flat prior, x successes in m trials give the posterior Beta(x + 1, m - x + 1). Draw n
       values from each group's posterior, and compare them in pairs.
    2. The estimate is the share of pairs with p1 > p2. It is an average of zeros and ones, so its
       standard error is the square root of share * (1 - share) / n.
    """

    def exceeds(a: int, b: int, c: int, d: int) -> float:
        p = np.linspace(0, 1, 2001)
        return float(integrate.simpson(stats.beta.pdf(p, a, b) * stats.beta.cdf(p, c, d), x=p))

    for x1, m1, x2, m2, n in [(3, 4, 5, 9, 300), (1, 12, 9, 50, 500), (0, 2, 0, 9, 200)]:
        attempt.case = f"With {x1} of {m1} against {x2} of {m2}"
        truth = exceeds(x1 + 1, m1 - x1 + 1, x2 + 1, m2 - x2 + 1)
        mistakes = {
            "That is the chance that the second is better.": 1 - truth,
            "The beta's second parameter counts failures, not trials.": exceeds(
                x1 + 1, m1 + 1, x2 + 1, m2 + 1
            ),
        }
        if x1:
            advice = "The flat prior adds 1 to each of the beta's parameters."
            mistakes[advice] = exceeds(x1, m1 - x1, x2, m2 - x2)
        expected = Expected(truth, math.sqrt(truth * (1 - truth) / n), 1.5, mistakes)
        judge_error_bar(attempt, (x1, m1, x2, m2), n, expected)
    return "Your estimates and standard errors are right, even with no successes at all."


@exercise("07.3", "next_gaps(hours, shape, rate, n, rng)")
def next_gaps(attempt: Attempt) -> str:
    """Hints:
    1. How many different values of the failure rate do the faulty code's draws use? How many are we
       unsure between?
    2. Draw n rates from the posterior, and then one gap for each. numpy's gamma and exponential
       both take a scale, which is 1 / rate.
    """
    cases: list[tuple[list[float], float, float]] = [
        ([74, 57], 1, 50),
        ([0.3, 0.1, 0.9, 0.2], 0.5, 2),
        ([], 3, 500),
    ]
    for hours, shape, rate in cases:
        a, b = shape + len(hours), rate + sum(hours)
        attempt.case = f"With hours={hours}, shape={shape} and rate={rate}"
        gaps = attempt.draws(np.array(hours, float), shape, rate)
        mistakes = {
            "They are exponential, as if the failure rate were known. Each gap needs its own "
            "draw of the rate.": stats.expon(scale=abs(gaps.mean()) or 1),
            "They fit the prior. Update it with the data first.": stats.lomax(shape, scale=rate),
            "Did you give numpy's gamma a rate? It wants 1 / rate.": stats.lomax(a, scale=1 / b),
            "Those are mean gaps, 1 / theta. Draw a gap for each.": stats.invgamma(a, scale=b),
        }
        attempt.follows(gaps, stats.lomax(a, scale=b), mistakes)
    return "Your draws follow the predictive distribution, with a little data and with none."


@exercise("07.4", "choose_prior(low, high)")
def choose_prior(attempt: Attempt) -> str:
    """Hints:
    1. The mean gap is below `low` when theta is above 1 / low. So you need the gamma's 5% point at
       1 / high, and its 95% point at 1 / low.
    2. The ratio of those two points depends only on the shape. Solve for the shape that makes it
       high / low, with `scipy.optimize.brentq`, and then choose the rate.
    """
    for low, high in [(50, 250), (900, 1200), (0.1, 8)]:
        attempt.case = f"With low={low} and high={high}"
        shape, rate = attempt.array(2, low, high)
        require(shape > 0 and rate > 0, "The shape and the rate must both be positive.")
        advice = ""
        if _holds_ninety(stats.invgamma(shape, scale=1 / rate), low, high):
            advice = " Did you return a scale instead of a rate?"
        if _holds_ninety(stats.gamma(shape, scale=1 / rate), low, high):
            advice = " You have put theta itself in that range, and the mean gap is 1 / theta."
        gap = stats.invgamma(shape, scale=rate)
        require(
            _holds_ninety(gap, low, high),
            f"Your prior puts the mean gap below {low} with chance {gap.cdf(low):.1%}, and above "
            f"{high} with chance {gap.sf(high):.1%}. Both should be 5%.{advice}",
        )
    return "For a vague, a moderate and a confident engineer, your prior leaves 5% on each side."


def _holds_ninety(dist: Any, low: float, high: float) -> bool:
    return bool(max(abs(dist.cdf(low) - 0.05), abs(dist.sf(high) - 0.05)) <= 0.005)


@exercise("07.5", "in_order(deaths, trials, n, rng)")
def in_order(attempt: Attempt) -> str:
    """Hints:
    1. Suppose that the weaker dose happened to kill more. After sorting, which dose's data does the
       first column mostly reflect?
    2. Conditioning on an event means discarding the draws for which it fails. Keep a whole row only
       if it is already in order, and go on until you have n rows.
    """
    p = np.linspace(0, 1, 1001)
    for deaths, trials in [([4, 2], 6), ([1, 5, 4], 10), ([0, 1, 1, 3], 3)]:
        attempt.case = case = f"With deaths={deaths} and trials={trials}"
        n = attempt.size(12_000, 300)
        rows = attempt.draws(np.array(deaths), trials, n=n, dim=len(deaths))
        require((np.diff(rows) >= 0).all(), "Some of your rows are not in increasing order.")
        curves = [stats.beta.pdf(p, y + 1, trials - y + 1) for y in deaths]
        for i, curve in enumerate(curves):
            # The weaker doses must fit in order below p, and the stronger ones above it.
            below = _ordered_up_to(curves[:i])
            above = _ordered_up_to([other[::-1] for other in curves[:i:-1]])[::-1]
            attempt.case = f"{case}, taking column {i}"
            mistakes = {}
            if len(deaths) == 2 and i == 0:
                smaller = curve * above + curves[1] * _ordered_up_to([curve[::-1]])[::-1]
                advice = "They fit sorted rows. Sorting gives one dose's draw to another dose."
                mistakes[advice] = shaped_like(p, smaller)
            attempt.follows(rows[:, i], shaped_like(p, below * curve * above), mistakes)
    return "For two, three and four doses, every column follows its exact posterior."


def _ordered_up_to(curves: list[Floats]) -> Floats:
    """The chance that draws from these densities are in order and all below each grid point."""
    chance = np.ones(1)
    for curve in curves:
        chance = integrate.cumulative_trapezoid(chance * curve, dx=1 / (len(curve) - 1), initial=0)
    return chance
