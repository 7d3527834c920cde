"""What a judge works with: the student's function, wrapped so that any fault becomes feedback."""

import copy
import inspect
import textwrap
import traceback
from collections.abc import Iterator, Mapping
from time import perf_counter
from typing import Any

import numpy as np
from scipy import stats

from coursekit.core.arrays import Floats
from coursekit.core.user_functions import told_apart
from coursekit.reliability.goodness_of_fit import misfit
from coursekit.teaching.checker.complaints import Fault, fail, named, near
from coursekit.teaching.checker.hand_offs import HandOffs
from coursekit.teaching.checker.recording import Counted
from coursekit.teaching.checker.returned import floats, length, number, numbers

#: Each statistical test in a check may fail a right answer with this chance at most,
LEVEL = 1e-6
#: and a check runs no more tests than this, so it errs less than once in 20,000 times.
MOST_TESTS = 49
#: A mistake is named if the answer fits it with a p-value above this.
RECOGNISED = 1e-4
#: A share or a count can come out the same twice by chance, but not this many times.
_REPEATS = 10
#: Even the smallest problem stops after so many runs, once they have taken so many seconds.
_BARE_RUNS, _LONG_CASE = 5, 4.0


class NotAttempted(Exception):
    """The stub is untouched."""


class Attempt:
    """A student's function, and the means to call it and judge what comes back.

    Attributes
    ----------
    rng : numpy.random.Generator
        The source of all the check's randomness; pass it on to the student's function.
    case : str
        What is being tried, such as "With rate=2". Set it, and it opens any complaint.
    random : bool
        Whether two calls must give different results. So they must if the function takes ``rng``.
    """

    def __init__(
        self,
        answer: Any,
        signature: str,
        rng: np.random.Generator,
        effort: float = 1,
        hand_offs: HandOffs | None = None,
    ) -> None:
        self._answer, self._signature, self._effort = answer, signature, effort
        self._hand_offs = hand_offs or HandOffs(())
        self.rng, self.case = self._hand_offs.generator(rng), ""
        self.random = signature.endswith("rng)")
        self.seconds, self.growth, self._tests = 0.0, 1.0, 0
        self._followed: str | None = None  # The latest case in which a call was followed.
        self._ruled_out: set[tuple[str, str]] = set()

    def size(self, full: int, least: int) -> int:
        """Return a number of draws or runs: ``full``, or as few as ``least`` for a slow answer.

        Choose ``least`` so that a loop with a scipy call for each draw takes a few seconds.
        """
        self.growth = max(self.growth, full / least)
        return round(least * (full / least) ** self._effort)

    def runs(self, full: int, least: int) -> Iterator[int]:
        """Like ``range(self.size(full, least))``, but a very slow answer gets fewer still."""
        started = self.seconds
        for run in range(self.size(full, least)):
            if self._effort == 0 and run >= _BARE_RUNS and self.seconds - started > _LONG_CASE:
                return
            yield run

    def call(self, *args: Any) -> Any:
        """Call the student's function and return whatever it returns, other than None."""
        first = self._followed is None
        if first:
            self._check_signature(args)
        result = self._call(args)
        if first and self.random and self._effort == 0:
            self._require_fresh(result, args)
        return result

    def run(self, function: Any, *args: Any) -> Any:
        """Call any code of the student's, such as a function that their answer returned."""
        started = perf_counter()
        try:
            return function(*args)
        except (Exception, SystemExit, GeneratorExit) as error:
            raise _explained(error, self._answer) from None
        finally:
            self.seconds += perf_counter() - started

    def array(self, shape: int | tuple[int, ...], *args: Any) -> Floats:
        """Call the student's function, which should return finite numbers of this shape."""
        return numbers(self.call(*args), shape)

    def number(self, *args: Any) -> float:
        """Call the student's function, which should return one finite number."""
        return number(self.call(*args))

    def draws(
        self,
        *args: Any,
        n: int | None = None,
        dim: int | None = None,
        cause: str = "",
        wrong_lengths: Mapping[str, float] | None = None,
    ) -> Floats:
        """Call the student's function with ``*args, n, rng``, and return its ``n`` draws.

        ``cause`` is as for `numbers`. ``wrong_lengths`` maps advice to the share of ``n`` that a
        classic mistake would return.
        """
        n = n or self.size(40_000, 1200)
        result = self.call(*args, n, self.rng)
        if length(result) not in (0, n, dim):
            share = length(result) / n
            advice = named(wrong_lengths, near(share, rtol=0, atol=abs(1 - share) / 5))
            complaint = f"With `n` equal to {n:,}, you returned {length(result):,} draws."
            raise Fault(f"{complaint} {advice}".strip())
        return numbers(result, n if dim is None else (n, dim), cause=cause)

    def rejects(self, p: Any) -> bool:
        """Whether a p-value fails the answer. Every statistical test must come through here."""
        self._tests += 1
        if self._tests > MOST_TESTS:
            raise RuntimeError("This check runs too many tests for its stated false-alarm rate.")
        return not p >= LEVEL

    def follows(self, draws: Floats, dist: Any, mistakes: Mapping[str, Any] | None = None) -> None:
        """Require independent draws from ``dist``.

        ``mistakes`` maps advice to the distribution that a classic mistake leads to. If the
        draws fit one of those instead, the complaint includes its advice.
        """
        p, complaint = misfit(draws, dist, in_random_order=True)
        if self.rejects(p):
            advice = named(mistakes, lambda other: misfit(draws, other)[0] > RECOGNISED)
            fail(complaint, advice)

    def equals(
        self,
        what: str,
        yours: Any,
        exact: Any,
        mistakes: Mapping[str, Any] | None = None,
        rtol: float = 1e-6,
        atol: float = 0,
    ) -> None:
        """Require a number or an array to be ``exact``.

        ``mistakes`` maps advice to the value that a classic mistake leads to. One is named only
        if it also explains what the answer gave for ``what`` in each earlier case.
        """
        fits, mistakes = near(yours, rtol, atol), mistakes or {}
        self._ruled_out |= {(what, text) for text, value in mistakes.items() if not fits(value)}
        if not fits(exact):
            advice = named({text: (what, text) for text in mistakes}, self._still_possible)
            worst = np.unravel_index(np.argmax(np.abs(yours - exact)), np.shape(yours))
            where = f" at [{', '.join(map(str, worst))}]" if worst else ""
            seen, right = told_apart(np.asarray(yours)[worst], np.asarray(exact)[worst])
            fail(f"{what}{where} is {seen}, and should be {right}.", advice)

    def in_context(self, complaint: str) -> str:
        """Open a complaint with the case that gave rise to it."""
        return f"{self.case}: {complaint}" if self.case else complaint

    def _still_possible(self, mistake: tuple[str, str]) -> bool:
        return mistake not in self._ruled_out

    def _call(self, args: tuple[Any, ...]) -> Any:
        # The answer may edit what it is given.
        given = [copy.deepcopy(x) if isinstance(x, np.ndarray | list) else x for x in args]
        if self._followed == self.case:
            result = self.run(self._answer, *given)
        else:
            self._followed = self.case
            result = self.run(self._hand_offs.follow, self._answer, *given)
        if self._hand_offs.found:
            raise Fault(
                f"Your function hands the work to `{self._hand_offs.found}`, and this exercise "
                "asks you to write the method yourself. Its statement says what you may use."
            )
        if result is None:
            raise Fault("Your function returned None. Does it end with a return?")
        return result

    def _require_fresh(self, result: Any, args: tuple[Any, ...]) -> None:
        first = _contents(result)
        # A chain that is stuck, or a count with no hits, has a better explanation to come.
        if not first.any() or (len(first) > 2 and np.ptp(first) == 0):
            return
        args = tuple(x.function if isinstance(x, Counted) else x for x in args)
        seconds = self.seconds
        same = all(np.array_equal(first, _contents(self._call(args))) for _ in range(_REPEATS))
        self.seconds = seconds
        if same:
            raise Fault(
                "Your function returns the same numbers on every call. It must draw afresh each "
                "time: use the `rng` that you are given, and set no seed inside the function."
            )

    def _check_signature(self, args: tuple[Any, ...]) -> None:
        if not callable(self._answer):
            raise Fault(
                f"The check needs the function itself, {self._signature.partition('(')[0]} with no "
                f"brackets after it, and was given {type(self._answer).__name__}."
            )
        try:
            inspect.signature(self._answer).bind(*args)
        except TypeError:
            raise Fault(f"Your function must be defined as {self._signature}.") from None
        except ValueError:
            pass  # A compiled function may have no signature; calling it will tell.


