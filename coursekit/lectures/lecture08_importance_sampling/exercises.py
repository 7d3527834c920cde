"""Checks for the exercises on importance sampling."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from coursekit.distributions.base import Distribution
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.teaching.checker.attempt import Attempt, numbers, parts, require
from coursekit.teaching.checker.efficiency import estimate_and_error, require_near_best
from coursekit.teaching.checker.error_bars import judge_error_bar
from coursekit.teaching.checker.registry import exercise


def _normal(x: Any) -> Any:
    return np.exp(-np.square(x) / 2) / math.sqrt(2 * math.pi)


def _exponential(x: Any) -> Any:
    return 2 * np.exp(-2 * np.abs(x)) * (np.asarray(x) >= 0)


@exercise(
    "08.1",
    "weighted_mean(h, f, proposal, n, rng)",
    hints=[
        "Draw `y = proposal.rvs(size=n, random_state=rng)`. Each draw's weight is "
        "`f(y) / proposal.pdf(y)`.",
        "The terms are `h(y)` times the weights. Return their mean, and their standard deviation "
        "divided by the square root of n.",
    ],
)
def weighted_mean(attempt: Attempt) -> str:
    forgot = "That is the mean of h under the proposal. Did you leave out the weights?"
    twice = "That fits weights of f alone. Divide by the proposal's density."
    attempt.case = "For E[X²] under N(0, 1), from N(1, sd 2)"
    # f g is the density of N(0, 5) at 1, times that of N(1/5, 4/5).
    mistakes = {forgot: 5, twice: stats.norm.pdf(1, 0, 5**0.5) * (1 / 25 + 4 / 5)}
    judge_error_bar(attempt, (np.square, _normal, stats.norm(1, 2)), 150, 1, mistakes)
    attempt.case = "For P(X > 3) under an exponential of rate 2, from one of rate 0.4"
    problem = (lambda x: np.asarray(x) > 3, _exponential, stats.expon(scale=2.5))
    judge_error_bar(attempt, problem, 150, math.exp(-6), {forgot: math.exp(-1.2)})
    return "Your estimates are unbiased, and they scatter by as much as your standard errors say."


@exercise(
    "08.2",
    "self_normalised(values, log_weights)",
    hints=[
        "Subtract the largest log weight from all of them before you call `np.exp`. That "
        "multiplies the weights by a constant, which cancels.",
        "Scale the weights `w` to sum to 1. The estimate is `sum(w * values)`, the squared error "
        "is `sum(w**2 * (values - estimate)**2)`, and the ESS is `1 / sum(w**2)`.",
    ],
)
def self_normalised(attempt: Attempt) -> str:
    for n, shift in ((500, 1.0), (2000, -1500.0), (1000, 900.0)):
        values = attempt.rng.normal(3, 2, n)
        logs = -((values - 4) ** 2) / 2
        logs[values < -1] = -np.inf
        w = special.softmax(logs)
        mean = w @ values
        attempt.case = f"With log weights up to {shift:g}"
        result = parts(attempt.call(values.copy(), logs + shift), "estimate", "se", "ess")
        require(
            abs(shift) < 700 or np.isfinite(np.asarray(result, dtype=float)).all(),
            "Your function returned NaN or infinity: `np.exp` can't cope with logs of that size.",
        )
        estimate, se, ess = numbers(result, 3)
        by_n = math.isclose(estimate, np.mean(np.exp(logs + 1) * values), rel_tol=1e-6)
        require(
            math.isclose(estimate, mean, rel_tol=1e-6),
            f"Your estimate is {estimate:.6g}, and should be {mean:.6g}."
            + " Divide by the sum of the weights, not by n." * by_n,
        )
        error = math.sqrt(w**2 @ (values - mean) ** 2)
        require(
            math.isclose(se, error, rel_tol=0.01),
            f"The estimate is right, but your standard error is {se:.3g}, and should be "
            f"{error:.3g}. Measure each value from the estimate, and square the weights.",
        )
        require(
            math.isclose(ess, 1 / (w @ w), rel_tol=0.01),
            f"Your ESS is {ess:.4g}, and should be {1 / (w @ w):.4g}. It is a number of draws, "
            "between 1 and n.",
        )
    return "All three numbers are right, even for weights that no float can hold."


@exercise(
    "08.3",
    "odd_moment_proposal(k)",
    hints=[
        "Plot |x|^k times the normal density. How many peaks has it, where are they, and how "
        "wide? No single bell can follow it.",
        "`stats.dgamma(shape, scale=s)` is a gamma with a random sign. Put its peaks, which are "
        "at ±(shape - 1) s, on yours, and then tune the shape.",
    ],
)
def odd_moment_proposal(attempt: Attempt) -> str:
    for k in (3, 5, 9):
        attempt.case = f"With k={k}"
        proposal = _on_the_line(attempt.call(k))
        # The mean is 0, so the variance is the mean square of the terms.
        x = np.linspace(-60, 60, 24_000)
        log_g = numbers(np.maximum(attempt.run(proposal.probe, x), -1e300), len(x), "Its density")
        log_q = k * np.log(abs(x)) + stats.norm.logpdf(x)
        missed = log_g == -1e300
        require(
            np.exp(log_q[missed]).sum() <= 1e-9 * np.exp(log_q).sum(),
            f"Your proposal never lands near x={x[np.where(missed, log_q, -np.inf).argmax()]:.2g}, "
            "where h f is not zero.",
        )
        squares = np.where(missed, -np.inf, 2 * log_q - log_g)
        require(
            max(squares[0], squares[-1]) < squares.max() - 10 and squares.max() < 300,
            "Your proposal's tails are too light: the variance is infinite, or as good as.",
        )
        yours = float(np.trapezoid(np.exp(squares), x))
        plain, best = _absolute_moment(2 * k), _absolute_moment(k) ** 2
        report = require_near_best(yours, best, 0.25, ("plain sampling", plain))
    return f"All three are within 25% of the best. At k=9 {report}"


@exercise(
    "08.4",
    "normal_tail_chance(a, n, rng)",
    hints=[
        "The estimator is an average over all n draws. What does a draw below `a` contribute to "
        "it, and what does the faulty code do with that draw?",
        "A miss is a term equal to 0, not a term to leave out: use `(y > a) * w`. The standard "
        "error needs those zeros too.",
    ],
)
def normal_tail_chance(attempt: Attempt) -> str:
    n = 100  # A loop that calls scipy for every draw must finish in time.
    for a in (1.5, 3.0, 4.5):
        attempt.case, p = f"With a={a}", float(stats.norm.sf(a))
        mistakes = {
            "That is twice too much. Half the draws miss; are you averaging only the hits?": 2 * p,
            "That is the chance under the proposal. Did you leave out the weights?": 0.5,
        }
        judge_error_bar(attempt, (a,), n, p, mistakes)
        # The error bars have just been found honest, so they can stand for the variance.
        errors = [estimate_and_error(attempt.call(a, n, attempt.rng))[1] for _ in range(20)]
        saving = p * (1 - p) / n / max(float(np.mean(np.square(errors))), 1e-300)
        require(
            saving > 3,
            f"That is unbiased, but it reduces little or nothing: its variance is {1 / saving:.2g} "
            "times that of plain sampling. Draw from a proposal that lives near `a`.",
        )
    return "Your estimates are unbiased, with honest errors far below those of plain sampling."


@exercise(
    "08.5",
    "log_area(log_f, proposal, n, rng)",
    hints=[
        "Take h = 1. The mean of the unnormalised weights, f/g, estimates the area under f.",
        "With `top` the largest log weight, the answer is `top + np.log(np.mean(np.exp(log_w - "
        "top)))`. Or use `scipy.special.logsumexp`, and subtract log n.",
    ],
)
def log_area(attempt: Attempt) -> str:
    n = 20_000
    for a, b in ((3, 6), (40, 15), (1500, 2500)):
        attempt.case = f"With log f = {a - 1} log p + {b - 1} log(1 - p)"

        def log_f(p: Any, a: int = a, b: int = b) -> Any:
            return special.xlogy(a - 1, p) + special.xlog1py(b - 1, np.negative(p))

        c, d = (a + 3) / 4, (b + 3) / 4
        exact = float(special.betaln(a, b))
        log_square = special.betaln(2 * a - c, 2 * b - d) + special.betaln(c, d) - 2 * exact
        error = math.sqrt(math.expm1(log_square) / n)
        result = attempt.call(log_f, stats.beta(c, d), n, attempt.rng)
        require(
            not (np.ndim(result) == 0 and result == -math.inf),
            "Your function returned -inf: the weights underflowed to 0. Stay in logs.",
        )
        found = float(numbers(result, ()))
        allowed = error * stats.norm.isf(attempt.level() / 20)
        advice = "The log of the mean weight is wanted, which is not the mean of the logs."
        if abs(found - exact - math.log(n)) < allowed:
            advice = "That is the log of the weights' sum. Divide by n."
        require(
            abs(found - exact) < allowed,
            f"You returned {found:.3f}, and the exact value is {exact:.3f}. {advice}",
        )
    return "Your log areas are right, down to an area far below the smallest float."


def _on_the_line(result: Any) -> Distribution:
    try:
        proposal = as_distribution(result, "Your proposal")
    except ValueError as error:
        raise AssertionError(str(error)) from None
    require(
        not proposal.discrete and proposal.dim == 1 and proposal.normalized,
        "Return a continuous distribution of one variable from scipy.stats, such as stats.t(5).",
    )
    return proposal


def _absolute_moment(k: int) -> float:
    """E|Z|^k for a standard normal."""
    return 2 ** (k / 2) * math.gamma((k + 1) / 2) / math.sqrt(math.pi)
