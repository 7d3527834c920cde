"""Decorators that turn an answer to an exercise into a test of that exercise's check."""

import coursekit as ck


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
            assert not feedback.passed
            assert says in feedback.message

        return _labelled(test, exercise, answer, is_right=False)

    return decorate


def _labelled(test, exercise, answer, is_right):
    test.exercise, test.answer, test.is_right = exercise, answer, is_right
    return test
