"""Judge an estimate and its standard error together, by running the student's function often.

The reported error is compared with the scatter of the student's own estimates, so a method with
more or less variance than the solution's passes, as long as it is honest about it.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from coursekit.core.formatting import with_error
from coursekit.teaching.checker.attempt import Attempt, require
from coursekit.teaching.checker.efficiency import estimate_and_error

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
    results = (attempt.call(*args, n, attempt.rng) for _ in range(RUNS))
    values, errors = np.transpose([estimate_and_error(result) for result in results])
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


class Counted:
    """A function that keeps count of the numbers it has returned."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self.used = function, 0

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        result = self._function(*args, **keywords)
        self.used += np.size(result)
        return result


def judge_reduction(
    attempt: Attempt,
    args: tuple[Any, ...],
    n: int,
    truth: float,
    errors: tuple[float, float],
    advice: str,
    wrong_factors: dict[str, float] | None = None,
    budget: int | None = None,
) -> str:
    """Require an honest error bar as small as the method's, and return the gain in words.

    ``errors`` holds the standard errors of the method and of plain Monte Carlo, which must be
    four or more times larger. ``args[0]`` is `Counted`, and allowed ``budget`` (or n) uses a run.
    """
    judge_error_bar(attempt, args, n, truth, wrong_factors=wrong_factors)
    used, budget = args[0].used / RUNS, budget or n
    require(
        used <= budget, f"A run costs you {used:,.0f} evaluations, and the budget is {budget:,}."
    )
    # The reported errors are now known to be honest, and they vary less than the estimates do.
    reported = [estimate_and_error(attempt.call(*args, n, attempt.rng))[1] for _ in range(20)]
    yours, (best, plain) = math.sqrt(np.mean(np.square(reported))), errors
    require(
        yours < 1.5 * best,
        f"Your estimate is unbiased, but its standard error is {yours:.2g}. The method should give "
        f"{best:.2g}, and plain Monte Carlo gives {plain:.2g}. {advice}",
    )
    return f"{float(f'{(plain / yours) ** 2:.1g}'):,.0f}"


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
