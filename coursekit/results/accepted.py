"""The draws that a rejection method keeps: collecting them, and the result."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from coursekit.core.arguments import storable
from coursekit.core.arrays import Array
from coursekit.core.blocks import BLOCK, progress
from coursekit.core.errors import Kind, Problem, warn
from coursekit.core.formatting import with_error
from coursekit.core.user_functions import describe_exp
from coursekit.reliability.rejection import refuse_slow_start


@dataclass(frozen=True, repr=False, eq=False)
class Accepted:
    """The draws that a rejection method kept, and what they cost.

    Attributes
    ----------
    samples : ndarray
        The draws; in several dimensions, one a row.
    n_proposed : int
        How many proposals it took.
    acceptance_rate : float
        The share of those that were kept.
    bound, log_bound : float
        The envelope constant M and its natural log. NaN where the method uses none.
    cut_short : bool
        Whether the run was interrupted, and so has fewer draws than were asked for.
    """

    samples: Array
    n_proposed: int
    log_bound: float = math.nan
    cut_short: bool = False

    @property
    def bound(self) -> float:
        return math.inf if self.log_bound > 709 else math.exp(self.log_bound)

    @property
    def acceptance_rate(self) -> float:
        return len(self.samples) / self.n_proposed

    def __repr__(self) -> str:
        rate = self.acceptance_rate
        se = math.sqrt(rate * (1 - rate) / self.n_proposed)
        text = f"{len(self.samples):,} draws from {self.n_proposed:,} proposals"
        text += f": acceptance rate {with_error(rate, se)}"
        if not math.isnan(self.log_bound):
            text += f", M = {describe_exp(self.log_bound)}"
        return text + " (cut short)" * self.cut_short


class Collector:
    """Gathers ``n`` accepted proposals, in a ``with`` block that an interrupt ends early.

    ``advice`` ends the error that refuses a run in which too little is accepted.
    """

    def __init__(self, n: int, advice: str) -> None:
        self._n, self._advice, self._bar, self._kept = n, advice, progress(n), 0
        self.restart()

    def restart(self) -> None:
        """Discard the draws kept so far."""
        self._bar.update(-self._kept)
        self._samples: Array = np.empty(0)
        self._kept, self._proposed, self._size = 0, 0, min(BLOCK, max(256, 2 * self._n))

    def batch_sizes(self) -> Iterator[int]:
        """Yield how many proposals to make next, until enough have been kept."""
        while self._kept < self._n:
            yield self._size
            if self._proposed:
                self._size = min(2 * self._size, max(256, BLOCK // self._samples[:1].size))

    def add(self, y: Array, keep: Array) -> None:
        """Count the proposals ``y``, and store those for which ``keep`` is true."""
        n, kept = self._n, self._kept
        if kept == n:
            return
        if not self._proposed:
            self._samples = np.empty((storable(n, y[0].size), *y.shape[1:]), y.dtype)
        self._samples = self._samples.astype(np.result_type(self._samples, y), copy=False)
        chosen = np.flatnonzero(keep)[: n - kept]
        self._samples[kept : kept + len(chosen)] = y[chosen]
        # Proposals after the last one needed are not part of the run.
        used = int(chosen[-1]) + 1 if kept + len(chosen) == n else len(y)
        self._kept, self._proposed = kept + len(chosen), self._proposed + used
        self._bar.update(len(chosen))
        refuse_slow_start(n, self._kept, self._proposed, self._advice)

    def result(self, log_bound: float = math.nan) -> Accepted:
        """Return the draws kept, with the log of M if the method has one."""
        samples = self._samples[: self._kept]
        return Accepted(samples, self._proposed, log_bound, cut_short=self._kept < self._n)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> bool:
        self._bar.close()
        kept, n = self._kept, self._n
        if interrupted := isinstance(error, KeyboardInterrupt) and kept > 0:
            text = f"Interrupted: this is {kept:,} draws, not the {n:,} that you asked for."
            warn(Problem(Kind.INTERRUPTED, text))
        return interrupted
