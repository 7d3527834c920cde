"""Find M = sup f/g, the lowest envelope for accept-reject, or show that there is none."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from coursekit.core.arrays import Array, Floats
from coursekit.core.errors import EnvelopeError
from coursekit.core.user_functions import describe_point
from coursekit.distributions.base import Distribution
from coursekit.distributions.discrete import Discrete
from coursekit.numerics.grid_search import climb, landmarks, search_grid
from coursekit.reliability.envelope_bound import OUTWARD, Ratio, refuse_pole, refuse_rising_tail


@dataclass(frozen=True)
class Peak:
    """Where log(f/g) is greatest, and its value there."""

    x: Any
    log_ratio: float


def highest_ratio(f: Distribution, g: Distribution, hints: ArrayLike = ()) -> Peak:
    """Search for the top of f/g. ``hints`` are points that must be among those tried."""
    # A fixed stream, so that M is the same each time and the user's stream is left alone.
    typical = g.draw(2000, np.random.default_rng(0))
    tried = np.concatenate([typical, np.reshape(hints, (-1, *typical.shape[1:]))])
    with np.errstate(all="ignore"):
        if isinstance(f, Discrete):
            return _best(f.values, Ratio(f, g, f.values).values)
        return _in_space(f, g, tried) if typical.ndim == 2 else _on_line(f, g, tried)


def _on_line(f: Distribution, g: Distribution, tried: Array) -> Peak:
    lower, upper = f.endpoints()
    edges = [end for end in (lower, upper, *g.support()) if lower <= end <= upper]
    if f.discrete:
        middle = float(f.median())
        snap = partial(_nearest_possible, middle)
        grid = np.concatenate([search_grid(lower, upper, [middle]), tried, edges])
        grid = np.unique(snap(np.append(grid, middle + np.arange(-1000, 1000))))
        grid = grid[(grid >= lower) & (grid <= upper) & (abs(grid) < 1e15)]
    else:
        snap = partial(np.asarray, dtype=float)
        # Follow the proposal's tails closely at its own scale, however odd that is.
        further = np.outer(
            np.quantile(tried, [0.1, 0.9]) - np.median(tried), np.logspace(0, 4, 161)
        )
        hints = np.append(tried, np.median(tried) + further)
        grid = np.union1d(landmarks(f, hints), search_grid(lower, upper, edges))
    ratio = Ratio(f, g, grid)

    for way, limit in ((-1, lower), (1, upper)):
        if math.isinf(limit):
            side = np.flatnonzero(way * grid > way * ratio.centre)[::way]
            refuse_rising_tail(ratio, ratio.centre, grid[side], ratio.values[side], snap)

    peaks, log_ratios = climb(lambda x: ratio(snap(x)), grid, ratio.values)
    if not f.discrete:
        for x in dict.fromkeys(x for x in (*edges, *peaks[:2]) if math.isfinite(x)):
            steps = max(1e-11 * abs(x), 1e-60) / OUTWARD
            for path in (x - steps, x + steps):
                refuse_pole(f, g, path, x, by=1e-3 if x else 1e-6)  # Only at 0 is a step exact.
    return _best(snap(peaks), log_ratios)


def _in_space(f: Distribution, g: Distribution, tried: Array) -> Peak:
    if f.discrete:
        raise ValueError("There is no search for M over vectors of counts; use ck.sample_where.")
    middle, axes = _centre_and_axes(tried)
    stretched = [middle + (tried[:500] - middle) * factor for factor in (0.1, 0.3, 2, 4, 10)]
    points = np.concatenate([tried, *stretched])
    ratio = Ratio(f, g, points)
    starts = points[np.argsort(-np.nan_to_num(ratio.values, nan=-np.inf))[:4]]

    def objective(z: Floats) -> float:
        return -np.nan_to_num(ratio((middle + z @ axes)[np.newaxis])[0], nan=-1e300, neginf=-1e300)

    options: Any = {"xatol": 1e-6, "fatol": 1e-10, "adaptive": True, "maxfev": 600 * len(middle)}
    tops = []
    for z in np.linalg.lstsq(axes.T, (starts - middle).T)[0].T:
        z = optimize.minimize(objective, z, method="Nelder-Mead", options=options).x
        tops.append(middle + optimize.minimize(objective, z, method="BFGS").x @ axes)
    for x in (*tops, *starts):
        ray = middle + np.outer(2.0 ** np.arange(-4, 60), x - middle)
        refuse_rising_tail(ratio, middle, ray, ratio(ray), np.asarray)
        if (edge := _last_inside(f, middle, ray[-1])) is not None:
            refuse_pole(f, g, edge + np.outer(1e-9 / OUTWARD, middle - edge), edge.round(9), 1e-3)
    candidates = np.concatenate([tops, starts])
    return _best(candidates, ratio(candidates))


def _centre_and_axes(draws: Floats) -> tuple[Floats, Floats]:
    """The middle of some draws, and steps of typical size that stay in any plane they lie in."""
    deviations = draws - np.median(draws, axis=0)
    spread = np.median(abs(deviations), axis=0)
    central = draws[np.argsort(abs(deviations / spread).max(axis=1))[: len(draws) // 2]]
    middle = central.mean(axis=0)
    _, lengths, directions = np.linalg.svd((central - middle) / spread, full_matrices=False)
    axes = (lengths / len(central) ** 0.5)[:, np.newaxis] * directions * spread
    return middle, axes[lengths > 1e-9 * lengths[0]]


def _last_inside(f: Distribution, inside: Floats, outside: Floats) -> Floats | None:
    """Where the line between two points leaves f's support, by bisection; None if it doesn't."""
    if not f.probe(inside[np.newaxis])[0] > f.probe(outside[np.newaxis])[0] == -np.inf:
        return None
    for _ in range(120):
        half = (inside + outside) / 2
        inside, outside = (
            (half, outside) if f.probe(half[np.newaxis])[0] > -np.inf else (inside, half)
        )
    return inside


def _nearest_possible(origin: float, x: Floats) -> Floats:
    return origin + np.round(x - origin)


def _best(points: Array, log_ratios: Floats) -> Peak:
    if not (log_ratios > -np.inf).any():
        raise EnvelopeError("The proposal hardly ever lands where the target lives; move it there.")
    peak = Peak(points[np.nanargmax(log_ratios)], float(np.nanmax(log_ratios)))
    if peak.log_ratio == np.inf:
        raise EnvelopeError(f"f/g is infinite at x={describe_point(peak.x)}, so no M will do.")
    return peak
