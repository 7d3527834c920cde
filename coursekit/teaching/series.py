"""The numbers behind several lectures' pictures: grids, running means and a plain random walk."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from coursekit.core.arrays import Array, Floats


def midpoints(n: int) -> Floats:
    """The middles of ``n`` equal parts of (0, 1)."""
    return (np.arange(n) + 0.5) / n


def log_spaced(first: float, last: float, most: int) -> Array:
    """At most so many whole numbers, evenly spread on a log scale."""
    return np.unique(np.geomspace(first, last, most).astype(int))


def running(values: Array, sizes: Array, ddof: int = 1) -> tuple[Floats, Floats]:
    """The mean of the first so many values, and its standard error, for each of the sizes."""
    shifted = values - values[0]  # so that a large mean can't swamp the variance
    total, squares = np.cumsum(shifted)[sizes - 1], np.cumsum(shifted**2)[sizes - 1]
    variance = np.maximum(squares - total**2 / sizes, 0) / (sizes - ddof)
    return values[0] + total / sizes, np.sqrt(variance / sizes)


def random_walk(
    log_f: Callable[[Any], float], x: Any, jumps: Iterable[Any], log_uniforms: Iterable[float]
) -> tuple[Floats, Floats]:
    """One Metropolis chain from given random numbers: its path from ``x``, and each log ratio."""
    path, log_ratios, log_f_x = [x], [], log_f(x)
    for jump, log_u in zip(jumps, log_uniforms, strict=True):
        y = x + jump
        log_f_y = log_f(y)
        log_ratios.append(log_f_y - log_f_x)
        if log_u < log_ratios[-1]:
            x, log_f_x = y, log_f_y
        path.append(x)
    return np.array(path), np.array(log_ratios)


def significant(x: float, digits: int) -> float:
    """``x`` rounded to so many significant digits."""
    return float(f"{x:.{digits}g}")
