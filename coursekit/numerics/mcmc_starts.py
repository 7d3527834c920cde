"""Give each chain a start of its own, so that their later agreement means something."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arguments import count
from coursekit.core.arrays import Floats
from coursekit.methods.proposals import Independence, Move, RandomWalk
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
    target: Target, given: Floats, chains: int, rng: np.random.Generator, move: Move | None = None
) -> Floats:
    """Return a ``(chains, coordinates)`` array of starts, all inside the support.

    If ``given`` has a point for each chain they are used as they are; one point is dispersed.
    """
    x = given.reshape(len(given), -1)
    target.check_start(x)
    if len(x) < chains:
        x = np.repeat(x, chains, axis=0)
        if move is None or isinstance(move, RandomWalk):
            x = _scatter(target, x, rng)
        else:
            x = _wander(target, x, move, rng)
    target.check_rows_are_separate(x)
    return x


def _scatter(target: Target, x: Floats, rng: np.random.Generator) -> Floats:
    """Jump a couple of the target's widths, and less far after landing outside the support."""
    reach = np.tile(2 * widths(target, x[0]), (len(x), 1))
    waiting = np.arange(len(x))
    for _ in range(200):
        trial = x[waiting] + reach[waiting] * rng.standard_normal(x[waiting].shape)
        inside = target.probe(trial) > -np.inf
        x[waiting[inside]] = trial[inside]
        waiting = waiting[~inside]
        reach[waiting] *= 0.8
        if not len(waiting):
            break
    return x


def _wander(target: Target, x: Floats, move: Move, rng: np.random.Generator) -> Floats:
    """Follow the proposal blindly, since it alone knows the space: the integers, perhaps."""
    for _ in range(3):
        here = x.reshape(len(x), *target.shape)
        trial = move.propose(here, rng).reshape(x.shape)
        x = np.where(target.probe(trial)[:, np.newaxis] > -np.inf, trial, x)
    return x


def check_reach(target: Target, given: Floats, move: Independence) -> None:
    """Complain if the target is seen to live where an independence proposal never goes."""
    points = given.reshape(len(given), -1)
    if move.size == 1:
        lower, upper = move.dist.support()
        gap = 1 if move.dist.discrete else 1e-6 * np.ptp(_quartiles(move))
        beyond = np.array([lower - gap, upper + gap], dtype=float)
        points = np.vstack([points, beyond[np.isfinite(beyond), np.newaxis]])
    missed = (target.probe(points) > -np.inf) & (move.logpdf(points) == -np.inf)
    if missed.any():
        raise ValueError(
            f"The target is positive at {target.describe(points[missed.argmax()])}, where "
            f"{move!r} never proposes. Choose a proposal that covers the whole support, or have "
            "log_density return -np.inf outside it."
        )


def _quartiles(move: Independence) -> Floats:
    return np.quantile(move.dist.draw(100, np.random.default_rng(0)), [0.25, 0.75])
