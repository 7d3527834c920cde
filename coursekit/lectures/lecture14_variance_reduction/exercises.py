"""Checks for the exercises on variance reduction."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.complaints import require
from coursekit.teaching.checker.estimates import Expected, gain, judge_error_bar, require_budget
from coursekit.teaching.checker.recording import Counted, Recorded
from coursekit.teaching.checker.registry import exercise

GRID = (np.arange(20_000) + 0.5) / 20_000
#: An answer may scatter this many times as much as the method should.
_MOST = 1.5


def _passed(gains: list[str]) -> str:
    return (
        f"Unbiased, within budget, and with honest errors. You gain roughly {' and '.join(gains)}."
    )


@exercise("14.1", "antithetic_mean(h, n, rng)", without="ck.*")
def antithetic_mean(attempt: Attempt) -> str:
    """Hints:
    1. Draw n // 2 uniforms u, and form the averages `(h(u) + h(1 - u)) / 2`.
    2. Those averages are independent. Treat them as a plain sample of size n // 2.
    """
    gains = []
    problems: list[tuple[str, Any, int]] = [("exp(u)", np.exp, 200), ("log(1 + u)", np.log1p, 300)]
    for name, h, n in problems:
        attempt.case = f"For h(u) = {name} and n={n}"
        y = h(GRID)
        best, plain = np.std(y + y[::-1]) / math.sqrt(2 * n), y.std() / math.sqrt(n)
        scatters = {"That is plain Monte Carlo. Use the same u in both members of a pair.": plain}
        factors = {
            "Take the error from the pairs' averages, not from all n values.": plain / best,
            "There are n / 2 pairs, so divide by sqrt(n / 2).": 0.5**0.5,
        }
        expected = Expected(y.mean(), best, _MOST, {}, scatters, factors)
        require_budget(attempt, Recorded(h), (), n, n)
        gains.append(gain(plain, judge_error_bar(attempt, (h,), n, expected)))
    return _passed(gains)


@exercise("14.2", "controlled_mean(h, c, mean, n, rng)", without="ck.*")
def controlled_mean(attempt: Attempt) -> str:
    """Hints:
    1. Evaluate h and c at the same uniforms. The best coefficient is their covariance divided by
       the variance of c.
    2. Form `y - b * (c(u) - mean)`, and return its average and the standard error of that.
    """
    gains = []
    problems: list[tuple[str, Any, Any, float, int]] = [
        ("exp(u), with c(u) = u", np.exp, lambda u: u, 1 / 2, 400),
        ("5 cos(2u), with c(u) = u**2", lambda u: 5 * np.cos(2 * u), np.square, 1 / 3, 600),
    ]
    for name, h, c, mean, n in problems:
        attempt.case = f"For h(u) = {name}"
        y, control = h(GRID), c(GRID)
        plain, left = y.std() / math.sqrt(n), math.sqrt(1 - np.corrcoef(y, control)[0, 1] ** 2)
        b = np.polyfit(control, y, 1)[0]
        scatters = {
            "That is plain Monte Carlo. Is c centred on the `mean` that you are given?": plain,
            "That fits a coefficient of 1. Fit the best one.": np.std(y - control) / n**0.5,
            "That fits a coefficient of the wrong sign.": np.std(y + b * control) / n**0.5,
        }
        factors = {"Take the error from the corrected values, not from those of h.": 1 / left}
        expected = Expected(y.mean(), left * plain, _MOST, {}, scatters, factors)
        require_budget(attempt, Recorded(h), (c, mean), n, n)
        gains.append(gain(plain, judge_error_bar(attempt, (h, c, mean), n, expected)))
    return _passed(gains)


def _profit(price: float, stock: Any, demand: Any) -> Any:
    return price * np.minimum(stock, demand) - 2 * stock


@exercise("14.3", "extra_profit(profit, low, high, n, rng)")
def extra_profit(attempt: Attempt) -> str:
    """Hints:
    1. Do the two stock levels meet the same customers?
    2. Draw the demands once. Then the two profits are dependent, so take the standard error from
       their differences.
    """
    gains, demand = [], special.gammaincinv(4, GRID) * 25
    for price, low, high, n in [(5, 120, 125, 500), (9, 70, 80, 300)]:
        attempt.case, profit = f"With low={low} and high={high}", partial(_profit, price)
        a, b = profit(low, demand), profit(high, demand)
        best, plain = math.sqrt(np.var(b - a) / n), math.sqrt((a.var() + b.var()) / n)
        values = {"The sign is wrong: take the profit at `high` minus the other.": np.mean(a - b)}
        scatters = {"That is what separate days give. Use the same demands for both.": plain}
        factors = {"Adding the two variances assumes that they are independent.": plain / best}
        expected = Expected(np.mean(b - a), best, _MOST, values, scatters, factors)
        gains.append(gain(plain, judge_error_bar(attempt, (profit, low, high), n, expected)))
        require_budget(attempt, Recorded(profit), (low, high), n, n, "profit")
    return _passed(gains)


def _spreads(rng: np.random.Generator, low: float, high: float, size: Any) -> Any:
    return rng.uniform(low, high, size)


@exercise("14.4", "exceedance(draw, a, n, rng)")
def exceedance(attempt: Attempt) -> str:
    """Hints:
    1. If you knew that S = s, what would the probability be? You need not draw Z at all.
    2. Average `stats.norm.sf(a / s)` over the draws s.
    """
    gains = []
    for low, high, a, n in [(1, 2, 2, 400), (2, 6, 3, 150)]:
        attempt.case = f"With S uniform from {low} to {high}, and a={a}"
        chance = special.ndtr(-a / (low + (high - low) * GRID))
        p, draw = chance.mean(), Counted(partial(_spreads, attempt.rng, low, high))
        best, plain = chance.std() / math.sqrt(n), math.sqrt(p * (1 - p) / n)
        scatters = {"That is plain counting. Replace each hit by its probability given S.": plain}
        factors = {
            "The terms are no longer 0 or 1, so p(1 - p) is not their variance.": plain / best
        }
        attempt.call(draw, a, n, attempt.rng)
        require(draw.used <= n, f"You take {draw.used:,} draws of S, and the budget is {n:,}.")
        expected = Expected(p, best, _MOST, {}, scatters, factors)
        gains.append(gain(plain, judge_error_bar(attempt, (draw.function, a), n, expected)))
    return _passed(gains)


@exercise("14.5", "best_power(h)")
def best_power(attempt: Attempt) -> str:
    """Hints:
    1. With the best coefficient, the variance is multiplied by 1 - rho**2. So make the squared
       correlation of h(U) and U**p as large as you can.
    2. Compute the correlation on a fine grid of u, or on one fixed sample, for each of a few
       hundred values of p.
    """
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
        rho = np.array([np.corrcoef(y, u**power)[0, 1] for power in powers])
        yours, *others = 1 / (1 - rho**2)
        signed = rho[0] < 0 and not 0.11 < p < 9.9  # The least negative is at an end.
        require(
            yours > 0.9 * max(others),
            f"Your power {p:.3g} gains {yours:.3g}, and the best gains {max(others):.3g}.",
            "It is the size of the correlation that counts, not its sign." * bool(signed),
        )
        gains.append(f"{float(f'{yours:.2g}'):,.0f}")
    return f"Your powers gain about {', '.join(gains)}: each within 10% of the best."
