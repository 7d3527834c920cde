"""Checks for the exercises on Hamiltonian Monte Carlo."""

import math
from collections import Counter
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from coursekit.core.arrays import Floats
from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.chains import settles_on
from coursekit.teaching.checker.complaints import require
from coursekit.teaching.checker.recording import Recorded
from coursekit.teaching.checker.registry import exercise
from coursekit.teaching.checker.returned import number, numbers, parts

_WARMUP = 100
_TOLERANCES = 1e-4, 1e-5  # Relative and absolute, with room for a numerical derivative.


@exercise("17.1", "poisson_gradient(beta, X, y, prior_sd)")
def poisson_gradient(attempt: Attempt) -> str:
    """Hints:
    1. With eta = X @ beta, the log posterior is the sum of y * eta - exp(eta), less the sum of
       beta**2 / (2 * prior_sd**2). Differentiate with respect to one element of beta.
    2. The likelihood contributes `X.T @ (y - np.exp(X @ beta))`. Add the prior's term.
    """
    for rows, size, sd in [(8, 2, 0.5), (5, 5, 3.0), (20, 3, 2.0)]:
        beta, x = attempt.rng.uniform(0.2, 0.6, size), attempt.rng.uniform(-1, 1, (rows, size))
        y = attempt.rng.poisson(2, rows)
        attempt.case = f"With {rows} counts, {size} coefficients and prior_sd={sd}"
        data = x.T @ (y - np.exp(x @ beta))
        exact = data - beta / sd**2
        mistakes = {
            "The prior's term is missing.": data,
            "The sign is reversed: we want the gradient of log f, not of -log f.": -exact,
            "The prior's term divides by the variance, not the sd.": data - beta / sd,
        }
        answer = attempt.array(size, beta, x, y, sd)
        attempt.equals("Your gradient", answer, exact, mistakes, *_TOLERANCES)
    return "Your gradient is right for three sets of data."


@exercise("17.2", "heavy_leapfrog(gradient, x, p, mass, step, steps)", without="ck.*")
def heavy_leapfrog(attempt: Attempt) -> str:
    """Hints:
    1. Differentiate the kinetic energy with respect to p to get the velocity. The force does not
       involve the mass.
    2. Only the drift changes, to `x = x + step * p / mass`. Keep both half kicks, and take the
       second at the new x.
    """
    for size, step, steps in [(2, 0.3, 1), (3, 0.2, 7), (1, 0.1, 20)]:
        x, p = attempt.rng.uniform(0.5, 1.5, (2, size))
        mass, force = attempt.rng.uniform(2, 5, size), partial(_force, size)
        attempt.case = f"With {size} coordinate(s) and {steps} step(s) of size {step}"
        result = attempt.call(force, x, p, mass, step, steps)
        answer = np.array([numbers(part, size) for part in parts(result, "x", "p")])
        exact = _path(force, x, p, step / mass, step, steps)
        mistakes = {
            "The mass is not used.": _path(force, x, p, step, step, steps),
            "The velocity is p / mass, not p * mass.": _path(force, x, p, step * mass, step, steps),
            "Each kick lasts half a step.": _path(force, x, p, step / mass, 2 * step, steps),
            "Return the momentum as it is, without flipping it.": exact * [[1], [-1]],
        }
        for i, name in enumerate("xp"):
            wrong = {advice: end[i] for advice, end in mistakes.items()}
            attempt.equals(f"Your {name}", answer[i], exact[i], wrong, *_TOLERANCES)
    return "Your paths are right, with a different mass for each coordinate."


@exercise("17.3", "step_limit(cov)")
def step_limit(attempt: Attempt) -> str:
    """Hints:
    1. Turn the axes until the coordinates are independent. Leapfrog then treats each as a normal of
       its own, and is stable only if it is stable on all of them.
    2. The variances along those axes are `np.linalg.eigvalsh(cov)`. A normal with standard
       deviation sigma needs a step below 2 * sigma.
    """
    for rows in ([[4, 0], [0, 9]], [[1, 0.95], [0.95, 1]], [[9, -2, 1], [-2, 4, 3], [1, 3, 5]]):
        cov = np.array(rows, dtype=float)
        attempt.case = f"With cov={rows}"
        sd = np.sqrt(np.linalg.eigvalsh(cov))
        mistakes = {
            "The narrowest direction sets the limit, not the widest.": 2 * sd[-1],
            "An eigenvalue is a variance: take its root.": 2 * sd[0] ** 2,
            "The narrowest direction need not be an axis.": 2 * cov.diagonal().min() ** 0.5,
        }
        attempt.equals("Your limit", attempt.number(cov), 2 * sd[0], mistakes, rtol=0.01)
    return "Your limits are right, for ridges too."


