"""Follow Hamilton's equations by leapfrog steps, with all chains as the rows of an array."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from coursekit.core.arrays import Array, Floats
from coursekit.numerics.log_density import Target
from coursekit.reliability.gradient_check import Gradient

#: A path has diverged once its energy has risen by this much. A sound one gains about 1.
DIVERGENCE = 1000.0


class Position(NamedTuple):
    """The chains' points, one a row, with the log density and its gradient at each."""

    x: Floats
    log_p: Floats
    slope: Floats


class Paths(NamedTuple):
    """Where each path ended, its last energy error inside the support, and why it was given up."""

    end: Position
    error: Floats
    diverged: Array
    outside: Array


@dataclass(frozen=True, eq=False, repr=False)
class Leapfrog:
    """The settings of a path: the step size, the average number of steps, and the mass.

    The inverse of the mass is ``root @ root.T``; a flat ``root`` stands for a diagonal matrix.
    """

    step_size: Any  # In warm-up it is a column, with a size for each chain.
    steps: int
    root: Floats

    @property
    def mass(self) -> Floats:
        """The mass matrix, or its diagonal if it has nothing else."""
        if self.root.ndim == 1:
            return self.root**-2
        inverse = np.linalg.inv(self.root)
        return inverse.T @ inverse

    def follow(
        self, target: Target, gradient: Gradient, start: Position, p: Floats, steps: int
    ) -> Paths:
        """Take ``steps`` steps. The momentum ``p`` is in the units in which the mass is 1.

        A path that diverges or leaves the support is given up. Its reverse would be given up
        too, so rejecting it keeps detailed balance.
        """
        x, log_p, slope = start
        size = np.broadcast_to(self.step_size, (len(x), 1))
        energy, error = _kinetic(p) - log_p, np.zeros(len(x))
        diverged, outside = np.zeros((2, len(x)), dtype=bool)
        kick = size / 2 * times(slope, self.root)
        for _ in range(steps):
            p = p + kick
            ahead = x + size * times(p, self.root.T)
            log_ahead = target(ahead)
            if log_ahead.min() == -np.inf:
                lost = log_ahead == -np.inf
                # A log density can also reach -inf by overflow, on a path that is running away.
                wild = ~(_kinetic(p) - log_p - energy < DIVERGENCE)
                diverged, outside = diverged | (lost & wild), outside | (lost & ~wild)
                ahead[lost], log_ahead[lost] = x[lost], log_p[lost]
            x, log_p, slope = ahead, log_ahead, gradient(ahead)
            kick = size / 2 * times(slope, self.root)
            p = p + kick
            error = np.where(diverged | outside, error, _kinetic(p) - log_p - energy)
            diverged |= ~(error < DIVERGENCE)
            if (stopped := diverged | outside).any():
                if stopped.all():
                    break
                # These wait at their starts while the others finish.
                size = np.where(stopped[:, np.newaxis], 0, size)
                x[stopped], p[stopped], kick[stopped] = start.x[stopped], 0, 0
        return Paths(
            Position(x, log_p, slope), np.where(diverged, np.inf, error), diverged, outside
        )

    def __repr__(self) -> str:
        return f"Leapfrog(step_size={np.median(self.step_size):.3g}, steps={self.steps})"


def times(rows: Floats, root: Floats) -> Floats:
    """Return ``rows @ root``, where a flat ``root`` stands for a diagonal matrix."""
    return rows * root if root.ndim == 1 else rows @ root


def checked_step_size(step_size: Any) -> float:
    """Return ``step_size`` if it is one positive number, or complain."""
    size = np.asarray(step_size)
    if size.ndim or size.dtype.kind not in "iuf" or not 0 < size < np.inf:
        raise ValueError(
            f"step_size must be one positive number, not {step_size!r}. Leave it out to have it "
            "tuned, and use mass= for coordinates of different widths."
        )
    return float(size)


def root_of_mass(mass: Any, size: int) -> Floats:
    """Return `Leapfrog`'s ``root`` for the user's ``mass``, or complain."""
    try:
        m = np.array(mass, dtype=float)
        if np.isfinite(m).all() and m.shape in [(), (size,)] and (m > 0).all():
            return np.ones(size) / np.sqrt(m)
        if np.isfinite(m).all() and m.shape == (size, size):
            lower = np.linalg.cholesky(m)
            if (abs(m - m.T) <= 1e-6 * np.sqrt(np.outer(m.diagonal(), m.diagonal()))).all():
                return np.linalg.inv(lower).T.astype(float)
    except (TypeError, ValueError, np.linalg.LinAlgError):
        pass
    raise ValueError(
        f"mass must be a positive number, one for each of the {size} coordinate(s), or a symmetric "
        "positive definite matrix. The inverse of the target's covariance is a good choice."
    )


def _kinetic(p: Floats) -> Floats:
    return np.vecdot(p, p) / 2
