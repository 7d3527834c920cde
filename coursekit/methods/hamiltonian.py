"""Hamiltonian Monte Carlo, with all chains moving together as the rows of an array."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Array, Floats
from coursekit.core.seeds import Seed, generator
from coursekit.numerics.base_proposal import times
from coursekit.numerics.hmc_adaptation import LeapfrogTuner, Paths, Position
from coursekit.numerics.log_density import Gradient, Target, widths
from coursekit.numerics.mcmc_loop import Run, chain_count, choose, given_points, starting_rows
from coursekit.reliability.convergence import divergences
from coursekit.reliability.proposal_fit import check_gradient
from coursekit.results.chains import Chains, checked_names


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

    From x, draw a normal momentum p. The pair has energy H = -log f(x) + |p|^2 / 2. With s the
    gradient of log f, take L leapfrog steps of size eps:

        p = p + eps / 2 * s(x)
        x = x + eps * p
        p = p + eps / 2 * s(x)

    Move to the end of the path with chance min(1, exp(-delta H)), and otherwise stay. One such
    move is `step`, directly below: see ``ck.methods.hamiltonian.step??``.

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

    References
    ----------
    S. Duane, A. D. Kennedy, B. J. Pendleton and D. Roweth (1987), Hybrid Monte Carlo, *Physics
    Letters B*.

    D. Sanz-Alonso and O. Al-Ghattas (2024), *A First Course in Monte Carlo Methods*, chapter 8.

    Examples
    --------
    >>> result = hmc(lambda x: -((x - 3) ** 2) / 2, lambda x: 3 - x, start=0.0, n=1000, rng=1)
    >>> result.counts
    {'divergences': 0}
    >>> mean = result.estimate("x")
    >>> abs(mean.value - 3) < 4 * mean.se
    True
    """
    rng, given = generator(rng), given_points(start, starts)
    log_f = Target(log_density, given.shape[1:], vectorized)
    run = Run(n, warmup, chain_count(chains, starts), log_f.shape)
    names, s = checked_names(names, log_f.size), Gradient(gradient, log_f)

    with run.recording():  # The warm-up is discarded, and an interrupt keeps the draws so far.
        x = starting_rows(log_f, given, run.chains, rng, g=None)
        check_gradient(s, log_f, given)
        tuner = LeapfrogTuner(widths(log_f, given[0]), run, step_size, steps, mass)
        leapfrog, here = _warm_up(log_f, s, tuner, x, run, rng)
        for _ in range(run.n):
            here, accepted, paths = step(log_f, s, leapfrog, here, rng)
            run.record(here.x, (accepted, paths.diverged, paths.outside))

    accepted, diverged, outside = run.events.swapaxes(0, 1)
    left = {"paths left the support": int(outside.sum())} if outside.any() else {}
    return Chains(
        run.draws,
        names,
        acceptance_rate=float(accepted.mean()),
        proposal=leapfrog,
        counts={"divergences": int(diverged.sum())} | left,
        cut_short=run.cut_short,
        warnings=run.problems() + divergences(diverged) + log_f.problems(),
    )


def step(
    log_f: Target, s: Gradient, leapfrog: "Leapfrog", here: Position, rng: np.random.Generator
) -> tuple[Position, Array, Paths]:
    """Move every chain once. Return the new position, who accepted, and how the paths fared."""
    p = rng.standard_normal(here.x.shape)
    L = int(rng.integers(1, 2 * leapfrog.steps))
    there, p_end, paths = leapfrog.follow(log_f, s, here, p, L)
    H_start = np.vecdot(p, p) / 2 - here.log_fx  # H = -log f(x) + |p|^2 / 2
    log_ratio = H_start - (np.vecdot(p_end, p_end) / 2 - there.log_fx)  # -delta H
    u = np.exp(-rng.standard_exponential(len(p)))  # U, since exp(-exponential) is uniform
    accepted = (np.log(u) < log_ratio) & ~paths.given_up
    chosen = (choose(accepted, new, old) for new, old in zip(there, here, strict=True))
    return Position(*chosen), accepted, paths


@dataclass(frozen=True, eq=False, repr=False)
class Leapfrog:
    """The leapfrog, with its step size, its average number of steps, and its mass.

    The mass is the inverse of A A', with A = ``root``; a flat A stands for a diagonal matrix. The
    steps are those of mass 1 in the coordinates inv(A) x. For A = 1, `times(v, A)` is just v.
    """

    step_size: Any  # In warm-up it is a column, with a size for each chain.
    steps: int
    root: Floats

    def follow(
        self, log_f: Target, s: Gradient, start: Position, p: Floats, steps: int
    ) -> tuple[Position, Floats, Paths]:
        """Return the position and the momentum after so many steps, and how the paths fared."""
        eps, A, paths = self.step_size, self.root, Paths(log_f, start, p)
        x, force = start.x, times(start.gradient, A)
        for _ in range(steps):
            p = p + eps / 2 * force  # half a kick
            x = x + eps * times(p, A.T)  # a drift
            paths.hold_back(x, p)
            gradient = s(x)
            force = times(gradient, A)
            p = p + eps / 2 * force  # half a kick, from the new x
            if paths.all_given_up(p):
                break
        return Position(x, paths.log_fx, gradient), p, paths

    @property
    def mass(self) -> Floats:
        """The mass matrix, or its diagonal if it has nothing else."""
        if self.root.ndim == 1:
            return self.root**-2
        inverse = np.linalg.inv(self.root)
        return inverse.T @ inverse

    def __repr__(self) -> str:
        return f"Leapfrog(step_size={np.median(self.step_size):.3g}, steps={self.steps})"


def _warm_up(
    log_f: Target, s: Gradient, tuner: LeapfrogTuner, x: Floats, run: Run, rng: np.random.Generator
) -> tuple[Leapfrog, Position]:
    """Return the leapfrog that the tuner has learned, now frozen, and where the chains stand."""
    here = Position(x, log_f(x), s(x))
    log_f = copy.copy(log_f)  # Untuned paths overflow, so their NaNs are counted in a copy.
    for _ in range(run.warmup):
        here, _accepted, paths = step(log_f, s, Leapfrog(*tuner.settings()), here, rng)
        tuner.learn(here, paths)
        run.record(here.x)
    return Leapfrog(*tuner.settings(final=True)), here
