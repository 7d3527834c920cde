"""Look where a proposal's draws don't go, for a part of the answer that they would miss.

The draws can't report on places that they never visit, but the two densities can. We split the
space into cells and add up, roughly, the cells that ``n`` draws are unlikely to reach. In one
dimension the cells are a grid at every scale. In more they are a few thousand scattered points,
so there only a large omission is noticed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from coursekit.core.arrays import Array, Floats
from coursekit.core.user_functions import describe_point
from coursekit.distributions.base import Distribution
from coursekit.distributions.density import Density
from coursekit.distributions.discrete import Discrete
from coursekit.numerics.grid_search import landmarks, search_grid
from coursekit.numerics.integrands import probe

# If the terms' tail has shape k, the unreached part comes to sqrt(2k - 1) / (1 - k) standard
# errors. This much is k = 0.61. For exp(Z), whose variance is finite, it is under 1 from n = 100.
_TOO_MUCH = 1.2
_WRONG_AREA = (
    "The target says normalized=True, but its area seems to be far from 1, and the estimate is "
    "out by the same factor. Leave normalized out, and the weights will be self-normalised."
)


@dataclass(frozen=True, eq=False)
class Survey:
    """A point in each cell, and the log of the cell's mass under the target and the proposal."""

    points: Array
    log_f: Floats
    log_g: Floats
    #: Complaints about a target that claims to be normalised.
    doubts: tuple[str, ...] = ()

    def omission(
        self, h: Callable[[Any], Any], log_unit: float, mean: float, error: float, n: int
    ) -> tuple[str | None, bool]:
        """Complain if ``n`` draws would miss too much; also say whether any number would.

        The terms are ``h f / g / exp(log_unit)``, and the run gave them this ``mean`` and
        standard ``error``.
        """
        heights = np.zeros(len(self.points))
        heights[self.log_f > -np.inf] = probe(h, self.points[self.log_f > -np.inf])
        heights[~np.isfinite(heights)] = 0
        with np.errstate(all="ignore"):
            logs = np.minimum(np.log(abs(heights)) + self.log_f - log_unit, 300)
            parts, chances = np.sign(heights) * np.exp(logs), np.exp(self.log_g)
            # Leaving out a cell does harm only so far as its terms differ from the mean.
            harm = abs(parts - mean * chances)
            sizes = np.where(harm > 0, harm / chances, 0)

        never = self.log_g == -np.inf
        if harm[never].sum() > min(error / 10, abs(parts).sum() / 1000):
            return self._never(np.where(never, harm, 0), abs(parts).sum()), True

        order = np.argsort(-sizes)
        unlikely = np.zeros(len(order), dtype=bool)
        unlikely[order] = np.cumsum(chances[order]) <= 1 / n
        if self.points.ndim == 1:  # The grid's own figure doesn't depend on the run's luck.
            typical = math.sqrt(np.sum(harm[~unlikely] * sizes[~unlikely]) / n)
            error = max(typical, 1e-12 * abs(mean))
        if harm[unlikely].sum() > _TOO_MUCH * error:
            return self._seldom(np.where(unlikely, harm, 0), n), False
        return None, False

    def _never(self, harm: Floats, total: float) -> str:
        share = float(f"{100 * min(1, harm.sum() / total):.1g}")
        return (
            f"The proposal never lands near x={self._place(harm)}, where the target can, so a part "
            f"of the integral (roughly {share:g}%) is left out, however many draws are made. "
            "Choose a proposal whose support covers that region."
        )

    def _seldom(self, harm: Floats, n: int) -> str:
        return (
            f"The proposal goes too seldom to the region round x={self._place(harm)}: {n:,} draws "
            "are likely to miss it, and it matters more than the standard error admits. The "
            "variance may be infinite. Choose a proposal with heavier tails, or move it."
        )

    def _place(self, harm: Floats) -> str:
        """The middle of the trouble; on a line, of the part that is nearest the worst cell."""
        worst = int(harm.argmax())
        if self.points.ndim == 1 and self.points.dtype.kind == "f":
            stretch = np.cumsum(harm == 0)
            total = np.cumsum(harm * (stretch == stretch[worst]))
            worst = int(np.searchsorted(total, total[-1] / 2))
        point = self.points[worst]
        if point.dtype.kind == "f" and abs(point).max() < 100:
            point = np.where(abs(point) > 0.1, point.round(1), point)
        return describe_point(point)


