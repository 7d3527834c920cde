"""Fail a check, in words that are true."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn, TypeVar

import numpy as np

T = TypeVar("T")


class Fault(AssertionError):
    """A complaint that owes nothing to chance, so that a larger problem would not change it."""


def fail(complaint: str, advice: str = "") -> NoReturn:
    """Fail the check."""
    raise AssertionError(f"{complaint} {advice}".strip())


def require(condition: Any, complaint: str, advice: str = "") -> None:
    """Fail the check unless ``condition`` holds."""
    if not condition:
        fail(complaint, advice)


def named(mistakes: Mapping[str, T] | None, fits: Callable[[T], Any]) -> str:
    """The advice for the first mistake whose outcome ``fits`` the answer, or else nothing."""
    return next((advice for advice, outcome in (mistakes or {}).items() if fits(outcome)), "")


def near(yours: Any, rtol: float = 1e-6, atol: float = 0) -> Callable[[Any], bool]:
    """A test of whether a value is what the answer gave."""
    return lambda value: np.allclose(yours, value, rtol, atol)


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
    opening = "That is unbiased, but reduces nothing:" if yours > 0.999 * usual else "So far"
    complaint = f"{opening} {report} Get within {100 * within:g}% of the best."
    require(yours <= (1 + within) * best, complaint, advice)
    return report
