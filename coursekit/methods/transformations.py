"""Samplers that build one distribution out of simpler ones (lecture 04)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import lapack

from coursekit.core.arguments import count, storable
from coursekit.core.arrays import Array, Floats
from coursekit.core.blocks import BLOCK, block_sizes, progress
from coursekit.core.seeds import Seed, UniformSource, uniform_source

# Several minutes' work, for draws that numpy's own samplers make in a moment.
_MOST_UNIFORMS = 5 * 10**10


def box_muller(n: float, *, rng: Seed | UniformSource = None) -> Floats:
    """Return ``n`` independent standard normal draws, made two at a time from two uniforms.

    Parameters
    ----------
    n : int
        The number of draws. Neighbours are the two coordinates of one point in the plane.
    rng : seed, Generator or LCG, optional
        The source of the uniform numbers. Of each pair, the first sets the radius and the
        second the angle.

    Examples
    --------
    >>> box_muller(3, rng=1).round(3)
    array([ 1.14 , -0.367,  0.529])
    """
    n, source = storable(n), uniform_source(rng)
    points = np.empty(((n + 1) // 2, 2))
    for start in range(0, len(points), BLOCK):
        block = points[start : start + BLOCK]
        u, v = source.random(block.size).reshape(-1, 2).T
        radius, angle = np.sqrt(2 * _exponential(u)), 2 * np.pi * v
        block[:, 0], block[:, 1] = radius * np.cos(angle), radius * np.sin(angle)
    return points.reshape(-1)[:n]


def gamma_from_exponentials(
    shape: float, rate: float, n: float, *, rng: Seed | UniformSource = None
) -> Floats:
    """Return ``n`` gamma draws, each the sum of ``shape`` exponentials.

    Parameters
    ----------
    shape : int
        A whole number. Each draw costs this many uniforms.
    rate : float
        The rate, which is 1 / scale: the mean is ``shape / rate``.
    n : int
        The number of draws.
    rng : seed, Generator or LCG, optional
        The source of the uniform numbers.

    Examples
    --------
    >>> gamma_from_exponentials(5, 2, 3, rng=1).round(2)
    array([3.61, 1.83, 2.24])
    """
    terms, rate = _whole_shape(shape), _number(rate, "rate")
    if not 1e-290 < rate < math.inf:
        raise ValueError(f"rate must be a positive number, 1 / scale, not {rate:g}.")
    _check_cost(terms, n, "rng.gamma(shape, 1 / rate, n)")
    # A sum of logs, because the product of some 750 uniforms underflows to 0.
    return _sums(_exponential, terms, storable(n), uniform_source(rng)) / rate


def binomial_from_bernoulli(
    trials: float, p: float, n: float, *, rng: Seed | UniformSource = None
) -> NDArray[np.int64]:
    """Return ``n`` binomial draws, each the count of ``trials`` uniforms that fall below ``p``.

    Parameters
    ----------
    trials : int
        The number of trials in one draw. Each costs one uniform.
    p : float
        The chance of success in a trial.
    n : int
        The number of draws.
    rng : seed, Generator or LCG, optional
        The source of the uniform numbers.

    Examples
    --------
    >>> binomial_from_bernoulli(3, 0.5, 6, rng=1)
    array([1, 2, 1, 1, 2, 3])
    """
    trials, p = count(trials, "trials", minimum=0), _number(p, "p")
    if not 0 <= p <= 1:
        raise ValueError(f"p is a probability, so it must lie between 0 and 1, not at {p:g}.")
    _check_cost(trials, n, "rng.binomial(trials, p, n)")
    # Strictly below, so that p = 0 never succeeds, even on a uniform that is exactly 0.
    return _sums(lambda u: u < p, trials, storable(n), uniform_source(rng)).astype(np.int64)


def multivariate_normal(
    mean: ArrayLike, cov: ArrayLike, n: float, *, rng: Seed | UniformSource = None
) -> Floats:
    """Return ``n`` draws, one a row, each ``mean + L z`` where ``L L^T = cov``.

    Parameters
    ----------
    mean : sequence of d numbers
    cov : d by d matrix
        Variances on the diagonal, covariances off it. It may be singular, and the draws then
        lie on a line or a plane. A matrix that no random vector could have is refused.
    n : int
        The number of draws.
    rng : seed, Generator or LCG, optional
        The source of the uniform numbers, which `box_muller` turns into ``z``.

    Examples
    --------
    >>> x = multivariate_normal([-2, 3], [[1, 0.5], [0.5, 1]], 100_000, rng=1)
    >>> np.cov(x.T).round(1)
    array([[1. , 0.5],
           [0.5, 1. ]])
    """
    centre, matrix = _mean_and_matrix(mean, cov)
    root, d = _cholesky(matrix), len(centre)
    z = box_muller(storable(n, d) * d, rng=rng).reshape(-1, d)
    draws = z @ root.T  # Each z is a row, hence the transpose.
    draws += centre
    return draws


def _exponential(u: Floats) -> Floats:
    """-log(1 - u), which unlike -log(u) is finite for every u that a generator can return."""
    return -np.log1p(-u)


def _sums(term: Callable[[Floats], Array], terms: int, n: int, source: UniformSource) -> Floats:
    """Add up ``term(u)`` over each of ``n`` runs of uniforms, holding only a block at a time."""
    sums, rows = np.zeros(n), max(1, BLOCK // max(terms, 1))
    with progress(n * terms, "uniforms") as bar:
        for start in range(0, n, rows):
            block = sums[start : start + rows]
            for width in block_sizes(terms):
                u = source.random(len(block) * width).reshape(-1, width)
                block += term(u).sum(axis=1)
                bar.update(u.size)
    return sums


def _number(value: Any, name: str) -> float:
    array = np.asarray(value)
    if array.ndim or array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a single number, not {value!r}.")
    return float(array)


def _whole_shape(shape: float) -> int:
    if (number := _number(shape, "shape")) > 0 and not number.is_integer():
        raise ValueError(
            f"shape counts the exponentials in the sum, so it must be a whole number, not "
            f"{number:g}. For other shapes use ck.inverse_transform(stats.gamma(shape, "
            "scale=1 / rate), n)."
        )
    return count(number, "shape")


def _check_cost(terms: int, n: float, instead: str) -> None:
    if (uniforms := terms * storable(n)) > _MOST_UNIFORMS:
        raise ValueError(
            f"At {terms:,} uniform numbers a draw, this would need {uniforms:.1e} of them. "
            f"Use numpy's {instead}, whose cost does not grow in that way."
        )


def _mean_and_matrix(mean: ArrayLike, cov: ArrayLike) -> tuple[Floats, Array]:
    try:
        centre, matrix = np.atleast_1d(mean), np.atleast_2d(cov)
        numeric = all(a.dtype.kind in "iuf" and np.isfinite(a).all() for a in (centre, matrix))
    except ValueError:  # rows of unequal length
        numeric = False
    if not numeric:
        raise ValueError("mean must be a list of finite numbers, and cov a square table of them.")
    if centre.ndim != 1 or not len(centre):
        raise ValueError(f"mean must be a flat list, such as [0, 0], not of shape {centre.shape}.")
    if matrix.shape != (d := len(centre), d):
        raise ValueError(
            f"mean has length {d}, so cov must have shape ({d}, {d}), not {np.shape(cov)}. For "
            "independent coordinates, pass np.diag(variances)."
        )
    return centre.astype(float), matrix


def _cholesky(cov: Array) -> Floats:
    """Return the Cholesky factor, with its rows reordered if ``cov`` is singular."""
    # What rounding can excuse depends on the precision in which the matrix was worked out.
    slack = 1e-5 if cov.dtype.kind == "f" and cov.dtype.itemsize < 8 else 1e-10
    sd, correlation = _standardised(cov.astype(float), slack)
    least, d = np.linalg.eigvalsh(correlation)[0], len(sd)
    if least < -slack * d:
        raise ValueError(
            "cov is not a covariance matrix: each correlation is possible alone, but together "
            "they would give some combination of the coordinates a negative variance. The matrix "
            "must have no negative eigenvalue."
        )
    noise = max(4 * d * math.ulp(1), -2 * least)
    if least > noise:
        return sd[:, np.newaxis] * np.linalg.cholesky(correlation)
    # Take the coordinates in order of the variance they have left, and stop when none has any.
    factor, order, rank, _ = lapack.dpstrf(correlation, tol=noise, lower=1)
    root = np.zeros((d, d))
    root[order - 1, :rank] = np.tril(factor)[:, :rank]
    return sd[:, np.newaxis] * root


def _standardised(cov: Floats, slack: float) -> tuple[Floats, Floats]:
    """Split into sds and correlations, so that a coordinate in small units is judged fairly."""
    if (variances := np.diag(cov)).min() < 0:
        i = variances.argmin()
        raise ValueError(f"cov[{i}][{i}] is {variances[i]:g}, but a variance can't be negative.")
    sd = np.sqrt(variances)
    most = np.outer(sd, sd)
    for i, j in np.argwhere(abs(cov - cov.T) > slack * most)[:1]:
        raise ValueError(
            f"cov must be symmetric, but cov[{i}][{j}] is {cov[i, j]} and cov[{j}][{i}] is "
            f"{cov[j, i]}. If this is a root L of the covariance matrix, pass L @ L.T."
        )
    for i, j in np.argwhere(abs(cov) > (1 + slack) * most)[:1]:
        raise ValueError(
            f"cov is not a covariance matrix: cov[{i}][{j}] is {cov[i, j]:g}, but a covariance "
            f"can't be larger in size than the product of the two sds, here {most[i, j]:g}. The "
            "diagonal must hold variances."
        )
    correlation = np.divide(cov, most, out=np.zeros_like(cov), where=most > 0)
    return sd, (correlation + correlation.T) / 2
