"""Checks for the exercises on Hamiltonian Monte Carlo."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from coursekit.core.arrays import Floats
from coursekit.core.user_functions import describe_point
from coursekit.teaching.checker.attempt import Attempt, numbers, parts, require
from coursekit.teaching.checker.chains import settles_on
from coursekit.teaching.checker.registry import exercise

_LENGTH, _WARMUP = 6000, 100


@exercise(
    "17.1",
    "poisson_gradient(beta, X, y, prior_sd)",
    hints=[
        "With eta = X @ beta, the log posterior is the sum of y * eta - exp(eta), less the sum of "
        "beta**2 / (2 * prior_sd**2). Differentiate with respect to one element of beta.",
        "The likelihood contributes `X.T @ (y - np.exp(X @ beta))`. Add the prior's term.",
    ],
)
def poisson_gradient(attempt: Attempt) -> str:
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
        answer = attempt.array(size, beta.copy(), x.copy(), y.copy(), sd)
        _require_close("The gradient", answer, exact, mistakes)
    return "Your gradient is right for three sets of data."


@exercise(
    "17.2",
    "heavy_leapfrog(gradient, x, p, mass, step, steps)",
    hints=[
        "Differentiate the kinetic energy with respect to p to get the velocity. The force does "
        "not involve the mass.",
        "Only the drift changes, to `x = x + step * p / mass`. Keep both half kicks, and take the "
        "second at the new x.",
    ],
)
def heavy_leapfrog(attempt: Attempt) -> str:
    for size, step, steps in [(2, 0.3, 1), (3, 0.2, 7), (1, 0.1, 20)]:
        x, p = attempt.rng.uniform(0.5, 1.5, (2, size))
        mass = attempt.rng.uniform(2, 5, size)
        attempt.case = f"With {size} coordinate(s) and {steps} step(s) of size {step}"
        result = attempt.call(_force, x.copy(), p.copy(), mass.copy(), step, steps)
        answer = np.array([numbers(part, size) for part in parts(result, "x", "p")])
        exact = _path(x, p, step / mass, step, steps)
        mistakes = {
            "The mass is not used.": _path(x, p, step, step, steps),
            "The velocity is p / mass, not p * mass.": _path(x, p, step * mass, step, steps),
            "Each kick lasts half a step.": _path(x, p, step / mass, 2 * step, steps),
            "Return the momentum as it is, without flipping it.": exact * [[1], [-1]],
        }
        _require_close("The end point (x, p)", answer, exact, mistakes)
    return "Your paths are right, with a different mass for each coordinate."


@exercise(
    "17.3",
    "step_limit(cov)",
    hints=[
        "Turn the axes until the coordinates are independent. Leapfrog then treats each as a "
        "normal of its own, and is stable only if it is stable on all of them.",
        "The variances along those axes are `np.linalg.eigvalsh(cov)`. A normal with standard "
        "deviation sigma needs a step below 2 * sigma.",
    ],
)
def step_limit(attempt: Attempt) -> str:
    for rows in ([[4, 0], [0, 9]], [[1, 0.95], [0.95, 1]], [[9, -2, 1], [-2, 4, 3], [1, 3, 5]]):
        cov = np.array(rows, dtype=float)
        attempt.case = f"With cov={rows}"
        sd = np.sqrt(np.linalg.eigvalsh(cov))
        mistakes = {
            "The narrowest direction sets the limit, not the widest.": 2 * sd[-1],
            "An eigenvalue is a variance: take its root.": 2 * sd[0] ** 2,
            "The narrowest direction need not be an axis.": 2 * cov.diagonal().min() ** 0.5,
        }
        _require_close("The limit", attempt.number(cov.copy()), 2 * sd[0], mistakes, 0.01)
    return "Your limits are right, for ridges too."


@exercise(
    "17.4",
    "hmc_chain(log_f, gradient, step, steps, n, rng)",
    hints=[
        "Which density does the acceptance test have to preserve? And what happens on a normal "
        "target if step * steps is a whole period?",
        "Compare `log_f(x) - p**2 / 2` at the two ends, so keep the first momentum. Draw each "
        "path's number of steps with `rng.integers(1, 2 * steps)`.",
    ],
)
def hmc_chain(attempt: Attempt) -> str:
    mistakes = {
        "That is f squared: the acceptance test has left out the momentum.": stats.norm(0, 0.5**0.5)
    }
    normal = (lambda x: -(x**2) / 2, lambda x: -x)
    skewed = (lambda x: 3 * x - np.exp(x), lambda x: 3 - np.exp(x))
    for name, target, functions, step, steps in [
        ("standard normal", stats.norm(), normal, 0.4, 4),
        ("standard normal", stats.norm(), normal, 1.0, 6),  # exactly one turn
        ("standard normal", stats.norm(), normal, 1.7, 3),  # rough, so that the test matters
        ("skewed", stats.loggamma(3), skewed, 0.4, 3),
    ]:
        attempt.case = f"With a {name} target, step={step} and steps={steps}"
        chain = attempt.array(_LENGTH, *functions, step, steps, _LENGTH, attempt.rng)[_WARMUP:]
        require(
            np.ptp(chain) > 1e-6,
            "The chain goes nowhere. If every path has the same length, and that is a whole "
            "period, each comes back to its start: jitter the number of steps.",
        )
        settles_on(attempt, chain, target, mistakes)
    return "Your chain settles on its target, even with rough steps or a path of one period."


@exercise(
    "17.5",
    "on_log_scale(log_f, gradient, u)",
    hints=[
        "If x = exp(u), the density of u is f(x) times dx/du. Take logs.",
        "The log density is `log_f(x) + u`. Differentiate it by the chain rule, not forgetting "
        "the second term.",
    ],
)
def on_log_scale(attempt: Attempt) -> str:
    for shape, rate, u in [(2, 1, 0.7), (0.5, 3, -1.5), (6, 0.2, 2.0)]:
        attempt.case = f"With Gamma({shape}, rate {rate}) and u={u}"
        log_f, gradient = _gamma(shape, rate)
        result = parts(attempt.call(log_f, gradient, u), "log_density", "slope")
        height, slope = (numbers(part, ()) for part in result)
        x, no_jacobian = math.exp(u), "The Jacobian, dx/du, is missing."
        _require_close("The log density", height, log_f(x) + u, {no_jacobian: log_f(x)})
        mistakes = {
            no_jacobian: x * gradient(x),
            "The chain rule needs a factor of dx/du.": gradient(x) + 1,
        }
        _require_close("The slope", slope, shape - rate * x, mistakes)
    return "Both are right, so you can now sample any positive parameter with no edge in the way."


def _gamma(shape: float, rate: float) -> tuple[Any, Any]:
    return lambda x: (shape - 1) * np.log(x) - rate * x, lambda x: (shape - 1) / x - rate


def _force(x: Floats) -> Floats:
    return -(np.asarray(x) ** 3) - np.sum(x)


def _path(x: Floats, p: Floats, drift: Any, kick: float, steps: int) -> Floats:
    for _ in range(steps):
        p = p + kick / 2 * _force(x)
        x = x + drift * p
        p = p + kick / 2 * _force(x)
    return np.array([x, p])


def _require_close(
    what: str, answer: Any, exact: Any, mistakes: Mapping[str, Any], tolerance: float = 1e-4
) -> None:
    def matches(value: Any) -> bool:
        return np.allclose(answer, value, rtol=tolerance, atol=1e-5)

    advice = next((text for text, value in mistakes.items() if matches(value)), "")
    complaint = f"{what} is {describe_point(answer)}, and should be {describe_point(exact)}."
    require(matches(exact), f"{complaint} {advice}".strip())
