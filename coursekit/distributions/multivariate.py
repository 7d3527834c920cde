"""See a distribution as a function of uniform numbers, so that a method can choose them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Array, Floats
from coursekit.distributions.base import Distribution
from coursekit.distributions.conversions import drawable, finite_quantiles

EDGE = 2.0**-53  # The gap between 1 and the float below it.


class Independent(Distribution):
    """Independent coordinates, each with its own distribution. A point is a row."""

    dim: int

    def __init__(self, dists: Sequence[Any]) -> None:
        if not dists:
            raise ValueError("dist is an empty list. Give one distribution for each coordinate.")
        # In [stats.norm()] * 50 one object serves every column, and one call can fill them all.
        columns: dict[int, list[int]] = {}
        for i, dist in enumerate(dists):
            columns.setdefault(id(dist), []).append(i)
        self.groups = [(drawable(dists[c[0]], f"dist[{c[0]}]"), c) for c in columns.values()]
        for part, (i, *_) in self.groups:
            if part.dim not in (None, 1):
                raise ValueError(
                    f"dist[{i}] describes {part.dim} variables, and each entry of the list must "
                    "describe one."
                )
        self.dim = len(dists)

    def logpdf(self, x: ArrayLike) -> Any:
        return sum(part.logpdf(np.asarray(x)[..., c]).sum(axis=-1) for part, c in self.groups)

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return self._rows([part.draw(n * len(c), rng).reshape(n, -1) for part, c in self.groups])

    def quantiles(self, u: Floats) -> Array:
        """Put each column of ``u`` through its own quantile function."""
        return self._rows([finite_quantiles(part, u[:, c]) for part, c in self.groups])

    def _rows(self, parts: list[Array]) -> Array:
        return np.hstack(parts)[:, np.argsort([i for _, c in self.groups for i in c])]

    def __repr__(self) -> str:
        return f"{self.dim} independent coordinates"


def joint(dist: Any) -> Distribution:
    """Return ``dist``, or a list of independent ones, as one distribution to draw from."""
    return Independent(dist) if isinstance(dist, list | tuple) else drawable(dist)


def invertible(dist: Any) -> Distribution:
    """Like `joint`, for a method that makes each point from one uniform number a coordinate."""
    source = joint(dist)
    if not isinstance(source, Independent) and source.dim not in (None, 1):
        raise ValueError(
            f"This method needs a quantile function for each coordinate, and {source!r} has none. "
            "Give a list of independent distributions, such as "
            f"[stats.norm()] * {source.dim}, and build any dependence inside h."
        )
    return source


def points_at(source: Distribution, u: Floats) -> Array:
    """The points that stand for rows of uniform numbers, which are kept off 0 and 1."""
    u = np.clip(u, EDGE, 1 - EDGE)
    if isinstance(source, Independent):
        return source.quantiles(u)
    return finite_quantiles(source, u[:, 0])
