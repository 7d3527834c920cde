"""Apply the function that is being averaged, and learn what its values alone can't show."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coursekit.core.arrays import Array, Floats
from coursekit.core.user_functions import describe_point, evaluate
from coursekit.distributions.base import Distribution
from coursekit.distributions.discrete import Discrete
from coursekit.numerics.grid_search import search_grid


def values_of(h: Callable[[Any], Any], points: Array, name: str = "h") -> Array:
    """Return a finite number for each point, or a boolean if that is what ``h`` gives.

    The difference matters when there are no hits: only then do we know what one would be worth.

    Examples
    --------
    >>> values_of(lambda x: x > 1, np.array([0.0, 2.0]))
    array([False,  True])
    """
    kinds = set()

    def watched(x: Any) -> Any:
        result = np.asarray(h(x))
        kinds.add(result.dtype.kind)
        return result

    values = evaluate(watched if callable(h) else h, points, name)
    if np.isinf(values).any():
        raise ValueError(
            f"{name} is infinite at x={describe_point(points[np.isinf(values).argmax()])}, so the "
            "average is too. Look for a division by zero, a log of zero, or an overflow."
        )
    return values.astype(bool) if kinds == {"b"} else values


def probe(h: Callable[[Any], Any], points: Array) -> Floats:
    """The values of ``h`` at points of our own choosing; NaN where it can't cope with them."""
    try:
        return evaluate(h, points, allow_nan=True)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return np.full(len(points), np.nan)


def never_varies(h: Callable[[Any], Any], points: Array) -> bool:
    """Whether ``h`` has one value at all of ``points``."""
    values = probe(h, points)
    return len(np.unique(values[~np.isnan(values)])) == 1


def far_and_wide(lower: Floats, upper: Floats) -> Floats:
    """Points of a box at every scale, from its edges to its middle; one a row if it has several."""
    grids = [search_grid(a, b) for a, b in zip(np.ravel(lower), np.ravel(upper), strict=True)]
    if np.ndim(lower) == 0:
        return grids[0]
    rng = np.random.default_rng(0)  # A stream of its own leaves the user's alone.
    return np.column_stack([rng.choice(grid, 2000) for grid in grids])


def possible_points(dist: Distribution) -> Array:
    """Points that ``dist`` can produce, including those that it hardly ever does."""
    if isinstance(dist, Discrete):
        return dist.values
    typical = dist.draw(100, np.random.default_rng(0))
    lower, upper = (np.broadcast_to(end, typical.shape[1:]) for end in dist.support())
    points = far_and_wide(lower, upper)
    if dist.discrete:
        points = np.round(points[abs(points).reshape(len(points), -1).max(axis=1) < 1e15])
        points = points.astype(typical.dtype)
    return np.concatenate([typical, points[dist.probe(points) > -np.inf]])