def _require_jitter(attempt: Attempt) -> None:
    """Under a constant gradient a path bends evenly, so its points show its length and its step."""
    attempt.case, recorded = "With step=0.2 and steps=10", Recorded(np.ones_like)
    attempt.draws(lambda x: x, recorded, 0.2, 10, n=100)
    bends = np.diff(recorded.points(), 2)
    paths = np.split(bends, 1 + np.flatnonzero(abs(np.diff(bends)) > 1e-9))
    kinds = Counter((len(path), round(path[0], 6)) for path in paths if len(path) > 1)
    require(
        max(kinds.values(), default=0) < 90,
        "Every path has the same length. On a normal target, for some step, that is a whole "
        "period, and the chain goes nowhere: jitter the number of steps.",
    )


def _require_leapfrog(attempt: Attempt, log_f: Any, gradient: Any, step: float, steps: int) -> None:
    """Read the paths from the points at which the gradient is called."""
    attempt.case, recorded, n = f"With step={step} and steps={steps}", Recorded(gradient), 300
    attempt.draws(log_f, recorded, step, steps, n=n)
    y = recorded.points()
    require(len(y) > 0, "You never call `gradient`, so this is not Hamiltonian Monte Carlo.")
    require(
        0.75 * steps < len(y) / n < 1.25 * steps + 1,
        f"Your paths call `gradient` at {len(y) / n:.1f} new points each, and should have "
        f"{steps} steps on average.",
    )
    # Within a path, y[k + 1] - 2 y[k] + y[k - 1] is step**2 times the gradient at y[k].
    squared = np.median(np.diff(y, 2) / gradient(y[1:-1]))
    require(
        0.7 < squared / step**2 < 1.4,
        f"Your paths bend {squared / step**2:.2g} times as much as leapfrog steps of this size do.",
    )


@exercise("17.4", "hmc_chain(log_f, gradient, step, steps, n, rng)", without="ck.*")
def hmc_chain(attempt: Attempt) -> str:
    """Hints:
    1. Which density does the acceptance test have to preserve? And what happens on a normal target
       if step * steps is a whole period?
    2. Compare `log_f(x) - p**2 / 2` at the two ends, so keep the first momentum. Draw each path's
       number of steps with `rng.integers(1, 2 * steps)`.
    """
    mistakes = {
        "That is f squared: the acceptance test has left out the momentum.": stats.norm(0, 0.5**0.5)
    }
    normal = (lambda x: -(x**2) / 2, lambda x: -x)
    skewed = (lambda x: 3 * x - np.exp(x), lambda x: 3 - np.exp(x))
    _require_leapfrog(attempt, *normal, 0.1, 15)
    _require_leapfrog(attempt, *skewed, 0.05, 30)
    _require_jitter(attempt)
    for name, target, functions, step, steps in [
        ("standard normal", stats.norm(), normal, 0.4, 4),
        ("standard normal", stats.norm(), normal, 1.0, 6),  # exactly one turn
        ("standard normal", stats.norm(), normal, 1.7, 3),  # rough, so that the test matters
        ("skewed", stats.loggamma(3), skewed, 0.4, 3),
    ]:
        attempt.case = f"With a {name} target, step={step} and steps={steps}"
        chain = attempt.draws(*functions, step, steps, n=attempt.size(20_000, 2000))[_WARMUP:]
        settles_on(attempt, chain, target, mistakes)
    return "Your chain settles on its target, even with rough steps or a path of one period."


@exercise("17.5", "on_log_scale(log_f, gradient, u)")
def on_log_scale(attempt: Attempt) -> str:
    """Hints:
    1. If x = exp(u), the density of u is f(x) times dx/du. Take logs.
    2. The log density is `log_f(x) + u`. Differentiate it by the chain rule, not forgetting the
       second term.
    """
    for shape, rate, u in [(2, 1, 0.7), (0.5, 3, -1.5), (6, 0.2, 2.0)]:
        attempt.case = f"With Gamma({shape}, rate {rate}) and u={u}"
        log_f, gradient = _gamma(shape, rate)
        result = parts(attempt.call(log_f, gradient, u), "log_density", "derivative")
        value, derivative = map(number, result)
        x, no_jacobian = math.exp(u), "The Jacobian, dx/du, is missing."
        attempt.equals(
            "Your log density", value, log_f(x) + u, {no_jacobian: log_f(x)}, *_TOLERANCES
        )
        mistakes = {
            no_jacobian: x * gradient(x),
            "The chain rule needs a factor of dx/du.": gradient(x) + 1,
        }
        attempt.equals("Your derivative", derivative, shape - rate * x, mistakes, *_TOLERANCES)
    return "Both are right, so you can now sample any positive parameter with no edge in the way."


def _gamma(shape: float, rate: float) -> tuple[Any, Any]:
    return lambda x: (shape - 1) * np.log(x) - rate * x, lambda x: (shape - 1) / x - rate


def _force(stiffness: float, x: Floats) -> Floats:
    return -(np.asarray(x) ** 3) - stiffness * np.sum(x)


def _path(force: Any, x: Floats, p: Floats, drift: Any, kick: float, steps: int) -> Floats:
    for _ in range(steps):
        p = p + kick / 2 * force(x)
        x = x + drift * p
        p = p + kick / 2 * force(x)
    return np.array([x, p])
