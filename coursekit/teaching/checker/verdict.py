"""Check an answer to an exercise, or ask for a hint."""

import time
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from coursekit.core.arguments import count
from coursekit.core.seeds import Seed, generator
from coursekit.teaching.checker import feedback
from coursekit.teaching.checker.attempt import Attempt, NotAttempted
from coursekit.teaching.checker.complaints import Fault
from coursekit.teaching.checker.containment import Excerpt, contained
from coursekit.teaching.checker.feedback import FAILED, NOT_ATTEMPTED, PASSED, Feedback
from coursekit.teaching.checker.guard import Guard, Overrun
from coursekit.teaching.checker.hand_offs import HandOffs
from coursekit.teaching.checker.registry import Exercise, find

#: A check first runs its smallest problems, to time the answer. Then it runs the largest of these
#: that should take under `PATIENCE` seconds, and only the last run's statistical tests count.
EFFORTS, PATIENCE = (0.0, 0.5, 1.0), 12.0
SLOW = (
    "Your function is slow, so it was judged on a smaller problem, where a small error can hide. "
    "One call on a whole array is much quicker than a call for each draw."
)


def check(exercise: str, answer: Any, *, rng: Seed = None) -> Feedback:
    """Run your function on several problems, judge what it returns, and show the verdict.

    The judgement is statistical, so no seed has to match, and a right answer is failed by chance
    less than once in 20,000 checks. Any way of writing it passes, within what the exercise says
    that you may use. A slow answer is judged on a smaller problem.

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
    printed = Excerpt()
    outcome = _largest_affordable(task, answer, int(generator(seed).integers(2**32)), printed)
    status, lines = outcome.status, [outcome.text, *[SLOW] * outcome.reduced]
    if status != PASSED:
        lines.append(f'For a hint, run `ck.hint("{task.id}")`.')
    if output := printed.getvalue().strip():
        lines += ["What your function printed began:", *output.splitlines()[:8]]
    detail = (" " if status == NOT_ATTEMPTED else "\n").join(lines)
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


@dataclass(frozen=True)
class Outcome:
    """One run of a check. It is ``reduced`` if a larger problem might give another verdict."""

    status: str
    text: str
    reduced: bool = False
    #: The answer's processor time, and the ratio of the full problem's size to the least.
    seconds: float = 0
    growth: float = 1


def _largest_affordable(task: Exercise, answer: Any, seed: int, printed: Excerpt) -> Outcome:
    effort, outcome = EFFORTS[0], None
    while True:
        try:
            outcome = run_once(task, answer, effort, seed, printed)
        except Overrun as overrun:
            return outcome or Outcome(FAILED, str(overrun))
        # Sizes grow geometrically with the effort.
        affordable = [
            larger
            for larger in EFFORTS
            if larger > effort and outcome.seconds * outcome.growth ** (larger - effort) < PATIENCE
        ]
        if not (outcome.reduced and affordable):
            return outcome
        effort = affordable[-1]


def run_once(task: Exercise, answer: Any, effort: float, seed: int, printed: Excerpt) -> Outcome:
    """Judge the answer on problems of one size: the least at effort 0, and the full at 1."""
    hand_offs, guard, started = HandOffs(task.without), Guard(), time.perf_counter()
    rng = np.random.default_rng([seed, round(100 * effort)])
    attempt = Attempt(answer, task.signature, rng, effort, hand_offs)
    try:
        with contained(printed, int(rng.integers(2**32))), hand_offs.watching_numpy(answer):
            status, text = PASSED, guard.run(lambda: task.judge(attempt))
    except NotAttempted:
        return Outcome(NOT_ATTEMPTED, f"Write `{task.name}` above and run both cells again.")
    except Overrun as overrun:
        raise Overrun(
            attempt.in_context(
                f"Your function {overrun}, so it was stopped. Look for a loop whose condition "
                "never changes, or a test that can never pass."
            )
        ) from None
    except AssertionError as complaint:
        status, text = FAILED, attempt.in_context(str(complaint))
        if isinstance(complaint, Fault):
            return Outcome(status, text)
    share = attempt.seconds / (time.perf_counter() - started)
    reduced = effort < 1 and attempt.growth > 1
    return Outcome(status, text, reduced, share * guard.meter.seconds(), attempt.growth)
