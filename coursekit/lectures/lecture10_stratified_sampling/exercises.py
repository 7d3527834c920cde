"""Checks for the exercises on stratified sampling."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

from coursekit.core.arguments import count
from coursekit.core.arrays import Floats
from coursekit.methods.stratified_sampling import allocate
from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.complaints import named, near, require, require_near_best
from coursekit.teaching.checker.estimates import (
    FEWEST_RUNS,
    Expected,
    gain,
    judge_error_bar,
    require_budget,
    require_on_target,
)
from coursekit.teaching.checker.recording import Recorded
from coursekit.teaching.checker.registry import exercise
from coursekit.teaching.checker.returned import estimate_and_error


@exercise("10.1", "stratified_mean(h, quantile, k, m, rng)", without="ck.*")
def stratified_mean(attempt: Attempt) -> str:
    """Hints:
    1. Stratum i, counting from 0, is the quantiles of `(i + rng.random(m)) / k`, and every stratum
       has weight 1/k.
    2. The estimate is the average of the k stratum means. Its variance is the sum of `(1 / k) ** 2
       * values.var(ddof=1) / m` over the strata.
    """
    gains = []
    problems: list[tuple[str, Any, Any, int, int]] = [
        ("exp(U)", np.exp, lambda u: u, 5, 60),
        ("arctan(Z + 1)", lambda z: np.arctan(z + 1), special.ndtri, 8, 40),
    ]
    for name, h, quantile, k, m in problems:
        attempt.case = f"For the mean of {name}, with k={k} and m={m}"
        grid = h(quantile((np.arange(20_000 * k) + 0.5) / (20_000 * k))).reshape(k, -1)
        plain, usual = np.sqrt(np.array([grid.var(), grid.var(axis=1).mean()]) / (k * m))
        scatters = {"That is plain Monte Carlo. Give every stratum exactly m draws.": plain}
        factors = {
            "You pooled all the values, which counts the variance between strata.": plain / usual,
            "Square the weights.": k**0.5,
        }
        expected = Expected(grid.mean(), usual, 1.05, {}, scatters, factors)
        gains.append(gain(plain, judge_error_bar(attempt, (h, quantile, k), m, expected, "m")))
        require_budget(attempt, Recorded(h), (quantile, k), m, k * m)
    return (
        f"Your estimates are unbiased, with honest errors, and have roughly {' and '.join(gains)} "
        "times less variance than plain Monte Carlo."
    )


@exercise("10.2", "survey_mean(samples, sizes)")
def survey_mean(attempt: Attempt) -> str:
    """Hints:
    1. The groups were not sampled in proportion to their sizes. What does pooling all the answers
       then estimate?
    2. The weights are `sizes / sizes.sum()`. A weight multiplies a mean, so its square multiplies
       that mean's variance.
    """
    for sizes, counts in [
        ([85_000, 13_000, 2000], [100, 120, 180]),
        ([400, 90], [300, 60]),
        ([50_000, 10_000, 70_000, 30_000], [80, 80, 80, 80]),
    ]:
        attempt.case = f"With sizes={sizes} and samples of {counts}"
        samples = [attempt.rng.gamma(4, 5 * 3**i, m) for i, m in enumerate(counts)]
        w, everyone = np.divide(sizes, sum(sizes)), np.concatenate(samples)
        means, variances = np.transpose([(x.mean(), x.var(ddof=1) / len(x)) for x in samples])
        estimate, se = estimate_and_error(attempt.call(samples, np.array(sizes)))
        pooled = "That is the pooled mean, which gives too much say to groups sampled heavily."
        attempt.equals("Your estimate", estimate, w @ means, {pooled: everyone.mean()})
        advice = "Multiplying a mean by w multiplies its variance by w squared."
        wrong = {advice: math.sqrt(w @ variances)}
        # The 2% leaves room for dividing by m in place of m - 1.
        attempt.equals("Your standard error", se, math.sqrt(w**2 @ variances), wrong, rtol=0.02)
    return "Your estimate and its standard error are right for all three surveys."


@exercise("10.3", "whole_counts(weights, sds, n)", without="ck.*")
def whole_counts(attempt: Attempt) -> str:
    """Hints:
    1. Rounding Neyman's shares can give the wrong total, or fewer than two. Try starting every
       stratum at two, and handing out the other draws one at a time.
    2. One more draw in a stratum that has m lowers the variance by (w * sd)**2 / (m * (m + 1)).
       Give each draw to the stratum where that is largest.
    """
    report = []
    for w, sd, n in [
        ([0.85, 0.13, 0.02], [10, 75, 750], 400),
        ([0.25, 0.25, 0.5], [2, 2, 1], 100),
        ([0.2, 0.2, 0.4, 0.2], [10, 4, 9, 4], 20),
        ([0.98, 0.01, 0.01], [1, 1, 1], 20),
        ([0.4, 0.3, 0.2, 0.1], [0, 1, 9, 2], 150),
    ]:
        attempt.case = f"With weights={w}, sds={sd} and n={n}"
        weights, sds = np.array(w), np.array(sd, dtype=float)
        counts = attempt.array(len(w), weights, sds, n)
        require((counts % 1 == 0).all(), "Your counts must be whole numbers.")
        require(counts.sum() == n, f"Your counts add up to {counts.sum():.0f}.")
        require(counts.min() >= 2, f"A stratum gets {counts.min():.0f}; each needs at least two.")
        terms = n * (weights * sds) ** 2
        yours, best = np.sum(terms / counts), np.sum(terms / allocate(weights, sds, n))
        baseline = "proportional allocation", np.sum(terms / allocate(weights, np.ones(len(w)), n))
        mistakes = {
            "Those follow the weights alone. Multiply them by the standard deviations.": sds**0,
            "Those follow weight times variance. Use the standard deviation.": sds**2,
        }
        wrong = {advice: allocate(weights, spread, n) for advice, spread in mistakes.items()}
        advice = named(wrong, near(counts, atol=n / 150))
        report.append(require_near_best(yours, best, 0.01, baseline, advice=advice))
    return f"For the survey {report[0]} The awkward cases are right too."


def _neyman_variance(cuts: Floats, t: float) -> float:
    """The variance per draw for exp(tZ), from the partial moments of a log-normal."""
    edges = np.concatenate([[-np.inf], np.sort(cuts), [np.inf]])
    mass, first, second = (
        math.exp(s**2 / 2) * np.diff(special.ndtr(edges - s)) for s in (0, t, 2 * t)
    )
    return float(np.sqrt(np.maximum(mass * second - first**2, 0)).sum() ** 2)


@exercise("10.4", "best_cuts(t)")
def best_cuts(attempt: Attempt) -> str:
    """Hints:
    1. Write a function of the three cuts that returns (sum of w * sd) squared. With the formula in
       the statement, s = 0 gives w, and s = t and s = 2t give the two moments.
    2. Hand that function to `scipy.optimize.minimize` with `method='Nelder-Mead'`, starting from t
       - 1, t and t + 1. Sort the cuts inside it.
    """
    report, quartiles = [], special.ndtri(np.array([0.25, 0.5, 0.75]))
    for t in (1.0, 0.4, 2.0, -1.5):
        attempt.case = f"With t={t:g}"
        cuts = attempt.array(3, t)
        search = optimize.minimize(_neyman_variance, t + quartiles, (t,), method="Nelder-Mead")
        yours, plain = _neyman_variance(cuts, t), _neyman_variance(np.empty(0), t)
        equal = f"Equally likely strata give {_neyman_variance(quartiles, t):.4g}."
        found = require_near_best(yours, search.fun, 0.005, ("plain sampling", plain), advice=equal)
        report.append(f"{found} {equal}")
    return f"All four are within 0.5% of the best. At t = 1 {report[0]}"


class _Population:
    """Normal strata that count their draws, and can shift each one's first batch to trace it."""

    def __init__(self, sds: Floats, rng: np.random.Generator, shift: float = 0) -> None:
        self.means, self.used = 10.0 * np.arange(len(sds)) + 3 * len(sds), 0
        self._sds, self._rng, self._shifts = sds, rng, np.full(len(sds), shift)

    def draw(self, i: int, size: int) -> Floats:
        size = count(size, "size", minimum=0)
        shift, self._shifts[i] = self._shifts[i], 0
        self.used += size
        return self._rng.normal(self.means[i] + shift, self._sds[i], size)


