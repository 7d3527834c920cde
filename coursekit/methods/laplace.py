"""Fit a Student t distribution at a density's mode, to serve as a proposal."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from coursekit.core.arrays import Floats
from coursekit.core.errors import warn
from coursekit.distributions.base import Distribution
from coursekit.numerics.log_density import Target, as_point, widths


def laplace(
    log_density: Callable[[Any], Any], start: ArrayLike, *, vectorized: bool = False, df: float = 5
) -> Any:
    """Return a t distribution centred at the mode, and shaped by the curvature there.

    Laplace's approximation is the normal with that centre and shape. The t's heavier tails make
    it a safer proposal, for `Independence` and for importance sampling. It suits a target with
    one roughly normal peak, and knows nothing of any other peak.

    Parameters
    ----------
    log_density, start, vectorized
        As in `metropolis`. The search climbs from ``start``.
    df : float
        The degrees of freedom; fewer give heavier tails.

    Returns
    -------
    distribution
        In one dimension a ``stats.t``. Otherwise a multivariate t with ``rvs`` and ``logpdf``,
        whose ``loc`` is the mode and whose ``shape`` is the inverse of the negative Hessian.

    Examples
    --------
    >>> fit = laplace(lambda x: -((x[0] - 3) ** 2) / 8 - (x[1] + 1) ** 2 / 2, start=[0, 0])
    >>> fit.loc.round(3), np.diag(fit.shape).round(3)
    (array([ 3., -1.]), array([4., 1.]))
    """
    if not 0 < df < math.inf:
        raise ValueError(f"df must be a positive number, such as 5, not {df!r}.")
    point = as_point(start)
    target, x = Target(log_density, point.shape, vectorized), point.reshape(-1)
    with np.errstate(all="ignore"):
        target.check_start(x[np.newaxis])
        target.check_rows_are_separate(np.array([x + 1e-3 * widths(target, x), x]))
        mode, root = _newton(target, x)
        if root is None:  # Newton's method can jam against an edge of the support.
            mode, root = _newton(target, _simplex(target, x))
        if root is None:
            raise ValueError(
                f"No smooth peak was found; the search ended at {target.describe(mode)}. The "
                "density may rise for ever, be flat, or peak at a corner or an edge of its "
                "support. Check its sign, or work with the log of a positive parameter."
            )
        _check_bell_shape(target, mode, root)
    if len(mode) == 1:
        return stats.t(df, loc=mode[0], scale=abs(root[0, 0]))
    return MultivariateT(mode, root, df)


class MultivariateT(Distribution):
    """A multivariate t with shape matrix ``root @ root.T``.

    scipy's refuses a shape as singular when the parameters' units differ by 100,000 or so.
    """

    dim: int

    def __init__(self, loc: Floats, root: Floats, df: float) -> None:
        self.loc, self.shape, self.df, self.dim = loc, root @ root.T, df, len(loc)
        self._root, self._inverse = root, np.linalg.inv(root)
        self._constant = (
            math.lgamma((df + self.dim) / 2)
            - math.lgamma(df / 2)
            - self.dim / 2 * math.log(df * math.pi)
            - np.linalg.slogdet(root)[1]
        )

    def logpdf(self, x: ArrayLike) -> Any:
        z = (np.asarray(x, dtype=float) - self.loc) @ self._inverse.T
        squares = np.einsum("...i,...i", z, z)
        return self._constant - (self.df + self.dim) / 2 * np.log1p(squares / self.df)

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        z = rng.standard_normal((self.dim, n)) * np.sqrt(self.df / rng.chisquare(self.df, n))
        return (self._root @ z + self.loc[:, np.newaxis]).T

    def mean(self) -> Floats:
        return self.loc if self.df > 1 else self._lacks("mean")

    def __repr__(self) -> str:
        return f"multivariate t in {self.dim} dimensions, with {self.df:g} degrees of freedom"


def _newton(target: Target, x: Floats) -> tuple[Floats, Floats | None]:
    """Climb to the mode. Return it, with a square root of the covariance if there is a peak.

    Each round measures in units of the last round's standard deviations, so that one step
    length suits every direction, whatever the parameters' units and correlations.
    """
    root = np.diag(widths(target, x))
    lengths = np.append(0, 2.0 ** np.arange(-12, 5))[:, np.newaxis]
    for _ in range(200):
        slope, hessian = _derivatives(target, x, root)
        if not np.isfinite(hessian).all():
            root = root / 4
            continue
        bends, axes = np.linalg.eigh(-hessian)
        rescale = axes / np.sqrt(np.maximum(abs(bends), 0.01))
        along, slope = root @ rescale, slope @ rescale
        root = along @ axes.T  # This cancels the axes' signs and order, which vary by computer.
        if bends[0] > 0.9 and bends[-1] < 1.1 and np.linalg.norm(slope) < 1e-3:
            return x + along @ slope, root
        if bends[0] < 0:  # In a valley there may be no slope, but either way is up.
            slope[0] += math.copysign(1, slope[0])
        trials = x + lengths * (along @ slope)
        x = trials[target.probe(trials).argmax()]
        if abs(root).max() > 1e100:
            break
    return x, None


def _derivatives(target: Target, x: Floats, root: Floats) -> tuple[Floats, Floats]:
    """The gradient and Hessian along the columns of ``root``, by central differences."""
    centre = target.probe(x[np.newaxis])[0]
    h = max(0.01, (1e-13 * abs(centre)) ** 0.5)  # Rounding must not swamp the differences.
    d, steps = len(x), h * root.T
    i, j = np.triu_indices(d, 1)
    offsets = np.vstack([steps, steps[i] + steps[j]])
    up, down = target.probe(x + np.vstack([offsets, -offsets])).reshape(2, -1) - centre
    second = (up + down) / h**2
    hessian = np.diag(second[:d])
    hessian[i, j] = hessian[j, i] = (second[d:] - second[i] - second[j]) / 2
    return (up - down)[:d] / (2 * h), hessian


def _simplex(target: Target, x: Floats) -> Floats:
    corners = np.vstack([x, x + np.diag(widths(target, x))])
    options: Any = {"initial_simplex": corners, "adaptive": len(x) > 2}

    def depth(point: Floats) -> float:
        return -target.probe(point[np.newaxis])[0]

    return optimize.minimize(depth, x, method="Nelder-Mead", options=options).x


def _check_bell_shape(target: Target, mode: Floats, root: Floats) -> None:
    heights = target.probe(mode + np.vstack([np.zeros(len(mode)), root.T, -root.T]))
    drops = (heights[0] - heights[1:]).reshape(2, -1).min(axis=0)
    if (odd := (drops < 0.05) | (drops > 5)).any():
        warn(
            f"The peak at {target.describe(mode)} is far from normal: one fitted standard "
            f"deviation away the log density has fallen by {drops[odd][0]:.2g}, not by 0.5. The "
            "fit will be a poor proposal; a random walk needs no such fit."
        )
