"""Give each chain a start of its own, so that their later agreement means something."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arguments import count
from coursekit.core.arrays import Floats
from coursekit.numerics.base_proposal import BaseProposal
from coursekit.numerics.log_density import Target, as_point, widths

CHAINS = 4


def chain_count(chains: int, starts: Any) -> int:
    """Return the number of chains: ``starts``, if given, overrules the default."""
    chains = count(chains, "chains")
    if starts is None:
        return chains
    if not hasattr(starts, "__len__") or isinstance(starts, dict) or not len(starts):
        raise ValueError(f"starts must be a list with one start for each chain, not {starts!r}.")
    if chains not in (CHAINS, len(starts)):
        raise ValueError(f"There are {len(starts)} starts for {chains} chains; give one a chain.")
    return len(starts)


def given_points(start: ArrayLike | None, starts: Any) -> Floats:
    """Return the points that the user gave, stacked: all of ``starts``, or else ``start``."""
    if starts is None:
        return as_point(start)[np.newaxis]  # type: ignore[arg-type]
    points = [as_point(point, "Each of starts") for point in starts]
    if len({point.shape for point in points + ([] if start is None else [as_point(start)])}) > 1:
        raise ValueError("Each of starts must be one point, and all must be shaped like start.")
    return np.array(points)


def starting_rows(
    log_f: Target,
    given: Floats,
    chains: int,
    rng: np.random.Generator,
    g: BaseProposal | None = None,
) -> Floats:
    """Return a ``(chains, coordinates)`` array of starts, all inside the support.

    If ``given`` has a point for each chain they are used as they are. One point is dispersed, by
    normal jumps or else by the proposal ``g``.
    """
    x = given.reshape(len(given), -1)
    log_f.check_start(x)
    if len(x) < chains:
        x = np.repeat(x, chains, axis=0)
        x = _scatter(log_f, x, rng) if g is None else _wander(log_f, x, g, rng)
    log_f.check_rows_are_separate(x)
    return x


def _scatter(log_f: Target, x: Floats, rng: np.random.Generator) -> Floats:
    """Jump a couple of the target's widths, and less far after landing outside the support."""
    reach = np.tile(2 * widths(log_f, x[0]), (len(x), 1))
    waiting = np.arange(len(x))
    for _ in range(200):
        trial = x[waiting] + reach[waiting] * rng.standard_normal(x[waiting].shape)
        inside = log_f.probe(trial) > -np.inf
        x[waiting[inside]] = trial[inside]
        waiting = waiting[~inside]
        reach[waiting] *= 0.8
        if not len(waiting):
            break
    return x


def _wander(log_f: Target, x: Floats, g: BaseProposal, rng: np.random.Generator) -> Floats:
    """Follow the proposal blindly, since it alone knows the space: the integers, perhaps."""
    for _ in range(3):
        y = g.propose(x.reshape(len(x), *log_f.shape), rng).reshape(x.shape)
        x = np.where(log_f.probe(y)[:, np.newaxis] > -np.inf, y, x)
    return x
