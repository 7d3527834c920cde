"""See how an answer uses the functions that it is given, which shows what method it follows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.teaching.checker.complaints import Fault

#: An endless loop must not fill the memory with our records.
_MOST_KEPT = 2_000_000


class Counted:
    """A function that keeps count of the numbers it has returned."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.used = function, 0

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        result = self.function(*args, **keywords)
        self.used += np.size(result)
        return result


class Recorded(Counted):
    """A function that keeps the points at which it is called: its last argument's values."""

    def __init__(self, function: Callable[..., Any], dim: int | None = None) -> None:
        super().__init__(function)
        self._row = () if dim is None else (dim,)
        self._seen: list[Floats] = [np.empty((0, *self._row))]

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        result = super().__call__(*args, **keywords)
        if self.used < _MOST_KEPT:
            points = np.array([*args, *keywords.values()][-1], dtype=float)
            self._seen.append(points.reshape(-1, *self._row))
        return result

    def points(self) -> Floats:
        """The distinct points in order, so that writing ``h(u)`` twice costs nothing."""
        points = np.concatenate(self._seen)
        return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]

    def require_called_at(self, values: Floats, complaint: str) -> None:
        """Require that nearly all of ``values`` are points at which the function was called."""
        points = np.sort(np.append(self.points(), np.inf))
        gaps = points[np.searchsorted(points, values - 1e-9)] - values
        if self.used < _MOST_KEPT and np.mean(gaps < 1e-9) < 0.9:
            raise Fault(complaint)
