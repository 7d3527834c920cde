"""The inverse-CDF method: push uniform numbers through the quantile function (lecture 02)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arguments import checked_levels, storable
from coursekit.core.arrays import Array
from coursekit.core.seeds import Seed, UniformSource, positive_uniforms, uniform_source
from coursekit.distributions.conversions import finite_quantiles, quantile_function
from coursekit.distributions.discrete import Discrete


def inverse_transform(dist: Any, n: float, *, rng: Seed | UniformSource = None) -> Array:
    """Return ``n`` draws, each the quantile of one uniform number (lecture 02).

    Q(U) <= x exactly when U <= F(x), so X = Q(U) has the distribution function F.

    Parameters
    ----------
    dist : distribution, Density or function
        A `Density` is inverted numerically, and need not be normalised. A function is taken
        to be the quantile function itself.
    n : int
        The number of draws.
    rng : seed, Generator or LCG, optional
        The source of the uniform numbers. Exactly ``n`` are used, in order.

    Notes
    -----
    A `Density` is searched at every scale, but a narrow peak far from the rest can be missed
    if a heavy tail hides it, or the formula underflows all round it (which ``logpdf`` avoids).

    References
    ----------
    A. B. Owen (2013), *Monte Carlo Theory, Methods and Examples*, chapter 4.

    G. Derflinger, W. Hörmann and J. Leydold (2010), Random variate generation by numerical
    inversion when only the density is known, *ACM Transactions on Modeling and Computer
    Simulation*.

    Examples
    --------
    >>> from scipy import stats
    >>> inverse_transform(stats.binom(8, 0.4), 5, rng=1)
    array([3, 6, 2, 5, 2])
    >>> inverse_transform(lambda u: -np.log1p(-u) / 2, 3, rng=1).round(3)  # exponential, rate 2
    array([0.359, 1.503, 0.078])
    """
    u = positive_uniforms(storable(n), uniform_source(rng))
    Q = quantile_function(dist)  # Q(u) = inf{x : F(x) >= u}
    return Q(u)  # X = Q(U)


def quantile(dist: Any, u: ArrayLike) -> Any:
    """Return Q(u) = inf{x : F(x) >= u}, the generalised inverse of the distribution function.

    For every u in [0, 1) the result is finite and inside the support. At u = 0 it is the lowest
    possible value or, if there is none, the quantile of the smallest positive float.

    Parameters
    ----------
    dist : distribution or Density
        Of one variable, continuous or discrete.
    u : float or array
        Probabilities.

    References
    ----------
    A. B. Owen (2013), *Monte Carlo Theory, Methods and Examples*, chapter 4.

    Examples
    --------
    >>> from scipy import stats
    >>> quantile(stats.binom(4, 0.5), [0, 0.0625, 0.07, 0.99])
    array([0, 0, 1, 4])
    """
    if isinstance(dist, Discrete) and np.size(u) < 100:  # For more, a guide table is quicker.
        x, F = dist.values, dist.cumulative
        return x[np.searchsorted(F, checked_levels(u))]  # the first x with F(x) >= u
    return finite_quantiles(dist, u)  # Q(u) by dist.ppf, or by a search where that isn't finite
