"""The present values of a Gibbs sampler's chains, held in the form that its updates expect."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.core.user_functions import describe_point
from coursekit.numerics.log_density import Target

State: TypeAlias = dict[str, Any]
Update: TypeAlias = Callable[[State, np.random.Generator], Any]

_BATCH = (
    "With vectorized=True every value has a first axis for the chains, and so must the result: "
    "sum a vector block with axis=1, and give a number a second axis with [:, None]."
)


class States:
    """``groups`` holds a dict for each chain or, if vectorized, one dict of stacked values."""

    def __init__(self, updates: Any, starts: Sequence[Any], vectorized: bool) -> None:
        if not isinstance(updates, Mapping) or not updates:
            example = '{"x": draw_x, "y": draw_y}'
            raise ValueError(f"updates must be a dict of functions, such as {example}.")
        names = list(updates)
        self.groups = [_checked_start(start, names) for start in starts]
        self.chains, self.vectorized = len(starts), vectorized
        self.shapes = {name: np.shape(self.groups[0][name]) for name in names}
        if any(np.shape(s[name]) != self.shapes[name] for s in self.groups for name in names):
            raise ValueError("A block must have the same shape in each of starts.")
        if vectorized:
            self.groups = [{name: np.array([s[name] for s in self.groups]) for name in names}]
        self._value_shapes = {name: np.shape(value) for name, value in self.groups[0].items()}

    def checked(self, name: str, value: Any, state: State) -> Any:
        """Return the new value that an update gave for its block from ``state``, or complain."""
        shape = self._value_shapes[name]
        if not shape and isinstance(value, float | int) and math.isfinite(value):
            return value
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

    def block(self, name: str) -> Floats:
        """One block, as ``(chain, coordinate)``."""
        values = np.array([state[name] for state in self.groups], dtype=float)
        return values.reshape(self.chains, -1)

    def set_block(self, name: str, x: Floats) -> None:
        """Replace one block in every chain, from ``(chain, ...)`` values."""
        values = [x.copy()] if self.vectorized else x.copy()
        for state, value in zip(self.groups, values, strict=True):
            state[name] = value

    def rows(self) -> Floats:
        """All the blocks side by side, one chain a row."""
        return np.concatenate([self.block(name) for name in self.shapes], axis=1)

    def check_chains_are_separate(self, updates: Mapping[str, Any]) -> None:
        """Complain if the first chain's update depends on the others, as after a sum over all."""
        state = self.groups[0]
        clones = {name: np.repeat(x[:1], self.chains, axis=0) for name, x in state.items()}
        for name, f in updates.items():
            if callable(f) and all(_first_chain_differs(f, state, clones, k) for k in range(3)):
                raise ValueError(f"The update of {name} mixes different chains' values. {_BATCH}")


class Conditional(Target):
    """One block's log density, where row ``i`` is judged against the state of chain ``i``."""

    def __init__(self, name: str, log_density: Any, states: States) -> None:
        super().__init__(self._given_the_rest, states.shapes[name], vectorized=True)
        self._block, self._log_density, self._states = name, log_density, states
        self._where, self._first_only = f"For {name}, ", False

    def present(self) -> tuple[Floats, Floats]:
        """Each chain's value of the block, and its log density given the newest of the rest."""
        x = self._states.block(self._block).reshape(-1, *self.shape)
        log_fx = self(x)
        if not log_fx.min() > -np.inf:
            raise ValueError(
                f"The log density of {self._block} is -inf or NaN at its present value, "
                f"{self.describe(x[log_fx.argmin()])}. Choose a start inside the support, and "
                "check that the other updates stay inside it."
            )
        return x, log_fx

    @contextmanager
    def in_first_chain(self) -> Iterator[Floats]:
        """Judge every row against the first chain, as searches require, and yield its value."""
        self._first_only, row = True, self._states.block(self._block)[:1]
        if self._states.vectorized:
            self.check_start(row)
            self.check_rows_are_separate(row)
        yield row
        self._first_only = False

    def _given_the_rest(self, points: Floats) -> Any:
        groups = self._states.groups
        if self._states.vectorized:
            chosen = np.zeros(len(points), dtype=int) if self._first_only else slice(None)
            return self._ask(points, {key: x[chosen] for key, x in groups[0].items()})
        groups = groups[:1] * len(points) if self._first_only else groups
        return [self._at_one(x, state) for x, state in zip(points, groups, strict=True)]

    def _at_one(self, point: Any, state: State) -> float:
        try:
            value = self._ask(point, state)
        except (ArithmeticError, ValueError):  # math.log raises where numpy gives NaN.
            if np.array_equal(point, state[self._block]):
                raise
            return np.nan
        if np.size(value) != 1:
            raise ValueError(f"The log density of {self._block} must return one number; add it up.")
        return np.asarray(value, dtype=float).item()

    def _ask(self, value: Any, state: State) -> Any:
        # A joint density may read the block from the state, so the state must hold it too.
        return self._log_density(value, state | {self._block: value})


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
