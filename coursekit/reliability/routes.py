"""Look for a way into a rare event that a tuned proposal has overlooked (lecture 16).

The proposal's own draws can't report on a route that they never take. So scouts go out in every
direction, and those that land in the event walk back through it towards the origin, where the
probability is. Draws from round their resting places then measure what the proposal would miss.
"""

import math
from collections.abc import Callable

import numpy as np

from coursekit.core.arrays import Array, Floats
from coursekit.distributions.normal_space import Normals
from coursekit.reliability.missed_regions import Survey
from coursekit.results.estimate import Estimate

_WALKERS, _STEPS, _TRIES = 16, 12, 40


def missed_route(
    happens: Callable[[Floats], Array],
    proposal: Normals,
    estimate: Estimate,
    size: int,
    rng: np.random.Generator,
) -> Floats | None:
    """Return a point on a route that matters more than the error admits, if one is found.

    ``happens`` says which rows of standard normals lie in the event, and ``size`` is the number
    of scouts.
    """
    if not math.isfinite(estimate.log_value):
        return None
    origin = np.zeros(proposal.dim)
    # A flat boundary with this probability behind it is about sqrt(-2 log p) from the origin.
    distance = math.sqrt(max(-2 * estimate.log_value, 1))
    scouts = Normals(origin, max(1, distance / 1.5)).draw(size, rng)
    scouts = scouts[happens(scouts)]
    if not len(scouts):
        return None
    around = Normals(_walk_in(happens, _unlike(scouts, proposal.mean()), distance, rng))
    z = around.draw(size, rng)
    z = z[happens(z)]
    if not len(z):
        return None
    log_cells = -around.logpdf(z) - math.log(size)
    cells = Survey(z, Normals(origin).logpdf(z) + log_cells, proposal.logpdf(z) + log_cells)
    # Half the error, since a bias of a whole standard error already spoils the interval.
    missed, _ = cells.omission(
        lambda z: np.ones(len(z)), estimate.log_value, 1, estimate.relative_error / 2, estimate.n
    )
    if not missed:
        return None
    seldom = cells.log_g < -math.log(estimate.n * size)
    return z[np.where(seldom, cells.log_f, cells.log_f - 1e4).argmax()]


def _unlike(scouts: Floats, direction: Floats) -> Floats:
    """A few of the scouts, favouring those that point away from ``direction``."""
    order = np.argsort(scouts @ direction / np.linalg.norm(scouts, axis=1))
    return scouts[order[(np.linspace(0, 1, _WALKERS) ** 2 * (len(order) - 1)).astype(int)]]


def _walk_in(
    happens: Callable[[Floats], Array], z: Floats, distance: float, rng: np.random.Generator
) -> Floats:
    """Pull each point towards the origin, then move it to the mean of the hits nearby."""
    pull = min(0.25, 1.2 / distance)  # A harder pull would leave no hits nearby.
    for _ in range(_STEPS):
        tries = (1 - pull) * z[:, None] + rng.standard_normal((len(z), _TRIES, z.shape[1]))
        hit = happens(tries.reshape(-1, z.shape[1])).reshape(len(z), _TRIES, 1)
        hits = hit.sum(axis=1)
        z = np.where(hits > 0, (tries * hit).sum(axis=1) / np.maximum(hits, 1), z)
    return z
