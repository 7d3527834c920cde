"""The present values of a Gibbs sampler's chains, held in the form that its updates expect."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.core.user_functions import describe_point

State: TypeAlias = dict[str, Any]
Update: TypeAlias = Callable[[State, np.random.Generator], Any]

_BATCH = (
    "With vectorized=True every value has a first axis for the chains, and so must the result: "
    "sum a vector block with axis=1, and give a number a second axis with [:, None]."
)


class States:
    """``groups`` holds a dict for each chain or, if vectorized, one dict of stacked values."""

    def __init__(self, names: list[str], starts: Sequence[Any], vectorized: bool) -> None:
        self.groups = [_checked_start(start, names) for start in starts]
        self.chains, self.vectorized = len(starts), vectorized
        self.shapes = {name: np.shape(self.groups[0][name]) for name in names}
        if any(np.shape(s[name]) != self.shapes[name] for s in self.groups for name in names):
            raise ValueError("A block must have the same shape in each of starts.")
        if vectorized:
            self.groups = [{name: np.array([s[name] for s in self.groups]) for name in names}]

    def update(self, name: str, f: Update, rng: np.random.Generator) -> None:
        """Replace one block, in every chain."""
        shape = (self.chains,) * self.vectorized + self.shapes[name]
        for state in self.groups:
            value = f(state, rng)
            if shape or not (isinstance(value, float | int) and math.isfinite(value)):
                value = self._checked(name, value, shape, state)
            state[name] = value

    def block(self, name: str) -> Floats:
        """One block, as ``(chain, coordinate)``."""
        values = np.array([state[name] for state in self.groups], dtype=float)
        return values.reshape(self.chains, -1)

    def set_block(self, name: str, rows: Floats) -> None:
        """The reverse of `block`."""
        values = rows.reshape(self.chains, *self.shapes[name]).copy()
        for state, value in zip(self.groups, [values] if self.vectorized else values, strict=True):
            state[name] = value

    def rows(self) -> Floats:
        """All the blocks side by side, one chain a row."""
        return np.concatenate([self.block(name) for name in self.shapes], axis=1)

    def check_chains_are_separate(self, updates: dict[str, Update]) -> None:
        """Complain if the first chain's update depends on the others, as after a sum over all."""
        state = self.groups[0]
        clones = {name: np.repeat(x[:1], self.chains, axis=0) for name, x in state.items()}
        for name, f in updates.items():
            if all(_first_chain_differs(f, state, clones, seed) for seed in range(3)):
                raise ValueError(f"The update of {name} mixes different chains' values. {_BATCH}")

    def _checked(self, name: str, value: Any, shape: tuple[int, ...], state: State) -> Any:
        array = np.array(value)  # a copy, in case the update hands every chain the same array
        if array.dtype.kind not in "biuf":
            raise ValueError(f"The update of {name} must return its new value, not {value!r}.")
        if array.shape != shape:
            advice = _BATCH if self.vectorized else "It must be shaped like its start."
            raise ValueError(
                f"The update of {name} returned shape {array.shape}, not {shape}. {advice}"
            )
        if not np.isfinite(array).all():
            given = ", ".join(f"{key}={describe_point(x)[:60]}" for key, x in state.items())
            raise ValueError(
                f"The update of {name} gave NaN or infinity, from {given}. Check the start, and "
                "the parameters of that full conditional."
            )
        return array[()]


def _first_chain_differs(f: Update, one: State, other: State, seed: int) -> bool:
    rngs = np.random.default_rng(seed), np.random.default_rng(seed)
    a, b, again = (
        np.asarray(f(copy.deepcopy(state), rng), dtype=float)[0]
        for state, rng in [(one, rngs[0]), (other, rngs[1]), (one, np.random.default_rng(seed))]
    )
    # The comparison is fair only if both calls used the same random numbers.
    fair = rngs[0].random() == rngs[1].random() and np.array_equal(a, again)
    return fair and not np.allclose(a, b, rtol=1e-6, atol=0)


def _checked_start(start: Any, names: list[str]) -> State:
    if not isinstance(start, Mapping) or set(start) != set(names):
        raise ValueError(
            f"A start must be a dict with a value for each update ({', '.join(names)}) and "
            f"nothing else, not {start!r}."
        )
    state = {}
    for name in names:
        value = np.array(start[name])
        if value.dtype.kind not in "biuf" or not value.size or not np.isfinite(value).all():
            raise ValueError(f"The start of {name} must be finite numbers, not {start[name]!r}.")
        # An integer may be an index, but [0, 0] would silently truncate what is assigned into it.
        state[name] = value.astype(float) if isinstance(start[name], list | tuple) else value[()]
    return state
