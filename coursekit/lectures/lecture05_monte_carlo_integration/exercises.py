"""Checks for the exercises on Monte Carlo integration."""

import math
from typing import Any

import numpy as np
from scipy import integrate, optimize, stats

from coursekit.teaching.checker.attempt import Attempt, require
from coursekit.teaching.checker.error_bars import judge_error_bar
from coursekit.teaching.checker.registry import exercise


@exercise(
    "05.1",
    "average(h, draw, n, rng)",
    hints=[
        "Make the draws with `draw(n, rng)` and apply `h` to them. Everything else is a summary "
        "of those n values, and not of the draws themselves.",
        "The estimate is `values.mean()`. Its standard error is `values.std(ddof=1)` divided by "
        "the square root of n.",
    ],
)
def average(attempt: Attempt) -> str:
    attempt.case = "With h(x) = x**2 and X uniform on (0, 6)"
    judge_error_bar(
        attempt,
        (lambda x: x**2, lambda size, rng: rng.uniform(0, 6, size)),
        900,
        truth=12,
        wrong_values={
            "That is h of the mean, and you need the mean of h.": 9,
            "That is the mean of X. Apply h to the draws.": 3,
        },
        wrong_factors={
            "That fits the spread of the draws. You need the spread of h(draws).": (
                3**0.5 / (6**4 / 5 - 12**2) ** 0.5
            )
        },
    )
    attempt.case = "With h(x) = sqrt(x) and X exponential with rate 1"
    problem = np.sqrt, lambda size, rng: rng.exponential(size=size)
    judge_error_bar(attempt, problem, 300, math.gamma(1.5))
    attempt.case = "With h(x) = 1 if x > 1 and 0 if not, and X standard normal"
    event = (lambda x: 1.0 * (x > 1)), lambda size, rng: rng.normal(size=size)
    judge_error_bar(attempt, event, 500, float(stats.norm.sf(1)))
    return "For two means and a probability, your estimates and their standard errors are right."


@exercise(
    "05.2",
    "integral(f, lower, upper, n, rng)",
    hints=[
        "Try the faulty code in your head on f(x) = 1, from 0 to 10. What should it return?",
        "The mean of the values is the curve's average height. An area is height times width, "
        "and whatever multiplies an estimate multiplies its standard error too.",
    ],
)
def integral(attempt: Attempt) -> str:
    cases: list[tuple[str, Any, float, float, int]] = [
        ("x**2", lambda x: x**2, 1, 100, 400),
        ("cos(x)", np.cos, -3, -2.75, 250),
        ("x**3", lambda x: x**3, -2, 3, 600),
    ]
    for name, f, lower, upper, n in cases:
        attempt.case = f"With f(x) = {name} from {lower} to {upper}"
        truth, width = integrate.quad(f, lower, upper)[0], upper - lower
        values = {
            "That is the curve's average height. The area needs the width too.": truth / width,
            "You have divided by the width, and should multiply.": truth / width**2,
        }
        factors = {"The standard error needs the interval's width as well.": 1 / width}
        judge_error_bar(attempt, (f, lower, upper), n, truth, values, factors)
    return "On wide and narrow intervals, your estimates and their standard errors are right."


@exercise(
    "05.3",
    "interval(values, level)",
    hints=[
        "If the values are in metres, what are the units of the faulty `half`? What must they be, "
        "if it is to be added to the mean?",
        "The variance of the mean is var / n. The standard error is the square root of all that, "
        "which is `values.std(ddof=1) / np.sqrt(n)`.",
    ],
)
def interval(attempt: Attempt) -> str:
    for scale, n, level in [(0.05, 2000, 0.95), (30, 5000, 0.99), (4, 1000, 0.5)]:
        values = attempt.rng.exponential(scale, n)
        sd, z = values.std(ddof=1), stats.norm.ppf((1 + level) / 2)
        half = z * sd / n**0.5
        attempt.case = f"With {n:,} values of standard deviation {sd:.2g}, and level={level}"
        low, high = attempt.array(2, values.copy(), level)
        factor = (high - low) / 2 / half
        mistakes = {
            " It still has the variance where the standard deviation belongs.": sd,
            " It has the variance of the mean. Take the square root.": sd / n**0.5,
            " It fits single values, not their mean. Divide by the square root of n.": n**0.5,
            " Did you divide by n, where you need the square root of n?": n**-0.5,
            " It is a 95% interval, whatever `level` says.": 1.96 / z,
            " Each tail should hold half of 1 - level.": stats.norm.ppf(level) / z,
            " Return the lower end first.": -1,
        }
        # The 1% leaves room for a t quantile, or for dividing the sum of squares by n.
        advice = [
            text for text, wrong in mistakes.items() if abs(factor - wrong) <= abs(wrong) / 99
        ]
        require(
            abs(factor - 1) < 0.01,
            f"Your interval is {high - low:.3g} wide, and should be {2 * half:.3g}."
            + "".join(advice[:1]),
        )
        require(
            abs((low + high) / 2 - values.mean()) < 0.01 * half,
            f"Your interval is centred on {(low + high) / 2:.5g}, not on the mean of the values, "
            f"{values.mean():.5g}.",
        )
    return "Your intervals have the right centre and width, at three scales and three levels."


@exercise(
    "05.4",
    "tail_integral(f, a, n, rng)",
    hints=[
        "As x runs from `a` up to infinity, which way does y run?",
        "The limits come out as 1 to 0. Turning them round cancels the minus sign in dx/dy, so "
        "the factor is its absolute value, 1 / y**2. Keep the sign of f itself.",
    ],
)
def tail_integral(attempt: Attempt) -> str:
    cases: list[tuple[str, Any, float, int]] = [
        ("3 exp(-x)", lambda x: 3 * np.exp(-x), 5, 400),
        ("-x exp(-x**2 / 2)", lambda x: -x * np.exp(-(x**2) / 2), 0.5, 300),
        ("(x - 1) exp(-x)", lambda x: (x - 1) * np.exp(-x), -0.5, 600),
    ]
    for name, f, a, n in cases:
        attempt.case = f"With f(x) = {name} and a={a}"
        truth = integrate.quad(f, a, np.inf)[0]
        bare = integrate.quad(lambda y, f=f, a=a: f(a - 1 + 1 / y), 0, 1)[0]
        sign = (
            "The sign is wrong. Reversing the limits cancels the minus in dx/dy."
            if truth > 0
            else "This integral is negative. Take the absolute value of dx/dy, and of nothing else."
        )
        mistakes = {sign: -truth, "That leaves out the factor |dx/dy| altogether.": bare}
        judge_error_bar(attempt, (f, a), n, truth, mistakes)
    return "For positive and negative integrands, your estimates and standard errors are right."


@exercise(
    "05.5",
    "best_stretch(rate)",
    hints=[
        "Every c gives the same mean, so minimise the mean of the square. Change the variable back "
        "to x: it becomes the integral of exp(-2 rate x) (c + x)**2 / c, from 0 to infinity.",
        "That integral is c / (2 rate) + 1 / (2 rate**2) + 1 / (4 c rate**3). Set its derivative "
        "in c to zero.",
    ],
)
def best_stretch(attempt: Attempt) -> str:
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
