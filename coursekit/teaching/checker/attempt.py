"""What a judge works with: the student's function, wrapped so that any fault becomes feedback."""

import inspect
import traceback
import warnings
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from time import perf_counter
from typing import Any

import numpy as np
from scipy import stats

from coursekit import testing
from coursekit.core.arrays import Floats
from coursekit.teaching.checker.guard import Excerpt, OutOfTime, call_with_time_limit

#: Each statistical test in a check may fail a right answer with this chance at most,
LEVEL = 1e-6
#: and a check runs no more tests than this, so it errs less than once in 20,000 times.
MOST_TESTS = 50
#: Seconds that all the calls of one check may take together.
TIME_LIMIT = 30.0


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
    """

    def __init__(self, answer: Any, signature: str, rng: np.random.Generator) -> None:
        self.rng, self.case, self.printed = rng, "", Excerpt()
        self._answer, self._signature = answer, signature
        self._tests, self._seconds_left = 0, TIME_LIMIT

    def call(self, *args: Any) -> Any:
        """Call the student's function and return whatever it returns, other than None."""
        self._check_signature(args)
        result = self.run(self._answer, *args)
        require(result is not None, "Your function returned None. Does it end with a return?")
        return result

    def run(self, function: Any, *args: Any) -> Any:
        """Call any code of the student's, such as a function that their answer returned."""
        started = perf_counter()
        try:
            # nbgrader gives no marks to a cell that writes to stderr, if only a progress bar.
            with (
                redirect_stdout(self.printed),
                redirect_stderr(Excerpt()),
                warnings.catch_warnings(action="ignore"),
            ):
                return call_with_time_limit(lambda: function(*args), self._seconds_left)
        except NotImplementedError:
            raise NotAttempted from None
        except OutOfTime:
            raise AssertionError(
                f"Your function was still running after {TIME_LIMIT:g} seconds, so it was stopped. "
                "Look for a loop whose condition never changes, or a test that can never pass. "
                "If the code is right but slow, call scipy once on an array, not inside a loop."
            ) from None
        except (Exception, SystemExit) as error:
            raise AssertionError(_describe(error, self._answer)) from None
        finally:
            self._seconds_left = max(0.0, self._seconds_left - (perf_counter() - started))

    def array(self, shape: int | tuple[int, ...], *args: Any) -> Floats:
        """Call the student's function, which should return finite numbers of this shape."""
        return numbers(self.call(*args), shape)

    def number(self, *args: Any) -> float:
        """Call the student's function, which should return one finite number."""
        return float(numbers(self.call(*args), ()))

    def level(self) -> float:
        """Return the false-alarm chance allowed for one more statistical test."""
        self._tests += 1
        if self._tests > MOST_TESTS:
            raise RuntimeError("This check runs too many tests for its stated false-alarm rate.")
        return LEVEL

    def follows(self, draws: Floats, dist: Any, mistakes: Mapping[str, Any] | None = None) -> None:
        """Require independent draws from ``dist``.

        ``mistakes`` maps advice to the distribution that a classic mistake leads to. If the
        draws fit one of those instead, the complaint includes its advice.
        """
        try:
            testing.assert_follows(draws, dist, level=self.level(), in_random_order=True)
        except AssertionError as error:
            advice = [text for text, other in (mistakes or {}).items() if _fits(draws, other)]
            raise AssertionError(" ".join([str(error), *advice[:1]])) from None

    def _check_signature(self, args: tuple[Any, ...]) -> None:
        name = self._signature.partition("(")[0]
        require(
            callable(self._answer),
            f"The check needs the function itself, {name} with no brackets after it, and was "
            f"given {type(self._answer).__name__}.",
        )
        try:
            inspect.signature(self._answer).bind(*args)
        except TypeError:
            raise AssertionError(f"Your function must be defined as {self._signature}.") from None
        except ValueError:
            pass  # A compiled function may have no signature; calling it will tell.


def require(condition: Any, complaint: str) -> None:
    """Fail the check with ``complaint`` unless ``condition`` holds."""
    if not condition:
        raise AssertionError(complaint)


def numbers(result: Any, shape: int | tuple[int, ...], what: str = "Your function") -> Floats:
    """Return a student's ``result`` as finite floats of this shape, whatever type holds them."""
    wanted = (shape,) if isinstance(shape, int) else shape
    try:
        require(not isinstance(result, str) and not np.iscomplexobj(result), "")
        array = np.asarray(result, dtype=float)
    except (AssertionError, TypeError, ValueError, OverflowError):
        raise AssertionError(
            f"{what} should return {_words(wanted)}, but returned a {type(result).__name__} that "
            "can't be read that way."
        ) from None
    if not wanted and array.size == 1:
        array = array.reshape(())
    require(
        array.shape == wanted,
        f"{what} should return {_words(wanted)}, but returned {_words(array.shape)}.",
    )
    require(
        np.isfinite(array).all(),
        f"{what} returned NaN or infinity. Look for a log of 0, a root of a negative number, or "
        "a division by 0.",
    )
    return array


def parts(result: Any, *names: str) -> tuple[Any, ...]:
    """Return a student's ``result``, which should hold one item for each name."""
    sequence = isinstance(result, tuple | list) or np.ndim(result) > 0
    require(
        sequence and len(result) == len(names),
        f"Your function should return {len(names)} things: return {', '.join(names)}.",
    )
    return tuple(result)


def shaped_like(x: Floats, heights: Floats) -> Any:
    """The distribution proportional to a curve on a fine grid, to recognise a mistake by."""
    return stats.rv_histogram(((heights[1:] + heights[:-1]) / 2, x), density=True)


def _words(shape: tuple[int, ...]) -> str:
    if len(shape) > 1:
        return f"an array of shape {shape}"
    return f"{shape[0]:,} number{'s' * (shape[0] != 1)} in a row" if shape else "a single number"


def _fits(draws: Floats, dist: Any) -> bool:
    try:
        testing.assert_follows(draws, dist, level=1e-4)
    except AssertionError:
        return False
    return True


def _describe(error: BaseException, answer: Any) -> str:
    source = getattr(getattr(answer, "__code__", None), "co_filename", None)
    lines = [f.line for f in traceback.extract_tb(error.__traceback__) if f.filename == source]
    where = f" at the line `{lines[-1]}`" if lines and lines[-1] else ""
    return f"Your function raised {type(error).__name__}{where}: {error}"
