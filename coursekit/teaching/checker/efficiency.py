"""Judge how much variance an answer saves, whether that is known exactly or measured from runs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from coursekit.core.arrays import Floats
from coursekit.results.estimate import Estimate
from coursekit.teaching.checker.attempt import Attempt, numbers, parts, require


def require_near_best(
    yours: float,
    best: float,
    within: float,
    baseline: tuple[str, float],
    *,
    advice: str = "",
    measure: str = "variance per draw",
) -> str:
    """Require an exact variance at most ``1 + within`` times the best; return the comparison.

    ``baseline`` names the method that the answer sets out to improve on, and gives its variance.
    """
    name, usual = baseline
    report = (
        f"your {measure} is {yours:.4g}. The best possible is {best:.4g}, and {name} gives "
        f"{usual:.4g}."
    )
    verdict = "That is unbiased, but reduces nothing:" if yours > 0.999 * usual else "So far"
    require(
        yours <= (1 + within) * best,
        f"{verdict} {report} Get within {within:.0%} of the best. {advice}".strip(),
    )
    return report


def chance_factors(attempt: Attempt, runs: int) -> Floats:
    """The least and the most by which chance can multiply a variance measured from normal runs."""
    return np.array(stats.chi2.interval(1 - attempt.level(), runs - 1)) / (runs - 1)


def require_centred(
    attempt: Attempt,
    estimates: Floats,
    truth: float,
    complaint: str,
    mistakes: Mapping[str, float] | None = None,
    least_sd: float = 0.0,
) -> None:
    """Require the estimates to average ``truth``, or else make the ``complaint``.

    ``mistakes`` maps advice to the mean that a classic mistake leads to. Skewed estimates can be
    low and steady together by chance, so their spread is taken to be ``least_sd`` at least.
    """
    runs, mean = len(estimates), estimates.mean()
    error = max(estimates.std(ddof=1), least_sd) / math.sqrt(runs)
    allowed = stats.t.isf(attempt.level() / 2, runs - 1) * error
    advice = [text for text, value in (mistakes or {}).items() if abs(mean - value) <= allowed]
    require(abs(mean - truth) <= allowed, " ".join([complaint, *advice[:1]]))


def estimate_and_error(result: Any) -> Floats:
    """Read a student's ``result`` as an estimate and its standard error."""
    if isinstance(result, Estimate):
        result = result.value, result.se
    named = zip(("estimate", "se"), parts(result, "estimate", "se"), strict=True)
    return np.array([numbers(part, (), f"For `{name}`, your function") for name, part in named])
