"""A user's log density, seen by the samplers as a function of rows of points."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Floats
from coursekit.core.user_functions import describe_point

_BATCH = (
    "With vectorized=True, log_density gets many points at once, one a row, and must return one "
    "number for each. Read a parameter as theta[:, 0], not theta[0], and sum with axis=1; or "
    "leave vectorized out."
)


class Target:
    """Evaluate a log density at ``(points, coordinates)`` arrays, and keep count of its NaNs.

    ``shape`` is that of one point as the user wrote it: ``()`` for a number. Call it inside
    ``np.errstate(all="ignore")``, since proposals are bound to stray outside the support.
    """

    def __init__(self, function: Any, shape: tuple[int, ...], vectorized: bool) -> None:
        self.function: Callable[..., Any] = getattr(function, "logpdf", function)
        if not callable(self.function):
            raise ValueError(
                f"log_density must be a function, such as lambda x: -x**2 / 2, not {function!r}."
            )
        self.shape, self.vectorized = shape, vectorized
        self.nans, self._first_nan = 0, ""

    def __call__(self, rows: Floats) -> Floats:
        """Return the log density of each row. A NaN becomes ``-inf``, so it is never accepted."""
        values = self._evaluate(rows)
        if not values.max() < np.inf:
            if (values == np.inf).any():
                raise ValueError(
                    f"log_density is +inf at {self.describe(rows[(values == np.inf).argmax()])}, "
                    "and a chain could never leave that point. Check its signs; outside the "
                    "support it should return -np.inf."
                )
            undefined = np.isnan(values)
            self.nans += int(undefined.sum())
            self._first_nan = self._first_nan or self.describe(rows[undefined.argmax()])
            values[undefined] = -np.inf
        return values

    def probe(self, rows: Floats) -> Floats:
        """Like a call, for searches: whatever is not finite is ``-inf``, with no complaint."""
        values = self._evaluate(rows)
        return np.where(np.isfinite(values), values, -np.inf)

    def check_start(self, rows: Floats) -> None:
        """Complain unless the function is of the right form, and finite at every row."""
        for row in rows:
            # With as many points as coordinates, theta[0] + theta[1] would have the right length.
            copies = np.tile(row, (len(row) + 2 if self.vectorized else 1, 1))
            try:
                value = self._evaluate(copies, forgive=False)[0]
            except (ArithmeticError, IndexError, TypeError, ValueError) as error:
                advice = _BATCH if self.vectorized else "It gets one point, shaped like start."
                raise ValueError(
                    f"log_density failed at the start, {self.describe(row)}: {error}. {advice}"
                ) from error
            if not np.isfinite(value):
                raise ValueError(
                    f"log_density is {value} at the start, {self.describe(row)}. Choose a start "
                    "inside the support, where the log density is finite. If the density only "
                    "underflows there, add up logs instead of taking the log of a product."
                )

    def check_rows_are_separate(self, rows: Floats) -> None:
        """Complain if a point's value depends on its company, as after a sum over all rows."""
        if self.vectorized:
            first = np.tile(rows[0], (len(rows) + 1, 1))
            alone, among = self.probe(first[:2])[0], self.probe(np.vstack([rows, first]))[0]
            repeatable = alone == self.probe(first[:2])[0]  # It may be a random estimate.
            if repeatable and not np.isclose(alone, among, rtol=1e-6, atol=1e-6):
                raise ValueError(
                    f"log_density gave both {alone:.6g} and {among:.6g} at "
                    f"{self.describe(rows[0])}, depending on the other points. {_BATCH}"
                )

    def doubts(self) -> list[str]:
        """What the result should say about the NaNs that were met."""
        if not self.nans:
            return []
        return [
            f"log_density gave NaN or failed at {self.nans:,} proposals, the first at "
            f"{self._first_nan}. They were rejected, which is right only if they lie outside "
            "the support; if so, return -np.inf there."
        ]

    def describe(self, row: Floats) -> str:
        """Write a row as the user would write the point."""
        return describe_point(row.reshape(self.shape))

    def _evaluate(self, rows: Floats, forgive: bool = True) -> Floats:
        points = rows.reshape(len(rows), *self.shape).copy()  # The function may edit its argument.
        if self.vectorized:
            values = np.array(self.function(points), dtype=float)
        else:
            values = np.array([self._at(point, forgive) for point in points], dtype=float)
        if values.size != len(rows):
            raise ValueError(
                f"it returned {values.size} number(s) for {len(rows)} point(s), not one for each"
            )
        return values.reshape(-1)

    def _at(self, point: Any, forgive: bool) -> Any:
        try:
            value = self.function(point)
        except (ArithmeticError, ValueError):
            if forgive:  # This is how math.log says NaN.
                return np.nan
            raise
        return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def as_point(start: ArrayLike, name: str = "start") -> Floats:
    """Return one finite point, a number or a vector, or complain."""
    try:
        point = np.array(start, dtype=float)
    except (TypeError, ValueError):
        point = np.array(np.nan)
    if point.ndim > 1 or not point.size or not np.isfinite(point).all():
        raise ValueError(
            f"{name} must be one finite point, a number or a flat list of numbers, not {start!r}."
            + (" To give each chain its own, use starts=." if point.ndim > 1 else "")
        )
    return point


def widths(target: Target, x: Floats) -> Floats:
    """Return, to a factor of two or so, the target's width along each axis through ``x``.

    That is the distance over which the log density bends by 1, which for a normal target is the
    conditional standard deviation however far away ``x`` lies.
    """
    centre = target.probe(x[np.newaxis])[0]
    noise = 1e-14 * abs(centre)

    def too_far(h: Floats) -> Any:
        changes = target.probe(x + np.vstack([np.diag(h), -np.diag(h)])).reshape(2, -1) - centre
        inside = np.isfinite(changes)
        # Beyond an edge of the support only the other side can be measured.
        return ~inside.any(axis=0) | (abs(np.where(inside, changes, 0).sum(axis=0)) > 1.5 + noise)

    h = np.ones(len(x))
    shrinking = too_far(h)
    searching = np.ones(len(x), dtype=bool)
    for _ in range(100):
        h = np.where(searching, np.where(shrinking, h / 2, h * 2), h)
        searching &= too_far(h) == shrinking
        if not searching.any():
            break
    return np.where(shrinking, h, h / 2)
