"""Check an answer to an exercise, or ask for a hint."""

import zlib
from typing import Any

from coursekit.core.arguments import count
from coursekit.core.seeds import Seed, generator
from coursekit.teaching.checker import feedback
from coursekit.teaching.checker.attempt import Attempt, NotAttempted
from coursekit.teaching.checker.feedback import Feedback
from coursekit.teaching.checker.registry import find


def check(exercise: str, answer: Any, *, rng: Seed = None) -> Feedback:
    """Run your function on several problems, judge what it returns, and show the verdict.

    The judgement is statistical, so any correct method passes and no seed has to match. A right
    answer is failed by chance less than once in 20,000 checks.

    Parameters
    ----------
    exercise : str
        The exercise's id, such as ``"03.1"``.
    answer : function
        The function that the exercise asks for.
    rng : seed, optional
        By default each exercise has a seed of its own, so the same answer gets the same verdict.
        Pass another for a second opinion.

    Returns
    -------
    Feedback
        With ``.passed`` and ``.message``.

    Examples
    --------
    >>> check("00.1", lambda n, rng: rng.integers(2, 13, n)).passed  # doctest: +ELLIPSIS
    Exercise 00.1: not yet. ... real dice make 7 in more ways than 2...
    False
    """
    task = find(exercise)
    seed = zlib.crc32(task.id.encode()) if rng is None else rng
    attempt = Attempt(answer, task.signature, generator(seed))
    hint_line = f'For a hint, run `ck.hint("{task.id}")`.'
    try:
        status, detail = feedback.PASSED, task.judge(attempt)
    except NotAttempted:
        status = feedback.NOT_ATTEMPTED
        detail = f"Write `{task.name}` above and run both cells again. {hint_line}"
    except AssertionError as complaint:
        case = f"{attempt.case}: " if attempt.case else ""
        status, detail = feedback.FAILED, f"{case}{complaint}\n{hint_line}"
    if printed := attempt.printed.getvalue().strip():
        detail += "\nWhat your function printed began:\n" + "\n".join(printed.splitlines()[:8])
    feedback.show(task.id, status, detail)
    return Feedback(task.id, status, detail, feedback.current_cell())


def hint(exercise: str, number: int = 1) -> None:
    """Show a hint for an exercise. Later hints give more away.

    Examples
    --------
    >>> hint("03.1")  # doctest: +ELLIPSIS
    Exercise 03.1: hint 1 of 2. ...
    """
    task, number = find(exercise), count(number, "number")
    total = len(task.hints)
    if number > total:
        raise ValueError(f"Exercise {task.id} has {total} hints. The solutions have the rest.")
    more = f'\nFor the next, run `ck.hint("{task.id}", {number + 1})`.' if number < total else ""
    feedback.show(task.id, f"hint {number} of {total}", task.hints[number - 1] + more)
