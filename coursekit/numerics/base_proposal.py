"""What a Metropolis-Hastings step needs from a proposal, and checks that a user's provides it."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.core.user_functions import describe_point


class BaseProposal(ABC):
    """A proposal g(y | x). ``x`` holds the chains' points, one a row."""

    size: int | None = None

    @abstractmethod
    def propose(self, x: Floats, rng: np.random.Generator) -> Floats:
        """Return one proposal for each point, with the shape of ``x``."""

    def log_hastings(self, to: Floats, origin: Floats) -> Floats | float:
        """Return log g(origin | to) - log g(to | origin), which is 0 for a symmetric proposal."""
        return 0.0

    def check_size(self, size: int) -> None:
        """Complain if the proposal is for points with another number of coordinates."""
        if self.size not in (None, size):
            raise ValueError(
                f"The proposal is for points of {self.size} coordinate(s), but start has {size}."
            )


def checked_proposal(proposal: Any, size: int) -> BaseProposal | None:
    """Return ``proposal`` if it is None or suits points of ``size`` coordinates, or complain."""
    if isinstance(proposal, BaseProposal):
        proposal.check_size(size)
    elif proposal is not None:
        raise ValueError(
            "proposal must be ck.RandomWalk(scale), ck.Independence(dist) or "
            f"ck.Proposal(draw, logpdf), not a bare {type(proposal).__name__}."
        )
    return proposal


def checked_points(drawn: Any, x: Floats) -> Floats:
    """Return what a user's proposal drew from the points ``x``, shaped like them, or complain."""
    y = np.array(drawn, dtype=float)
    if y.size != x.size or (x.ndim == y.ndim and y.shape != x.shape):
        raise ValueError(
            f"The proposal's draw must return points shaped like those it is given, but "
            f"turned {len(x)} point(s) of shape {x.shape[1:]} into an array of {y.shape}."
        )
    if not np.isfinite(y).all():
        raise ValueError("The proposal's draw returned None, NaN or infinity, not a point.")
    return y.reshape(x.shape)


def checked_log_g(found: Any, to: Floats, origin: Floats, *, drawn: bool) -> Floats:
    """Return a user's log g(to | origin), which must be finite if ``to`` was really ``drawn``."""
    log_g = np.array(found, dtype=float).reshape(-1)
    if log_g.size != len(to):
        raise ValueError(
            "The proposal's logpdf must return one number for each move, but returned "
            f"{log_g.size} for {len(to)}. Add up the coordinates' log densities."
        )
    if drawn and not np.isfinite(log_g).all():
        i = np.isfinite(log_g).argmin()
        raise ValueError(
            f"The proposal drew {describe_point(to[i])} from {describe_point(origin[i])}, "
            f"but its logpdf for that move is {log_g[i]}. The two must describe the same "
            "proposal, and the order is logpdf(to, origin)."
        )
    return log_g
