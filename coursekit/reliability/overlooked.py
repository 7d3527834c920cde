"""Look for a part of an integral that the points of `integrate` never found.

A run that misses a distant or narrow peak looks perfectly healthy, so its terms can't give the
fault away. But we can evaluate the integrand wherever we like. We do so at every scale, and add
up, roughly, the area whose terms would be more extreme than any that the run saw.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from coursekit.core.arrays import Floats
from coursekit.core.user_functions import describe_point
from coursekit.numerics.grid_search import climb
from coursekit.numerics.integrands import probe
from coursekit.numerics.running_means import Summary, ordinary

_TOO_MUCH = 2  # Standard errors. In a sound run the unseen part is a small fraction of one.
# Any nearer or further, and many a correct formula gives nothing but rounding error.
_COARSE = np.logspace(-10, 15, 25 * 20 + 1)
_FINE = np.union1d(_COARSE, np.logspace(0, 9, 9 * 400 + 1))
_STRETCHES, _POINTS_EACH = np.logspace(-9, 9, 19), 200


def overlooked(f: Callable[[Any], Any], low: Floats, high: Floats, terms: Summary) -> list[str]:
    """Complain if ``f`` has area that the run missed, and that its error doesn't allow for.

    ``terms`` are the heights of ``f`` times the fold's Jacobian, without the widths of finite
    sides. A box is searched only if it has an infinite side.
    """
    if low.size > 1 and np.isfinite([low, high]).all():
        return []
    a, b = np.ravel(low), np.ravel(high)
    least, most, error, mean = (
        ordinary(x, terms.power)
        for x in (terms.lowest[0], terms.highest[-1], terms.error, terms.mean)
    )

    def heights(x: Floats) -> Floats:
        return _heights(f, x.reshape(len(x), *low.shape))

    with np.errstate(all="ignore"):
        points, sizes = _along_the_line(heights, a, b) if a.size == 1 else _scattered(a, b)
        values, density = heights(points), np.exp(_log_density(points, a, b))
        unseen = abs(values - np.clip(values, least * density, most * density)) * sizes
    unseen[~np.isfinite(unseen)] = 0
    if a.size > 1:
        unseen[np.argsort(unseen)[-2:]] = 0  # One or two scattered points may be a fluke.
    if unseen.sum() <= max(_TOO_MUCH * error, 1e-9 * abs(mean)):
        return []
    middle = np.searchsorted(np.cumsum(unseen), unseen.sum() / 2)
    place = np.array([float(f"{x:.3g}") for x in points[middle]]).reshape(low.shape)
    return [
        f"The points missed a part of the integral near x={describe_point(place)}, and the "
        "standard error doesn't allow for it. Integrate that part separately, between limits that "
        "fit it closely, or shift and rescale x. If it is a pole or a slowly falling tail, the "
        "variance may be infinite."
    ]


def _heights(f: Callable[[Any], Any], points: Floats) -> Floats:
    """The values of ``f``, with 0 where it can't cope."""
    values = probe(f, points)
    if np.isnan(values).all():  # An overflow at one point shouldn't hide all the others.
        values = np.concatenate([probe(f, part) for part in np.array_split(points, 50)])
    return np.where(np.isfinite(values), values, 0)


def _origin(low: Floats, high: Floats) -> Floats:
    """Where the fold of each side starts from."""
    return np.where(np.isfinite(low), low, np.where(np.isfinite(high), high, 0))


def _log_density(points: Floats, low: Floats, high: Floats, stretch: float = 1) -> Floats:
    """The log density of the folded coordinates, if the fold is stretched by this factor."""
    endless = np.isinf(low) | np.isinf(high)
    distances = abs(points - _origin(low, high))[:, endless]
    halves = np.sum(np.isinf(low) & np.isinf(high)) * math.log(2)
    return np.sum(math.log(stretch) - 2 * np.log(stretch + distances), axis=1) - halves


def _along_the_line(
    heights: Callable[[Floats], Floats], low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The centres and sizes of cells that crowd towards 0, the limits and the highest peaks."""
    a, b = low.item(), high.item()
    width = b - a if math.isfinite(b - a) else 1

    def around(centres: Any, offsets: Floats) -> Floats:
        x = np.add.outer(centres, np.concatenate([-offsets, [0], offsets])).ravel()
        return np.unique(x[np.isfinite(x) & (x >= a) & (x <= b)])

    def log_term(x: Floats) -> Floats:
        return np.log(abs(heights(x))) - _log_density(x[:, None], low, high)

    edges = around([0, a, b], _FINE)
    if math.isfinite(b - a):
        edges = np.union1d(edges, np.linspace(a, b, 2049))
    centres = edges[:-1] + np.diff(edges) / 2
    peaks, _ = climb(log_term, centres, log_term(centres))
    extra = around(peaks, _COARSE)
    edges = np.union1d(edges, extra[abs(extra[:, None] - [0, a, b]).min(axis=1) > _COARSE[0]])
    return (edges[:-1] + np.diff(edges) / 2)[:, None], np.diff(edges) / width


def _scattered(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Points from the fold stretched to many scales, and the volume that each stands for."""
    rng = np.random.default_rng(0)  # A stream of its own leaves the user's alone.
    stretch = np.repeat(_STRETCHES, _POINTS_EACH)[:, None]
    u = rng.random((len(stretch), len(low)))
    either = rng.choice([-1, 1], u.shape)
    side = np.where(np.isfinite(low), 1, np.where(np.isfinite(high), -1, either))
    steps = np.where(np.isfinite(high - low), (high - low) * u, side * stretch * u / (1 - u))
    points = _origin(low, high) + steps
    logs = [_log_density(points, low, high, c) for c in _STRETCHES]
    return points, np.exp(-special.logsumexp(logs, axis=0)) / _POINTS_EACH
