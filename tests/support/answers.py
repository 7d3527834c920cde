"""Decorators that turn an answer to an exercise into a test of that exercise's check."""

import runpy
from pathlib import Path

import pytest

import coursekit as ck
from coursekit.authoring import cells
from coursekit.teaching.checker.registry import find


def right(exercise):
    """The decorated answer, by a method other than the solution's, must pass."""

    def decorate(answer):
        def test():
            feedback = ck.check(exercise, answer)
            assert feedback.passed, feedback.message

        return _labelled(test, exercise, answer, is_right=True)

    return decorate


def wrong(exercise, *, says):
    """The decorated answer must fail, with ``says`` in the diagnosis."""

    def decorate(answer):
        def test():
            feedback = ck.check(exercise, answer)
            assert not feedback.passed, feedback.message
            assert says in feedback.message, feedback.message

        return _labelled(test, exercise, answer, is_right=False)

    return decorate


def _labelled(test, exercise, answer, is_right):
    test.exercise, test.answer, test.is_right = exercise, answer, is_right
    return pytest.mark.slow(test)


def defined(exercise, source):
    """An exercise's function as this source defines it, run with nothing but the prelude."""
    namespace = {}
    exec(f"{cells.PRELUDE}\n{source}", namespace)
    return namespace[find(exercise).name]


def from_notebook(exercise, role):
    """The function in an exercise's "stub" or "solution" cell."""
    return defined(exercise, cells.source(exercise, role))


def answers_to(exercise):
    """The decorated answers to an exercise."""
    (path,) = Path(__file__).parents[1].glob(f"lectures/lecture{exercise[:2]}_*/test_exercises.py")
    tests = runpy.run_path(str(path)).values()
    return [test for test in tests if getattr(test, "exercise", None) == exercise]
