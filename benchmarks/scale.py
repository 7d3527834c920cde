"""Time and peak memory at the usual size, and at ten times that."""

import math
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import coursekit as ck
from benchmarks import mcmc, report
from benchmarks.timing import Check, race
from coursekit import testing

# Tenfold growth and no growth, each with a fifth to spare for noise.
LINEAR, FLAT = 12, 1.2
NORMAL, EXPONENTIAL, HALF_NORMAL = stats.norm(), stats.expon(), stats.halfnorm()


@dataclass(frozen=True)
class Case:
    name: str
    job: Callable[[int, int], Any]  # of n and a seed
    check: Check
    usual: int = 10**6
    keeps_draws: bool = False


def near(truth: float) -> Check:
    return partial(testing.assert_estimates, truth=truth, within=5)


def like(dist) -> Check:
    # Every tenth draw spans the whole run, and costs less to test than the run did to make.
    return lambda draws: testing.assert_follows(draws[::10], dist)


def dice(size, rng):
    return rng.integers(1, 7, (size, 2)).sum(axis=1) == 7


CASES = [
    Case(
        "expectation",
        lambda n, seed: ck.expectation(np.cos, NORMAL, n, rng=seed),
        near(math.exp(-0.5)),
    ),
    Case("integrate", lambda n, seed: ck.integrate(np.exp, 0, 1, n, rng=seed), near(math.e - 1)),
    Case("simulate", lambda n, seed: ck.simulate(dice, n, rng=seed), near(1 / 6)),
    Case(
        "importance",
        lambda n, seed: ck.importance(lambda x: x > 4, NORMAL, stats.norm(4), n, rng=seed),
        near(NORMAL.sf(4)),
    ),
    Case(
        "tail_probability",
        lambda n, seed: ck.tail_probability(EXPONENTIAL, 30, n, terms=5, rng=seed),
        near(stats.gamma(5).sf(30)),
    ),
    Case(
        "stratified",
        lambda n, seed: ck.stratified(np.cos, NORMAL, n, rng=seed),
        near(math.exp(-0.5)),
    ),
    Case(
        "inverse_transform",
        lambda n, seed: ck.inverse_transform(EXPONENTIAL, n, rng=seed),
        like(EXPONENTIAL),
        keeps_draws=True,
    ),
    Case(
        "accept_reject",
        lambda n, seed: ck.accept_reject(HALF_NORMAL, EXPONENTIAL, n, rng=seed).samples,
        like(HALF_NORMAL),
        keeps_draws=True,
    ),
    Case(
        "metropolis",
        lambda n, seed: (
            ck.metropolis(mcmc.log_posterior, mcmc.START, n, vectorized=True, rng=seed).draws
        ),
        mcmc.check,
        usual=5000,
        keeps_draws=True,
    ),
]


def peak_memory(job: Callable[[], Any]) -> int:
    """The most bytes held at once, numpy's arrays included. Tracing is slow, so it isn't timed."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def row(case: Case, repeats: int) -> list[str]:
    jobs = [partial(case.job, n) for n in (case.usual, 10 * case.usual)]
    jobs[0](0)  # Anything that is imported on first use is then out of the way.
    short, long = race(jobs, case.check, repeats)
    small, large = (peak_memory(partial(job, 0)) / 1e6 for job in jobs)
    allowed = LINEAR if case.keeps_draws else FLAT
    return [
        f"`{case.name}`",
        f"{case.usual:,}",
        f"{report.duration(short)} → {report.duration(long)}",
        report.times(long / short),
        f"{report.rounded(small)} → {report.rounded(large)} MB",
        report.times(large / small),
        f"at most {LINEAR}×, {allowed}×",
        report.verdict(long / short <= LINEAR and large / small <= allowed),
    ]


def run(quick: bool) -> str:
    header = ["function", "usual n", "time", "growth", "peak memory", "growth", "goals", "met"]
    return report.table(header, [row(case, 1 if quick else 3) for case in CASES])
