"""Truncation by the textbook formula, worked from whichever tail keeps its digits."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from coursekit.core.arguments import checked_levels
from coursekit.core.arrays import Floats
from coursekit.distributions.base import Distribution


class Slice(Distribution):
    """``parent`` between two limits, through F^-1(F(lower) + u * mass) or its mirror image.

    Examples
    --------
    >>> print(f"{Slice(QuickNormal(0, 1), 10, np.inf).median():.4f}")
    10.0684
    """

    def __init__(self, parent: Distribution, lower: float, upper: float) -> None:
        self._parent, self._lower, self._upper = parent, lower, upper
        self.discrete = parent.discrete
        self._start = lower - 1 if parent.discrete else lower  # so that lower itself is kept
        ends = np.array([self._start, upper])
        with np.errstate(all="ignore"):
            self._before, self._up_to_end = parent.cdf(ends).tolist()
            self._from_start, self._after = parent.sf(ends).tolist()
        self.mass = (
            self._up_to_end - self._before if self._before < 0.5 else self._from_start - self._after
        )

    def keeps_its_digits(self) -> bool:
        """Whether ``mass`` is more than the rounding left by subtracting two close numbers."""
        return self.mass > 1e-4 * min(self._up_to_end, self._from_start)

    def matches_mass_function(self) -> bool:
        """Whether a discrete parent's tail probability steps by as much as it should here."""
        end = self._lower if self._before >= 0.5 else self._upper
        step = self.cdf(end) if self._before >= 0.5 else self.sf(end - 1)
        return self.mass > 1e-280 and abs(step - self.pdf(end)) < 1e-6 * self.pdf(end) + 1e-14

    def support(self) -> tuple[float, float]:
        return self._lower, self._upper

    def logpdf(self, x: ArrayLike) -> Any:
        inside = (np.asarray(x) >= self._lower) & (np.asarray(x) <= self._upper)
        return np.where(inside, self._parent.logpdf(x) - np.log(self.mass), -np.inf)[()]

    def cdf(self, x: ArrayLike) -> Any:
        x = np.clip(x, self._start, self._upper)
        if self._before < 0.5:
            return np.clip((self._parent.cdf(x) - self._before) / self.mass, 0, 1)
        return np.clip((self._from_start - self._parent.sf(x)) / self.mass, 0, 1)

    def sf(self, x: ArrayLike) -> Any:
        x = np.clip(x, self._start, self._upper)
        if self._after < 0.5:
            return np.clip((self._parent.sf(x) - self._after) / self.mass, 0, 1)
        return np.clip((self._up_to_end - self._parent.cdf(x)) / self.mass, 0, 1)

    def ppf(self, u: ArrayLike) -> Any:
        levels = checked_levels(u)
        return self._quantiles(levels, 1 - levels)

    def isf(self, u: ArrayLike) -> Any:
        levels = checked_levels(u)
        return self._quantiles(1 - levels, levels)

    def _quantiles(self, below: Floats, above: Floats) -> Any:
        if self._before >= 0.5:
            x = self._parent.isf(self._after + above * self.mass)
        elif self._after >= 0.5:
            x = self._parent.ppf(self._before + below * self.mass)
        else:
            left = self._before + below * self.mass < 0.5
            low = self._parent.ppf(self._before + below[left] * self.mass)
            high = self._parent.isf(self._after + above[~left] * self.mass)
            x = np.empty(below.shape, np.result_type(low, high))
            x[left], x[~left] = low, high
        # Rounding can carry a quantile just past a limit.
        return np.clip(x, self._lower, self._upper).astype(x.dtype, copy=False)


class QuickNormal(Distribution):
    """The normal distribution without scipy's checks, which cost more than its formulas."""

    def __init__(self, mean: float, sd: float) -> None:
        self._mean, self._sd = mean, sd

    @classmethod
    def matching(cls, dist: Distribution) -> "QuickNormal | None":
        """The equivalent of ``dist``, if that is one of scipy's normal distributions."""
        inner = getattr(dist, "scipy", None)
        if isinstance(inner, stats.Normal):
            return cls(dist.mean(), float(inner.standard_deviation()))
        if type(getattr(inner, "dist", None)) is type(stats.norm):
            with np.errstate(over="ignore"):
                mean, sd = dist.mean(), float(dist.std())
            return cls(mean, sd) if 1e-150 < sd < 1e150 else None  # scipy squares the scale.
        return None

    def logpdf(self, x: ArrayLike) -> Any:
        return stats.norm.logpdf(np.asarray(x), self._mean, self._sd)

    def cdf(self, x: ArrayLike) -> Any:
        return special.ndtr((np.asarray(x) - self._mean) / self._sd)

    def sf(self, x: ArrayLike) -> Any:
        return special.ndtr((self._mean - np.asarray(x)) / self._sd)

    def ppf(self, u: ArrayLike) -> Any:
        return self._mean + self._sd * special.ndtri(np.asarray(u))

    def isf(self, u: ArrayLike) -> Any:
        return self._mean - self._sd * special.ndtri(np.asarray(u))
