"""Gibbs sampling: update each block in turn, given the newest values of the others."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from coursekit.core.seeds import Seed, generator
from coursekit.methods.metropolis_within_gibbs import MetropolisUpdate, Walker
from coursekit.numerics.gibbs_state import State, States, Update
from coursekit.numerics.mcmc_loop import Steps, checked_lengths, run
from coursekit.numerics.mcmc_starts import chain_count
from coursekit.results import chain_layout as layout
from coursekit.results.chains import Chains


def gibbs(
    updates: Mapping[str, Callable[[State, np.random.Generator], Any] | MetropolisUpdate],
    start: Mapping[str, Any] | None,
    n: int,
    *,
    chains: int = 4,
    warmup: int = 1000,
    vectorized: bool = False,
    starts: Sequence[Mapping[str, Any]] | None = None,
    rng: Seed = None,
) -> Chains:
    """Draw from a joint distribution by drawing from each full conditional in turn (lecture 12).

    Parameters
    ----------
    updates : dict
        ``{name: f(state, rng)}``, in the order of the scan. ``state`` maps every name to its
        newest value, and ``f`` returns a new value for its own block. A `MetropolisUpdate`
        stands in for a conditional that can't be drawn from.
    start : dict
        ``{name: value}``, each a number or an array. The updates don't reveal the support, so
        every chain starts here; use ``starts`` to spread them out.
    n : int
        The number of draws kept from each chain. An interrupt hands back those made so far.
    chains, warmup : int
        The number of chains, and of scans that each makes before its draws are kept.
    vectorized : bool
        Whether the updates take all chains at once. Every value then has an extra first axis,
        for the chains, and an update must draw separate random numbers for each.
    starts : list of dict, optional
        One start for each chain. It sets the number of chains, and ``start`` may then be None.

    Returns
    -------
    Chains
        Its acceptance rate is the average over the Metropolis updates, or 1 if there are none.
        Its ``counts`` has each such block's number of accepted moves.

    Examples
    --------
    A bivariate normal with correlation 0.8:

    >>> updates = {
    ...     "x": lambda state, rng: rng.normal(0.8 * state["y"], 0.6),
    ...     "y": lambda state, rng: rng.normal(0.8 * state["x"], 0.6),
    ... }
    >>> result = gibbs(updates, {"x": 0, "y": 0}, n=2000, rng=1)
    >>> product = result.estimate(lambda p: p["x"] * p["y"])
    >>> abs(product.value - 0.8) < 4 * product.se
    True
    """
    rng, chains = generator(rng), chain_count(chains, starts)
    _check_updates(updates)
    states = States(list(updates), [start] * chains if starts is None else starts, vectorized)
    n, warmup = checked_lengths(n, warmup, states.rows().size)
    plain = {name: f for name, f in updates.items() if not isinstance(f, MetropolisUpdate)}
    walkers = {
        name: Walker(name, f, states, warmup)
        for name, f in updates.items()
        if isinstance(f, MetropolisUpdate)
    }

    kept = run(_scans(states, plain, walkers, rng), n, warmup)
    accepted = kept.events.sum(axis=(0, 2)).tolist()
    return Chains(
        layout.split(kept.draws, states.shapes),
        acceptance_rate=float(kept.events.mean()) if walkers else 1.0,
        counts={f"moves of {name}": k for name, k in zip(walkers, accepted, strict=True)},
        **kept.notes(text for walker in walkers.values() for text in walker.doubts()),
    )


def _scans(
    states: States, plain: dict[str, Update], walkers: dict[str, Walker], rng: np.random.Generator
) -> Steps:
    check = states.vectorized
    while True:
        accepted = []
        for name in states.shapes:
            if name in walkers:
                accepted.append(walkers[name].update(rng))
            else:
                states.update(name, plain[name], rng)
        if check:  # Only now do the chains differ, so that a mix-up between them can show.
            states.check_chains_are_separate(plain)
            check = False
        yield states.rows(), np.array(accepted, dtype=bool).reshape(-1, states.chains)


def _check_updates(updates: Any) -> None:
    if not isinstance(updates, Mapping) or not updates:
        raise ValueError('updates must be a dict of functions, such as {"x": draw_x, "y": draw_y}.')
    for name, f in updates.items():
        if not (callable(f) or isinstance(f, MetropolisUpdate)):
            raise ValueError(f"The update of {name} must be a function f(state, rng), not {f!r}.")
