"""A distribution restricted to an interval."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Array, Floats
from coursekit.core.seeds import positive_uniforms
from coursekit.core.user_functions import describe_point
from coursekit.distributions.base import Distribution
from coursekit.distributions.conversions import finite_quantiles
from coursekit.distributions.integer_quantiles import LONGEST_TABLE
from coursekit.distributions.numerical_inverse import Numerical
from coursekit.distributions.tail_inversion import Slice
from coursekit.numerics.quadrature import Panels


class Restricted(Distribution):
    """The density of ``parent`` between two limits, divided by ``exp(log_mass)``."""

    def __init__(self, parent: Distribution, lower: float, upper: float, log_mass: float = 0):
        self.parent, self.log_mass, self.discrete = parent, log_mass, parent.discrete
        self._lower, self._upper = lower, upper

    def support(self) -> tuple[float, float]:
        return self._lower, self._upper

    def logpdf(self, x: ArrayLike) -> Any:
        return self._within(self.parent.logpdf, x)

    def probe(self, x: Array) -> Floats:
        return self._within(self.parent.probe, x)

    def _within(self, log_density: Any, x: ArrayLike) -> Any:
        x = np.asarray(x, dtype=float)
        inside = (x >= self._lower) & (x <= self._upper)
        logs = np.where(np.isnan(x), np.nan, -np.inf)
        logs[inside] = log_density(x[inside]) - self.log_mass
        return logs[()]

    def __repr__(self) -> str:
        lower, upper = map(describe_point, self.support())
        return f"truncate({self.parent!r}, {lower}, {upper})"


class Truncated(Restricted):
    """What `truncate` returns. ``log_mass`` is the log probability of the interval in ``parent``.

    The density is the parent's, rescaled. The rest comes from ``law``, the same distribution
    in whichever form can be computed accurately.
    """

    def __init__(
        self, parent: Distribution, lower: float, upper: float, law: Distribution, log_mass: float
    ) -> None:
        super().__init__(parent, lower, upper, log_mass)
        self._law = law

    def cdf(self, x: ArrayLike) -> Any:
        return self._law.cdf(x)

    def sf(self, x: ArrayLike) -> Any:
        return self._law.sf(x)

    def ppf(self, u: ArrayLike) -> Any:
        return self._law.ppf(u)

    def isf(self, u: ArrayLike) -> Any:
        return self._law.isf(u)

    def mean(self) -> float:
        return self._moments[0]

    def var(self) -> float:
        return self._moments[1]

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return finite_quantiles(self._law, positive_uniforms(n, rng))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        if not isinstance(self._law, Slice):
            return self._law.mean(), self._law.var()
        if self.discrete:
            return self._moments_by_subtraction()
        law = Numerical(self, Panels(self))
        return law.mean(), law.var()

    def _moments_by_subtraction(self) -> tuple[float, float]:
        """For a tail too long to add up: the parent's moments, less those of the values cut."""
        first, last = self.parent.support()
        if self._upper < last or self._lower - first > LONGEST_TABLE or self.log_mass < -14:
            self._lacks("mean or variance that can be summed accurately; estimate it from draws")
        mean, var = float(self.parent.mean()), float(self.parent.var())
        if not math.isfinite(mean):
            return math.inf, math.inf
        cut = np.arange(first, self._lower - 0.5)
        chance, mass = self.parent.pdf(cut), math.exp(self.log_mass)
        shift = -float(chance @ (cut - mean)) / mass
        return mean + shift, (var - float(chance @ (cut - mean) ** 2)) / mass - shift**2
