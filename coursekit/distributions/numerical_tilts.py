"""Tilts with no formula: by a sum over a table of values, or by quadrature (lecture 09)."""

import math
from abc import abstractmethod
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from coursekit.core.arrays import Array, Floats
from coursekit.core.blocks import BLOCK, block_sizes
from coursekit.distributions.base import Distribution
from coursekit.distributions.density import Density
from coursekit.distributions.discrete import Discrete
from coursekit.distributions.integer_quantiles import LONGEST_TABLE, IntegerQuantiles
from coursekit.distributions.numerical_inverse import from_density
from coursekit.distributions.scipy_adapters import Frozen
from coursekit.distributions.tilted import Tilts

_DEEPEST = 1e8  # Further below its middle than this, a log density has few decimals left.


class Computed(Tilts):
    """Tilts that are worked out one at a time. Here Y is X - loc, with no change of scale."""

    _latest: tuple[float, Distribution, float] | None = None

    @abstractmethod
    def _compute(self, s: float) -> tuple[Distribution, float]:
        """The tilted distribution of X, and K(s)."""

    def _at(self, s: float) -> tuple[Distribution, float]:
        if self._latest is None or self._latest[0] != s:
            self._latest = s, *self._compute(s)
        return self._latest[1:]

    def cumulant(self, s: float) -> float:
        return self._at(s)[1]

    def member(self, s: float) -> Distribution:
        return self._at(s)[0]

    def solve(self, mean: float, terms: int = 1) -> float:
        """Newton's method, inside a bracket. If no tilt gets there, the strongest that works."""
        side = -1 if mean < self.mean else 1
        self.check(side * math.ulp(0))
        distance = abs(mean - self.mean) if math.isfinite(self.mean) else abs(mean) or 1.0
        short, over = 0.0, abs(self.limits[side > 0])  # tilts known to be too weak and too strong
        size, last_step = 0.0, math.inf
        for _ in range(60):
            try:
                law = self.member(side * size)
                reached = law.mean() - self.loc if size else self.mean
                gap, var = side * (mean - reached), law.var()
            except ValueError:  # This tilt is too strong to compute, so treat it as an overshoot.
                gap, var = -math.inf, 0.0
            if gap * gap <= 1e-8 * var / terms < math.inf:
                return side * size
            short, over = (short, size) if gap < 0 else (size, over)
            if gap == -math.inf and over - short < 1e-3 * over:
                break
            # Where the variance is tiny, Newton's step would be absurdly long.
            step = min(gap / var if 0 < var < math.inf else math.inf, 3 * size + 4 / distance)
            if over < math.inf and (abs(step) > 0.7 * last_step or not short < size + step < over):
                step = (short + over) / 2 - size
            size, last_step = size + step, abs(step)
        return side * short

    def work(self, terms: int) -> int:
        return terms

    def draw_sums(self, s: float, terms: int, size: int, rng: np.random.Generator) -> Array:
        law, sums = self.member(s), np.zeros(size)
        for rows in block_sizes(terms, max(1, BLOCK // size)):
            sums += (law.draw(rows * size, rng) - self.loc).reshape(rows, size).sum(axis=0)
        return sums


class TableTilts(Computed):
    """The tilts of a `Discrete`, which are exact."""

    def __init__(self, dist: Discrete) -> None:
        if dist.values.dtype.kind not in "biuf":
            raise ValueError("Only numbers can be tilted, and this distribution's values are not.")
        values = dist.values.astype(float)
        super().__init__(dist, float(values[dist.probabilities.argmax()]))
        self._values, self.y = dist.values, values - self.loc
        with np.errstate(divide="ignore"):
            self._logs = np.log(dist.probabilities)
        self.mean = float(dist.probabilities @ self.y)
        self.ends, self.step = (float(self.y[0]), float(self.y[-1])), _common_step(self.y)

    def _compute(self, s: float) -> tuple[Distribution, float]:
        logs = self._logs + s * self.y
        total = float(special.logsumexp(logs))
        return Discrete(self._values, np.exp(logs - total)), total

    def work(self, terms: int) -> int:
        return min(terms, len(self.y))

    def draw_sums(self, s: float, terms: int, size: int, rng: np.random.Generator) -> Array:
        if terms <= len(self.y):
            return super().draw_sums(s, terms, size, rng)
        # A long sum depends only on how often each value comes up.
        chances = special.softmax(self._logs + s * self.y)
        batches = block_sizes(size, max(1, BLOCK // len(chances)))
        return np.concatenate([rng.multinomial(terms, chances, k) @ self.y for k in batches])


class FormulaTilts(Computed):
    """The tilts of any other distribution, from the formula for its density or mass function."""

    def __init__(self, dist: Distribution) -> None:
        bulk = from_density(dist) if isinstance(dist, Density) else dist
        with np.errstate(all="ignore"):
            law = IntegerQuantiles(bulk) if dist.discrete else bulk
            quantiles = law.ppf(np.array([0.1, 0.5, 0.9]))
            rare = 1e-100 if isinstance(dist, Density) else 1e-3
            known = {-1: float(law.ppf(rare)), 1: float(law.isf(rare))}
            super().__init__(dist, float(quantiles[1]))
            self.mean = float(bulk.mean()) - self.loc
        self._bulk, self._log_area = bulk, getattr(bulk, "log_total", 0) * (bulk is not dist)
        self._spread = float(np.ptp(quantiles)) or 1.0
        self._tails = [decay(dist, self.loc, self._spread, side, known[side]) for side in (-1, 1)]
        lower, upper = (end - self.loc for end in dist.endpoints())
        self.ends, self.step = (lower, upper), float(dist.discrete)
        # A rate is measured to about seven digits, and at the rate itself there is no tilt.
        self.limits = -self._tails[0].rate * (1 - 1e-6), self._tails[1].rate * (1 - 1e-6)
        if not math.isfinite(self.mean):  # scipy may give an infinite mean the wrong sign.
            heavy = zip((-math.inf, math.inf), self.limits, strict=True)
            self.mean = sum(end for end, limit in heavy if limit == 0) or math.nan

    def log_tilted(self, x: ArrayLike, s: float, *, believed_only: bool = False) -> Floats:
        """log f(x) + s (x - loc), with f continued past an underflow if it is exponential there."""
        points = np.ravel(x).astype(float)
        logs = np.array(self.dist.probe(points))
        lower, upper = self.dist.support()
        possible = (points >= lower) & (points <= upper)
        with np.errstate(all="ignore"):
            if self.dist.discrete:
                possible &= (points - self.loc) % 1 == 0
            for side, tail in zip((-1, 1), self._tails, strict=True):
                beyond = possible & (side * points > side * tail.reach)
                if tail.gradient is not None:
                    logs[beyond] = tail.log_f + tail.gradient * (points[beyond] - tail.reach)
                elif believed_only:
                    logs[beyond] = -np.inf
            logs = np.where(logs == -np.inf, logs, logs + s * (points - self.loc))
        return (logs - self._log_area).reshape(np.shape(x))

    def _compute(self, s: float) -> tuple[Distribution, float]:
        if s == 0:
            return self._bulk, 0.0
        law, total = self._summed(s) if self.dist.discrete else self._integrated(s)
        for tail in self._tails:
            if tail.gradient is None and math.isfinite(tail.reach):
                y = tail.reach - self.loc
                if tail.log_f - self._log_area + s * y + math.log(abs(y) or 1) > total - 20:
                    raise ValueError(
                        f"The tilt by t={s:.6g} reaches past x={tail.reach:.4g}, where the "
                        f"density of {self.dist!r} is too small to compute. Choose t nearer 0, "
                        "or give the log of the density as ck.Density(logpdf=...)."
                    )
        return law, total

    def _integrated(self, s: float) -> tuple[Distribution, float]:
        logpdf = partial(self.log_tilted, s=s, believed_only=True)
        law = from_density(Density(logpdf=logpdf, support=self.dist.support()))
        return law, law.log_total

    def _summed(self, s: float) -> tuple[Distribution, float]:
        x = np.union1d(*(outwards(self.dist, self.loc, self._spread, side) for side in (-1, 1)))
        logs = np.nan_to_num(self.log_tilted(x, s, believed_only=True), nan=-np.inf)
        # Keep everything if that is cheap, and at the least all that could ever be drawn.
        for depth, longest in (np.inf, 2**12), (700, 2**16), (50, LONGEST_TABLE):
            kept = np.flatnonzero(logs >= logs.max() - depth)
            first, last = x[max(kept[0] - 1, 0)], x[min(kept[-1] + 1, len(x) - 1)]
            if last - first < longest:
                values = first + np.arange(round(last - first) + 1)
                logs = self.log_tilted(values, s, believed_only=True)
                total = float(special.logsumexp(logs))
                values = values.astype(np.int64) if self.loc.is_integer() else values
                return Discrete(values, np.exp(logs - total)), total
        raise ValueError(
            f"Tilted by t={s:.6g}, {self.dist!r} has too many likely values to add up. Choose t "
            "nearer 0, or use a continuous distribution in its place."
        )


def _common_step(y: Floats) -> float:
    """The largest number of which all of ``y`` are multiples, up to rounding; else 0."""
    if len(y) < 2:
        return 0.0
    gap = float(np.diff(y).min())
    ratios = np.unique((np.diff(y) / gap).round(9))[:20]
    step = gap / math.lcm(*(Fraction(r).limit_denominator(1000).denominator for r in ratios))
    multiples = y / step
    fits = abs(multiples).max() < 1e6 and abs(multiples - multiples.round()).max() < 1e-9
    return float(np.ptp(y) / np.ptp(multiples.round())) if fits else 0.0


class Decay(NamedTuple):
    """How fast one tail of a density falls, and how far out its formula can be believed.

    A tilt multiplies the far tail by a huge factor. So it matters whether the density there is
    truly zero, or has only underflowed: the second would make a heavy tail look like a light one.
    """

    rate: float  # It falls like exp(-rate |x|); 0 if heavier than any such, and inf if lighter.
    reach: float  # The formula is believed up to this point, which may be infinite.
    log_f: float = -math.inf  # the log density at `reach`
    gradient: float | None = None  # continues the log density, if that is a straight line there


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
