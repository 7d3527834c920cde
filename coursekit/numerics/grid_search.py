"""Find where a function of one variable is large, knowing neither its place nor its scale."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Floats

# Forty steps to each power of ten at everyday scales, and one at extreme scales.
_OFFSETS = np.union1d(np.logspace(-9, 9, 721), np.logspace(-100, 100, 201))


class Univariate(Protocol):
    """What a search needs to know of a distribution of one variable."""

    def endpoints(self) -> tuple[float, float]: ...
    def median(self) -> Any: ...
    def logpdf(self, x: ArrayLike) -> Any: ...
    def probe(self, x: Floats) -> Floats: ...


def search_grid(lower: float, upper: float, around: Iterable[float] = ()) -> Floats:
    """Return sorted points strictly between the limits, at every scale from 1e-100 to 1e100.

    They crowd towards 0, each finite limit, and each point of ``around``.
    """
    anchors = np.unique([x for x in (0.0, lower, upper, *around) if math.isfinite(x)])
    points = np.add.outer(anchors, np.concatenate([-_OFFSETS, [0], _OFFSETS])).ravel()
    if math.isfinite(upper - lower):
        points = np.append(points, np.linspace(lower, upper, 2049))
    return np.unique(points[(points > lower) & (points < upper)])


def climb(f: Callable[[Floats], Floats], grid: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Refine the 8 highest local maxima of ``values = f(grid)``; return their places and values.

    The highest comes first. Each round zooms in on the best of a few points, which needs
    neither smoothness nor a derivative. NaN counts as lowest.
    """
    values = np.where(np.isnan(values), -np.inf, values)
    padded = np.pad(values, 1, constant_values=-np.inf)
    tops = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    tops = tops[np.argsort(-values[tops], kind="stable")]
    # Rounding makes many false maxima on one flat top, and they would crowd out real ones.
    tops = tops[np.sort(np.unique(values[tops].round(7), return_index=True)[1])][:8]
    x, maxima, rows = grid[tops], values[tops], np.arange(len(tops))
    low, high = np.reshape([_bracket(grid, values, int(i)) for i in tops], (-1, 2)).T
    for _ in range(10 if len(tops) else 0):
        points = np.sort(np.column_stack([x, np.linspace(low, high, 64, axis=1)]))
        trial = f(points.ravel()).reshape(points.shape)
        best = np.where(np.isnan(trial), -np.inf, trial).argmax(axis=1)
        x, maxima, step = points[rows, best], trial[rows, best], (high - low) / 63
        low, high = np.maximum(low, x - step), np.minimum(high, x + step)
    order = np.argsort(-maxima, kind="stable")
    return x[order], maxima[order]


def landmarks(dist: Univariate, hints: ArrayLike = ()) -> Floats:
    """Return sorted points that cover a continuous density's peaks, edges and tails.

    ``hints`` are further points worth a look. A peak can be missed if the density shows no
    trace of it at any point tried.
    """
    lower, upper = dist.endpoints()
    centre = []
    with suppress(ValueError), np.errstate(all="ignore"):  # A bare Density has no median.
        centre = [float(dist.median())]
    grid = np.union1d(search_grid(lower, upper, centre), np.asarray(hints, dtype=float))
    grid = grid[(grid > lower) & (grid < upper)]
    peaks, maxima = climb(dist.probe, grid, dist.probe(grid))
    if not len(peaks):
        return grid
    return np.union1d(grid, search_grid(lower, upper, peaks[maxima >= maxima[0] - 50]))


def _bracket(grid: Floats, values: Floats, top: int) -> tuple[float, float]:
    """The nearest points on either side that are lower than ``top`` by more than rounding."""
    lower = np.flatnonzero(values < min(values[top], 1e300) - 1e-9)
    left, right = lower[lower < top], lower[lower > top]
    return grid[left.max(initial=0)], grid[right.min(initial=len(grid) - 1)]
