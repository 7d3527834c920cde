"""A range of integration, and the change of variable that folds an infinite one onto (0, 1)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Floats
from coursekit.numerics.log_scale import LOG_2, Exp


class Box:
    """An interval or a box, whose sides may be infinite or reversed.

    A point has the shape ``shape``. Each side runs from ``low`` to ``high``, and may be
    ``endless``. ``widths`` holds upper - lower, or for an infinite side ±1, its width once folded.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        try:
            a, b = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
            unequal = np.ndim(lower) and np.ndim(upper) and np.shape(lower) != np.shape(upper)
            usable = a.ndim <= 1 and a.size and not unequal and not np.isnan([a, b]).any()
        except (TypeError, ValueError):
            usable = False
        if not usable:
            raise ValueError(
                "lower and upper must be two numbers, or two lists of the same length with a "
                f"number for each coordinate, not {lower!r} and {upper!r}."
            )
        if (np.isfinite([a, b]) & (np.abs([a, b]) > 1e307)).any():
            message = "A limit is too large to work with. For an infinite one, write np.inf."
            raise ValueError(message)
        self.shape, a, b = a.shape, a.ravel(), b.ravel()
        self.low, self.high = np.minimum(a, b), np.maximum(a, b)
        self.endless = np.isinf(a) | np.isinf(b)
        widths = np.subtract(b, a, out=np.zeros(len(a)), where=a != b)
        self.widths = np.where(self.endless, np.sign(widths), widths)
        self.origin = np.where(np.isinf(self.low), np.nan_to_num(self.high, posinf=0), self.low)

    def unfold(self, u: Floats) -> tuple[Floats, Exp]:
        """Carry uniform points into the box; also return |dx/du| along its infinite sides."""
        x, log_jacobian = np.empty_like(u), np.zeros(len(u))
        sides = x.reshape(len(u), -1).T, u.reshape(len(u), -1).T, self.low, self.high
        for column, v, a, b in zip(*sides, strict=True):
            if math.isfinite(a) and math.isfinite(b):
                column[:] = a + (b - a) * v
                continue
            if math.isfinite(a) or math.isfinite(b):
                y = 1 - v
                column[:] = a + v / y if math.isfinite(a) else b - v / y
            else:  # Each half of (0, 1) serves one half of the line.
                y = 1 - 2 * v % 1
                column[:] = np.where(v < 0.5, -1, 1) * (1 - y) / y
                log_jacobian += LOG_2
            log_jacobian -= 2 * np.log(y)
        return x, Exp(log_jacobian)

    def log_density(self, x: Floats, stretch: float = 1) -> Floats:
        """The log density along the infinite sides, if the fold is stretched by this factor."""
        distances = abs(x.reshape(len(x), -1) - self.origin)[:, self.endless]
        halves = np.sum(np.isinf(self.low) & np.isinf(self.high)) * LOG_2
        return np.sum(math.log(stretch) - 2 * np.log(stretch + distances), axis=1) - halves
