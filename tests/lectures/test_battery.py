"""Every check must fail the wrong answers that can be made from its solution unseen."""

import pytest
from support.answers import from_notebook
from support.battery import battery

import coursekit as ck
from coursekit.authoring import cells
from coursekit.teaching.checker.registry import all_exercises

#: Changes that leave an answer right.
# A tuning exercise states its tolerance, and near the best choice 5% costs less than that.
# 13.2 returns a standard error, which it asks for to within 10%.
STILL_RIGHT = dict.fromkeys(["03.3", "05.5", "11.3", "13.2"], ["times 0.95", "times 1.05"])
STILL_RIGHT["14.4"] = ["a fixed seed"]  # Its random numbers all come from `draw`.


@pytest.mark.slow
@pytest.mark.parametrize("id", all_exercises())
def test_only_right_answers_survive(id):
    answers = battery(from_notebook(id, "solution"), cells.source(id, "statement"))
    passed = {name for name, make in answers.items() if ck.check(id, make())}
    assert passed == set(STILL_RIGHT.get(id, ()))
