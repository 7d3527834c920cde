"""Run any sampler: discard warm-up, store draws, show progress, and survive an interrupt."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from coursekit.core.arguments import count, storable
from coursekit.core.arrays import Array, Floats
from coursekit.core.blocks import progress
from coursekit.numerics.chain_statistics import FEWEST_DRAWS

#: A sampler is an endless iterator. Each step gives the chains' points, one a row, and its
#: events: a flag for each chain, such as "accepted", or a stack of several such rows.
Steps: TypeAlias = Iterator[tuple[Floats, Array]]


@dataclass(frozen=True)
class Run:
    """The kept part of a run: ``(chain, draw, coordinate)`` draws, ``(draw, ...)`` events."""

    draws: Floats
    events: Array
    asked: int

    def notes(self, doubts: Iterable[str] = ()) -> dict[str, Any]:
        """The keywords that tell `Chains` how the run ended, with the sampler's own doubts."""
        kept = self.draws.shape[1]
        cut = f"The run was cut short by an interrupt, after {kept:,} of {self.asked:,} draws."
        short = kept < self.asked
        return {"cut_short": short, "warnings": (*([cut] if short else []), *doubts)}


def checked_lengths(n: int, warmup: int, width: int) -> tuple[int, int]:
    """Return ``n`` and ``warmup`` as integers, if ``n`` steps of ``width`` numbers can be kept."""
    return storable(count(n, minimum=FEWEST_DRAWS), width), count(warmup, "warmup", minimum=0)


def run(steps: Steps, n: int, warmup: int) -> Run:
    """Take ``warmup`` steps and then keep ``n``, or as many as are done before an interrupt.

    An interrupt during warm-up is passed on, since there is nothing yet to hand back.
    """
    kept = 0
    with progress(warmup + n, "steps") as bar, np.errstate(all="ignore"):
        try:
            for _ in range(warmup):
                next(steps)
                bar.update()
            for i, (x, flags) in zip(range(n), steps, strict=False):
                if i == 0:
                    draws = np.empty((n, *x.shape))
                    events = np.empty((n, *flags.shape), dtype=flags.dtype)
                draws[i], events[i] = x, flags
                kept = i + 1
                bar.update()
        except KeyboardInterrupt:
            if kept < FEWEST_DRAWS:
                raise
    return Run(draws[:kept].swapaxes(0, 1), events[:kept], n)
