"""Checks for the exercises on stratified sampling."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

from coursekit.core.arguments import count
from coursekit.core.arrays import Floats
from coursekit.methods.stratified_sampling import allocate
from coursekit.teaching.checker.attempt import Attempt, require
from coursekit.teaching.checker.efficiency import (
    chance_factors,
    estimate_and_error,
    require_centred,
    require_near_best,
)
from coursekit.teaching.checker.registry import exercise


def _require_unbiased(estimates: Floats, truth: float, attempt: Attempt) -> None:
    complaint = (
        f"Over {len(estimates)} runs your estimates average {estimates.mean():.5g}, and the exact "
        f"answer is {truth:.5g}. Weight each stratum's mean by the stratum's probability."
    )
    require_centred(attempt, estimates, truth, complaint)


@exercise(
    "10.1",
    "stratified_mean(h, quantile, k, m, rng)",
    hints=[
        "Stratum i, counting from 0, is the quantiles of `(i + rng.random(m)) / k`, and every "
        "stratum has weight 1/k.",
        "The estimate is the average of the k stratum means. Its variance is the sum of "
        "`(1 / k) ** 2 * values.var(ddof=1) / m` over the strata.",
    ],
)
def stratified_mean(attempt: Attempt) -> str:
    repeats, gains = 100, []
    problems: list[tuple[str, Any, Any, int, int]] = [
        ("exp(U)", np.exp, lambda u: u, 5, 60),
        ("arctan(Z + 1)", lambda z: np.arctan(z + 1), special.ndtri, 8, 100),
    ]
    for name, h, quantile, k, m in problems:
        attempt.case = f"For the mean of {name}, with k={k} and m={m}"
        grid = h(quantile((np.arange(20_000 * k) + 0.5) / (20_000 * k))).reshape(k, -1)
        plain, within = grid.var(), grid.var(axis=1).mean()
        runs = [
            estimate_and_error(attempt.call(h, quantile, k, m, attempt.rng)) for _ in range(repeats)
        ]
        estimates, errors = np.transpose(runs)
        yours, (least, most) = k * m * estimates.var(ddof=1), chance_factors(attempt, repeats)
        require(yours > 0, "Your estimate is the same every time. Draw at random, from `rng`.")
        _require_unbiased(estimates, grid.mean(), attempt)
        require(
            least * within < yours < most * within,
            f"Your estimates centre on the answer, but their variance per draw is {yours:.2g}. "
            f"These strata should give {within:.2g}, and plain Monte Carlo gives {plain:.2g}. "
            "Does every stratum get exactly m independent draws?",
        )
        reported = k * m * np.mean(errors**2)
        advice = "Square the weights, and divide each variance by m."
        if abs(reported / plain - 1) < 0.2:
            advice = "You pooled all the values, which counts the variance between strata too."
        require(
            abs(reported / within - 1) < 0.2 and errors.min() > 0,
            f"Your standard error is typically {errors.mean():.2g}, but your estimates really "
            f"vary by {math.sqrt(within / k / m):.2g}. {advice}",
        )
        gains.append(f"{plain / within:.0f}")
    return (
        f"Your estimates are unbiased, with honest errors, and vary as these strata should: "
        f"{' and '.join(gains)} times less in variance than plain Monte Carlo."
    )


@exercise(
    "10.2",
    "survey_mean(samples, sizes)",
    hints=[
        "The groups were not sampled in proportion to their sizes. What does pooling all "
        "the answers then estimate?",
        "The weights are `sizes / sizes.sum()`. A weight multiplies a mean, so its square "
        "multiplies that mean's variance.",
    ],
)
def survey_mean(attempt: Attempt) -> str:
    for sizes, counts in [
        ([85_000, 13_000, 2000], [100, 120, 180]),
        ([40_000, 900_000], [300, 60]),
        ([50_000, 10_000, 70_000, 30_000], [80, 80, 80, 80]),
    ]:
        attempt.case = f"With sizes={sizes} and samples of {counts}"
        samples = [attempt.rng.gamma(4, 5 * 3**i, m) for i, m in enumerate(counts)]
        w, everyone = np.divide(sizes, sum(sizes)), np.concatenate(samples)
        means, variances = np.transpose([(x.mean(), x.var(ddof=1) / len(x)) for x in samples])
        estimate, se = estimate_and_error(attempt.call(samples, np.array(sizes)))
        advice = "Weight each group's mean by its share of the population."
        if math.isclose(estimate, everyone.mean()):
            advice = "That is the pooled mean, which gives too much say to groups sampled heavily."
        require(
            math.isclose(estimate, w @ means, rel_tol=1e-6),
            f"Your estimate is {estimate:.5g}, and should be {w @ means:.5g}. {advice}",
        )
        exact, advice = math.sqrt(w**2 @ variances), "Add up the variances of the weighted means."
        if math.isclose(se, math.sqrt(w @ variances), rel_tol=0.02):
            advice = "Multiplying a mean by w multiplies its variance by w squared."
        require(  # 2% leaves room for dividing by m in place of m - 1.
            math.isclose(se, exact, rel_tol=0.02),
            f"The estimate is right, but your standard error is {se:.3g} and should be "
            f"{exact:.3g}. {advice}",
        )
    return "Your estimate and its standard error are right for all three surveys."


@exercise(
    "10.3",
    "whole_counts(weights, sds, n)",
    hints=[
        "Rounding Neyman's shares can give the wrong total, or fewer than two. Try starting every "
        "stratum at two, and handing out the other draws one at a time.",
        "One more draw in a stratum that has m lowers the variance by (w * sd)**2 / (m * (m + 1)). "
        "Give each draw to the stratum where that is largest.",
    ],
)
def whole_counts(attempt: Attempt) -> str:
    report = []
    for w, sd, n in [
        ([0.85, 0.13, 0.02], [10, 75, 750], 400),
        ([0.25, 0.25, 0.5], [2, 2, 1], 100),
        ([0.98, 0.01, 0.01], [1, 1, 1], 20),
        ([0.4, 0.3, 0.2, 0.1], [0, 1, 9, 2], 150),
    ]:
        attempt.case = f"With weights={w}, sds={sd} and n={n}"
        weights, sds = np.array(w), np.array(sd, dtype=float)
        counts = attempt.array(len(w), weights.copy(), sds.copy(), n)
        require((counts % 1 == 0).all(), "Your counts must be whole numbers.")
        require(counts.sum() == n, f"Your counts add up to {counts.sum():.0f}.")
        require(counts.min() >= 2, f"A stratum gets {counts.min():.0f}; each needs at least two.")
        terms = n * (weights * sds) ** 2
        yours, best = np.sum(terms / counts), np.sum(terms / allocate(weights, sds, n))
        baseline = "proportional allocation", np.sum(terms / allocate(weights, np.ones(len(w)), n))
        advice = (
            "The counts should be nearly proportional to weight times standard deviation: not to "
            "the weight alone, and not to the variance."
        )
        report.append(require_near_best(yours, best, 0.01, baseline, advice=advice))
    return f"For the survey {report[0]} The awkward cases are right too."


def _neyman_variance(cuts: Floats, t: float) -> float:
    """The variance per draw for exp(tZ), from the partial moments of a log-normal."""
    edges = np.concatenate([[-np.inf], np.sort(cuts), [np.inf]])
    mass, first, second = (
        math.exp(s**2 / 2) * np.diff(special.ndtr(edges - s)) for s in (0, t, 2 * t)
    )
    return float(np.sqrt(np.maximum(mass * second - first**2, 0)).sum() ** 2)


@exercise(
    "10.4",
    "best_cuts(t)",
    hints=[
        "Write a function of the three cuts that returns (sum of w * sd) squared. With the "
        "formula in the statement, s = 0 gives w, and s = t and s = 2t give the two moments.",
        "Hand that function to `scipy.optimize.minimize` with `method='Nelder-Mead'`, starting "
        "from t - 1, t and t + 1. Sort the cuts inside it.",
    ],
)
def best_cuts(attempt: Attempt) -> str:
    report, quartiles = [], special.ndtri(np.array([0.25, 0.5, 0.75]))
    for t in (1.0, 0.4, 2.0, -1.5):
        attempt.case = f"With t={t:g}"
        cuts = attempt.array(3, t)
        search = optimize.minimize(_neyman_variance, t + quartiles, (t,), method="Nelder-Mead")
        yours, plain = _neyman_variance(cuts, t), _neyman_variance(np.empty(0), t)
        equal = f"Equally likely strata give {_neyman_variance(quartiles, t):.4g}."
        found = require_near_best(yours, search.fun, 0.02, ("plain sampling", plain), advice=equal)
        report.append(f"{found} {equal}")
    return f"All four are within 2% of the best. At t = 1 {report[0]}"


class _Population:
    """Normal strata that count their draws, and can shift each one's first batch to trace it."""

    def __init__(self, sds: Floats, rng: np.random.Generator, shift: float = 0) -> None:
        self.means, self.used = 10.0 * np.arange(len(sds)), 0
        self._sds, self._rng, self._shifts = sds, rng, np.full(len(sds), shift)

    def draw(self, i: int, size: int) -> Floats:
        size = count(size, "size", minimum=0)
        shift, self._shifts[i] = self._shifts[i], 0
        self.used += size
        return self._rng.normal(self.means[i] + shift, self._sds[i], size)


