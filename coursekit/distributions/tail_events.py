"""The event that a sum reaches a threshold, with care over sums that equal it exactly."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from coursekit.core.arguments import count, real_number
from coursekit.core.arrays import Array
from coursekit.distributions.numerical_tilts import TableTilts
from coursekit.distributions.tilted import Tilts


@dataclass(frozen=True)
class TailEvent:
    """The event S >= level, or with ``side=-1`` S <= level, in the standard units of ``tilts``.

    For a discrete sum the level is moved to the nearest value in the event, where that is known.
    A sum within ``slack`` of it counts as equal, since 0.1 + 0.7 < 0.8 in floating point.
    """

    tilts: Tilts
    terms: int
    level: float
    slack: float = 0.0
    side: int = 1

    @classmethod
    def of(cls, tilts: Tilts, a: Any, terms: Any) -> Self:
        """The event that ``terms`` values of X add up to ``a`` or more."""
        a, terms = real_number(a, "a"), count(terms, "terms")
        event = cls(tilts, terms, (a - terms * tilts.loc) / tilts.scale)
        if not (tilts.dist.discrete and math.isfinite(a)):
            return event
        largest = abs(tilts.loc) + (np.ptp(tilts.y) if isinstance(tilts, TableTilts) else 0)
        slack = float(8 * math.ulp(1) * (abs(a) + terms * largest))
        return replace(event, slack=min(slack, tilts.step / 4 or math.inf))._on_a_value()

    def or_rarer_opposite(self) -> Self:
        """The event that this one fails, if that is the rarer and can be tilted towards."""
        if not self._is_common() or self.exact_log_probability() is not None:
            return self
        gap = self.tilts.step or 2 * self.slack
        opposite = replace(self, level=self.level - gap, side=-1)._on_a_value()
        light_tail = opposite.exact_log_probability() is not None or self.tilts.exists(-math.ulp(0))
        return opposite if light_tail else self

    def default_tilt(self) -> float:
        """The s with K'(s) = level / terms, which moves the mean of the sum to the threshold."""
        mean = self.level / self.terms
        if mean == self.tilts.mean or (self.side > 0 and self._is_common()):
            return 0.0
        try:
            self.tilts.check(self.side * math.ulp(0))
        except ValueError as error:
            raise ValueError(f"{error} If the event is not rare, t=0 counts it plainly.") from None
        return self.tilts.solve(mean, self.terms)

    def hits(self, sums: Array) -> Array:
        """Which of the sums are in the event."""
        return self.side * (sums - self.level) >= -(self.tilts.step / 2 or self.slack)

    def log_ceiling(self, s: float) -> float:
        """The log weight of a sum that is exactly at the threshold: Chernoff's bound."""
        return self.terms * self.tilts.cumulant(s) - s * self.level

    def log_weights(self, sums: Array, s: float) -> Array:
        """log f/g for sums drawn with the tilt ``s``."""
        return self.log_ceiling(s) - s * (sums - self.level)

    def exact_log_probability(self) -> float | None:
        """The answer if the threshold is at or beyond an end of the support, and else None."""
        nearest, furthest = (self.terms * end for end in self.tilts.ends[:: self.side])
        if self.side * self.level <= self.side * nearest + self.slack:
            return 0.0
        if self.side * self.level < self.side * furthest - self.slack:
            return None
        has_mass = self.tilts.dist.discrete and math.isfinite(self.level)
        if not has_mass or self.side * (self.level - furthest) > self.slack:
            return -math.inf
        # Every term must take its extreme value.
        return self.terms * float(self.tilts.dist.logpdf(self.tilts.dist.support()[self.side > 0]))

    def _is_common(self) -> bool:
        """Whether the level is below the mean, or below the median if there is no mean."""
        return self.level / self.terms < (self.tilts.mean if math.isfinite(self.tilts.mean) else 0)

    def _on_a_value(self) -> Self:
        level, step = self.side * self.level, self.tilts.step  # as if for an upper tail
        if step:
            level = step * math.ceil((level - self.slack) / step)
        if isinstance(self.tilts, TableTilts):
            y = np.sort(self.side * self.tilts.y)
            if self.terms == 1 and level - self.slack <= y[-1]:
                level = y[np.searchsorted(y, level - self.slack)]
            elif len(y) > 1 and 0 < self.terms * y[-1] - level < y[-1] - y[-2] - self.slack:
                level = self.terms * y[-1]
        return replace(self, level=self.side * float(level))
