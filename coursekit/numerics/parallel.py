"""Run the blocks of a simulation's trial, here or on an executor, and check what comes back."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from coursekit.core.arrays import Array

Trial: TypeAlias = Callable[[int, np.random.Generator], Any]
IN_FLIGHT = 128  # The most tasks that an executor holds at once.
_SENDING = (
    "Other processes need a trial that can be pickled: a function defined with def at the top "
    "level of a .py file, or a functools.partial of one. A ThreadPoolExecutor takes any function."
)


class TrialError(ValueError):
    """The trial is at fault, rather than the executor that runs it."""


def check_trial(trial: Any, executor: Executor | None) -> None:
    """Complain unless ``executor`` is one, and can be sent ``trial``."""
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


def trial_results(trial: Trial, size: int, rng: np.random.Generator) -> dict[Any, Array]:
    """Call ``trial(size, rng)``, and return its results by name. A lone array is named None."""
    try:
        result = trial(size, rng)
    except Exception as error:
        message = f"trial(size, rng) raised {type(error).__name__} with size={size}: {error}"
        raise TrialError(message) from error
    named = dict(result) if isinstance(result, Mapping) else {None: result}
    if not named:
        raise TrialError("trial returned an empty dict, so there is nothing to estimate.")
    return {name: _replicates(values, size, name) for name, values in named.items()}


def check_same_names(earlier: Mapping[Any, Any], block: Mapping[Any, Any]) -> None:
    """Complain if a block of a trial's results has other names than the earlier ones."""
    if earlier and earlier.keys() != block.keys():
        names = f"{list(earlier)} and then {list(block)}"
        raise TrialError(f"trial must return the same names each time, but gave {names}.")


def in_order(
    function: Callable[..., Any], jobs: Iterator[tuple[Any, ...]], executor: Executor | None
) -> Generator[Any, None, None]:
    """Yield each ``function(*job)`` in order, whichever ends first. Closing cancels the rest."""
    if executor is None:
        yield from (function(*job) for job in jobs)
        return
    waiting: deque[Future[list[Any]]] = deque()
    try:
        for task in _tasks(jobs):
            waiting.append(executor.submit(_run_task, function, task))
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


def _tasks(jobs: Iterator[tuple[Any, ...]]) -> Iterator[list[tuple[Any, ...]]]:
    """One job a task at first; in a long study several, since scheduling a task has a cost."""
    yield from ([job] for job in islice(jobs, 2 * IN_FLIGHT))
    while task := list(islice(jobs, 16)):
        yield task


def _run_task(function: Callable[..., Any], jobs: list[tuple[Any, ...]]) -> list[Any]:
    return [function(*job) for job in jobs]


def _replicates(result: Any, size: int, name: Any) -> Array:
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
    return values.reshape(size)
