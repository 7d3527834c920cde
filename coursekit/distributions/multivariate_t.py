"""A multivariate t, for `laplace`.

scipy's refuses a shape as singular when the parameters' units differ by 100,000 or so.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Floats
from coursekit.distributions.base import Distribution


class MultivariateT(Distribution):
    """A multivariate t with shape matrix ``factor @ factor.T``."""

    dim: int

    def __init__(self, loc: Floats, factor: Floats, df: float) -> None:
        self.loc, self.shape, self.df, self.dim = loc, factor @ factor.T, df, len(loc)
        self._factor, self._inverse = factor, np.linalg.inv(factor)
        gammas = math.lgamma((df + self.dim) / 2) - math.lgamma(df / 2)
        log_volume = np.linalg.slogdet(factor)[1]
        self._constant = gammas - self.dim / 2 * math.log(df * math.pi) - log_volume

    def logpdf(self, x: ArrayLike) -> Any:
        z = (np.asarray(x, dtype=float) - self.loc) @ self._inverse.T
        squares = np.einsum("...i,...i", z, z)
        return self._constant - (self.df + self.dim) / 2 * np.log1p(squares / self.df)

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        z = rng.standard_normal((self.dim, n)) * np.sqrt(self.df / rng.chisquare(self.df, n))
        return (self._factor @ z + self.loc[:, np.newaxis]).T

    def mean(self) -> Floats:
        return self.loc if self.df > 1 else self._lacks("mean")

    def __repr__(self) -> str:
        return f"multivariate t in {self.dim} dimensions, with {self.df:g} degrees of freedom"
