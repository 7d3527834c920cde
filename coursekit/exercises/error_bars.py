"""Judge an estimate and its standard error together, by running the student's function often.

The reported error is compared with the scatter of the student's own estimates, so a method with
more or less variance than the solution's passes, as long as it is honest about it.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from coursekit.core.estimate import Estimate
from coursekit.core.rounding import with_error
from coursekit.exercises.attempt import Attempt, numbers, parts, require

#: Enough to expose a bias of half a standard error, or an error bar that is out by a half.
RUNS = 200


def judge_error_bar(
    attempt: Attempt,
    args: tuple[Any, ...],
    n: int,
    truth: float,
    wrong_values: Mapping[str, float] | None = None,
    wrong_factors: Mapping[str, float] | None = None,
) -> None:
    """Require ``answer(*args, n, rng)`` to return an unbiased estimate and its standard error.

    ``wrong_values`` maps advice to the mean that a classic mistake leads to, and
    ``wrong_factors`` maps advice to the factor by which one multiplies the standard error.
    Choose problems whose estimates are close to normal.
    """
    values, errors = np.transpose([_one_run(attempt, (*args, n)) for _ in range(RUNS)])
    require(
        np.ptp(values) > 0,
        f"Every run gave exactly {values[0]:.6g}. Estimate from random draws, and take them from "
        "the `rng` that you are given.",
    )
    scatter = values.std(ddof=1)
    _require_unbiased(attempt, values.mean(), scatter, truth, wrong_values or {})
    require(errors.min() >= 0, f"A standard error can't be negative, and one is {min(errors):.3g}.")
    factors = dict(wrong_factors or {}) | {
        "That is the spread of one draw. Divide it by the square root of n.": n**0.5,
        "Did you divide by n, where you need the square root of n?": n**-0.5,
        "Did you use the variance where you need the standard deviation?": scatter * n**0.5,
        "That is the estimate's variance. Take its square root.": scatter,
        "Is that half the width of a 95% interval? Leave out the 1.96.": 1.96,
    }
    _require_honest(attempt, math.sqrt(np.mean(errors**2)), scatter, factors)


def _one_run(attempt: Attempt, args: tuple[Any, ...]) -> tuple[float, float]:
    result = attempt.call(*args, attempt.rng)
    if isinstance(result, Estimate):
        result = result.value, result.se
    value, se = parts(result, "estimate", "se")
    return (
        float(numbers(value, (), "For `estimate`, your function")),
        float(numbers(se, (), "For `se`, your function")),
    )


def _require_unbiased(
    attempt: Attempt, mean: float, scatter: float, truth: float, mistakes: Mapping[str, float]
) -> None:
    error = scatter / RUNS**0.5
    # A tenth of the level, here and below, since the estimates are only nearly normal.
    allowed = stats.t.isf(attempt.level() / 20, RUNS - 1) * error
    advice = [text for text, value in mistakes.items() if abs(mean - value) <= allowed]
    complaint = (
        f"Over {RUNS} runs your estimates average {with_error(mean, error)}, and the exact value "
        f"is {truth:.6g}."
    )
    require(abs(mean - truth) <= allowed, " ".join([complaint, *advice[:1]]))


def _require_honest(
    attempt: Attempt, reported: float, scatter: float, mistakes: Mapping[str, float]
) -> None:
    factor = reported / scatter
    low, high = stats.chi2.interval(1 - attempt.level() / 10, RUNS - 1)

    def fits(expected: float) -> bool:
        return bool(low * factor**2 <= (RUNS - 1) * expected**2 <= high * factor**2)

    advice = [text for text, expected in mistakes.items() if fits(expected)]
    complaint = (
        f"Your estimates centre on the right value, but you report a standard error of about "
        f"{reported:.2g}, while over {RUNS} runs they scatter by {scatter:.2g}."
    )
    require(fits(1), " ".join([complaint, *advice[:1]]))
