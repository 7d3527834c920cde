"""Checks for the exercises on variance reduction."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from coursekit.teaching.checker.attempt import Attempt, require
from coursekit.teaching.checker.efficiency import estimate_and_error
from coursekit.teaching.checker.error_bars import Counted, judge_reduction
from coursekit.teaching.checker.registry import exercise

GRID = (np.arange(20_000) + 0.5) / 20_000


def _passed(gains: list[str]) -> str:
    return (
        f"Unbiased, within budget, and with honest errors. You gain roughly {' and '.join(gains)}."
    )


@exercise(
    "14.1",
    "antithetic_mean(h, n, rng)",
    hints=[
        "Draw n // 2 uniforms u, and form the averages `(h(u) + h(1 - u)) / 2`.",
        "Those averages are independent. Treat them as a plain sample of size n // 2.",
    ],
)
def antithetic_mean(attempt: Attempt) -> str:
    gains = []
    problems: list[tuple[str, Any, int]] = [("exp(u)", np.exp, 200), ("log(1 + u)", np.log1p, 300)]
    for name, h, n in problems:
        attempt.case = f"For h(u) = {name} and n={n}"
        y = h(GRID)
        best, plain = np.std(y + y[::-1]) / math.sqrt(2 * n), y.std() / math.sqrt(n)
        factors = {"Take the error from the pairs' averages, not from all n values.": plain / best}
        halved = "There are n / 2 pairs, so divide by sqrt(n / 2)."
        factors[halved] = 0.5**0.5
        advice = "Is the same u used in both members of a pair?"
        args = (Counted(h),)
        gains.append(judge_reduction(attempt, args, n, y.mean(), (best, plain), advice, factors))
        # An error bar that is too short by root 2 can slip past a comparison with the scatter.
        runs = [attempt.call(h, 20 * n, attempt.rng) for _ in range(5)]
        se = np.mean([estimate_and_error(run)[1] for run in runs]) * math.sqrt(20)
        require(abs(se / best - factors[halved]) > 0.05, halved)
    return _passed(gains)


@exercise(
    "14.2",
    "controlled_mean(h, c, mean, n, rng)",
    hints=[
        "Evaluate h and c at the same uniforms. The best coefficient is their covariance divided "
        "by the variance of c.",
        "Form `y - b * (c(u) - mean)`, and return its average and the standard error of that.",
    ],
)
def controlled_mean(attempt: Attempt) -> str:
    gains, n = [], 1000
    problems: list[tuple[str, Any, Any, float]] = [
        ("exp(u), with c(u) = u", np.exp, lambda u: u, 1 / 2),
        ("5 cos(2u), with c(u) = u**2", lambda u: 5 * np.cos(2 * u), np.square, 1 / 3),
    ]
    for name, h, c, mean in problems:
        attempt.case = f"For h(u) = {name}"
        y = h(GRID)
        plain, left = y.std() / math.sqrt(n), math.sqrt(1 - np.corrcoef(y, c(GRID))[0, 1] ** 2)
        factors = {"Take the error from the corrected values, not from those of h.": 1 / left}
        advice = "Fit the coefficient, mind its sign, and centre c on the mean that you are given."
        args, errors = (Counted(h), c, mean), (left * plain, plain)
        gains.append(judge_reduction(attempt, args, n, y.mean(), errors, advice, factors))
    return _passed(gains)


def _profit(stock: Any, demand: Any) -> Any:
    return 5 * np.minimum(stock, demand) - 2 * stock


@exercise(
    "14.3",
    "extra_profit(profit, low, high, n, rng)",
    hints=[
        "Do the two stock levels meet the same customers?",
        "Draw the demands once. Then the two profits are dependent, so take the standard error "
        "from their differences.",
    ],
)
def extra_profit(attempt: Attempt) -> str:
    gains, n, demand = [], 500, stats.gamma(4, scale=25).ppf(GRID)
    for low, high in [(80, 90), (120, 125)]:
        attempt.case = f"With low={low} and high={high}"
        a, b = _profit(low, demand), _profit(high, demand)
        best, plain = math.sqrt(np.var(b - a) / n), math.sqrt((a.var() + b.var()) / n)
        factors = {"Adding the two variances assumes that they are independent.": plain / best}
        args, advice = (Counted(_profit), low, high), "Use the same demands for both."
        truth = np.mean(b - a)
        gains.append(
            judge_reduction(attempt, args, n, truth, (best, plain), advice, factors, 2 * n)
        )
    return _passed(gains)


def _spreads(rng: np.random.Generator, low: float, high: float, size: Any) -> Any:
    return rng.uniform(low, high, size)


@exercise(
    "14.4",
    "exceedance(draw, a, n, rng)",
    hints=[
        "If you knew that S = s, what would the probability be? You need not draw Z at all.",
        "Average `stats.norm.sf(a / s)` over the draws s.",
    ],
)
def exceedance(attempt: Attempt) -> str:
    gains, n = [], 1000
    for low, high, a in [(1, 2, 2), (2, 6, 3)]:
        attempt.case = f"With S uniform from {low} to {high}, and a={a}"
        chance = special.ndtr(-a / (low + (high - low) * GRID))
        p, draw = chance.mean(), Counted(partial(_spreads, attempt.rng, low, high))
        best, plain = chance.std() / math.sqrt(n), math.sqrt(p * (1 - p) / n)
        factors = {
            "The terms are no longer 0 or 1, so p(1 - p) is not their variance.": plain / best
        }
        advice = "Replace each hit or miss by its probability given S."
        gains.append(judge_reduction(attempt, (draw, a), n, p, (best, plain), advice, factors))
    return _passed(gains)


@exercise(
    "14.5",
    "best_power(h)",
    hints=[
        "With the best coefficient, the variance is multiplied by 1 - rho**2. So make the squared "
        "correlation of h(U) and U**p as large as you can.",
        "Compute the correlation on a fine grid of u, or on one fixed sample, for each of a few "
        "hundred values of p.",
    ],
)
def best_power(attempt: Attempt) -> str:
    u, gains = GRID[2::5], []
    problems: list[tuple[str, Any]] = [
        ("exp(3u)", lambda u: np.exp(3 * u)),
        ("log(1 + 9u)", lambda u: np.log1p(9 * u)),
        ("sqrt(1 - u**2)", lambda u: np.sqrt(1 - u**2)),
    ]
    for name, h in problems:
        attempt.case = f"For h(u) = {name}"
        p, y = attempt.number(h), h(u)
        require(0.1 <= p <= 10, f"Your power is {p:.3g}, and must lie between 0.1 and 10.")
        powers = [p, *np.geomspace(0.1, 10, 200)]
        yours, *others = (1 / (1 - np.corrcoef(y, u**power)[0, 1] ** 2) for power in powers)
        require(
            yours > 0.9 * max(others),
            f"Your power {p:.3g} gains {yours:.3g}, and the best gains {max(others):.3g}. It is "
            "the size of the correlation that counts, not its sign.",
        )
        gains.append(f"{float(f'{yours:.2g}'):,.0f}")
    return f"Your powers gain about {', '.join(gains)}: each within 10% of the best."
