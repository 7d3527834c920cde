"""Checks for the exercises on Monte Carlo integration."""

import math
from typing import Any

import numpy as np
from scipy import integrate, optimize, special, stats

from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.complaints import require
from coursekit.teaching.checker.estimates import Expected, judge_error_bar
from coursekit.teaching.checker.registry import exercise

_GRID = (np.arange(4000) + 0.5) / 4000


@exercise("05.1", "average(h, draw, n, rng)", without="ck.*")
def average(attempt: Attempt) -> str:
    """Hints:
    1. Make the draws with `draw(n, rng)` and apply `h` to them. Everything else is a summary of
       those n values, and not of the draws themselves.
    2. The estimate is `values.mean()`. Its standard error is `values.std(ddof=1)` divided by the
       square root of n.
    """
    attempt.case = "With h(x) = x**2 and X uniform on (0, 6)"
    sd = (6**4 / 5 - 12**2) ** 0.5
    values = {
        "That is h of the mean, and you need the mean of h.": 9,
        "That is the mean of X. Apply h to the draws.": 3,
    }
    factors = {"That fits the spread of the draws. You need the spread of h(draws).": 3**0.5 / sd}
    problem: tuple[Any, Any] = np.square, lambda size, rng: rng.uniform(0, 6, size)
    judge_error_bar(attempt, problem, 400, Expected(12, sd / 20, 1.5, values, {}, factors))

    attempt.case = "With h(x) = sqrt(x) and X exponential with rate 1"
    mean, problem = math.gamma(1.5), (np.sqrt, lambda size, rng: rng.exponential(size=size))
    judge_error_bar(attempt, problem, 150, Expected(mean, math.sqrt((1 - mean**2) / 150), 1.5))

    attempt.case = "With h(x) = 1 if x > 1 and 0 if not, and X standard normal"
    p, event = special.ndtr(-1), (lambda x: 1.0 * (x > 1), lambda size, rng: rng.normal(size=size))
    judge_error_bar(attempt, event, 500, Expected(p, math.sqrt(p * (1 - p) / 500), 1.5))
    return "For two means and a probability, your estimates and their standard errors are right."


@exercise("05.2", "integral(f, lower, upper, n, rng)", without="ck.*")
def integral(attempt: Attempt) -> str:
    """Hints:
    1. Try the faulty code in your head on f(x) = 1, from 0 to 10. What should it return?
    2. The mean of the values is the curve's average height. An area is height times width, and
       whatever multiplies an estimate multiplies its standard error too.
    """
    cases: list[tuple[str, Any, float, float, int]] = [
        ("x**2", np.square, 1, 100, 400),
        ("cos(x)", np.cos, -1.5, -1.25, 150),
        ("x**3", lambda x: x * x * x, -2, 3, 600),
    ]
    for name, f, lower, upper, n in cases:
        attempt.case = f"With f(x) = {name} from {lower} to {upper}"
        truth, width = integrate.quad(f, lower, upper)[0], upper - lower
        usual = np.std(width * f(lower + width * _GRID)) / n**0.5
        values = {
            "That is the curve's average height. The area needs the width too.": truth / width,
            "You have divided by the width, and should multiply.": truth / width**2,
        }
        factors = {"The standard error needs the interval's width as well.": 1 / width}
        expected = Expected(truth, usual, wrong_values=values, wrong_factors=factors)
        judge_error_bar(attempt, (f, lower, upper), n, expected)
    return "On wide and narrow intervals, your estimates and their standard errors are right."


