"""Lecture 06's coverage study at 10^8 data sets, in one process and on a Dask cluster."""

import math
import os
from functools import partial
from unittest import mock

from scipy import special, stats

import coursekit as ck
from benchmarks import report
from benchmarks.timing import require, timed
from coursekit import testing

SAMPLE = 10
C = stats.t.ppf(0.975, SAMPLE - 1)
MEAN_SD = math.sqrt(2 / (SAMPLE - 1)) * special.poch((SAMPLE - 1) / 2, 0.5)
#: The data are normal, because then both answers are known.
EXACT = {"coverage": 0.95, "width": 2 * C * MEAN_SD / math.sqrt(SAMPLE)}


def trial(size, rng):
    data = rng.normal(size=(size, SAMPLE))
    half = C * data.std(axis=1, ddof=1) / math.sqrt(SAMPLE)
    return {"coverage": abs(data.mean(axis=1)) <= half, "width": 2 * half}


def check(alone: dict, shared: dict) -> None:
    for name, truth in EXACT.items():
        testing.assert_estimates(alone[name], truth, within=5)
        bits = [(study[name].value, study[name].se, study[name].n) for study in (alone, shared)]
        require(bits[0] == bits[1], f"The two runs differ in {name}: {bits}.")


def run(quick: bool) -> str:
    from dask.distributed import Client, LocalCluster

    n, workers = 10**7 if quick else 10**8, report.cores()
    study = partial(ck.simulate, trial, n, rng=1)
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with mock.patch.dict(os.environ, COURSEKIT_PROGRESS="1"):
        serial, alone = timed(study)
        with LocalCluster(n_workers=workers, **local) as cluster, Client(cluster) as client:
            executor = client.get_executor()
            ck.simulate(trial, 10**5, executor=executor, rng=0)  # The workers do their imports.
            parallel, shared = timed(partial(study, executor=executor))
    check(alone, shared)
    require(alone["coverage"].n == n, "The study was interrupted.")
    rows = [
        ["one process", serial, alone, "exact answer, within error"],
        [f"`LocalCluster`, {workers} workers", parallel, shared, "the same bits"],
    ]
    table = report.table(
        [f"{n:,} data sets", "time", "speed-up", "coverage", "goal", "met"],
        [
            [where, report.duration(seconds), report.times(serial / seconds)]
            + [f"{result['coverage']}", goal, report.verdict(True)]  # or `check` would have raised
            for where, seconds, result, goal in rows
        ],
    )
    return f"{table}\n\nWith {report.versions('distributed')}."
