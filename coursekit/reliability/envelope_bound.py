"""The ratio f/g in logs, and the signs that it has no upper limit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coursekit.core.arrays import Array, Floats
from coursekit.core.errors import EnvelopeError
from coursekit.core.user_functions import describe_point
from coursekit.distributions.base import Distribution
from coursekit.distributions.discrete import Discrete

# Distances that grow fourfold in equal ratios, for watching f/g on the way to a limit.
OUTWARD = np.logspace(-2, 0, 17, base=2)


class Ratio:
    """log(f/g) as a function, and on a first set of points that must show g covering f."""

    def __init__(self, f: Distribution, g: Distribution, points: Array) -> None:
        self.f, self.g = f, g
        log_f, log_g = f.probe(points), g.probe(points)
        if not (log_f > -np.inf).any():
            raise EnvelopeError(
                "The target's density is zero at every point tried. Check its formula and its "
                "support, give it as logpdf= if it underflows, and put the proposal where it lives."
            )
        missed = (log_f > -np.inf) & (log_g == -np.inf)
        if points.ndim == 1 and not isinstance(g, Discrete):
            lower, upper = g.support()
            missed &= (points < lower) | (points > upper) | ~_underflowed(log_g)
        if missed.any():
            x = points[np.where(missed, log_f, -np.inf).argmax()]
            raise EnvelopeError(
                f"The proposal never lands at x={describe_point(x)}, where the target can. Choose "
                "a proposal whose support covers all of the target's."
            )
        self.centre = points[np.nanargmax(np.where(log_f < np.inf, log_f, np.nan))]
        self._largest_log = 1e7 + 10 * np.abs(log_f[np.isfinite(log_f)]).min(initial=1e15)
        self._floor = [-700 if _never_below_floats(logs) else -np.inf for logs in (log_f, log_g)]
        self.values = self._difference(log_f, log_g)

    def __call__(self, x: Array) -> Floats:
        return self._difference(self.f.probe(x), self.g.probe(x))

    def _difference(self, log_f: Floats, log_g: Floats) -> Floats:
        """NaN where rounding would swamp the answer: the logs are huge, or about to underflow."""
        blurred = (abs(log_f) + abs(log_g) > self._largest_log) & (abs(log_f) < np.inf)
        blurred |= ((log_f < self._floor[0]) & (log_f > -np.inf)) | (log_g < self._floor[1])
        return np.where(blurred, np.nan, log_f - log_g)


def refuse_rising_tail(
    ratio: Ratio, origin: Any, ray: Array, values: Floats, snap: Callable[[Floats], Floats]
) -> None:
    """Raise an error if log(f/g), which has these ``values`` along a ray, rises for ever."""
    known = np.flatnonzero(np.isfinite(values))
    if not len(known) or _stops_dead(ratio, ray[known[-1] :]):
        return
    way = ray[known[-1]] - origin
    steady = _keeps_rising(ratio(snap(origin + np.multiply.outer(OUTWARD, way))), by=1e-5)
    # A ratio that wobbles as it grows shows itself by setting new records, far out.
    reach = abs(ray[known] - origin).reshape(len(known), -1).max(axis=1) / abs(way).max()
    near, far = values[known][reach < 1e-20], values[known][reach > 1e-10]
    if steady or (abs(way).max() > 1e50 and far.max() > near.max(initial=-np.inf) + 1):
        where = f"in the direction {describe_point((way / abs(way).max()).round(2))}"
        if ray.ndim == 1:
            where = f"as x goes to {'+' if way > 0 else '-'}infinity"
        raise EnvelopeError(
            f"f/g grows without limit {where}: the proposal's tail is lighter than the target's, "
            "so no M is large enough. Choose a proposal with a heavier tail."
        )


def refuse_pole(f: Distribution, g: Distribution, path: Floats, x: Any, by: float) -> None:
    """Raise an error if log(f/g) rises for ever along a path that closes in on ``x``."""
    log_f, log_g = f.probe(path), g.probe(path)
    if _keeps_rising(log_f - log_g, by=by + 1e-12 * abs(log_f).max()):
        raise EnvelopeError(
            f"f/g grows without limit near x={describe_point(np.round(x, 30))}, so no M is large "
            "enough. Choose a proposal whose density keeps up with the target's there."
        )


def _keeps_rising(log_ratio: Floats, by: float) -> bool:
    """Whether it rises without slowing. On the way to a finite limit it would have to slow."""
    first, second = np.diff(log_ratio[::8])
    return bool((np.diff(log_ratio) >= 0).all() and second > max(by, 0.9 * first))


def _stops_dead(ratio: Ratio, rest: Array) -> bool:
    """Whether f ends after ``rest[0]`` without fading first, which makes an edge, not a tail."""
    log_f, top = ratio.f.probe(rest), ratio.f.probe(np.asarray([ratio.centre]))[0]
    return bool(len(rest) > 1 and log_f[0] > top - 100 and (log_f[1:] == -np.inf).all())


def _underflowed(logs: Floats) -> Array:
    """Where a sorted grid's log density is -inf only because it had already faded to nothing."""
    finite = np.flatnonzero(np.isfinite(logs))
    if not len(finite):
        return np.zeros(len(logs), dtype=bool)
    after = np.searchsorted(finite, np.arange(len(logs)))
    neighbours = logs[finite[np.clip([after - 1, after], 0, len(finite) - 1)]]
    return neighbours.max(axis=0) < logs[finite].max() - 100


def _never_below_floats(logs: Floats) -> bool:
    """Whether these look like logs of a density that was computed first, and so underflows."""
    finite = logs[np.isfinite(logs)]
    return len(finite) > 0 and finite.min() > -746 and finite.max() > -600
