import sys

import numpy as np
import pytest

import coursekit as ck
from coursekit.teaching.checker import attempt


def dice(n, rng):
    return rng.integers(1, 7, (n, 2)).sum(axis=1)


@pytest.mark.parametrize("holder", [float, np.float32, np.float64, np.array, lambda x: [x]])
def test_a_number_is_judged_on_its_value(holder):
    assert ck.check("03.3", lambda shape: holder(1 / shape)).passed


@pytest.mark.parametrize("holder", [list, tuple, lambda x: x.astype(np.uint8), lambda x: 1.0 * x])
def test_draws_are_judged_on_their_values(holder):
    assert ck.check("00.1", lambda n, rng: holder(dice(n, rng)))


@pytest.mark.parametrize(
    ("answer", "says"),
    [
        (lambda n, rng: None, "returned None"),
        (lambda n, rng: np.full(n, np.nan), "NaN"),
        (lambda n, rng: [], "0 numbers"),
        (lambda n, rng: 7, "a single number"),
        (lambda n, rng: "7", "a str"),
        (lambda n, rng: [[1], [1, 2]], "a list"),
        (lambda n, rng: dice(n, rng)[:, None], "shape (5000, 1)"),
        (lambda n, rng: np.sort(dice(n, rng)), "not independent"),
        (lambda n, rng: rng.nothing, "AttributeError at the line"),
        (lambda n, rng: sys.exit(), "SystemExit"),
        (lambda n: 0, "defined as two_dice(n, rng)"),
        (np.ones(5000), "no brackets"),
        (None, "given NoneType"),
    ],
)
def test_a_fault_becomes_feedback(answer, says):
    feedback = ck.check("00.1", answer)
    assert not feedback and not feedback.passed and says in feedback.message


def test_an_endless_loop_is_stopped_and_its_printing_cut_short(monkeypatch, capsys):
    monkeypatch.setattr(attempt, "TIME_LIMIT", 0.2)

    def endless(n, rng):
        while True:
            try:
                print("still going")
            except Exception:
                continue

    assert "still running" in ck.check("00.1", endless).message
    assert 0 < capsys.readouterr().out.count("still going") < 10


def test_the_user_can_interrupt_a_check():
    def interrupted(n, rng):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ck.check("00.1", interrupted)


def test_the_verdict_is_repeatable_and_a_seed_gives_a_second_opinion():
    def skewed(n, rng):
        return np.maximum(dice(n, rng), dice(n, rng))

    first, again, other = (ck.check("00.1", skewed, rng=rng).message for rng in (None, None, 1))
    assert first == again != other


@pytest.mark.parametrize("id", ["3.1", 3.1, "03.9", "03"])
def test_an_unknown_id_lists_the_near_ones(id):
    with pytest.raises(ValueError, match='nearest are "03.1", "03.2"'):
        ck.check(id, dice)


def test_hints_come_one_at_a_time(capsys):
    ck.hint("00.1")
    assert 'ck.hint("00.1", 2)' in capsys.readouterr().out
    ck.hint("00.1", 2)
    assert "hint 2 of 2" in capsys.readouterr().out
    with pytest.raises(ValueError, match="has 2 hints"):
        ck.hint("00.1", 3)
