"""Record any sampler's run: discard warm-up, store draws, show progress, survive an interrupt."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arguments import count, storable
from coursekit.core.arrays import Floats
from coursekit.core.blocks import progress
from coursekit.core.errors import Kind, Problem
from coursekit.numerics.chain_statistics import FEWEST_DRAWS


class Run:
    """A run of ``warmup`` steps and then ``n`` kept ones, by chains whose points have ``shape``.

    Attributes
    ----------
    draws, events : ndarray
        Once the recording has ended, the kept points as ``(chain, draw, ...)``, and the flags
        that were recorded with them as ``(draw, ..., chain)``.
    cut_short : bool
        Whether an interrupt ended it.
    """

    def __init__(self, n: int, warmup: int, chains: int, shape: tuple[int, ...]) -> None:
        self.n = storable(count(n, minimum=FEWEST_DRAWS), chains * math.prod(shape))
        self.warmup, self.chains = count(warmup, "warmup", minimum=0), chains
        self._shape, self._kept = shape, -self.warmup

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Enclose the steps. An interrupt ends them, and is passed on if too little was kept."""
        with progress(self.warmup + self.n, "steps") as self._bar, np.errstate(all="ignore"):
            try:
                yield
            except KeyboardInterrupt:
                if self._kept < FEWEST_DRAWS:
                    raise
        draws = self._x[: self._kept].reshape(self._kept, self.chains, *self._shape)
        self.draws, self.events = draws.swapaxes(0, 1), self._events[: self._kept]
        self.cut_short = self._kept < self.n

    def record(self, x: Floats, events: ArrayLike = ()) -> None:
        """Note one step: the chains' points, and a flag for each chain or several rows of them."""
        if self._kept == 0:
            self._x = np.empty((self.n, *x.shape))
            self._events = np.empty((self.n, *np.shape(events)), dtype=bool)
        if self._kept >= 0:
            self._x[self._kept], self._events[self._kept] = x, events
        self._kept += 1
        self._bar.update()

    def problems(self) -> list[Problem]:
        """What the result should say about how the run ended."""
        text = f"The run was cut short by an interrupt, after {self._kept:,} of {self.n:,} draws."
        return [Problem(Kind.INTERRUPTED, text)] if self.cut_short else []


def choose(accepted: ArrayLike, y: Floats, x: Floats) -> Floats:
    """Return ``y`` for the chains that accepted and ``x`` for the rest, for points of any shape."""
    return np.where(accepted, y.T, x.T).T