def survey(f: Distribution, g: Distribution) -> Survey:
    """Split the space into cells, finely wherever ``f`` or ``g`` has mass or an edge."""
    rng = np.random.default_rng(0)  # A stream of its own leaves the user's alone.
    typical = g.draw(500, rng)
    with np.errstate(all="ignore"):
        if typical.ndim == 2:
            points, log_sizes = _scattered(f, g, typical, rng)
        else:
            points, log_sizes = _along_the_line(f, g, typical)
        log_f, log_g = (_or_nothing(dist.probe(points) + log_sizes) for dist in (f, g))
        # Spare h the absurdly distant points, which it may never have been meant for.
        visited = log_f[(log_g > -15) & (log_f > -np.inf)]
        floor = (
            min(log_f.max(initial=-np.inf), np.median(visited) if len(visited) else np.inf) - 100
        )
        log_f[log_f < floor] = -np.inf
        log_area = float(special.logsumexp(log_f))
    if f.normalized and not isinstance(f, Density) and log_area > 1:
        log_f[:] = -np.inf  # The formula is not to be believed far out: it may be periodic.
    if f.normalized and isinstance(f, Density) and points.ndim == 1 and abs(log_area) > 0.5:
        return Survey(points, log_f, log_g, (_WRONG_AREA,))
    return Survey(points, log_f, log_g)


def _along_the_line(f: Distribution, g: Distribution, typical: Array) -> tuple[Array, Floats]:
    if isinstance(f, Discrete):
        points = np.union1d(f.values, typical)
        return points, np.zeros(len(points))
    centre = float(np.median(typical))
    anchors = [float(np.squeeze(end)) for end in (*f.support(), *g.support())]
    grid = search_grid(-math.inf, math.inf, [centre, *anchors])
    if f.discrete:
        middle = float(f.median())
        near = np.add.outer([middle, centre], np.arange(-1000, 1000)).ravel()
        grid = np.concatenate([grid, near, search_grid(-math.inf, math.inf, [middle])])
        grid = np.unique(middle + np.round(grid[abs(grid) < 1e15] - middle))
    else:
        grid = _finer_in_the_tails(f, np.union1d(grid, landmarks(f, typical)), typical)
    return grid, np.log(np.gradient(grid))


def _finer_in_the_tails(f: Distribution, grid: Floats, typical: Array) -> Floats:
    """Split the cells in which ``f`` falls steeply through the height that it has at the draws.

    A rare event may have a second part there, as |Z| > 20 has, thin enough to fit in one cell.
    """
    log_f, level = _or_nothing(f.probe(grid)), np.median(_or_nothing(f.probe(typical)))
    low, high = np.minimum(log_f[:-1], log_f[1:]), np.maximum(log_f[:-1], log_f[1:])
    steep = (high - low > 2) & (low > -np.inf) & (low < level + 50) & (high > level - 10)
    extra = [
        np.linspace(grid[i], grid[i + 1], int(min(2 * (high[i] - low[i]), 500)))
        for i in np.flatnonzero(steep)[:50]
    ]
    return np.unique(np.concatenate([grid, *extra]))


def _scattered(
    f: Distribution, g: Distribution, typical: Array, rng: np.random.Generator
) -> tuple[Array, Floats]:
    """Draws from the target, or failing that the proposal, stretched to several widths."""
    if isinstance(f, Density):
        return _stretched(g, np.median(typical, axis=0), (1, 2, 4, 16), rng)
    points = f.draw(4000, rng)
    middle = np.median(points, axis=0)
    if not f.discrete and _fills_space(f, middle + 4 * (points[:100] - middle)):
        return _stretched(f, middle, (1, 1, 1, 1, 2, 4), rng)  # A rare event needs the wider ones.
    return points, -f.probe(points) - math.log(len(points))


def _fills_space(f: Distribution, far: Array) -> bool:
    """Whether ``f`` is positive at these distant points, as it is not on a simplex or a sphere."""
    try:
        return bool(np.isfinite(f.probe(far)).all())
    except ValueError:
        return False


def _stretched(
    dist: Distribution, middle: Floats, factors: tuple[int, ...], rng: np.random.Generator
) -> tuple[Array, Floats]:
    """A thousand draws stretched about ``middle`` by each factor, and their cells' log sizes."""
    points = np.concatenate([middle + (dist.draw(1000, rng) - middle) * c for c in factors])
    logs = {
        c: _or_nothing(dist.probe(middle + (points - middle) / c)) - len(middle) * math.log(c)
        for c in set(factors)
    }
    return points, -special.logsumexp([logs[c] for c in factors], axis=0) - math.log(1000)


def _or_nothing(logs: Floats) -> Floats:
    """Count as empty the cells where the arithmetic gave out, or that sit on a pole."""
    return np.where(np.isfinite(logs), logs, -np.inf)
