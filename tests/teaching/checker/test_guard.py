import sys
import threading
import time

import numpy as np
import pytest

import coursekit as ck
from coursekit.teaching.checker import guard


def dice(n, rng):
    return rng.integers(1, 7, (n, 2)).sum(axis=1)


def printing(n, rng):
    while True:
        print("still going")


def swallowing(n, rng):
    while True:
        try:
            while True:
                try:
                    while True:
                        rng.random()
                except:
                    pass
        except BaseException:
            continue


def retrying(n, rng):
    for _ in range(10**12):
        try:
            sum(range(1000))
        except:
            pass


def collecting(n, rng):
    errors = []
    while True:
        try:
            printing(n, rng)
        except BaseException as error:
            errors.append(error)


def sleeping(n, rng):
    while True:
        time.sleep(0.01)


def no_threads(thread):
    raise RuntimeError("can't start new thread")


@pytest.fixture(params=["with a watchdog", "with no threads"])
def short_limits(request, monkeypatch):
    monkeypatch.setattr(guard, "TIME_LIMIT", 0.2)
    monkeypatch.setattr(guard, "MEMORY_LIMIT", 1e8)
    if request.param == "with no threads":
        monkeypatch.setattr(threading.Thread, "start", no_threads)
    threads, hooks = threading.enumerate(), (sys.gettrace(), sys.getprofile())
    yield
    assert threading.enumerate() == threads and (sys.gettrace(), sys.getprofile()) == hooks


@pytest.mark.slow
@pytest.mark.parametrize("answer", [printing, swallowing, retrying, sleeping])
def test_an_endless_loop_is_stopped_and_leaves_nothing_behind(answer, short_limits, monkeypatch):
    message = ck.check("00.1", answer).message
    assert "still running" in message and len(message) < 1000
    time.sleep(3 * guard.TICK)  # A leaked watchdog would strike here.
    monkeypatch.setattr(guard, "TIME_LIMIT", 30)
    assert ck.check("00.1", dice)


def test_a_loop_that_eats_memory_is_stopped_first(short_limits, monkeypatch):
    monkeypatch.setattr(guard, "TIME_LIMIT", 30)

    def hungry(n, rng):
        kept = []
        while len(kept) < 10_000:
            kept.append(np.ones(10**5))

    assert "0.1 GB of memory" in ck.check("00.1", hungry).message


@pytest.mark.slow
def test_time_spent_waiting_for_the_processor_is_not_counted(monkeypatch):
    monkeypatch.setattr(guard, "TIME_LIMIT", 0.6)

    def on_a_busy_computer():
        for _ in range(10):
            turn = time.process_time() + 0.02
            while time.process_time() < turn:
                pass
            time.sleep(0.06)
        return "finished"

    assert guard.Guard().run(on_a_busy_computer) == "finished"


@pytest.mark.slow
def test_an_answer_that_can_manage_only_the_small_problem_is_judged_on_that(monkeypatch):
    monkeypatch.setattr(guard, "TIME_LIMIT", 1)
    feedback = ck.check("00.1", lambda n, rng: dice(n, rng) if n < 2000 else printing(n, rng))
    assert feedback.passed and "smaller problem" in feedback.message


@pytest.mark.slow
@pytest.mark.parametrize("answer", [swallowing, collecting])
def test_a_check_can_run_in_any_thread(answer, monkeypatch):
    monkeypatch.setattr(guard, "TIME_LIMIT", 0.2)
    verdicts = []
    thread = threading.Thread(target=lambda: verdicts.append(ck.check("00.1", answer)))
    thread.start()
    thread.join()
    assert "still running" in verdicts[0].message
