"""Simulation studies, on one processor or on many, with the same result (lecture 06)."""

import math
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from coursekit.core.arguments import count
from coursekit.core.blocks import block_sizes
from coursekit.core.seeds import Seed, generator
from coursekit.numerics.engine import conclude, merge
from coursekit.numerics.running_means import Summary

Trial = Callable[[int, np.random.Generator], Any]
Job = tuple[int, np.random.SeedSequence]

IN_FLIGHT = 128  # The most tasks that an executor holds at once.
_UNSEEDED = (
    "trial never used the rng that it was given, so its blocks may repeat each other and no seed "
    "can reproduce them. Draw with rng.normal(...) or dist.rvs(random_state=rng)."
)
_SENDING = (
    "Other processes need a trial that can be pickled: a function defined with def at the top "
    "level of a .py file, or a functools.partial of one. A ThreadPoolExecutor takes any function."
)


def simulate(trial: Trial, n: float, *, executor: Executor | None = None, rng: Seed = None) -> Any:
    """Estimate the mean result of a random experiment, from ``n`` independent replicates.

    Parameters
    ----------
    trial : function
        ``trial(size, rng)`` runs ``size`` replicates, taking all its random numbers from ``rng``.
        It returns an array with one value for each, or a dict of such arrays. It is called on
        blocks of at most 16,384 replicates.
    n : int
        The number of replicates. Memory doesn't grow with it, and an interrupt returns the
        estimate so far.
    executor : concurrent.futures.Executor, optional
        Shares out the blocks among threads, processes or a cluster. Each block has its own
        stream and they are merged in order, so the result is the same to the last bit.
    rng : seed, optional

    Returns
    -------
    Estimate, or dict of Estimate
        To match what ``trial`` returns.

    Warns
    -----
    ReliabilityWarning
        If a variance looks infinite, or there are too few hits to judge the error.

    Examples
    --------
    >>> def two_dice(size, rng):
    ...     total = rng.integers(1, 7, (size, 2)).sum(axis=1)
    ...     return {"total": total, "seven": total == 7}
    >>> simulate(two_dice, 100_000, rng=1)["seven"]
    0.1656 ± 0.0012 (standard error, n = 100,000)
    """
    _check(trial, executor)
    n = count(n, minimum=2)
    entropy = generator(rng).integers(2**32, size=4).tolist()
    # The blocks depend on n alone. A short study is split too, since its trial may be slow.
    sizes = block_sizes(n, min(2**14, max(250, math.ceil(n / 16))))
    jobs = ((size, np.random.SeedSequence(entropy, spawn_key=[i])) for i, size in enumerate(sizes))

    blocks = (_run(trial, *job) for job in jobs)
    if executor is not None:
        blocks = _shared_out(trial, jobs, executor)
    with closing(blocks):
        results = merge(blocks, n, "replicates")

    also = [] if results.seeded else [_UNSEEDED]
    estimates = {
        name: conclude(terms, n, also=also, label="" if name is None else f"{name!r}: ")
        for name, terms in results.by_name.items()
    }
    return estimates.get(None, estimates)


class TrialError(ValueError):
    """The trial itself is at fault, rather than the executor."""


@dataclass(frozen=True)
class _Results:
    """A summary of each thing that a trial measures. A lone array goes by the name None."""

    by_name: dict[Any, Summary]
    n: int
    seeded: bool

    def __add__(self, other: "_Results") -> "_Results":
        if self.by_name.keys() != other.by_name.keys():
            raise TrialError(
                f"trial must return the same names each time, but gave {list(self.by_name)} and "
                f"then {list(other.by_name)}."
            )
        merged = {name: terms + other.by_name[name] for name, terms in self.by_name.items()}
        return _Results(merged, self.n + other.n, self.seeded or other.seeded)


def _run(trial: Trial, size: int, seed: np.random.SeedSequence) -> _Results:
    """One block. This is what a worker does, so only the summaries travel back."""
    rng = np.random.default_rng(seed)
    untouched = rng.bit_generator.state
    try:
        result = trial(size, rng)
    except Exception as error:
        raise TrialError(
            f"trial(size, rng) raised {type(error).__name__} with size={size}: {error}"
        ) from error
    named = dict(result) if isinstance(result, Mapping) else {None: result}
    if not named:
        raise TrialError("trial returned an empty dict, so there is nothing to estimate.")
    summaries = {name: _summarise(values, size, name) for name, values in named.items()}
    seeded = rng.bit_generator.state != untouched or seed.n_children_spawned > 0
    return _Results(summaries, size, seeded)


def _run_all(trial: Trial, jobs: list[Job]) -> list[_Results]:
    """Several blocks. They come back unmerged, so that the order of merging never changes."""
    return [_run(trial, *job) for job in jobs]


def _summarise(result: Any, size: int, name: Any) -> Summary:
    what = "trial's result" if name is None else f"trial's result {name!r}"
    try:
        values = np.asarray(result)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "biuf" or np.ma.is_masked(result):
        raise TrialError(f"{what} must be an array of real numbers or booleans, one a replicate.")
    if values.shape not in [(size,), (size, 1)]:
        raise TrialError(
            f"{what} has shape {values.shape}, but should have one value for each replicate: "
            f"({size},). Reduce each data set along axis=1, and use a dict for several results."
        )
    if not np.isfinite(values).all():
        raise TrialError(
            f"{what} is NaN or infinite in {np.sum(~np.isfinite(values)):,} of {size:,} "
            "replicates. Decide what such a replicate counts as; dropping it would bias the study."
        )
    return Summary.of(values.reshape(size))


def _shared_out(
    trial: Trial, jobs: Iterator[Job], executor: Executor
) -> Generator[_Results, None, None]:
    """Yield the blocks in order, whatever order they finish in; on leaving, cancel the rest."""
    waiting: deque[Future[list[_Results]]] = deque()
    try:
        for task in _tasks(jobs):
            waiting.append(executor.submit(_run_all, trial, task))
            # Collecting early brings a failure to light, and keeps the progress bar moving.
            while waiting and (len(waiting) >= IN_FLIGHT or waiting[0].done()):
                yield from waiting[0].result()
                waiting.popleft()
        while waiting:
            yield from waiting[0].result()
            waiting.popleft()
    except TrialError:
        raise
    except Exception as error:
        raise ValueError(
            f"The executor could not run the trial ({type(error).__name__}: {error}). Check that "
            f"it is still open and its workers are alive. {_SENDING}"
        ) from error
    finally:
        for future in waiting:
            future.cancel()


def _tasks(jobs: Iterator[Job]) -> Iterator[list[Job]]:
    """One block a task at first; in a long study several, since scheduling a task has a cost."""
    yield from ([job] for job in islice(jobs, 2 * IN_FLIGHT))
    while task := list(islice(jobs, 16)):
        yield task


def _check(trial: Trial, executor: Executor | None) -> None:
    if not callable(trial):
        raise ValueError(f"trial must be a function, trial(size, rng), not {trial!r}.")
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ValueError(
            "executor must be a concurrent.futures executor, such as ThreadPoolExecutor(4) or a "
            f"Dask client's get_executor(), not {executor!r}."
        )
    if isinstance(executor, ProcessPoolExecutor) and type(executor).__module__.startswith("conc"):
        # The standard pool can hang when it is left to find this out for itself.
        try:
            pickle.dumps(trial)
        except Exception as error:
            raise ValueError(f"trial can't be sent to another process. {_SENDING}") from error
