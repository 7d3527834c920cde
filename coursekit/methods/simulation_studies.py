"""Simulation studies, on one processor or on many, with the same result (lecture 06)."""

import math
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from coursekit.core.arguments import count
from coursekit.core.blocks import block_sizes, blocks
from coursekit.core.seeds import Seed, generator
from coursekit.numerics.parallel import (
    Trial,
    check_same_names,
    check_trial,
    in_order,
    trial_results,
)
from coursekit.numerics.running_means import RunningMeans, Summary, summarise
from coursekit.reliability import diagnose
from coursekit.results.estimate import report


def simulate(trial: Trial, n: float, *, executor: Executor | None = None, rng: Seed = None) -> Any:
    """Estimate the mean result of a random experiment, from ``n`` independent replicates.

    Parameters
    ----------
    trial : function
        ``trial(size, rng)`` runs ``size`` replicates, taking all its random numbers from ``rng``.
        It returns an array with one value for each, or a dict of such arrays. It is called on
        blocks of at most 16,384 replicates.
    n : int
        How many replicates. Memory doesn't grow with it; an interrupt returns the estimate so far.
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

    References
    ----------
    T. P. Morris, I. R. White and M. J. Crowther (2019), Using simulation studies to evaluate
    statistical methods, *Statistics in Medicine*.

    M. L. Rizzo (2019), *Statistical Computing with R*, 2nd ed., chapter 7.

    Examples
    --------
    >>> def two_dice(size, rng):
    ...     total = rng.integers(1, 7, (size, 2)).sum(axis=1)
    ...     return {"total": total, "seven": total == 7}
    >>> simulate(two_dice, 100_000, rng=1)["seven"]
    0.1656 ± 0.0012 (standard error, n = 100,000)
    """
    check_trial(trial, executor)
    n, entropy = count(n, minimum=2), generator(rng).integers(2**32, size=4).tolist()
    # The blocks depend on n alone. A short study is split too, since its trial may be slow.
    block = min(2**14, max(250, math.ceil(n / 16)))
    jobs = enumerate(block_sizes(n, block))
    results = in_order(partial(_block, trial, entropy), jobs, executor)

    means, seeded = RunningMeans(), False
    with closing(results), blocks(n, size=block, unit="replicates") as sizes:
        for _, (summaries, used_rng) in zip(sizes, results, strict=True):
            check_same_names(means.columns, summaries)
            seeded |= used_rng
            means.update(summaries)

    estimates = {}
    for name, values in means.columns.items():
        estimate = means.mean(name)  # the replicates' mean, with se = s / sqrt(n)
        estimates[name] = report(diagnose.simulation(estimate, values, name, seeded), n)
    return estimates.get(None, estimates)


def _block(trial: Trial, entropy: list[int], i: int, size: int) -> tuple[dict[Any, Summary], bool]:
    """Run block ``i`` on the i-th stream. Return its summaries, and whether it used the stream."""
    seed = np.random.SeedSequence(entropy, spawn_key=[i])
    rng = np.random.default_rng(seed)
    untouched = rng.bit_generator.state
    results = trial_results(trial, size, rng)  # trial(size, rng), checked
    used_rng = rng.bit_generator.state != untouched or seed.n_children_spawned > 0
    return {name: summarise(values) for name, values in results.items()}, used_rng
