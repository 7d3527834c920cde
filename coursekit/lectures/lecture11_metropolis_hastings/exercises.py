"""Checks for the exercises on Metropolis-Hastings."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from coursekit import datasets
from coursekit.core.arrays import Floats
from coursekit.teaching.checker.attempt import Attempt, shaped_like
from coursekit.teaching.checker.chains import (
    LEFT_OUT,
    MIDPOINTS,
    acceptance_rate,
    metropolis_chain,
    require_start,
    walk_rate,
)
from coursekit.teaching.checker.complaints import fail, named, require
from coursekit.teaching.checker.recording import Recorded
from coursekit.teaching.checker.registry import exercise

NO_HASTINGS = "That is what you get with no Hastings term: the ratio needs g(x | y) / g(y | x)."
UPSIDE_DOWN = "Your Hastings term is upside down: the move back, g(x | y), goes on top."


@exercise("11.1", "transition_matrix(f, g)")
def transition_matrix(attempt: Attempt) -> str:
    """Hints:
    1. To move from x to a different y, the chain must propose y and accept it: that has chance
       `g[x, y] * min(1, f[y] * g[y, x] / (f[x] * g[x, y]))`.
    2. The chain stays at x if it proposes x, or if it rejects anything else. So the diagonal gets
       whatever makes each row sum to 1.
    """
    for size in (3, 2, 6):
        f, g = attempt.rng.uniform(1, 9, size), attempt.rng.dirichlet(np.full(size, 3), size)
        attempt.case = f"With {size} states"
        p = attempt.array((size, size), f, g)
        uphill = f / f[:, np.newaxis]
        exact = _matrix(g, uphill * g.T / g)
        moves = ~np.eye(size, dtype=bool)
        mistakes = {
            f"The moves are right, but the diagonal is not. {LEFT_OUT}": np.where(moves, exact, p),
            NO_HASTINGS: _matrix(g, uphill),
            UPSIDE_DOWN: _matrix(g, uphill * g / g.T),
            "Yours is the transpose: row x should hold the moves out of x.": exact.T,
        }
        attempt.equals("Your matrix", p, exact, mistakes, atol=1e-6)
    return "Your matrices are right for 2, 3 and 6 states, with lopsided proposals."


def _matrix(g: Floats, ratio: Floats) -> Floats:
    p = g * np.minimum(1, ratio)
    return p + np.diag(1 - p.sum(axis=1))


@exercise("11.2", "independence_chain(log_f, scale, n, rng)", without="ck.*")
def independence_chain(attempt: Attempt) -> str:
    """Hints:
    1. The proposal's density is proportional to 1 / (1 + (y / scale)**2). Accept y with chance w(y)
       / w(x), where w = f / g, and record the chain's point after every step.
    2. Stay in logs: with `log_w = log_f(y) + np.log1p((y / scale) ** 2)`, accept if
       `np.log(rng.random())` is below the new `log_w` minus the present one.
    """
    for mean, sd, scale, constant in [(1, 1, 1.5, 0), (-8, 15, 20, -5000)]:
        target, proposal = stats.norm(mean, sd), stats.cauchy(0, scale)
        attempt.case = f"With a normal target of mean {mean} and sd {sd}, and scale={scale}"
        x = np.linspace(*target.interval(1 - 1e-9), 2000)
        mistakes = {
            NO_HASTINGS: shaped_like(x, target.pdf(x) * proposal.pdf(x)),
            UPSIDE_DOWN: shaped_like(x, target.pdf(x) * proposal.pdf(x) ** 2),
        }
        here, there = (
            target.logpdf(points) - proposal.logpdf(points)
            for points in (target.ppf(MIDPOINTS), proposal.ppf(MIDPOINTS))
        )
        underflow = (
            f"Here log_f is about {constant}, so its exponential is 0: subtract the logs, instead "
            "of dividing the densities."
        )
        args, rate = (_normal(mean, sd, constant), scale), acceptance_rate(there - here[:, None])
        metropolis_chain(attempt, args, target, rate, mistakes, underflow * bool(constant))
    require_start(attempt, args, 0)
    return "Your chain settles on both targets, and moves as often as this proposal should."


@exercise("11.3", "tuned_step(log_f, start, rng)")
def tuned_step(attempt: Attempt) -> str:
    """Hints:
    1. Run a few hundred steps and count the acceptances. Too many means that the step is too small,
       and too few that it is too large. Change it by a factor, and run again.
    2. Try `step *= np.exp(2 * (rate - 0.44))` after each run of 200 steps. Thirty rounds are enough
       to travel from 1 to any of the widths.
    """
    attempt.random = False  # A search among a few sizes may well end on the same one twice.
    first, second = Recorded(_normal(3, 0.8)), Recorded(_normal(3, 0.8))
    for recorded in first, second:
        attempt.number(recorded, 3.0, attempt.rng)
    require(len(first.points()) > 0, "You never call `log_f`.")
    require(
        not np.array_equal(first.points(), second.points()),
        "Every call of your function tries the very same points. Use trial runs of a random walk, "
        "with the `rng` that you are given.",
    )
    rates = []
    for target, log_f in [
        (stats.norm(3, 0.8), _normal(3, 0.8)),
        (stats.norm(-1, 0.002), _normal(-1, 0.002)),
        (stats.gamma(3, scale=400), lambda x: 2 * math.log(x) - x / 400 if x > 0 else -math.inf),
        (stats.laplace(-1e6, 0.05), lambda x: -abs(x + 1e6) / 0.05),
    ]:
        attempt.case = f"With a target of standard deviation {target.std():.3g}"
        step = attempt.number(log_f, float(target.median()), attempt.rng)
        require(step > 0, f"A step size must be positive, and you returned {step:g}.")
        rate = walk_rate(target.logpdf, target.ppf(MIDPOINTS), step)
        require(
            0.3 <= rate <= 0.6,
            f"Your step of {step:.3g} accepts {rate:.1%} of proposals in the long run, so it is "
            f"too {'small' if rate > 0.6 else 'large'}.",
        )
        rates.append(f"{rate:.0%}")
    return f"On four targets of very different widths, your steps accept {', '.join(rates)}."


@exercise("11.4", "gamma_chain(shape, step, n, rng)", without="ck.* rng.*gamma stats.gamma.*")
def gamma_chain(attempt: Attempt) -> str:
    """Hints:
    1. Is proposing 2x from x as likely, per unit of length, as proposing x from 2x? And what should
       the chain record when it rejects?
    2. The Hastings term is y / x, so add `np.log(y / x)` to the log ratio. Append x after every
       step, outside the `if`.
    """
    for shape, step in [(3, 1.2), (0.7, 3), (12, 0.7)]:
        attempt.case = f"With shape={shape} and step={step}"
        lost = {NO_HASTINGS: 1, UPSIDE_DOWN: 2}  # powers of x, from the density
        mistakes = {text: stats.gamma(shape - k) for text, k in lost.items() if shape > k}
        logs = stats.loggamma(shape)  # On the log scale the proposal is a plain random walk.
        rate = walk_rate(logs.logpdf, logs.ppf(MIDPOINTS), step)
        metropolis_chain(attempt, (shape, step), stats.gamma(shape), rate, mistakes)
    return "Both bugs are gone: your chain settles on all three gammas, and keeps its repeats."


@exercise("11.5", "ed90(dose, trials, successes, rng)", without="ck.dose_response")
def ed90(attempt: Attempt) -> str:
    """Hints:
    1. Sample (alpha, beta) as in the lecture, and solve alpha + beta log(dose) = log(0.9 / 0.1) for
       the dose at every draw.
    2. Each draw gives `np.exp((np.log(9) - alpha) / beta)`; return the median of those. Four tuned
       chains of 5,000 draws are long enough.
    """
    serum = datasets.serum().to_numpy().T
    # With these large doses the data put alpha far from its prior mean, so the prior matters.
    other = np.array([[20, 40, 80, 160, 320], [12, 8, 8, 10, 14], [1, 2, 4, 7, 13]])
    for dose, trials, successes in (serum, other):
        trials, successes = trials.astype(int), successes.astype(int)
        attempt.case = f"With {successes.tolist()} successes out of {trials.tolist()}"
        answer = attempt.number(dose.astype(float), trials, successes, attempt.rng)
        middle = partial(_middle_doses, dose, trials, successes)
        low, high = middle(math.log(9))
        if low <= answer <= high:
            continue
        mistakes = {
            "That is the ED50.": middle(0),
            "The log odds of 90% are log(9), not 0.9.": middle(0.9),
            "That is the log of the dose.": np.log([low, high]),
            "That fits a posterior with the prior left out.": middle(math.log(9), np.inf),
        }
        fail(
            f"You returned {answer:.4g}, but the posterior's 44% and 56% points are {low:.4g} and "
            f"{high:.4g}.",
            named({advice: a <= answer <= b for advice, (a, b) in mistakes.items()}, bool),
        )
    return "Your ED90 agrees with quadrature, for the serum and for a second experiment."


def _middle_doses(
    dose: Floats, trials: Floats, successes: Floats, log_odds: float, variance: float = 100
) -> Floats:
    """The posterior's 44% and 56% points for the dose with these log odds, by quadrature."""
    grid = np.linspace(math.log(dose.min()), math.log(dose.max()) + 6, 900)
    m, beta = np.meshgrid(grid, np.linspace(0.1, 4.5, 70))
    alpha = log_odds - beta * m
    logit = alpha[..., np.newaxis] + beta[..., np.newaxis] * np.log(dose)
    log_p = logit @ successes - np.logaddexp(0, logit) @ trials
    log_p += np.log(beta) - ((alpha - 10) ** 2 + (beta - 1) ** 2) / 2 / variance  # Jacobian, prior
    mass = special.softmax(log_p).sum(axis=0)
    return np.exp(np.interp([0.44, 0.56], mass.cumsum() - mass / 2, grid))


def _normal(mean: float, sd: float, constant: float = 0) -> Callable[[Any], Any]:
    """A log density as a plain formula, because scipy's is slow inside a student's loop."""
    return lambda x: constant - ((x - mean) / sd) ** 2 / 2
