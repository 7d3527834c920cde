"""Present each of scipy's kinds of distribution as a `Distribution`."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from coursekit.core.arrays import Array
from coursekit.core.user_functions import describe_point
from coursekit.distributions.base import Distribution
from coursekit.distributions.discrete import Discrete

# What scipy's newer objects call the methods of a frozen distribution.
_NEW_NAMES = dict(cdf="cdf", sf="ccdf", logsf="logccdf", ppf="icdf", isf="iccdf", var="variance")


def as_distribution(dist: Any, name: str = "dist") -> Distribution:
    """Return ``dist`` as a `Distribution`. Errors call it ``name``."""
    if isinstance(dist, Distribution):
        return dist
    if isinstance(dist, stats.rv_continuous | stats.rv_discrete):
        if dist.shapes:
            raise ValueError(
                f"{name} is a whole family. Give its parameters: stats.{dist.name}({dist.shapes})."
            )
        dist = dist.freeze()
    family = getattr(dist, "dist", None)
    if isinstance(family, stats.rv_continuous | stats.rv_discrete):
        if hasattr(family, "xk"):  # made by rv_discrete(values=...), so not on the integers
            return Discrete(dist.dist.xk + (dist.support()[0] - dist.dist.xk[0]), dist.dist.pk)
        return Frozen(dist, name)
    if isinstance(dist, type):
        raise ValueError(f"{name} is a class. Call it to get a distribution: {dist.__name__}(...).")
    if hasattr(dist, "iccdf"):
        return Modern(dist, name)
    if callable(dist):
        raise ValueError(
            f"{name} is a bare function, and a density can't be told from a log density. Say "
            "which it is: ck.Density(pdf=f) or ck.Density(logpdf=f)."
        )
    if hasattr(dist, "rvs") and (hasattr(dist, "logpdf") or hasattr(dist, "logpmf")):
        return Multivariate(dist, name)
    raise ValueError(
        f"{name} must be a distribution, such as stats.norm(0, 1), ck.Discrete(values, weights) "
        f"or ck.Density(pdf=f), not {type(dist).__name__}."
    )


def one_variable(dist: Any, reason: str, advice: str) -> Distribution:
    """Like `as_distribution`, but refuse a distribution of vectors, with a reason and advice."""
    dist = as_distribution(dist)
    if not dist.univariate:
        raise ValueError(f"{reason}, and {dist!r} describes {dist.dim}. {advice}")
    return dist


class Frozen(Distribution):
    """A univariate distribution such as ``stats.gamma(3)``, kept as ``scipy``."""

    def __init__(self, dist: Any, name: str) -> None:
        self.scipy = self._law = dist
        with np.errstate(all="ignore"):
            lower, upper = dist.support()
        if np.ndim(lower):
            raise ValueError(f"{name} has an array of parameters; give one distribution at a time.")
        if np.isnan(lower) or np.isnan(upper):
            raise ValueError(
                f"{name}={self!r} has impossible parameters, such as a scale that is not positive."
            )
        self._support = float(lower), float(upper)
        self.discrete = isinstance(getattr(dist, "dist", None), stats.rv_discrete)

    def logpdf(self, x: ArrayLike) -> Any:
        return self.scipy.logpmf(x) if self.discrete else self.scipy.logpdf(x)

    def support(self) -> tuple[float, float]:
        return self._support

    def logcdf(self, x: ArrayLike) -> Any:
        return self.scipy.logcdf(x)

    def logsf(self, x: ArrayLike) -> Any:
        return self._law.logsf(x)

    def ppf(self, u: ArrayLike) -> Any:
        # At u = 0 scipy answers one less than the lowest value of a discrete distribution.
        return np.clip(self._law.ppf(u), *self._support)

    def isf(self, u: ArrayLike) -> Any:
        return np.clip(self._law.isf(u), *self._support)

    def mean(self) -> float:
        return float(self.scipy.mean())

    def var(self) -> float:
        return float(self._law.var())

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return self.scipy.rvs(size=n, random_state=rng)

    def __repr__(self) -> str:
        words = [describe_point(value) for value in self.scipy.args]
        words += [f"{key}={describe_point(value)}" for key, value in self.scipy.kwds.items()]
        return f"{self.scipy.dist.name}({', '.join(words)})"


class Modern(Frozen):
    """One of scipy's newer objects, such as ``stats.Normal()``, which rename several methods."""

    def __init__(self, dist: Any, name: str) -> None:
        super().__init__(dist, name)
        # These objects all have both a pdf and a pmf, and their base classes are not public.
        self.discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(dist).__mro__)
        self._law = SimpleNamespace(**{old: getattr(dist, new) for old, new in _NEW_NAMES.items()})

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return self.scipy.sample(n, rng=rng)

    def __repr__(self) -> str:
        return " ".join(str(self.scipy).split())


class Multivariate(Distribution):
    """A distribution of vectors, such as ``stats.multivariate_t(...)``, kept as ``scipy``."""

    dim: int

    def __init__(self, dist: Any, name: str) -> None:
        self.scipy = dist
        self.discrete = not hasattr(dist, "logpdf")
        # Only some of them declare a dimension, but every draw shows it.
        two = np.asarray(dist.rvs(size=2, random_state=np.random.default_rng(0)))
        if two.ndim > 2:
            raise ValueError(f"{name} draws matrices; only numbers and vectors are supported.")
        self.dim = two.size // 2

    def logpdf(self, x: ArrayLike) -> Any:
        rows = np.reshape(x, (-1, self.dim))
        if self.discrete:
            values = self.scipy.logpmf(rows)
        elif repr(self).startswith("dirichlet"):
            # scipy wants these points as columns, and raises an error for any off the simplex.
            inside = (rows > 0).all(axis=1) & (abs(rows.sum(axis=1) - 1) < 1e-10)
            values = np.full(len(rows), -np.inf)
            if inside.any():
                values[inside] = self.scipy.logpdf(rows[inside].T)
        else:
            values = self.scipy.logpdf(rows)
        shape = np.shape(x)[:-1] if self.dim > 1 or np.ndim(x) > 1 else np.shape(x)
        return np.reshape(values, shape)[()]

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        draws = self.scipy.rvs(size=n, random_state=rng)
        return np.reshape(draws, (n, self.dim) if self.dim > 1 else n)

    def __repr__(self) -> str:
        return f"{type(self.scipy).__name__.removesuffix('_frozen')} in {self.dim} dimensions"


class QuickNormal(Distribution):
    """The normal distribution without scipy's checks, which cost more than its formulas.

    ``stats.Normal`` in its place takes ten times as long on a short array.
    """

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
