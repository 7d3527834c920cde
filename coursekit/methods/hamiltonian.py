"""Hamiltonian Monte Carlo, with all chains moving together as the rows of an array."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arguments import count
from coursekit.core.arrays import Array, Floats
from coursekit.core.seeds import Seed, generator
from coursekit.numerics.hmc_adaptation import TuningLeapfrog
from coursekit.numerics.hmc_paths import Leapfrog, Paths, Position, checked_step_size, root_of_mass
from coursekit.numerics.log_density import Target, widths
from coursekit.numerics.mcmc_loop import Steps, checked_lengths, run
from coursekit.numerics.mcmc_starts import chain_count, given_points, starting_rows
from coursekit.reliability.gradient_check import Gradient
from coursekit.results.chain_layout import checked_names
from coursekit.results.chains import Chains


def hmc(
    log_density: Callable[[Any], Any],
    gradient: Callable[[Any], Any],
    start: ArrayLike | None,
    n: int,
    *,
    step_size: float | None = None,
    steps: int | None = None,
    mass: ArrayLike | None = None,
    chains: int = 4,
    warmup: int = 1000,
    vectorized: bool = False,
    names: str | Sequence[str] | None = None,
    starts: ArrayLike | None = None,
    rng: Seed = None,
) -> Chains:
    """Draw from a smooth density known up to a constant, by Hamiltonian Monte Carlo (lecture 17).

    Whichever of ``step_size``, ``steps`` and ``mass`` is left out is learned in warm-up and then
    frozen. It warns if any path diverges after warm-up.

    Parameters
    ----------
    log_density : function
        As in `metropolis`. A path that reaches ``-np.inf`` is rejected. That is correct but
        wasteful, and where the density falls to 0 at an edge, as a gamma's does, some paths
        diverge. So it is better to sample the log of a positive parameter.
    gradient : function
        The derivatives of ``log_density`` at one point, shaped like ``start``. It is checked
        against differences at and round the start, and is called only inside the support.
    start, n, chains, warmup, names, starts
        As in `metropolis`.
    step_size : float, optional
        The size of a leapfrog step. It has meaning only beside a mass, so if it is given then
        ``mass`` is not learned, and is 1 by default.
    steps : int, optional
        The average number of steps in a path. Each path takes from 1 to ``2 * steps - 1``, at
        random, since paths of one length might all come back to where they began.
    mass : float, sequence or matrix, optional
        The momentum's covariance, ideally the inverse of the target's.
    vectorized : bool
        Whether both functions take many points at once, one a row, which is much quicker.

    Returns
    -------
    Chains
        Its ``counts`` has ``"divergences"``, and ``"paths left the support"`` if any did. Its
        ``proposal`` has the ``step_size``, ``steps`` and ``mass`` that made the kept draws. Each
        step calls both functions once.

    Examples
    --------
    >>> result = hmc(lambda x: -((x - 3) ** 2) / 2, lambda x: 3 - x, start=0.0, n=1000, rng=1)
    >>> result.counts
    {'divergences': 0}
    >>> mean = result.estimate("x")
    >>> abs(mean.value - 3) < 4 * mean.se
    True
    """
    rng, chains = generator(rng), chain_count(chains, starts)
    given = given_points(start, starts)
    size = given[0].size
    n, warmup = checked_lengths(n, warmup, chains * size)
    names, settings = checked_names(names, size), _checked_settings(step_size, steps, mass, size)
    target = Target(log_density, given.shape[1:], vectorized)
    slope = Gradient(gradient, target)
    with np.errstate(all="ignore"):
        x = starting_rows(target, given, chains, rng)
        slope.check(given)
        tuning = TuningLeapfrog(widths(target, given[0].reshape(-1)), chains, warmup, *settings)

    kept = run(_steps(target, slope, x, tuning, warmup, rng), n, warmup)
    accepted, diverged, outside = kept.events.swapaxes(0, 1)
    counts = {"divergences": int(diverged.sum())}
    counts |= {"paths left the support": int(outside.sum())} if outside.any() else {}
    return Chains(
        kept.draws if target.shape else kept.draws[..., 0],
        names,
        acceptance_rate=float(accepted.mean()),
        proposal=tuning.frozen(),
        counts=counts,
        **kept.notes(_divergences(diverged) + target.doubts()),
    )


def step(
    target: Target, gradient: Gradient, here: Position, move: Leapfrog, rng: np.random.Generator
) -> tuple[Position, Paths, Array]:
    """Move every chain once. Return the new position, the paths tried, and who accepted."""
    momentum = rng.standard_normal(here.x.shape)
    paths = move.follow(target, gradient, here, momentum, int(rng.integers(1, 2 * move.steps)))
    accepted = (paths.error < rng.standard_exponential(len(momentum))) & ~paths.outside  # -log U
    rows, there = accepted[:, np.newaxis], paths.end
    x, slope = np.where(rows, there.x, here.x), np.where(rows, there.slope, here.slope)
    return Position(x, np.where(accepted, there.log_p, here.log_p), slope), paths, accepted


def _steps(
    target: Target,
    gradient: Gradient,
    x: Floats,
    tuning: TuningLeapfrog,
    warmup: int,
    rng: np.random.Generator,
) -> Steps:
    here = Position(x, target(x), gradient(x))
    trial = copy.copy(target)  # Untuned paths overflow, and their NaNs are not held against it.
    for _ in range(warmup):
        here, paths, accepted = step(trial, gradient, here, tuning.current(), rng)
        tuning.learn(here, paths)
        yield here.x, accepted
    move = tuning.frozen()
    while True:
        here, paths, accepted = step(target, gradient, here, move, rng)
        yield here.x, np.array([accepted, paths.diverged, paths.outside])


def _checked_settings(
    step_size: Any, steps: Any, mass: Any, size: int
) -> tuple[float | None, int | None, Floats | None]:
    if step_size is not None:
        step_size, mass = checked_step_size(step_size), 1 if mass is None else mass
    return (
        step_size,
        None if steps is None else count(steps, "steps"),
        None if mass is None else root_of_mass(mass, size),
    )


def _divergences(diverged: Array) -> list[str]:
    if not diverged.any():
        return []
    return [
        f"{diverged.sum():,} of {diverged.size:,} paths diverged: the step is too large for some "
        "part of the target, which the draws may therefore miss. Try a smaller step_size, or "
        "parameters in which the target's width varies less, such as the log of a positive one."
    ]
