import sys

import numpy as np
import pytest

import coursekit as ck
from coursekit.teaching.checker import attempt, verdict


def dice(n, rng):
    return rng.integers(1, 7, (n, 2)).sum(axis=1)


def unfinished():
    raise NotImplementedError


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
        (lambda n, rng: int(dice(1, rng)[0]), "a single number"),
        (lambda n, rng: "7", "a str"),
        (lambda n, rng: [[1], [1, 2]] * (n // 2), "a list"),
        (lambda n, rng: dice(n, rng)[:, None], "shape (1200, 1)"),
        (lambda n, rng: np.sort(dice(n, rng)), "not independent"),
        (lambda n, rng: rng.nothing, "AttributeError at the line"),
        (lambda n, rng: sys.exit(), "SystemExit"),
        (lambda n, rng: range(10**12), "you returned 1,000,000,000,000"),
        (lambda n, rng: (x for x in dice(n, rng)), "a generator"),
        (lambda n, rng: dict(enumerate(dice(n, rng))), "a dict"),
        (lambda n, rng: input(), "nobody can type"),
        (lambda n, rng: unfinished(), "raised NotImplementedError at the line"),
        (lambda n, rng: {}["x" * 5_000_000], "raised KeyError"),
        (lambda n: 0, "defined as two_dice(n, rng)"),
        (np.ones(5000), "no brackets"),
        (None, "given NoneType"),
    ],
)
def test_a_fault_becomes_feedback(answer, says):
    feedback = ck.check("00.1", answer)
    assert not feedback and not feedback.passed and says in feedback.message
    assert len(feedback.message) < 1000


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


def test_a_slow_answer_is_judged_on_a_smaller_problem_and_told_so(monkeypatch):
    sizes = []

    def noting(n, rng):
        sizes.append(n)
        return dice(n, rng)

    assert verdict.SLOW not in ck.check("00.1", noting).message and sizes[-1] == 40_000
    monkeypatch.setattr(verdict, "PATIENCE", -1)
    feedback = ck.check("00.1", noting)
    assert feedback.passed and verdict.SLOW in feedback.message and sizes[-1] == 1200
    assert "Roll two" in ck.check("00.1", lambda n, rng: 2 * rng.integers(1, 7, n)).message


def test_the_global_generator_gives_one_verdict_and_is_left_as_it_was():
    def skewed(n, rng):
        return np.maximum(*np.random.randint(1, 7, (2, n, 2)).sum(axis=2))

    np.random.seed(1)
    first, again = (ck.check("00.1", skewed).message for _ in range(2))
    assert first == again and np.random.rand() == np.random.RandomState(1).rand()


def test_figures_made_by_an_answer_are_closed():
    from matplotlib import pyplot

    before = pyplot.get_fignums()
    assert ck.check("00.1", lambda n, rng: pyplot.figure() and dice(n, rng))
    assert pyplot.get_fignums() == before


def test_a_mistake_is_named_only_if_it_explains_the_earlier_cases_too():
    def answer(a, b, n):
        tau = (2 - a - b) / (a + b)
        return tau if a + b > 1 else n / tau

    message = ck.check("13.1", answer).message
    assert "should be" in message and "tau itself" not in message


@pytest.mark.parametrize(("factor", "passes"), [(1, True), (1.3, False)])
def test_a_very_slow_estimator_gets_a_verdict_from_a_few_runs(factor, passes, monkeypatch):
    monkeypatch.setattr(verdict, "PATIENCE", -1)
    monkeypatch.setattr(attempt, "_LONG_CASE", -1)
    calls = []

    def average(h, draw, n, rng):
        calls.append(n)
        values = h(draw(n, rng))
        return factor * values.mean(), values.std() / n**0.5

    assert ck.check("05.1", average).passed == passes and len(calls) < 20