@exercise("10.5", "with_pilot(draw, weights, n)")
def with_pilot(attempt: Attempt) -> str:
    """Hints:
    1. Spend about a tenth of n on a pilot, split equally, and keep only its standard deviations.
       Then allocate what is left.
    2. `ck.allocate(weights, sds, n - spent)` gives the counts. Call `draw` again for each stratum,
       and weight the means of these new values alone.
    """
    report = []
    for w, sd, n in [
        ([0.1] * 10, [1] * 6 + [400] + [1] * 3, 1500),
        ([0.6, 0.38, 0.02], [1, 2, 300], 1200),
    ]:
        weights, sds = np.array(w), np.array(sd, dtype=float)
        attempt.case = f"With {len(w)} strata, one far more variable than the rest, and n={n}"
        estimates = np.empty(attempt.size(400, FEWEST_RUNS))
        for run in range(len(estimates)):
            strata = _Population(sds, attempt.rng)
            estimates[run] = attempt.number(strata.draw, weights, n)
            require(strata.used <= n, f"You took {strata.used:,} draws. The pilot counts too.")
        truth, best, proportional = weights @ strata.means, (weights @ sds) ** 2, weights @ sds**2
        values = {"Weight each stratum's mean by its probability.": strata.means.mean()}
        scatters = {"That is what proportional allocation gives.": (proportional / n) ** 0.5}
        expected = Expected(truth, (best / n) ** 0.5, 2**0.5, values, scatters)
        require_on_target(attempt, estimates, expected)
        yours = float(f"{n * estimates.var(ddof=1):.2g}")
        report.append(
            f"variance per draw is roughly {yours:,.0f}. The best possible is {best:,.0f}, and "
            f"proportional allocation gives {proportional:,.0f}"
        )
        # Shifting a whole pilot leaves its sd alone, so it should leave the estimate alone too.
        traced = attempt.number(_Population(sds, attempt.rng, 1e8).draw, weights, n)
        require(
            abs(traced - truth) < 1000,
            "The values in your pilot, the first batch from each stratum, reach your estimate. "
            "They chose the counts, so averaging them in can bias it.",
        )
    return f"Unbiased, within budget, and the pilot is kept out. With ten strata your {report[0]}."
