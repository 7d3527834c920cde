"""Samplers that build one distribution out of simpler ones (lecture 04)."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coursekit.core.arguments import checked_levels, count, real_number, storable
from coursekit.core.arrays import Floats
from coursekit.core.blocks import BLOCK, uniform_rows
from coursekit.core.seeds import Seed, UniformSource, uniform_source
from coursekit.numerics.cholesky import checked_mean_and_cov, cholesky_factor


def box_muller(n: float, *, rng: Seed | UniformSource = None) -> Floats:
    """Return ``n`` independent standard normal draws, made two at a time from two uniforms.

    Parameters
    ----------
    n : int
        The number of draws. Neighbours are the two coordinates of one point in the plane.
    rng : seed, Generator or LCG, optional
        The source of the uniform numbers. Of each pair, the first sets the radius and the
        second the angle.

    References
    ----------
    G. E. P. Box and M. E. Muller (1958), A note on the generation of random normal deviates,
    *Annals of Mathematical Statistics*.

    Examples
    --------
    >>> box_muller(3, rng=1).round(3)
    array([ 1.14 , -0.367,  0.529])
    """
    n, source = storable(n), uniform_source(rng)
    pairs = np.empty(((n + 1) // 2, 2))
    for start in range(0, len(pairs), BLOCK):
        z = pairs[start : start + BLOCK]
        u, v = source.random(z.size).reshape(-1, 2).T
        R = np.sqrt(-2 * np.log1p(-u))  # R = sqrt(-2 log(1 - U)), finite even at U = 0
        theta = 2 * np.pi * v
        z[:, 0], z[:, 1] = R * np.cos(theta), R * np.sin(theta)
    return pairs.reshape(-1)[:n]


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
    n, rng
        The number of draws, and the source of uniform numbers: a seed, Generator or LCG.

    References
    ----------
    M. L. Rizzo (2019), *Statistical Computing with R*, 2nd ed., chapter 3.

    Examples
    --------
    >>> gamma_from_exponentials(5, 2, 3, rng=1).round(2)
    array([3.61, 1.83, 2.24])
    """
    shape = real_number(shape, "shape", "such as 3")
    rate = real_number(rate, "rate", "positive and equal to 1 / scale")
    if shape > 0 and not shape.is_integer():
        raise ValueError(
            f"shape counts the exponentials in the sum, so it must be a whole number, not "
            f"{shape:g}. For other shapes use ck.inverse_transform(stats.gamma(shape, "
            "scale=1 / rate), n)."
        )
    if not 1e-290 < rate < math.inf:  # With a smaller rate the draws could overflow.
        raise ValueError(f"rate must be a positive number, 1 / scale, not {rate:g}.")
    a, n, source = count(shape, "shape"), storable(n), uniform_source(rng)

    # X = -(log(1 - U_1) + ... + log(1 - U_a)) / rate. The log of the product would not do,
    # because a product of some 750 uniforms underflows to 0.
    total = np.zeros(n)
    for rows, u in uniform_rows(n, a, source, instead="rng.gamma(shape, 1 / rate, n)"):
        total[rows] -= np.log1p(-u).sum(axis=1)
    return total / rate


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
    n, rng
        The number of draws, and the source of uniform numbers: a seed, Generator or LCG.

    References
    ----------
    M. L. Rizzo (2019), *Statistical Computing with R*, 2nd ed., chapter 3.

    Examples
    --------
    >>> binomial_from_bernoulli(3, 0.5, 6, rng=1)
    array([1, 2, 1, 1, 2, 3])
    """
    trials, p = count(trials, "trials", minimum=0), real_number(p, "p", "a probability")
    checked_levels(p, "p")
    n, source = storable(n), uniform_source(rng)

    successes = np.zeros(n, dtype=np.int64)
    for rows, u in uniform_rows(n, trials, source, instead="rng.binomial(trials, p, n)"):
        # Strictly below, so that p = 0 never succeeds, even on a uniform that is exactly 0.
        successes[rows] += (u < p).sum(axis=1)
    return successes


def multivariate_normal(
    mean: ArrayLike, cov: ArrayLike, n: float, *, rng: Seed | UniformSource = None
) -> Floats:
    """Return ``n`` draws, one a row, each X = mu + A Z, where A A^T is the covariance matrix.

    Parameters
    ----------
    mean : sequence of d numbers
    cov : d by d matrix
        Variances on the diagonal, covariances off it. It may be singular, and the draws then
        lie on a line or a plane. A matrix that no random vector could have is refused.
    n, rng
        The number of draws, and the seed, Generator or LCG from which `box_muller` makes Z.

    References
    ----------
    M. L. Rizzo (2019), *Statistical Computing with R*, 2nd ed., chapter 3.

    Examples
    --------
    >>> x = multivariate_normal([-2, 3], [[1, 0.5], [0.5, 1]], 100_000, rng=1)
    >>> np.cov(x.T).round(1)
    array([[1. , 0.5],
           [0.5, 1. ]])
    """
    mu, Sigma = checked_mean_and_cov(mean, cov)
    A, d = cholesky_factor(Sigma), len(mu)  # A A^T = Sigma
    z = box_muller(storable(n, d) * d, rng=rng).reshape(-1, d)
    x = z @ A.T  # A Z, transposed because each Z is a row
    x += mu
    return x