def shaped_like(x: Floats, curve: Floats) -> Any:
    """The distribution proportional to a curve on a fine grid."""
    return stats.rv_histogram(((curve[1:] + curve[:-1]) / 2, x), density=True)


def _contents(result: Any) -> Floats:
    """All the numbers in a result. A row of them is sorted, since shuffling makes none fresh."""
    pieces = result if 0 < length(result) <= 3 else [result]
    arrays = [array for array in map(floats, pieces) if array is not None]
    return np.concatenate([[], *(np.sort(x) if x.ndim == 1 else x.ravel() for x in arrays)])


def _explained(error: BaseException, answer: Any) -> Exception:
    code = getattr(answer, "__code__", None)
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    if type(error) is NotImplementedError and not error.args and frames[-1].f_code is code:
        return NotAttempted()
    source, stack = getattr(code, "co_filename", None), traceback.extract_tb(error.__traceback__)
    lines = [frame.line for frame in stack if frame.filename == source]
    where = f" at the line `{lines[-1][:200]}`" if lines and lines[-1] else ""
    text = traceback.format_exception_only(error)[0].partition(": ")[2][:1000]
    text = textwrap.shorten(text, 400, placeholder=" ...")
    return Fault(f"Your function raised {type(error).__name__}{where}{': ' * bool(text)}{text}")
