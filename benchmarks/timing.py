"""Time jobs in turns, and count no time for a wrong answer."""

import gc
import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

#: A job takes a seed. A check raises AssertionError if the job's answer is wrong.
Job = Callable[[int], Any]
Check = Callable[[Any], None]


def timed(job: Callable[..., Any], *args: Any) -> tuple[float, Any]:
    """The seconds on the clock, and the answer."""
    gc.collect()  # or one job would pay for clearing up after another
    started = time.perf_counter()
    answer = job(*args)
    return time.perf_counter() - started, answer


def race(jobs: Sequence[Job], check: Check, repeats: int) -> list[float]:
    """Each job's median time. Taking turns shares out any disturbance."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for seed in range(1, repeats + 1):
        for job, record in zip(jobs, seconds, strict=True):
            elapsed, answer = timed(job, seed)
            check(answer)
            record.append(elapsed)
    return [statistics.median(record) for record in seconds]


def require(condition: Any, complaint: str) -> None:
    if not condition:
        raise AssertionError(complaint)
