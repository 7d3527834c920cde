"""The user's function that is being averaged, with checks on what it returns."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Array, Floats
from coursekit.core.user_functions import describe_point, evaluate


class Integrand:
    """A function that gives a finite number for each point, or a boolean if that is what it gave.

    Examples
    --------
    >>> Integrand(lambda x: x > 1)(np.array([0.0, 2.0]))
    array([False,  True])
    """

    def __init__(self, function: Callable[[Any], Any], name: str = "h") -> None:
        self.function, self.name, self.boolean = function, name, False

    def __call__(self, x: Array, where: Array | None = None) -> Array:
        """The values at ``x``. Outside ``where`` they are 0, and the function is not called."""
        if where is not None and not where.all():
            inside = self(x[where])
            values = np.zeros(len(x), dtype=inside.dtype)
            values[where] = inside
            return values
        kinds = set()

        def watched(points: Any) -> Any:
            result = np.asarray(self.function(points))
            kinds.add(result.dtype.kind)
            return result

        values = evaluate(watched if callable(self.function) else self.function, x, self.name)
        if np.isinf(values).any():
            raise ValueError(
                f"{self.name} is infinite at x={describe_point(x[np.isinf(values).argmax()])}, so "
                "the average is too. Look for a division by zero, a log of zero, or an overflow."
            )
        self.boolean = kinds == {"b"}
        return values.astype(bool) if self.boolean else values

    def probe(self, x: Array) -> Floats:
        """The values at points of our own choosing; NaN where the function can't cope with them."""
        try:
            return evaluate(self.function, x, allow_nan=True)
        except (ArithmeticError, LookupError, TypeError, ValueError):
            return np.full(len(x), np.nan)


def controls_and_means(controls: Any, means: ArrayLike) -> tuple[list[Integrand], Floats]:
    """Check one control or several, and their stated means."""
    if callable(controls):
        checked = [Integrand(controls, "the control")]
    elif isinstance(controls, list | tuple) and controls and all(map(callable, controls)):
        checked = [Integrand(control, f"controls[{i}]") for i, control in enumerate(controls)]
    else:
        raise ValueError(
            "controls must be a function, such as lambda x: x, or a list of functions."
        )
    try:
        m = np.atleast_1d(np.asarray(means, dtype=float))
    except (TypeError, ValueError):
        m = np.empty(0)
    if m.shape != (len(checked),) or not np.isfinite(m).all():
        raise ValueError(
            f"means must hold one finite number for each control, {len(checked)} in all, "
            f"not {means!r}."
        )
    return checked, m


class TrialError(ValueError):
    """A simulation's trial is at fault, rather than the executor that runs it."""


def trial_results(
    trial: Callable[[int, np.random.Generator], Any], size: int, rng: np.random.Generator
) -> dict[Any, Array]:
    """Call ``trial(size, rng)``, and return its results by name. A lone array is named None."""
    try:
        result = trial(size, rng)
    except Exception as error:
        raise TrialError(
            f"trial(size, rng) raised {type(error).__name__} with size={size}: {error}"
        ) from error
    named = dict(result) if isinstance(result, Mapping) else {None: result}
    if not named:
        raise TrialError("trial returned an empty dict, so there is nothing to estimate.")
    return {name: _replicates(values, size, name) for name, values in named.items()}


def check_same_names(earlier: Mapping[Any, Any], block: Mapping[Any, Any]) -> None:
    """Complain if a block of a trial's results has other names than the earlier ones."""
    if earlier and earlier.keys() != block.keys():
        raise TrialError(
            f"trial must return the same names each time, but gave {list(earlier)} and then "
            f"{list(block)}."
        )


def _replicates(result: Any, size: int, name: Any) -> Array:
    what = "trial's result" if name is None else f"trial's result {name!r}"
    try:
        values = np.asarray(result)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "biuf" or np.ma.is_masked(result):
        raise TrialError(f"{what} must be an array of real numbers or booleans, one a replicate.")
    if values.shape not in [(size,), (size, 1)]:
        raise TrialError(
            f"{what} has shape {values.shape}, but should have one value for each replicate: "
            f"({size},). Reduce each data set along axis=1, and use a dict for several results."
        )
    if not np.isfinite(values).all():
        raise TrialError(
            f"{what} is NaN or infinite in {np.sum(~np.isfinite(values)):,} of {size:,} "
            "replicates. Decide what such a replicate counts as; dropping it would bias the study."
        )
    return values.reshape(size)
