"""Judge an estimator that cancels part of the variation in h, and averages what remains.

Both need looking at. The pairs x and -x from a Cauchy cancel perfectly, though there is no mean
to estimate; and a well-behaved h may leave a remainder that is zero but for a few rare draws.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from coursekit.core.arrays import Array
from coursekit.numerics.running_means import Summary, ordinary
from coursekit.reliability.averages import FEW, collapse, heavy_tail


@dataclass(frozen=True, eq=False)
class Reduced:
    """Summaries of the values of h, and of what remains of them, measured from its centre."""

    values: Summary
    remainder: Summary

    @property
    def n(self) -> int:
        """The number of evaluations of h."""
        return self.values.n

    def __add__(self, other: "Reduced") -> "Reduced":
        return Reduced(self.values + other.values, self.remainder + other.remainder)


def extent(terms: Summary) -> tuple[float, float]:
    """The lowest and the highest term."""
    return ordinary(terms.lowest[0], terms.power), ordinary(terms.highest[-1], terms.power)


def noise(low: float, high: float) -> float:
    """How much rounding, in a quantile function or in h, can move values that span this range."""
    return 2.0**-50 * max(abs(low), abs(high)) + 1e-12 * (high - low)


def cancels(remainder: Array, values: Array) -> bool:
    """Whether ``remainder`` is zero, but for the rounding of ``values``, wherever it is known."""
    known = np.isfinite(remainder)
    if not known.any():
        return False
    finite = values[np.isfinite(values)]
    return bool(abs(remainder[known]).max() <= 4 * noise(finite.min(), finite.max()))


def judged(
    run: Reduced, se: float, unit: str, exact: Callable[[], bool]
) -> tuple[float, list[str]]:
    """Return the standard error to report, and any doubt that the remainder raises about it.

    ``unit`` names the remainder's terms. If they have all cancelled, ``exact()`` is asked
    whether they also do so at points that the run didn't reach.
    """
    rest, floor = run.remainder, noise(*extent(run.values))
    if rest.n < FEW:
        return se, [
            f"There are only {rest.n} {unit}, too few for the standard error to be trusted."
        ]
    low, high = extent(rest)
    if high - low <= 4 * floor:
        if exact():
            return floor, []
        return math.inf, [
            f"All {rest.n:,} {unit} came out alike, but others are possible, so they say nothing "
            "about the error. It rests on values of h too rare to have been seen: use more draws."
        ]
    # A good fit leaves a long tail, like that of a normal cubed, which only a long run can tell
    # from the tail of an infinite variance.
    doubt = (heavy_tail(rest) if rest.n >= 10_000 else None) or collapse(rest)
    return se, [f"Among the {unit}: {doubt[0].lower()}{doubt[1:]}"] if doubt else []
