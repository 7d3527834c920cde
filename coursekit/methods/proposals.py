"""The ways in which a Metropolis-Hastings chain can propose its next point."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Floats
from coursekit.core.user_functions import describe_point
from coursekit.distributions.scipy_adapters import as_distribution


class Move(ABC):
    """What a sampler needs from a proposal. ``x`` holds the chains' points, one a row."""

    @abstractmethod
    def propose(self, x: Floats, rng: np.random.Generator) -> Floats:
        """Return one proposal for each point, with the shape of ``x``."""

    def log_hastings(self, to: Floats, origin: Floats) -> Floats | float:
        """Return log q(origin | to) - log q(to | origin), which is 0 for a symmetric proposal."""
        return 0.0

    def check_size(self, size: int) -> None:
        """Complain if the proposal is for points with another number of coordinates."""
        if self.size not in (None, size):
            raise ValueError(
                f"The proposal is for points of {self.size} coordinate(s), but start has {size}."
            )

    size: int | None = None


class RandomWalk(Move):
    """Propose the present point plus a normal step.

    Parameters
    ----------
    scale : float or sequence
        The step's standard deviation: one for all coordinates, or one for each.
    cov : matrix
        The step's covariance, in place of ``scale``.

    Examples
    --------
    >>> RandomWalk([1, 0.5]).cov
    array([[1.  , 0.  ],
           [0.  , 0.25]])
    """

    def __init__(self, scale: ArrayLike | None = None, *, cov: ArrayLike | None = None) -> None:
        if (scale is None) == (cov is None):
            raise ValueError(
                "Give RandomWalk either a scale, as in RandomWalk(0.5), or cov=. To have the "
                "step tuned for you, leave the proposal out."
            )
        self._root = _checked_scale(scale) if cov is None else _cholesky(cov)
        self.size = len(self._root) if self._root.ndim else None

    @classmethod
    def from_root(cls, root: Floats) -> "RandomWalk":
        """The walk with covariance ``root @ root.T``, which may be too thin to factorise again."""
        walk = cls(np.ones(len(root)))
        walk._root = root
        return walk

    @property
    def cov(self) -> Floats:
        """The step's covariance; a variance, if the scale is one number."""
        root = np.diag(self._root) if self._root.ndim == 1 else self._root
        return np.dot(root, root.T)

    def propose(self, x: Floats, rng: np.random.Generator) -> Floats:
        z = rng.standard_normal(x.shape)
        if self._root.ndim < 2:
            return x + z * self._root
        return x + (z.reshape(len(x), -1) @ self._root.T).reshape(x.shape)

    def __repr__(self) -> str:
        if self._root.ndim < 2:
            return f"RandomWalk({describe_point(self._root)})"
        return f"RandomWalk(cov={describe_point(self.cov)})"


class Independence(Move):
    """Propose a fresh draw from ``dist``, wherever the chain is.

    ``dist`` should resemble the target and have tails at least as heavy; see `laplace`.

    Examples
    --------
    >>> from scipy import stats
    >>> Independence(stats.t(4))
    Independence(t(4))
    """

    def __init__(self, dist: Any) -> None:
        self.dist = as_distribution(dist)
        self.size = self.dist.dim

    def propose(self, x: Floats, rng: np.random.Generator) -> Floats:
        return np.asarray(self.dist.draw(len(x), rng), dtype=float).reshape(x.shape)

    def logpdf(self, x: Floats) -> Floats:
        """The proposal's log density at each point."""
        return self.dist.probe(x.reshape(-1) if self.size == 1 else x)

    def log_hastings(self, to: Floats, origin: Floats) -> Floats:
        return self.logpdf(origin) - self.logpdf(to)

    def __repr__(self) -> str:
        return f"Independence({self.dist!r})"


