"""Checks for the exercises on Metropolis-Hastings."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from coursekit import datasets
from coursekit.core.arrays import Floats
from coursekit.teaching.checker.attempt import Attempt, numbers, require, shaped_like
from coursekit.teaching.checker.chains import settles_on
from coursekit.teaching.checker.registry import exercise

NO_HASTINGS = "That is what you get with no Hastings term: the ratio needs g(x | y) / g(y | x)."
UPSIDE_DOWN = "Your Hastings term is upside down: the move back, g(x | y), goes on top."
LEFT_OUT = (
    "Are the rejected steps left out? After a rejection the chain stays where it is, and that "
    "point must be recorded again."
)
_MIDPOINTS = (np.arange(600) + 0.5) / 600  # At these quantiles, an average is an integral.
_LENGTH, _WARMUP = 12_000, 200


@exercise(
    "11.1",
    "transition_matrix(f, g)",
    hints=[
        "To move from x to a different y, the chain must propose y and accept it: that has chance "
        "`g[x, y] * min(1, f[y] * g[y, x] / (f[x] * g[x, y]))`.",
        "The chain stays at x if it proposes x, or if it rejects anything else. So the diagonal "
        "gets whatever makes each row sum to 1.",
    ],
)
def transition_matrix(attempt: Attempt) -> str:
    for size in (3, 2, 6):
        f, g = attempt.rng.uniform(1, 9, size), attempt.rng.dirichlet(np.full(size, 3), size)
        attempt.case = f"With {size} states"
        p = attempt.array((size, size), f.copy(), g.copy())
        uphill = f / f[:, np.newaxis]
        exact = _matrix(g, uphill * g.T / g)
        if np.allclose(p, exact, atol=1e-6):
            continue
        moves = ~np.eye(size, dtype=bool)
        mistakes = {
            f"The moves are right, but the diagonal is not. {LEFT_OUT}": exact,
            NO_HASTINGS: _matrix(g, uphill),
            UPSIDE_DOWN: _matrix(g, uphill * g / g.T),
            "Yours is the transpose: row x should hold the moves out of x.": exact.T,
        }
        advice = [text for text, q in mistakes.items() if np.allclose(p[moves], q[moves])]
        x, y = np.unravel_index(abs(p - exact).argmax(), p.shape)
        complaint = f"P[{x}, {y}] is {p[x, y]:.4g}, and should be {exact[x, y]:.4g}."
        raise AssertionError(" ".join([complaint, *advice[:1]]))
    return "Your matrices are right for 2, 3 and 6 states, with lopsided proposals."


def _matrix(g: Floats, ratio: Floats) -> Floats:
    p = g * np.minimum(1, ratio)
    return p + np.diag(1 - p.sum(axis=1))


@exercise(
    "11.2",
    "independence_chain(log_f, scale, n, rng)",
    hints=[
        "The proposal's density is proportional to 1 / (1 + (y / scale)**2). Accept y with chance "
        "w(y) / w(x), where w = f / g, and record the chain's point after every step.",
        "Stay in logs: with `log_w = log_f(y) + np.log1p((y / scale) ** 2)`, accept if "
        "`np.log(rng.random())` is below the new `log_w` minus the present one.",
    ],
)
def independence_chain(attempt: Attempt) -> str:
    for mean, sd, scale, constant in [(1, 1, 1.5, 0), (-8, 15, 20, -5000)]:
        target, proposal = stats.norm(mean, sd), stats.cauchy(0, scale)
        attempt.case = f"With a normal target of mean {mean} and sd {sd}, and scale={scale}"
        result = attempt.call(_normal(mean, sd, constant), scale, _LENGTH, attempt.rng)
        require(
            not constant or np.ptp(numbers(result, _LENGTH)) > 0,
            f"The chain never moves. Here log_f is about {constant}, so its exponential is 0: "
            "subtract the logs, instead of dividing the densities.",
        )
        chain = _states(result)
        x = np.linspace(*target.interval(1 - 1e-9), 2000)
        mistakes = {
            NO_HASTINGS: shaped_like(x, target.pdf(x) * proposal.pdf(x)),
            UPSIDE_DOWN: shaped_like(x, target.pdf(x) * proposal.pdf(x) ** 2),
        }
        settles_on(attempt, chain, target, mistakes)
        here, there = (
            target.logpdf(points) - proposal.logpdf(points)
            for points in (target.ppf(_MIDPOINTS), proposal.ppf(_MIDPOINTS))
        )
        _require_rate(attempt, chain, _accepted(there - here[:, np.newaxis]))
    return "Your chain settles on both targets, and moves as often as this proposal should."


@exercise(
    "11.3",
    "tuned_step(log_f, start, rng)",
    hints=[
        "Run a few hundred steps and count the acceptances. Too many means that the step is too "
        "small, and too few that it is too large. Change it by a factor, and run again.",
        "Try `step *= np.exp(2 * (rate - 0.44))` after each run of 200 steps. Thirty rounds are "
        "enough to travel from 1 to any of the widths.",
    ],
)
def tuned_step(attempt: Attempt) -> str:
    rates = []
    for target, log_f in [
        (stats.norm(3, 0.8), _normal(3, 0.8)),
        (stats.norm(-1, 0.002), _normal(-1, 0.002)),
        (stats.gamma(3, scale=400), lambda x: 2 * math.log(x) - x / 400 if x > 0 else -math.inf),
        (stats.laplace(0, 0.05), lambda x: -abs(x) / 0.05),
    ]:
        attempt.case = f"With a target of standard deviation {target.std():.3g}"
        step = attempt.number(log_f, float(target.median()), attempt.rng)
        require(step > 0, f"A step size must be positive, and you returned {step:g}.")
        rate = _walk_rate(target.logpdf, target.ppf(_MIDPOINTS), step)
        require(
            0.3 <= rate <= 0.6,
            f"Your step of {step:.3g} accepts {rate:.1%} of proposals in the long run, so it is "
            f"too {'small' if rate > 0.6 else 'large'}.",
        )
        rates.append(f"{rate:.0%}")
    return f"On four targets of very different widths, your steps accept {', '.join(rates)}."


@exercise(
    "11.4",
    "gamma_chain(shape, step, n, rng)",
    hints=[
        "Is proposing 2x from x as likely, per unit of length, as proposing x from 2x? And what "
        "should the chain record when it rejects?",
        "The Hastings term is y / x, so add `np.log(y / x)` to the log ratio. Append x after every "
        "step, outside the `if`.",
    ],
)
def gamma_chain(attempt: Attempt) -> str:
    for shape, step in [(3, 1.2), (0.7, 3), (12, 0.7)]:
        attempt.case = f"With shape={shape} and step={step}"
        chain = _states(attempt.call(shape, step, _LENGTH, attempt.rng))
        lost = {NO_HASTINGS: 1, UPSIDE_DOWN: 2}  # powers of x, from the density
        mistakes = {text: stats.gamma(shape - k) for text, k in lost.items() if shape > k}
        settles_on(attempt, chain, stats.gamma(shape), mistakes)
        logs = stats.loggamma(shape)  # On the log scale the proposal is a plain random walk.
        _require_rate(attempt, chain, _walk_rate(logs.logpdf, logs.ppf(_MIDPOINTS), step))
    return "Both bugs are gone: your chain settles on all three gammas, and keeps its repeats."


@exercise(
    "11.5",
    "ed90(dose, trials, successes, rng)",
    hints=[
        "Sample (alpha, beta) as in the lecture, and solve alpha + beta log(dose) = log(0.9 / 0.1) "
        "for the dose at every draw.",
        "Each draw gives `np.exp((np.log(9) - alpha) / beta)`; return the median of those. Four "
        "tuned chains of 5,000 draws are long enough.",
    ],
)
def ed90(attempt: Attempt) -> str:
    serum = datasets.serum().to_numpy().T
    other = np.array([[1, 2, 4, 8, 16], [50, 30, 30, 40, 60], [4, 7, 15, 31, 56]])
    for dose, trials, successes in (serum, other):
        trials, successes = trials.astype(int), successes.astype(int)
        attempt.case = f"With {successes.tolist()} successes out of {trials.tolist()}"
        answer = attempt.number(dose.astype(float), trials.copy(), successes.copy(), attempt.rng)
        low, high = _middle_doses(dose, trials, successes, math.log(9))
        if low <= answer <= high:
            continue
        mistakes = {
            "That is the ED50.": _middle_doses(dose, trials, successes, 0),
            "The log odds of 90% are log(9), not 0.9.": _middle_doses(dose, trials, successes, 0.9),
            "That is the log of the dose.": np.log([low, high]),
        }
        advice = [text for text, (a, b) in mistakes.items() if a <= answer <= b]
        raise AssertionError(
            f"You returned {answer:.4g}, but the posterior's 44% and 56% points are {low:.4g} and "
            f"{high:.4g}. {advice[0] if advice else 'If you are close, run the chain for longer.'}"
        )
    return "Your ED90 agrees with quadrature, for the serum and for a second experiment."


def _middle_doses(dose: Floats, trials: Floats, successes: Floats, log_odds: float) -> Floats:
    """The posterior's 44% and 56% points for the dose with these log odds, by quadrature."""
    grid = np.linspace(math.log(dose.min()), math.log(dose.max()) + 2, 500)
    m, beta = np.meshgrid(grid, np.linspace(0.4, 4, 60))
    alpha = log_odds - beta * m
    logit = alpha[..., np.newaxis] + beta[..., np.newaxis] * np.log(dose)
    log_p = logit @ successes - np.logaddexp(0, logit) @ trials
    log_p += np.log(beta) - ((alpha - 10) ** 2 + (beta - 1) ** 2) / 200  # Jacobian and prior
    mass = special.softmax(log_p).sum(axis=0)
    return np.exp(np.interp([0.44, 0.56], mass.cumsum() - mass / 2, grid))


