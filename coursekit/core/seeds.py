"""Turn the ``rng=`` argument into a source of random numbers."""

from numbers import Integral
from typing import Protocol, TypeAlias

import numpy as np

from coursekit.core.arrays import Floats


class UniformSource(Protocol):
    """Anything that hands out numbers in [0, 1), such as a `coursekit.LCG`."""

    def random(self, size: int, /) -> Floats: ...


Seed: TypeAlias = int | np.integer | np.random.SeedSequence | np.random.Generator | None

# A generator may return exactly 0, whose quantile is often infinite. Half of numpy's smallest
# step takes its place: rare enough, yet not so extreme that one draw would wreck an average.
NEARLY_ZERO = 2.0**-54


def generator(rng: Seed | UniformSource) -> np.random.Generator:
    """Return the numpy generator that ``rng`` stands for."""
    if isinstance(rng, np.random.Generator):
        return rng
    if isinstance(rng, np.random.SeedSequence):
        # Spawning changes a SeedSequence, and the same seed must give the same result twice.
        copy = np.random.SeedSequence(rng.entropy, spawn_key=rng.spawn_key, pool_size=rng.pool_size)
        return np.random.default_rng(copy)
    if rng is None:
        return np.random.default_rng()
    if isinstance(rng, Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return np.random.default_rng(int(rng))
    if _gives_uniforms(rng):
        raise ValueError(
            f"This method needs more than uniform numbers, which is all that {type(rng).__name__} "
            "gives. Pass a seed, such as rng=1, or rng=np.random.default_rng(1)."
        )
    raise ValueError(
        f"rng={rng!r} is not a seed. Pass a whole number from 0 up, a SeedSequence, "
        "np.random.default_rng(1), or None for different draws each time."
    )


def uniform_source(rng: Seed | UniformSource) -> UniformSource:
    """Like `generator`, for samplers that need only uniforms and so can run on an LCG too."""
    return rng if _gives_uniforms(rng) else generator(rng)  # type: ignore[return-value]


def positive_uniforms(n: int, source: UniformSource) -> Floats:
    """Return ``n`` uniform numbers strictly between 0 and 1, ready for a quantile function."""
    u = source.random(n)
    u[u < NEARLY_ZERO] = NEARLY_ZERO
    return u


def _gives_uniforms(rng: object) -> bool:
    # np.random itself has a random() as well, but that one is global state.
    return callable(getattr(type(rng), "random", None))