class Proposal(Move):
    """Any proposal of your own. The sampler applies the Hastings term.

    Parameters
    ----------
    draw : function
        ``draw(x, rng)`` returns a point proposed from ``x``. Points hold floats, even on a
        discrete space.
    logpdf : function
        ``logpdf(to, origin)`` is the log density of proposing ``to`` from ``origin``, up to a
        constant that depends on neither.
    vectorized : bool
        Whether both take every chain's point at once, one a row, which is quicker.

    Examples
    --------
    A step that multiplies, for a positive parameter:

    >>> multiply = Proposal(
    ...     draw=lambda x, rng: x * np.exp(rng.normal()),
    ...     logpdf=lambda to, origin: -np.log(to) - np.log(to / origin) ** 2 / 2,
    ... )
    >>> np.exp(multiply.log_hastings(to=np.array([6.0]), origin=np.array([2.0])))
    array([3.])
    """

    def __init__(
        self,
        draw: Callable[[Any, np.random.Generator], Any],
        logpdf: Callable[[Any, Any], Any],
        *,
        vectorized: bool = False,
    ) -> None:
        if not (callable(draw) and callable(logpdf)):
            raise ValueError(
                "Proposal needs two functions, draw(x, rng) and logpdf(to, origin). For a "
                "symmetric proposal, logpdf may be lambda to, origin: 0."
            )
        self.draw, self.logpdf, self.vectorized = draw, logpdf, vectorized

    def propose(self, x: Floats, rng: np.random.Generator) -> Floats:
        x = x.copy()  # draw may edit its argument, and a rejected chain must stay where it was.
        drawn = self.draw(x, rng) if self.vectorized else [self.draw(point, rng) for point in x]
        to = np.array(drawn, dtype=float)
        if to.size != x.size or (x.ndim == to.ndim and to.shape != x.shape):
            raise ValueError(
                f"The proposal's draw must return points shaped like those it is given, but "
                f"turned {len(x)} point(s) of shape {x.shape[1:]} into an array of {to.shape}."
            )
        if not np.isfinite(to).all():
            raise ValueError("The proposal's draw returned None, NaN or infinity, not a point.")
        return to.reshape(x.shape)

    def log_hastings(self, to: Floats, origin: Floats) -> Floats:
        forward = self._log_q(to, origin)
        if not np.isfinite(forward).all():
            i = np.isfinite(forward).argmin()
            raise ValueError(
                f"The proposal drew {describe_point(to[i])} from {describe_point(origin[i])}, "
                f"but its logpdf for that move is {forward[i]}. The two must describe the same "
                "proposal, and the order is logpdf(to, origin)."
            )
        return self._log_q(origin, to) - forward

    def _log_q(self, to: Floats, origin: Floats) -> Floats:
        to, origin = to.copy(), origin.copy()
        pairs = zip(to, origin, strict=True)
        found = self.logpdf(to, origin) if self.vectorized else [self.logpdf(*p) for p in pairs]
        values = np.array(found, dtype=float)
        if values.size != len(to):
            raise ValueError(
                "The proposal's logpdf must return one number for each move, but returned "
                f"{values.size} for {len(to)}. Add up the coordinates' log densities."
            )
        return values.reshape(-1)


def checked_proposal(proposal: Any, size: int) -> Move | None:
    """Return ``proposal`` if it is None or suits points of ``size`` coordinates, or complain."""
    if isinstance(proposal, Move):
        proposal.check_size(size)
    elif proposal is not None:
        raise ValueError(
            "proposal must be ck.RandomWalk(scale), ck.Independence(dist) or "
            f"ck.Proposal(draw, logpdf), not a bare {type(proposal).__name__}."
        )
    return proposal


def _checked_scale(scale: Any) -> Floats:
    sd = np.array(scale, dtype=float)
    if sd.ndim > 1 or not sd.size or not (np.isfinite(sd) & (sd > 0)).all():
        raise ValueError(
            f"scale must be a positive number, or one for each coordinate, not {scale!r}. "
            "Give a covariance matrix as cov=."
        )
    return sd


def _cholesky(cov: Any) -> Floats:
    matrix = np.atleast_2d(np.array(cov, dtype=float))
    if matrix.shape != (len(matrix),) * 2 or not np.isfinite(matrix).all():
        raise ValueError(f"cov must be a square matrix of finite numbers, not {cov!r}.")
    sd = np.sqrt(abs(np.diag(matrix)))
    if (abs(matrix - matrix.T) > 1e-8 * np.outer(sd, sd)).any():
        raise ValueError("cov must be symmetric: cov[i][j] and cov[j][i] are the same covariance.")
    try:
        return np.linalg.cholesky(matrix).astype(float)
    except np.linalg.LinAlgError:
        raise ValueError(
            "cov must be positive definite, so that the walk can step in every direction. Look "
            "for a variance that is not positive, or a correlation of 1 or more."
        ) from None
