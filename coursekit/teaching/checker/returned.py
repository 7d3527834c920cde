"""Read what a student's function returns, whatever type holds it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.results.estimate import Estimate
from coursekit.teaching.checker.complaints import Fault

_CAUSES = "Look for an overflow, a log of 0, a root of a negative number, or a division by 0."


def numbers(result: Any, shape: int | tuple[int, ...], name: str = "", cause: str = "") -> Floats:
    """Return ``result`` as finite floats of this shape.

    ``name`` says which part of the answer it is. ``cause`` says why this problem tends to give NaN.
    """
    wanted = (shape,) if isinstance(shape, int) else shape
    who = f"For `{name}`, your function" if name else "Your function"
    array = floats(result)
    if array is None:
        found = f"a {type(result).__name__[:40]} that can't be read that way"
    elif array.shape != wanted and (wanted or array.size != 1):
        found = _words(array.shape)
    elif not np.isfinite(array).all():
        raise Fault(f"{who} returned NaN or infinity. {cause or _CAUSES}")
    else:
        return array.reshape(wanted)
    raise Fault(f"{who} should return {_words(wanted)}, but returned {found}.")


def floats(result: Any) -> Floats | None:
    """Return a copy of ``result`` as an array of floats, or None if it isn't one."""
    try:
        # A range can be far too long to write out.
        if isinstance(result, str | bytes) or length(result) > 10**7 or np.iscomplexobj(result):
            return None
        return np.array(result, dtype=float)
    except Exception:  # It may be of the student's own class, and raise anything.
        return None


def length(result: Any) -> int:
    """The number of items in ``result``, or 0 if it is not a sequence."""
    if isinstance(result, Mapping | set | str):
        return 0
    try:
        return len(result)
    except (TypeError, OverflowError):  # An array of no dimensions, or an astronomical range.
        return 0


def parts(result: Any, *names: str) -> tuple[Any, ...]:
    """Return ``result``, which should hold one item for each name."""
    if length(result) != len(names):
        raise Fault(f"Your function should return {len(names)} things: return {', '.join(names)}.")
    return tuple(result)


def estimate_and_error(result: Any) -> tuple[float, float]:
    """Read ``result`` as an estimate and its standard error."""
    if isinstance(result, Estimate):
        result = result.value, result.se
    estimate, se = parts(result, "estimate", "se")
    return number(estimate, "estimate"), number(se, "se")


def number(result: Any, name: str = "") -> float:
    """Return ``result`` as one finite float."""
    if isinstance(result, float) and abs(result) < np.inf:  # Quick, for thousands of runs.
        return float(result)
    return float(numbers(result, (), name))


def _words(shape: tuple[int, ...]) -> str:
    if len(shape) > 1:
        return f"an array of shape {shape}"
    return f"{shape[0]:,} number{'s' * (shape[0] != 1)} in a row" if shape else "a single number"
