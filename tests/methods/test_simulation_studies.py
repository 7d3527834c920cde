import multiprocessing
import pickle
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import trials

import coursekit as ck
from coursekit.numerics.parallel import IN_FLIGHT
from coursekit.testing import assert_covers, assert_estimates


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize(
    ("source", "truth", "coverage", "width"),
    [
        (stats.norm(), 0, 0.95, 1.391597),
        (stats.t(3), 0, 0.9596, 2.158),
        (stats.expon(scale=5), 5, 0.9006, 6.609),
        (stats.uniform(-1, 2), 0, 0.9459, 0.8148),
    ],
)
def test_the_t_interval(source, truth, coverage, width):
    study = ck.simulate(partial(trials.t_interval, source, truth), 1e5, rng=0)
    assert_estimates(study["coverage"], coverage)
    assert_estimates(study["width"], width)


def test_only_the_cauchy_width_is_doubted():
    with pytest.warns(ck.ReliabilityWarning, match="'width': The variance may be infinite"):
        study = ck.simulate(partial(trials.t_interval, stats.cauchy(), 0), 1e5, rng=0)
    assert_estimates(study["coverage"], 0.9808)
    assert study["width"].warnings and not study["coverage"].warnings


@pytest.mark.slow
def test_coverage():
    # Blocks that shared a stream would make the errors four times too small.
    runs = [ck.simulate(lambda size, rng: rng.gamma(3, size=size), 4000, rng=i) for i in range(400)]
    assert_covers(runs, 3)


def test_a_generator_moves_on_and_a_seed_does_not():
    rng, seed, trial = np.random.default_rng(0), np.random.SeedSequence(0), trials.uniform
    assert ck.simulate(trial, 100, rng=rng).value != ck.simulate(trial, 100, rng=rng).value
    assert ck.simulate(trial, 100, rng=seed).value == ck.simulate(trial, 100, rng=seed).value


@pytest.mark.slow
@pytest.mark.parametrize("n", [301, 300_001])
def test_the_same_bits_everywhere(n, processes):
    trial = partial(trials.t_interval, stats.expon(), 1)
    with ThreadPoolExecutor(3) as threads:
        runs = [ck.simulate(trial, n, rng=7, executor=e) for e in (None, threads, processes)]
    assert len({tuple((e.value, e.se, e.n) for e in run.values()) for run in runs}) == 1
    assert runs[0]["width"].n == n


class Backwards(Executor):
    """Does nothing until a result is wanted, and then runs the newest jobs first."""

    def __init__(self, eager=True):
        self.jobs, self.futures, self.most_waiting, self.largest, self.eager = [], [], 0, 0, eager

    def submit(self, function, *args):
        future = Future()
        future.result = partial(self.finish, future)
        self.jobs.append((future, partial(function, *args)))
        self.futures.append(future)
        self.most_waiting = max(self.most_waiting, len(self.jobs))
        return future

    def finish(self, wanted):
        while not wanted.done():
            future, job = self.jobs.pop(-1 if self.eager else 0)
            future.set_result(result := job())
            self.largest = max(self.largest, len(pickle.dumps(result)))
        return Future.result(wanted)


@pytest.mark.slow
def test_few_blocks_are_in_flight_and_only_summaries_travel():
    executor, n = Backwards(), 2 * IN_FLIGHT * 2**14 + 5
    shared = ck.simulate(trials.uniform, n, rng=0, executor=executor)
    alone = ck.simulate(trials.uniform, n, rng=0)
    assert (shared.value, shared.se) == (alone.value, alone.se)
    assert executor.most_waiting == IN_FLIGHT and executor.largest < 20_000


def test_a_failure_cancels_the_rest():
    executor = Backwards(eager=False)
    with pytest.raises(ValueError, match="raised ZeroDivisionError"):
        ck.simulate(trials.failing, 1e9, executor=executor)
    assert len(executor.futures) == IN_FLIGHT and all(f.cancelled() for f in executor.futures)


def test_an_interrupt_cancels_the_rest_and_keeps_what_is_done():
    calls = []

    def trial(size, rng):
        calls.append(size)
        if len(calls) > 3:
            raise KeyboardInterrupt
        return rng.random(size)

    executor = Backwards(eager=False)
    with pytest.warns(ck.ReliabilityWarning, match="Interrupted after 49,152"):
        assert_estimates(ck.simulate(trial, 1e9, rng=0, executor=executor), 0.5)
    assert all(future.cancelled() for future in executor.futures[3:])


@pytest.mark.slow
def test_errors_from_processes_leave_the_pool_usable(processes):
    with pytest.raises(ValueError, match="raised ZeroDivisionError"):
        ck.simulate(trials.failing, 1e5, executor=processes)
    for trial in (lambda size, rng: rng.random(size), partial(trials.uniform, threading.Lock())):
        with pytest.raises(ValueError, match="can't be sent.*top level"):
            ck.simulate(trial, 1e5, executor=processes)
    assert_estimates(ck.simulate(trials.uniform, 1e4, rng=0, executor=processes), 0.5)


def test_a_closed_or_false_executor():
    with ThreadPoolExecutor(1) as pool:
        pass
    with pytest.raises(ValueError, match="still open"):
        ck.simulate(trials.uniform, 100, executor=pool)
    for executor in (4, ThreadPoolExecutor):
        with pytest.raises(ValueError, match="such as ThreadPoolExecutor"):
            ck.simulate(trials.uniform, 100, executor=executor)


def test_a_trial_that_ignores_its_stream():
    with pytest.warns(ck.ReliabilityWarning, match="never used the rng"):
        ck.simulate(lambda size, rng: np.random.default_rng(1).random(size), 1000)


@pytest.mark.parametrize(
    ("trial", "complaint"),
    [
        (None, "must be a function"),
        (lambda rng: rng.random(), "raised TypeError"),
        (lambda size, rng: rng.random(size).mean(), "one value for each replicate"),
        (lambda size, rng: rng.random((size, 3)), "axis=1"),
        (lambda size, rng: None, "array of real numbers"),
        (lambda size, rng: {}, "empty dict"),
        (lambda size, rng: {"a": np.full(size, np.nan)}, "'a' is NaN"),
        (lambda size, rng: {size: rng.random(size)}, "same names"),
    ],
)
def test_bad_trials(trial, complaint):
    with pytest.raises(ValueError, match=complaint):
        ck.simulate(trial, 300, rng=0)


@pytest.mark.slow
def test_a_long_study_sends_several_blocks_a_task_and_gets_the_same_bits():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *args):
            self.tasks += 1
            return super().submit(*args)

    def trial(size, rng):
        return rng.random(size)

    with Counting(2) as pool:
        assert ck.simulate(trial, 1e7, rng=0, executor=pool) == ck.simulate(trial, 1e7, rng=0)
    assert pool.tasks < 0.6 * 1e7 / 2**14