def _normal(mean: float, sd: float, constant: float = 0) -> Callable[[Any], Any]:
    """A log density as a plain formula, because scipy's is slow inside a student's loop."""
    return lambda x: constant - ((x - mean) / sd) ** 2 / 2


def _states(result: Any) -> Floats:
    """The student's chain after warm-up, which must show that it records its rejections."""
    size = len(result) if isinstance(result, list | np.ndarray) and np.ndim(result) else 0
    require(
        not 100 < size < _LENGTH - 1,
        f"You returned {size:,} states of the {_LENGTH:,} asked for. {LEFT_OUT}",
    )
    require(size != _LENGTH + 1, "You returned n + 1 states. Leave out the starting point.")
    chain = numbers(result, _LENGTH)
    require((np.diff(chain) == 0).any(), f"Your chain never repeats a value. {LEFT_OUT}")
    return chain[_WARMUP:]


def _accepted(log_ratios: Floats) -> float:
    return float(np.exp(np.minimum(log_ratios, 0)).mean())


def _walk_rate(log_f: Callable[[Any], Any], quantiles: Floats, step: float) -> float:
    """The long-run acceptance rate of a normal random walk, by quadrature."""
    x = quantiles[:, np.newaxis]
    with np.errstate(all="ignore"):
        return _accepted(log_f(x + step * special.ndtri(_MIDPOINTS)) - log_f(x))


def _require_rate(attempt: Attempt, chain: Floats, exact: float) -> None:
    """Compare the share of moves with ``exact``, taking the error from long batches."""
    rates = [batch.mean() for batch in np.array_split(np.diff(chain) != 0, 50)]
    limit = stats.t.isf(attempt.level() / 2, len(rates) - 1) * stats.sem(rates)
    require(
        abs(np.mean(rates) - exact) <= limit,
        f"Your chain has the right target, but moves at {np.mean(rates):.0%} of its steps, where "
        f"this one should move at {exact:.0%}. Are you using the proposal in the question?",
    )
