"""A user's gradient, seen as a function of rows of points, and checked against differences."""

from typing import Any

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.numerics.log_density import Target, widths
from coursekit.numerics.mcmc_starts import starting_rows

_PROBES = 4  # points near the start at which the gradient is checked too
_BATCH = (
    "With vectorized=True, gradient gets many points at once, one a row, and must return an array "
    "of the same shape. Read a parameter as theta[:, 0], and join the parts with np.column_stack."
)
_SINGLE = "It gets one point, shaped like start, and returns one derivative for each coordinate."


class Gradient:
    """Evaluate the gradient of ``target`` at ``(points, coordinates)`` arrays."""

    def __init__(self, function: Any, target: Target) -> None:
        if not callable(function):
            raise ValueError(
                "gradient must be a function, such as lambda x: -x for a standard normal, not "
                f"{function!r}. The order is hmc(log_density, gradient, start, n)."
            )
        self._function, self._target = function, target

    def __call__(self, rows: Floats) -> Floats:
        points = rows.reshape(len(rows), *self._target.shape).copy()  # It may edit its argument.
        if self._target.vectorized:
            return np.array(self._function(points), dtype=float).reshape(rows.shape)
        return np.array([self._at(point) for point in points])

    def check(self, given: Floats) -> None:
        """Complain unless the gradient is the log density's slope, at the start and round it.

        One point is not enough: at the mode, any multiple of the right gradient is zero too.
        """
        target, starts = self._target, given.reshape(len(given), -1)
        for start in starts:
            self._check_form(start)
        nearby = starting_rows(target, given[:1], _PROBES, np.random.default_rng(0))
        points, scale = np.vstack([starts[:_PROBES], nearby]), widths(target, starts[0])
        for x, claimed in zip(points, self(points), strict=True):
            # A long difference is spoilt by curvature and a short one by noise, so either may pass.
            (_, far), (slope, near) = (_compare(target, x, claimed, scale, h) for h in (1e-2, 1e-4))
            if (wrong := far & near).any():
                i = wrong.argmax()
                which = f"element {i} of the gradient" if target.shape else "the gradient"
                advice = "Check its signs and factors, and that it has every term, the prior's too."
                if np.allclose(claimed, -slope, rtol=1e-2):
                    advice = "The sign is reversed: give the gradient of log f, not of -log f."
                raise ValueError(
                    f"gradient does not match log_density. At {target.describe(x)}, {which} is "
                    f"{claimed[i]:.4g}, but differences give {slope[i]:.4g}. {advice}"
                )

    def _check_form(self, start: Floats) -> None:
        target = self._target
        point = start.reshape(target.shape)
        # With as many points as coordinates, a transposed answer would have the right shape.
        points = np.array([point] * (len(start) + 2)) if target.vectorized else point.copy()[()]
        advice = _BATCH if target.vectorized else _SINGLE
        where = f"at the start, {target.describe(start)}"
        try:
            values = np.array(self._function(points), dtype=float)
        except (ArithmeticError, IndexError, TypeError, ValueError) as error:
            raise ValueError(f"gradient failed {where}: {error}. {advice}") from error
        if values.squeeze().shape != points.squeeze().shape:
            raise ValueError(
                f"gradient returned shape {values.shape} for shape {points.shape}. {advice}"
            )
        if not np.isfinite(values).all():
            raise ValueError(
                f"gradient is None, NaN or infinite {where}. Check that it returns its result, "
                "and start where the log density is smooth."
            )

    def _at(self, point: Any) -> Floats:
        try:
            return np.array(self._function(point), dtype=float).reshape(-1)
        except (ArithmeticError, ValueError):  # This is how math.exp says infinity.
            return np.full(np.size(point), np.nan)


def _compare(
    target: Target, x: Floats, claimed: Floats, scale: Floats, share: float
) -> tuple[Floats, Any]:
    """Return the slopes over ``share`` of each width, and where ``claimed`` disagrees."""
    h = (x + share * scale) - x  # the step that is really taken, after rounding
    centre = target.probe(x[np.newaxis])[0]
    ahead = (target.probe(x + np.diag(h)) - centre) / h
    behind = (centre - target.probe(x - np.diag(h))) / h
    slope = (ahead + behind) / 2
    # The gap between the two sides allows for curvature, and for a kink such as that of |x|.
    allowed = abs(ahead - behind) + 1e-3 * (abs(slope) + 1 / scale) + 1e-14 * abs(centre) / h
    return slope, np.isfinite(slope) & ~(abs(claimed - slope) <= allowed)
