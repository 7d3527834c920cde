"""Split a space into cells, so that a rough sum over them can stand for an integral.

On a line the cells are a grid at every scale. In more dimensions they are a few thousand
scattered points, so there only a large omission is noticed. Each source has a random stream of
its own, if it needs one, and leaves the user's alone.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from coursekit.core.arrays import Array, Floats
from coursekit.distributions.base import Distribution
from coursekit.distributions.boxes import Box
from coursekit.distributions.density import Density
from coursekit.distributions.discrete import Discrete
from coursekit.distributions.normal_space import Normals
from coursekit.numerics.grid_search import climb, landmarks, search_grid
from coursekit.numerics.integrands import Integrand
from coursekit.numerics.log_scale import finite_logs

# Any nearer or further, and many a correct integrand gives nothing but rounding error.
_COARSE = np.logspace(-10, 15, 25 * 20 + 1)
_FINE = np.union1d(_COARSE, np.logspace(0, 9, 9 * 400 + 1))
_STRETCHES, _POINTS_EACH = np.logspace(-9, 9, 19), 200
_SCOUTS, _STEPS, _TRIES = 16, 12, 40


class Cells(NamedTuple):
    """A point in each cell, the cell's log mass under the target, and its log chance of a draw.

    ``wrong_area`` marks a `Density` that claims to be normalised, but is far from it.
    """

    points: Array
    log_f: Floats
    log_g: Floats
    wrong_area: bool = False

    def values_of(self, h: Integrand) -> Floats:
        """h in each cell; NaN where the target has no mass, since h may not be meant for there."""
        values = np.full(len(self.points), np.nan)
        values[self.log_f > -np.inf] = h.probe(self.points[self.log_f > -np.inf])
        return values


@np.errstate(all="ignore")
def density_cells(f: Distribution, g: Distribution) -> Cells:
    """Cells that are fine wherever the target ``f`` or the proposal ``g`` has mass or an edge."""
    rng = np.random.default_rng(0)
    typical = g.draw(500, rng)
    x, log_sizes = _scattered(f, g, typical, rng) if typical.ndim == 2 else _grid(f, g, typical)
    log_f, log_g = (finite_logs(dist.probe(x) + log_sizes) for dist in (f, g))
    # Spare h the absurdly distant points.
    visited = log_f[(log_g > -15) & (log_f > -np.inf)]
    level = min(log_f.max(initial=-np.inf), np.median(visited) if len(visited) else np.inf)
    log_f[log_f < level - 100] = -np.inf
    log_area, claimed = float(special.logsumexp(log_f)), isinstance(f, Density)
    if f.normalized and not claimed and log_area > 1:
        log_f[:] = -np.inf  # The formula is not to be believed far out: it may be periodic.
    return Cells(x, log_f, log_g, f.normalized and claimed and x.ndim == 1 and abs(log_area) > 0.5)


@np.errstate(all="ignore")
def box_cells(f: Integrand, box: Box) -> tuple[Cells, Floats]:
    """Cells for `integrate`, whose mass is their share of the finite sides; and ``f`` in each."""

    def values(x: Floats) -> Floats:
        x = x.reshape(len(x), *box.shape)
        found = f.probe(x)
        if np.isnan(found).all():  # An overflow at one point shouldn't hide all the others.
            found = np.concatenate([f.probe(part) for part in np.array_split(x, 50)])
        return np.where(np.isfinite(found), found, 0)

    x, log_sizes = _interval_grid(values, box) if box.low.size == 1 else _scattered_in_box(box)
    return Cells(x.reshape(len(x), *box.shape), log_sizes, log_sizes + box.log_density(x)), values(
        x
    )


def event_cells(
    h: Callable[[Floats], Array], g: Normals, log_p: float, size: int, rng: np.random.Generator
) -> Cells | None:
    """Cells along the routes into a rare event, in the space of standard normals (lecture 16).

    ``size`` scouts go out in every direction. A few that land in the event, where ``h`` is true,
    walk back through it towards the origin. The cells are draws from round where they stop.
    """
    f = Normals(np.zeros(g.dim))
    # A flat boundary with this probability behind it is about sqrt(-2 log p) from the origin.
    distance = math.sqrt(max(-2 * log_p, 1))
    z = Normals(f.means, max(1, distance / 1.5)).draw(size, rng)
    if not len(z := z[h(z)]):
        return None
    # Favour the scouts that point away from the proposal.
    order = np.argsort(z @ g.mean() / np.linalg.norm(z, axis=1))
    z = z[order[(np.linspace(0, 1, _SCOUTS) ** 2 * (len(order) - 1)).astype(int)]]
    pull = min(0.25, 1.2 / distance)  # A harder pull would leave no hits nearby.
    for _ in range(_STEPS):  # Pull each one inwards, then move it to the mean of the hits nearby.
        tries = (1 - pull) * z[:, None] + rng.standard_normal((len(z), _TRIES, g.dim))
        hit = h(tries.reshape(-1, g.dim)).reshape(len(z), _TRIES, 1)
        hits = hit.sum(axis=1)
        z = np.where(hits > 0, (tries * hit).sum(axis=1) / np.maximum(hits, 1), z)
    nearby = Normals(z)
    z = nearby.draw(size, rng)
    if not len(z := z[h(z)]):
        return None
    log_sizes = -nearby.logpdf(z) - math.log(size)
    return Cells(z, f.logpdf(z) + log_sizes, g.logpdf(z) + log_sizes)


def _grid(f: Distribution, g: Distribution, typical: Array) -> tuple[Array, Floats]:
    if isinstance(f, Discrete):
        points = np.union1d(f.values, typical)
        return points, np.zeros(len(points))
    centre = float(np.median(typical))
    grid = search_grid(-math.inf, math.inf, [centre, *f.endpoints(), *g.endpoints()])
    if f.discrete:
        middle = float(f.median())
        near = np.add.outer([middle, centre], np.arange(-1000, 1000)).ravel()
        grid = np.concatenate([grid, near, search_grid(-math.inf, math.inf, [middle])])
        grid = np.unique(middle + np.round(grid[abs(grid) < 1e15] - middle))
    else:
        grid = _finer_in_the_tails(f, np.union1d(grid, landmarks(f, typical)), typical)
    return grid, np.log(np.gradient(grid))


def _finer_in_the_tails(f: Distribution, grid: Floats, typical: Array) -> Floats:
    """Split the cells in which ``f`` falls steeply through the value that it has at the draws.

    A rare event may have a second part there, as |Z| > 20 has, thin enough to fit in one cell.
    """
    log_f, level = finite_logs(f.probe(grid)), np.median(finite_logs(f.probe(typical)))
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
    dist, middle, factors = g, np.median(typical, axis=0), [1, 2, 4, 16]
    if not isinstance(f, Density):
        x = f.draw(4000, rng)
        dist, middle, factors = f, np.median(x, axis=0), [1, 1, 1, 1, 2, 4]
        if f.discrete or not _is_positive(f, middle + 4 * (x[:100] - middle)):
            return x, -f.probe(x) - math.log(len(x))  # A simplex or a sphere can't be stretched.
    x = np.concatenate([middle + (dist.draw(1000, rng) - middle) * c for c in factors])
    logs = {
        c: finite_logs(dist.probe(middle + (x - middle) / c)) - len(middle) * math.log(c)
        for c in set(factors)
    }
    return x, -special.logsumexp([logs[c] for c in factors], axis=0) - math.log(1000)


def _is_positive(f: Distribution, x: Array) -> bool:
    try:
        return bool(np.isfinite(f.probe(x)).all())
    except ValueError:
        return False


def _interval_grid(f: Callable[[Floats], Floats], box: Box) -> tuple[Floats, Floats]:
    """Cells that crowd towards 0, the limits and the highest peaks."""
    a, b = box.low.item(), box.high.item()

    def around(centres: Any, offsets: Floats) -> Floats:
        x = np.add.outer(centres, np.concatenate([-offsets, [0], offsets])).ravel()
        return np.unique(x[np.isfinite(x) & (x >= a) & (x <= b)])

    def log_term(x: Floats) -> Floats:
        return np.log(abs(f(x))) - box.log_density(x)

    edges = around([0, a, b], _FINE)
    if math.isfinite(b - a):
        edges = np.union1d(edges, np.linspace(a, b, 2049))
    centres = edges[:-1] + np.diff(edges) / 2
    extra = around(climb(log_term, centres, log_term(centres))[0], _COARSE)
    edges = np.union1d(edges, extra[abs(extra[:, None] - [0, a, b]).min(axis=1) > _COARSE[0]])
    return edges[:-1] + np.diff(edges) / 2, np.log(np.diff(edges) / abs(box.widths))


def _scattered_in_box(box: Box) -> tuple[Floats, Floats]:
    """Points from the fold stretched to many scales, and the log volume that each stands for."""
    rng = np.random.default_rng(0)
    stretch = np.repeat(_STRETCHES, _POINTS_EACH)[:, None]
    u = rng.random((len(stretch), len(box.low)))
    either = rng.choice([-1, 1], u.shape)
    side = np.where(np.isfinite(box.low), 1, np.where(np.isfinite(box.high), -1, either))
    x = box.origin + np.where(box.endless, side * stretch * u / (1 - u), abs(box.widths) * u)
    logs = [box.log_density(x, c) for c in _STRETCHES]
    return x, -special.logsumexp(logs, axis=0) - math.log(_POINTS_EACH)