@exercise(
    "10.5",
    "with_pilot(draw, weights, n)",
    hints=[
        "Spend about a tenth of n on a pilot, split equally, and keep only its standard "
        "deviations. Then allocate what is left.",
        "`ck.allocate(weights, sds, n - spent)` gives the counts. Call `draw` again for each "
        "stratum, and weight the means of these new values alone.",
    ],
)
def with_pilot(attempt: Attempt) -> str:
    n, repeats, report = 2000, 120, []
    for w, sd in [([0.1] * 10, [1] * 6 + [400] + [1] * 3), ([0.6, 0.38, 0.02], [1, 2, 300])]:
        weights, sds = np.array(w), np.array(sd, dtype=float)
        attempt.case = f"With {len(w)} strata, one far more variable than the rest, and n={n}"
        estimates = np.empty(repeats)
        for run in range(repeats):
            strata = _Population(sds, attempt.rng)
            estimates[run] = attempt.number(strata.draw, weights.copy(), n)
            require(strata.used <= n, f"You took {strata.used:,} draws. The pilot counts too.")
        truth, yours = weights @ strata.means, n * estimates.var(ddof=1)
        _require_unbiased(estimates, truth, attempt)
        best, proportional = (weights @ sds) ** 2, weights @ sds**2
        report.append(
            f"variance per draw is roughly {float(f'{yours:.2g}'):,.0f}. The best possible is "
            f"{best:,.0f}, and proportional allocation gives {proportional:,.0f}"
        )
        require(
            yours < 2 * best * chance_factors(attempt, repeats)[1],
            f"Your estimates centre on the answer, but their {report[-1]}.",
        )
        # Shifting a whole pilot leaves its sd alone, so it should leave the estimate alone too.
        traced = attempt.number(_Population(sds, attempt.rng, 1e8).draw, weights.copy(), n)
        require(
            abs(traced - truth) < 1000,
            "The values in your pilot, the first batch from each stratum, reach your estimate. "
            "They chose the counts, so averaging them in can bias it.",
        )
    return f"Unbiased, within budget, and the pilot is kept out. With ten strata your {report[0]}."