@exercise("05.3", "interval(values, level)")
def interval(attempt: Attempt) -> str:
    """Hints:
    1. If the values are in metres, what are the units of the faulty `half`? What must they be, if
       it is to be added to the mean?
    2. The variance of the mean is var / n. The standard error is the square root of all that, which
       is `values.std(ddof=1) / np.sqrt(n)`.
    """
    for scale, n, level in [(0.05, 2000, 0.95), (30, 5000, 0.99), (4, 1000, 0.5)]:
        values = attempt.rng.exponential(scale, n)
        sd, z = values.std(ddof=1), stats.norm.ppf((1 + level) / 2)
        width = 2 * z * sd / n**0.5
        attempt.case = f"With {n:,} values of standard deviation {sd:.2g}, and level={level}"
        low, high = attempt.array(2, values, level)
        factors = {
            "It still has the variance where the standard deviation belongs.": sd,
            "It has the variance of the mean. Take the square root.": sd / n**0.5,
            "It fits single values, not their mean. Divide by the square root of n.": n**0.5,
            "Did you divide by n, where you need the square root of n?": n**-0.5,
            "It is a 95% interval, whatever `level` says.": 1.96 / z,
            "Each tail should hold half of 1 - level.": stats.norm.ppf(level) / z,
            "Return the lower end first.": -1,
        }
        mistakes = {advice: factor * width for advice, factor in factors.items()}
        # The 1% leaves room for a t quantile, or for dividing the sum of squares by n.
        attempt.equals("Your interval's width", high - low, width, mistakes, rtol=0.01)
        attempt.equals("Its centre", (low + high) / 2, values.mean(), atol=width / 200)
    return "Your intervals have the right centre and width, at three scales and three levels."


@exercise("05.4", "tail_integral(f, a, n, rng)", without="ck.*")
def tail_integral(attempt: Attempt) -> str:
    """Hints:
    1. As x runs from `a` up to infinity, which way does y run?
    2. The limits come out as 1 to 0. Turning them round cancels the minus sign in dx/dy, so the
       factor is its absolute value, 1 / y**2. Keep the sign of f itself.
    """
    cases: list[tuple[str, Any, float, int]] = [
        ("3 exp(-1.5 x)", lambda x: 3 * np.exp(-1.5 * x), 5, 400),
        ("-x exp(-x**2 / 2)", lambda x: -x * np.exp(-(x**2) / 2), 0.5, 200),
        ("(x - 1) exp(-x)", lambda x: (x - 1) * np.exp(-x), 0.2, 600),
    ]
    for name, f, a, n in cases:
        attempt.case = f"With f(x) = {name} and a={a}"
        truth, folded = integrate.quad(f, a, np.inf)[0], f(a - 1 + 1 / _GRID)
        sign = (
            "The sign is wrong. Reversing the limits cancels the minus in dx/dy."
            if truth > 0
            else "This integral is negative. Take the absolute value of dx/dy, and of nothing else."
        )
        mistakes = {sign: -truth, "That leaves out the factor |dx/dy| altogether.": folded.mean()}
        usual = np.std(folded / _GRID**2) / n**0.5
        judge_error_bar(attempt, (f, a), n, Expected(truth, usual, wrong_values=mistakes))
    return "For positive and negative integrands, your estimates and standard errors are right."


@exercise("05.5", "best_stretch(rate)")
def best_stretch(attempt: Attempt) -> str:
    """Hints:
    1. Every c gives the same mean, so minimise the mean of the square. Change the variable back to
       x: it becomes the integral of exp(-2 rate x) (c + x)**2 / c, from 0 to infinity.
    2. That integral is c / (2 rate) + 1 / (2 rate**2) + 1 / (4 c rate**3). Set its derivative in c
       to zero.
    """

    def variance(t: float) -> float:
        """One draw's variance over the squared integral, which depends only on t = c * rate."""
        return t / 2 + 1 / (4 * t) - 1 / 2

    best = optimize.minimize_scalar(variance, bounds=(0.01, 100), method="bounded").fun
    report = []
    for rate in (1, 0.04, 25):
        attempt.case = f"With rate={rate}"
        c = attempt.number(rate)
        require(c > 0, f"The stretch must be positive, and you returned {c:g}.")
        yours = variance(c * rate)
        comparison = f"{yours / rate**2:.4g} a draw, and the least possible is {best / rate**2:.4g}"
        advice = " A faster decay needs a smaller c." if variance(c / rate) < 1.02 * best else ""
        require(yours < 1.02 * best, f"Your c = {c:.4g} gives a variance of {comparison}.{advice}")
        report.append(f"At rate {rate} your variance is {comparison}.")
    return f"{report[0]} The other two rates are also within 2% of their best."
