"""How fast a density's tail falls, and how far out its formula can be believed.

A tilt multiplies the far tail by a huge factor. So it matters whether the density there is
truly zero, or has only underflowed: the second would make a heavy tail look like a light one.
"""

import math
from dataclasses import dataclass

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.distributions.base import Distribution
from coursekit.distributions.scipy_adapters import Frozen

_DEEPEST = 1e8  # Further below its middle than this, a log density has few decimals left.


@dataclass(frozen=True)
class Decay:
    """One tail of a density.

    Attributes
    ----------
    rate : float
        The tail falls like exp(-rate * |x|): 0 if it is heavier than every exponential, and
        infinite if it is lighter.
    reach : float
        The formula is believed up to this point; infinite if it is believed everywhere.
    log_f, gradient : float
        The log density at ``reach``. If it is a straight line there, ``gradient`` continues it.
    """

    rate: float
    reach: float
    log_f: float = -math.inf
    gradient: float | None = None


def outwards(dist: Distribution, centre: float, spread: float, side: int) -> Floats:
    """Points from ``centre`` to the end of the support, four to each doubling of the distance."""
    end = dist.endpoints()[side > 0]
    furthest = min(abs(end - centre), 2.0**40 if dist.discrete else 1e100)
    distance = 2 ** np.arange(math.log2(spread) - 8, math.log2(max(furthest, spread)), 0.25)
    distance = np.concatenate([[0], distance[distance < furthest], [furthest]])
    return centre + side * np.unique(distance.round() if dist.discrete else distance)


def decay(dist: Distribution, centre: float, spread: float, side: int, known: float) -> Decay:
    """Examine the left tail (``side=-1``) or the right (``side=1``), from a point in the bulk.

    There is probability as far out as ``known``, so no valley before that is the tail.
    """
    end = dist.endpoints()[side > 0]
    exact = Decay(math.inf, side * math.inf)
    x = outwards(dist, centre, spread, side)
    logs = dist.probe(x)
    if not np.isfinite(logs).any():
        return exact
    top = logs[np.isfinite(logs)].max()
    if side * known < side * end:
        x = np.append(known, x[side * x > side * known])
    reach, log_f, after = _last_above(dist, x, top - _DEEPEST)
    if reach == end:
        return exact
    if not math.isfinite(after):  # The density stops dead: at an edge, or by underflow.
        declared_endless = isinstance(dist, Frozen) and math.isinf(end)
        if log_f > max(top - 250, -700) and not declared_endless:
            return exact
        # The last numbers before an underflow have few digits, so stay clear of them.
        reach, log_f, _ = _last_above(dist, x, min(log_f + 40, (log_f + top) / 2))

    near, far = _fall_rates(dist, centre, reach)
    if not (near > 0 and far > 0):  # There is another peak on the way, so start beyond it.
        near, far = _fall_rates(dist, known, reach)
    change = far / near - 1 if near > 0 else math.inf
    # A power of x beside an exponential bends the log density, but by less and less.
    allowed = min(0.05, 20 / max(top - log_f, 1) + 1e-6)
    if math.isfinite(end) or not change <= allowed:
        rate = math.inf
    else:
        rate = far if change >= -allowed else 0.0
    return Decay(rate, reach, log_f, -side * far if abs(change) < 1e-10 else None)


def _fall_rates(dist: Distribution, start: float, stop: float) -> list[float]:
    """How fast the log density falls over the second quarter of a stretch, and its second half."""
    points = stop - _whole(dist, (stop - start) * np.array([0.75, 0.5, 0]))
    with np.errstate(all="ignore"):
        return (-np.diff(dist.probe(points)) / abs(np.diff(points))).tolist()


def _last_above(dist: Distribution, x: Floats, floor: float) -> tuple[float, float, float]:
    """The furthest point with a log density above ``floor``, that log density, and the next."""
    for _ in range(5):
        logs = dist.probe(x)
        finite = np.isfinite(logs)
        # Whatever follows the first very deep value may be rounding error.
        trusted = np.cumsum(finite & (logs < floor - _DEEPEST / 2)) == 0
        last = np.flatnonzero(finite & (logs >= floor) & trusted).max(initial=0)
        after = min(last + 1, len(x) - 1)
        found = float(x[last]), float(logs[last]), float(logs[after])
        if last == after:
            break
        x = x[last] + _whole(dist, np.linspace(0, x[after] - x[last], 33))
    return found


def _whole(dist: Distribution, distances: Floats) -> Floats:
    return distances.round() if dist.discrete else distances
