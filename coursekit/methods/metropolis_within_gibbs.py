"""A Metropolis-Hastings step as one of a Gibbs sampler's updates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from coursekit.core.arrays import Array, Floats
from coursekit.methods.metropolis_hastings import step
from coursekit.methods.proposals import Independence, Move, checked_proposal
from coursekit.numerics.gibbs_state import State, States
from coursekit.numerics.log_density import Target, widths
from coursekit.numerics.mcmc_starts import check_reach
from coursekit.numerics.random_walk_adaptation import TuningWalk


@dataclass(frozen=True)
class MetropolisUpdate:
    """An update for `gibbs` that needs only the log of a block's full conditional (lecture 12).

    Parameters
    ----------
    log_density : function
        ``log_density(value, state)``, up to terms that don't involve ``value``; ``-np.inf``
        outside the support. If `gibbs` is vectorized, it gets all chains at once.
    proposal : RandomWalk, Independence or Proposal, optional
        By default, a random walk that is tuned in warm-up and then frozen.

    Examples
    --------
    >>> import coursekit as ck
    >>> updates = {
    ...     "x": lambda state, rng: rng.normal(0.8 * state["y"], 0.6),
    ...     "y": MetropolisUpdate(lambda y, state: -((y - 0.8 * state["x"]) ** 2) / 0.72),
    ... }
    >>> result = ck.gibbs(updates, {"x": 0, "y": 0}, n=3000, rng=1)
    >>> 0.35 < result.acceptance_rate < 0.55
    True
    """

    log_density: Callable[[Any, State], Any]
    proposal: Move | None = None

    def __post_init__(self) -> None:
        if not callable(self.log_density):
            raise ValueError("MetropolisUpdate needs a function, log_density(value, state).")


class Conditional(Target):
    """One block's log density, where row ``i`` is judged against the state of chain ``i``.

    With ``only`` set, every row is judged against that one chain, as searches require.
    """

    def __init__(self, name: str, update: MetropolisUpdate, states: States) -> None:
        super().__init__(self._given_the_rest, states.shapes[name], vectorized=True)
        self._name, self._log_density, self._states = name, update.log_density, states
        self.only: int | None = None

    def _given_the_rest(self, points: Floats) -> Any:
        groups = self._states.groups
        if self._states.vectorized:
            chosen = slice(None) if self.only is None else np.full(len(points), self.only)
            return self._ask(points, {key: x[chosen] for key, x in groups[0].items()})
        groups = groups if self.only is None else [groups[self.only]] * len(points)
        return [self._at_one(x, state) for x, state in zip(points, groups, strict=True)]

    def _at_one(self, point: Any, state: State) -> float:
        try:
            value = self._ask(point, state)
        except (ArithmeticError, ValueError):  # This is how math.log says NaN.
            if np.array_equal(point, state[self._name]):
                raise
            return np.nan
        if np.size(value) != 1:
            raise ValueError(f"The log density of {self._name} must return one number; add it up.")
        return np.asarray(value, dtype=float).item()

    def _ask(self, value: Any, state: State) -> Any:
        # A joint density may read the block from the state, so the state must hold it too.
        return self._log_density(value, state | {self._name: value})


class Walker:
    """A `MetropolisUpdate` in the course of one run."""

    def __init__(self, name: str, update: MetropolisUpdate, states: States, warmup: int) -> None:
        self._name, self._states, self._warmup, self._steps = name, states, warmup, 0
        self._target = Conditional(name, update, states)
        self._move = checked_proposal(update.proposal, states.block(name).shape[1])

    def update(self, rng: np.random.Generator) -> Array:
        """Take one step in every chain, and return who accepted."""
        x = self._states.block(self._name)
        # The other blocks have moved since the last step, so the old log density is stale.
        log_p = self._target(x)
        if not log_p.min() > -np.inf:
            raise ValueError(
                f"The log density of {self._name} is -inf or NaN at its present value, "
                f"{self._target.describe(x[log_p.argmin()])}. Choose a start inside the support, "
                "and check that the other updates stay inside it."
            )
        move = self._move if self._steps and self._move else self._first_move(x)
        if isinstance(move, TuningWalk) and self._steps == self._warmup:
            move = move.frozen()
        x, _, accepted = step(self._target, x, log_p, move, rng)
        self._states.set_block(self._name, x)
        self._move, self._steps = move, self._steps + 1
        return accepted

    def doubts(self) -> list[str]:
        """What the result should say about this block."""
        return [f"For {self._name}, {text}" for text in self._target.doubts()]

    def _first_move(self, x: Floats) -> Move:
        self._target.only = 0
        if self._states.vectorized:
            self._target.check_start(x[:1])
            self._target.check_rows_are_separate(x[:1])
        if isinstance(self._move, Independence):
            check_reach(self._target, x[:1], self._move)
        move = self._move or TuningWalk(
            widths(self._target, x[0]), len(x), self._warmup, fixed_target=False
        )
        self._target.only = None
        return move
