"""Watch the chains' Hamiltonian paths, and give up those that diverge or leave the support.

The reverse of such a path would be given up too, so rejecting it keeps detailed balance.
"""

from typing import NamedTuple

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.numerics.log_density import Target

#: A path has diverged once its energy has risen by this much. A sound one gains about 1.
DIVERGENCE = 1000.0


class Position(NamedTuple):
    """The chains' points, one a row, with the log density and its gradient at each."""

    x: Floats
    log_fx: Floats
    gradient: Floats


class Paths:
    """The paths that set out from ``start`` with momentum ``p``.

    Attributes
    ----------
    x, log_fx : ndarray
        Where each has got to, and the log density there.
    error : ndarray
        Its last energy error inside the support.
    diverged, outside, given_up : ndarray
        Whether it has diverged, has left the support, or has done either.
    """

    def __init__(self, log_f: Target, start: Position, p: Floats) -> None:
        self._log_f, self._start, self.x, self.log_fx = log_f, start.x, start.x, start.log_fx
        self._energy, self.error = np.vecdot(p, p) / 2 - start.log_fx, np.zeros(len(p))
        self.diverged, self.outside, self.given_up = np.zeros((3, len(p)), dtype=bool)

    def hold_back(self, x: Floats, p: Floats) -> None:
        """After a drift to ``x``, put the paths that are given up back inside the support."""
        if np.count_nonzero(self.given_up):
            x[self.given_up] = self._start[self.given_up]
        log_fx = self._log_f(x)
        if log_fx.min() == -np.inf:
            lost = log_fx == -np.inf
            # A log density can also reach -inf by overflow, on a path that is running away.
            calm = self._error(p) < DIVERGENCE
            self.diverged |= lost & ~calm
            self.outside |= lost & calm
            self.given_up |= lost
            x[lost], log_fx[lost] = self.x[lost], self.log_fx[lost]
        self.x, self.log_fx = x, log_fx

    def all_given_up(self, p: Floats) -> bool:
        """Measure the energy errors at the end of a step, and say whether no path is left."""
        self.error = np.where(self.given_up, self.error, self._error(p))
        self.diverged |= ~(self.error < DIVERGENCE)
        self.given_up |= self.diverged
        return bool(np.count_nonzero(self.given_up) == len(p))

    def _error(self, p: Floats) -> Floats:
        return np.vecdot(p, p) / 2 - self.log_fx - self._energy
