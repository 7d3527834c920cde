"""Judge an estimator by running it many times.

Its scatter may not pass a set multiple of the ``usual`` standard error, that of the method which
the exercise has in mind. So noise can't widen the tolerances, and yet another method passes if it
is honest about its error. Choose problems whose estimates are close to normal, and at least one
whose usual error is under a tenth of the answer.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from coursekit.core.arrays import Floats
from coursekit.core.formatting import with_error
from coursekit.core.user_functions import told_apart
from coursekit.teaching.checker.attempt import RECOGNISED, Attempt
from coursekit.teaching.checker.complaints import Fault, fail, named, require
from coursekit.teaching.checker.recording import Recorded
from coursekit.teaching.checker.returned import estimate_and_error

#: Enough to expose a standard error that is out by 15%; and the least, for a slow answer.
RUNS, FEWEST_RUNS = 2000, 20
#: Sound methods can be biased by this share of their error, as a ratio or a fitted slope is,
_SLIGHT_BIAS = 0.1
#: and their errors can be out by this factor, as when a sum of squares is divided by n.
_SLIGHT_FACTOR = 1.02


@dataclass(frozen=True)
class Expected:
    """What a right estimator does on one problem. Each mapping takes advice to what a classic
    mistake leads to: a mean, a scatter, or the ratio of the reported error to the scatter."""

    truth: float
    usual: float
    most: float = 3
    wrong_values: Mapping[str, float] = field(default_factory=dict)
    wrong_scatters: Mapping[str, float] = field(default_factory=dict)
    wrong_factors: Mapping[str, float] = field(default_factory=dict)


def judge_error_bar(
    attempt: Attempt,
    args: tuple[Any, ...],
    n: int,
    expected: Expected,
    n_name: str = "n",
    runs: int = RUNS,
) -> float:
    """Require ``answer(*args, n, rng)`` to return an estimate and its error; return the error."""

    def run(size: int) -> tuple[float, float]:
        return estimate_and_error(attempt.call(*args, size, attempt.rng))

    values, errors = np.transpose([run(n) for _ in attempt.runs(runs, FEWEST_RUNS)])
    require(errors.min() >= 0, f"A standard error can't be negative, and one is {min(errors):.3g}.")
    require_on_target(attempt, values, expected)
    require_n_matters(attempt, values, lambda size: run(size)[0], n, n_name)

    scatter, reported = values.std(ddof=1), math.sqrt(np.mean(errors**2))
    # The reported errors vary too, which leaves the ratio less sure.
    spread = min(np.var(errors**2) / reported**4, 1) if reported else 0

    def p_value(factor: float) -> float:
        sd = reported / factor
        too_wide = _scatter_cdf(values, sd / _SLIGHT_FACTOR, spread)
        return 2 * min(too_wide, 1 - _scatter_cdf(values, sd * _SLIGHT_FACTOR, spread))

    if attempt.rejects(p_value(1)):
        mistakes = dict(expected.wrong_factors) | {
            f"That is the spread of one term. Divide it by the square root of `{n_name}`.": n**0.5,
            f"Did you divide by `{n_name}`, where you need its square root?": n**-0.5,
            "Did you use the variance where you need the standard deviation?": scatter * n**0.5,
            "That is the estimate's variance. Take its square root.": scatter,
            "Is that half the width of a 95% interval? Leave out the 1.96.": 1.96,
        }
        yours, true = told_apart(reported, scatter, 2)
        fail(
            f"Your estimates centre on the right value, but you report a standard error of about "
            f"{yours}, while over {len(values):,} runs they scatter by {true}.",
            named(mistakes, lambda factor: p_value(factor) > RECOGNISED),
        )
    return reported


def require_on_target(attempt: Attempt, values: Floats, expected: Expected, unit: str = "") -> None:
    """Require estimates that centre on the truth, and that scatter no more than is allowed."""
    runs, mean, scatter, usual = len(values), values.mean(), values.std(ddof=1), expected.usual
    require(np.ptp(values) > 0, f"All {runs:,} runs gave exactly {values[0]:.6g}{unit}.")

    def p_value(centre: float, sd: float) -> float:
        miss = max(abs(mean - centre) - _SLIGHT_BIAS * min(sd, usual), 0)
        if runs < FEWEST_RUNS:  # So few say little about their scatter, so assume the most allowed.
            return 2 * special.ndtr(-miss / max(sd, expected.most * usual) * runs**0.5)
        return 2 * float(special.stdtr(runs - 1, -miss / sd * runs**0.5))

    # Skewed estimates can be low and steady together by chance, so allow them the usual scatter.
    if attempt.rejects(p_value(expected.truth, max(scatter, usual))):
        exact = "" if unit else f", and the exact value is {expected.truth:.6g}"
        average = with_error(mean, scatter / runs**0.5)
        fail(
            f"Over {runs:,} runs your estimates average {average}{unit}{exact}.",
            named(expected.wrong_values, lambda value: p_value(value, scatter) > RECOGNISED),
        )
    if attempt.rejects(1 - _scatter_cdf(values, expected.most * usual)):
        fail(
            f"Your estimates vary too much: over {runs:,} runs they scatter by "
            f"{scatter:.2g}{unit}. The method should give {usual:.2g}, and "
            f"{expected.most * usual:.2g} is allowed.",
            named(
                expected.wrong_scatters,
                lambda sd: RECOGNISED < _scatter_cdf(values, sd) < 1 - RECOGNISED,
            ),
        )


def require_n_matters(
    attempt: Attempt, values: Floats, run: Callable[[int], float], n: int, name: str = "n"
) -> None:
    """Require ``run(9 * n)`` to scatter less than ``values``, which are the results for ``n``."""
    runs = min(30, len(values) // 10)
    if runs < 10:  # A slow answer can't afford it.
        return
    before, after = values.std(ddof=1), np.std([run(9 * n) for _ in range(runs)], ddof=1)
    # The variance should fall to a ninth. A sixth leaves room for estimates that aren't normal.
    require(
        not attempt.rejects(special.fdtrc(runs - 1, len(values) - 1, 6 * (after / before) ** 2)),
        f"Your estimates scatter by {before:.2g} when `{name}` is {n:,}, and by {after:.2g} when "
        f"it is {9 * n:,}, which should give a third as much. Is `{name}` used?",
    )


def require_budget(
    attempt: Attempt, h: Recorded, args: tuple[Any, ...], n: int, budget: int, name: str = "h"
) -> None:
    """Require ``answer(h, *args, n, rng)`` to call ``h`` at ``budget`` distinct points at most."""
    attempt.call(h, *args, n, attempt.rng)
    if (used := len(h.points())) > budget:
        raise Fault(
            f"One run calls `{name}` at {used:,} different points, and the budget is {budget:,}. "
            "Methods are compared at equal cost."
        )


def require_used(name: str, used: int, wanted: int) -> None:
    """Require about ``wanted`` numbers to have come from the function with this name."""
    if not wanted <= used <= 3 * wanted:
        raise Fault(f"You took {used:,} numbers from `{name}`, and `n` calls for {wanted:,}.")


def gain(plain: float, error: float) -> str:
    """The factor by which an error saves on plain Monte Carlo's variance, to one digit."""
    return f"{float(f'{(plain / error) ** 2:.1g}'):,.0f}"


def _scatter_cdf(values: Floats, sd: float, spread: float = 0) -> float:
    """The chance that values with this standard deviation would scatter less than these do."""
    deviations = (values - values.mean()) / values.std()
    # Heavy tails make a variance less sure. The ceiling keeps them from excusing anything.
    freedom = 2 * (len(values) - 1) / (np.clip(np.mean(deviations**4), 3.3, 6) - 1 + spread)
    return float(special.chdtr(freedom, freedom * values.var(ddof=1) / np.square(sd)))
