"""The loop that every estimator shares: summarise blocks, merge them, and judge the result.

An estimator only has to say how one block of terms is made::

    def block(size):
        return Summary.of(h(dist.draw(size, rng)))  # or Summary.of_logs(log_sizes, signs)

    return conclude(accumulate(block, n), n)

`accumulate` gives it flat memory, a progress bar and a clean stop on an interrupt. `conclude`
turns the summary into an `Estimate`, with the warnings of `coursekit.estimation.reliability`.
An estimator that combines several averages, as stratification does, can accumulate each, read
their ``value`` and ``variance``, ask `doubts` about them, and hand its result to `announce`.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Protocol, Self, TypeVar

from coursekit.core.blocks import BLOCK, block_sizes, progress
from coursekit.core.errors import warn
from coursekit.numerics.running_means import Summary, ordinary
from coursekit.reliability.averages import FEW, doubts, is_constant, rounding
from coursekit.results.estimate import Estimate, Tally


class Mergeable(Protocol):
    """A summary of ``n`` draws that can be added to another."""

    @property
    def n(self) -> int: ...

    def __add__(self, other: Any, /) -> Self: ...


M = TypeVar("M", bound=Mergeable)


def accumulate(block: Callable[[int], M], n: int, *, size: int = BLOCK) -> M:
    """Merge ``block(size)`` over sizes that add up to ``n``.

    After an interrupt it returns what it has, so the result's ``n`` may be less than was asked.

    Examples
    --------
    >>> accumulate(lambda size: Summary.of([2.0] * size), 10, size=4).n
    10
    """
    return merge(map(block, block_sizes(n, size)), n)


def merge(blocks: Iterable[M], n: int, unit: str = "draws") -> M:
    """Add up summaries in the order given, since rounding depends on the order."""
    remaining = iter(blocks)
    with progress(n, unit) as bar:
        total = next(remaining)  # If this is interrupted there is nothing to report.
        try:
            bar.update(total.n)
            for block in remaining:
                total = total + block
                bar.update(block.n)
        except KeyboardInterrupt:
            pass
    return total


def conclude(
    terms: Summary,
    n: int,
    *,
    weighted: bool = False,
    may_be_constant: bool = False,
    also: Iterable[str] = (),
    label: str = "",
) -> Estimate:
    """Return the average of ``terms`` as an `Estimate`, and issue any warnings about it.

    Parameters
    ----------
    n : int
        The number of terms asked for. If there are fewer, the run is marked as interrupted.
    weighted, may_be_constant : bool
        As for `doubts`.
    also : strings
        The caller's own doubts.
    label : str
        Put in front of each warning, where one call makes several estimates.

    Examples
    --------
    >>> conclude(Summary.of(range(100)), 100)
    49.5 ± 2.9 (standard error, n = 100)
    """
    found = [*also, *doubts(terms, weighted=weighted, may_be_constant=may_be_constant)]
    error = terms.error
    if is_constant(terms):
        # Equal terms leave the error unknown, unless they are equal by design.
        error = math.inf if found else max(error, weighted * rounding(terms) * abs(terms.mean))
    estimate = from_units(terms.mean, error, terms.power, terms.n)
    if terms.hit_worth and min(terms.hits, terms.n - terms.hits) < FEW and found:
        estimate = _counted(estimate, Tally(terms.hits, terms.hit_worth))
    return announce(estimate, [*found, *interruption(terms.n, n)], label)


def from_units(mean: float, error: float, power: int, n: int) -> Estimate:
    """The estimate ``(mean ± error) * 2**power``, which may lie beyond the range of floats."""
    return Estimate(
        ordinary(mean, power),
        ordinary(error, power),
        n,
        log_size=math.log(abs(mean)) + power * math.log(2) if mean else -math.inf,
        relative_error=error / abs(mean) if mean else math.inf,
    )


def announce(estimate: Estimate, found: Iterable[str], label: str = "") -> Estimate:
    """Issue each doubt as a `ReliabilityWarning`, and attach them all to the estimate."""
    found = tuple(dict.fromkeys(found))
    for doubt in found:
        warn(label + doubt)
    return replace(estimate, warnings=estimate.warnings + found)


def interruption(done: int, n: int) -> list[str]:
    """The note for a run that stopped early; empty if it didn't."""
    if done >= n:
        return []
    return [f"Interrupted after {done:,} of {n:,} draws. This is the estimate so far."]


def _counted(estimate: Estimate, tally: Tally) -> Estimate:
    """Give a count of few hits its exact interval; with none, the error that one would have."""
    if math.isfinite(estimate.se):
        return replace(estimate, tally=tally)
    return Estimate(estimate.value, abs(tally.worth) / estimate.n, estimate.n, tally=tally)
