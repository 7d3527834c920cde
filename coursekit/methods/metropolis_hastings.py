"""The Metropolis-Hastings algorithm, with all chains moving together as the rows of an array."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Array, Floats
from coursekit.core.seeds import Seed, generator
from coursekit.methods.proposals import Independence, Move, checked_proposal
from coursekit.numerics.log_density import Target, widths
from coursekit.numerics.mcmc_loop import Steps, checked_lengths, run
from coursekit.numerics.mcmc_starts import chain_count, check_reach, given_points, starting_rows
from coursekit.numerics.random_walk_adaptation import TuningWalk
from coursekit.reliability.convergence import light_tails
from coursekit.results.chain_layout import checked_names
from coursekit.results.chains import Chains

_BATCH = 2**12  # points at a time; each may cost the log density a whole row of data


def metropolis(
    log_density: Callable[[Any], Any],
    start: ArrayLike | None,
    n: int,
    *,
    proposal: Move | None = None,
    chains: int = 4,
    warmup: int = 1000,
    vectorized: bool = False,
    names: str | Sequence[str] | None = None,
    starts: ArrayLike | None = None,
    rng: Seed = None,
) -> Chains:
    """Draw from a density known up to a constant, by Metropolis-Hastings (lecture 11).

    Parameters
    ----------
    log_density : function
        The log of the density at one point, shaped like ``start``; ``-np.inf`` outside the
        support.
    start : float or sequence
        One point inside the support. The chains are scattered round it, a couple of the target's
        widths away; a lone chain starts on it.
    n : int
        The number of draws kept from each chain. An interrupt hands back those made so far.
    proposal : RandomWalk, Independence or Proposal, optional
        By default, a random walk whose size and shape are learned in warm-up and then frozen.
    chains, warmup : int
        The number of chains, and of steps that each takes before its draws are kept.
    vectorized : bool
        Whether ``log_density`` takes many points at once, one a row, which is much quicker.
    names : sequence of str, optional
        One for each coordinate. By default the whole point is called ``"x"``.
    starts : sequence, optional
        One point for each chain, used as given. It sets the number of chains, and ``start``
        may then be None.

    Returns
    -------
    Chains
        Its ``proposal`` is the one that made the kept draws.

    Examples
    --------
    >>> def log_gamma2(x):
    ...     return np.log(x) - x if x > 0 else -np.inf
    >>> result = metropolis(log_gamma2, start=1.0, n=5000, rng=1)
    >>> result.draws.shape
    (4, 5000, 1)
    >>> mean = result.estimate("x")
    >>> abs(mean.value - 2) < 4 * mean.se
    True
    """
    rng, chains = generator(rng), chain_count(chains, starts)
    given = given_points(start, starts)
    size = given[0].size
    n, warmup = checked_lengths(n, warmup, chains * size)
    names, proposal = checked_names(names, size), checked_proposal(proposal, size)
    target = Target(log_density, given.shape[1:], vectorized)
    seen: list[Floats] = []  # an independence proposal's log weights
    with np.errstate(all="ignore"):
        x = starting_rows(target, given, chains, rng, proposal)
        if isinstance(proposal, Independence):
            check_reach(target, given, proposal)
            steps = _independence_steps(target, x, proposal, warmup + n, seen, rng)
        else:
            proposal = proposal or TuningWalk(widths(target, given[0].reshape(-1)), chains, warmup)
            steps = _steps(target, x, proposal, warmup, rng)

    kept = run(steps, n, warmup)
    return Chains(
        kept.draws if target.shape else kept.draws[..., 0],
        names,
        acceptance_rate=float(kept.events.mean()),
        proposal=proposal.frozen() if isinstance(proposal, TuningWalk) else proposal,
        **kept.notes(target.doubts() + light_tails(seen)),
    )


def step(
    target: Target, x: Floats, log_p: Floats, move: Move, rng: np.random.Generator
) -> tuple[Floats, Floats, Array]:
    """Move every chain once. Return the new points, their log densities, and who accepted."""
    here = x.reshape(len(x), *target.shape)
    there = move.propose(here, rng)
    proposed = there.reshape(x.shape)
    log_proposed = target(proposed)
    log_ratio = log_proposed - log_p + move.log_hastings(there, here)
    accepted = -rng.standard_exponential(len(x)) < log_ratio  # The left side is log U.
    if isinstance(move, TuningWalk):
        move.learn(x, proposed, log_ratio, log_proposed)
    x = np.where(accepted[:, np.newaxis], proposed, x)
    return x, np.where(accepted, log_proposed, log_p), accepted


def _steps(target: Target, x: Floats, move: Move, warmup: int, rng: np.random.Generator) -> Steps:
    log_p = target(x)
    for _ in range(warmup):
        x, log_p, accepted = step(target, x, log_p, move, rng)
        yield x, accepted
    move = move.frozen() if isinstance(move, TuningWalk) else move
    while True:
        x, log_p, accepted = step(target, x, log_p, move, rng)
        yield x, accepted


def _independence_steps(
    target: Target,
    x: Floats,
    move: Independence,
    total: int,
    seen: list[Floats],
    rng: np.random.Generator,
) -> Steps:
    """The same algorithm, for proposals that don't depend on the chain and so can be made ahead.

    The acceptance ratio is then the ratio of two importance weights, target over proposal.
    The first of them are added to ``seen``, to be judged afterwards.
    """
    chains, size = x.shape
    log_w = target(x) - move.logpdf(x)
    # A function of single points gains little from long batches, and an interrupt would lose one.
    length = max(1, (_BATCH if target.vectorized else 128) // chains)
    for done in range(0, total, length):
        steps = min(length, total - done)
        proposed = move.propose(np.empty((steps * chains, size)), rng)
        log_weights = (target(proposed) - move.logpdf(proposed)).reshape(steps, chains)
        if done * chains < 16 * _BATCH:
            seen.append(log_weights.ravel())
        hurdles = log_weights + rng.standard_exponential((steps, chains))  # log(w / U)
        accepted = np.empty((steps, chains), dtype=bool)
        for hurdle, new, flags in zip(hurdles, log_weights, accepted, strict=True):
            np.copyto(log_w, new, where=np.less(log_w, hurdle, out=flags))
        # Each chain stands on the latest proposal that it accepted, or else where it began.
        latest = np.maximum.accumulate(accepted * np.arange(1, steps + 1)[:, np.newaxis])
        path = np.vstack([x, proposed]).take(latest * chains + np.arange(chains), axis=0)
        x = path[-1]
        yield from zip(path, accepted, strict=True)
