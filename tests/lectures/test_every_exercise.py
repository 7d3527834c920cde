import inspect

import pytest
from support.answers import answers_to, from_notebook

import coursekit as ck
from coursekit.authoring import cells
from coursekit.teaching.checker.registry import all_exercises

EXERCISES = all_exercises()
each_exercise = pytest.mark.parametrize("id", EXERCISES)


@pytest.mark.slow
@each_exercise
def test_the_solution_passes_on_its_own_and_under_another_seed(id):
    feedback = ck.check(id, from_notebook(id, "solution"), rng=0)
    assert feedback.passed, feedback.message


@pytest.mark.slow
@each_exercise
def test_the_stub_is_not_attempted(id):
    stub = from_notebook(id, "stub")
    feedback = ck.check(id, stub)
    assert "not attempted" in feedback.message and not feedback.passed
    assert stub.__name__ + str(inspect.signature(stub)) == EXERCISES[id].signature
    assert EXERCISES[id].name in cells.source(id, "statement")
    assert EXERCISES[id].hints


@pytest.mark.slow
@each_exercise
def test_the_statement_says_what_the_check_rules_out(id):
    assert ("*You may use*" in cells.source(id, "statement")) == bool(EXERCISES[id].without)


@each_exercise
def test_the_check_is_tested_with_right_and_wrong_answers(id):
    verdicts = [test.is_right for test in answers_to(id)]
    assert verdicts.count(True) >= 1 and verdicts.count(False) >= 2
