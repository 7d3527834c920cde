"""Share out a simulation's blocks among threads, processes or a cluster, and keep their order."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from itertools import islice
from typing import Any

from coursekit.numerics.integrands import TrialError

IN_FLIGHT = 128  # The most tasks that an executor holds at once.
_SENDING = (
    "Other processes need a trial that can be pickled: a function defined with def at the top "
    "level of a .py file, or a functools.partial of one. A ThreadPoolExecutor takes any function."
)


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
