"""The inverse-CDF method: push uniform numbers through the quantile function (lecture 02)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arguments import storable
from coursekit.core.arrays import Array, Floats
from coursekit.core.seeds import Seed, UniformSource, uniform_source
from coursekit.core.user_functions import evaluate
from coursekit.distributions.conversions import finite_quantiles

# A generator may return exactly 0, whose quantile is often infinite. Half of numpy's smallest
# step takes its place: rare enough, yet not so extreme that one draw would wreck an average.
_NEARLY_ZERO = 2.0**-54


def quantile(dist: Any, u: ArrayLike) -> Any:
    """Return the generalised inverse of the distribution function, inf{x : F(x) >= u}.

    For every u in [0, 1) the result is finite and inside the support. At u = 0 it is the lowest
    possible value or, if there is none, the quantile of the smallest positive float.

    Parameters
    ----------
    dist : distribution or Density
        Of one variable, continuous or discrete.
    u : float or array
        Probabilities.

    Examples
    --------
    >>> from scipy import stats
    >>> quantile(stats.binom(4, 0.5), [0, 0.0625, 0.07, 0.99])
    array([0, 0, 1, 4])
    """
    return finite_quantiles(dist, u)


def inverse_transform(dist: Any, n: float, *, rng: Seed | UniformSource = None) -> Array:
    """Return ``n`` draws, each the quantile of one uniform number.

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

    Examples
    --------
    >>> from scipy import stats
    >>> inverse_transform(stats.binom(8, 0.4), 5, rng=1)
    array([3, 6, 2, 5, 2])
    >>> inverse_transform(lambda u: -np.log1p(-u) / 2, 3, rng=1).round(3)  # exponential, rate 2
    array([0.359, 1.503, 0.078])
    """
    u = uniform_source(rng).random(storable(n))
    u[u < _NEARLY_ZERO] = _NEARLY_ZERO
    if _is_function(dist):
        return _apply(dist, u)
    return quantile(dist, u)


def _is_function(dist: Any) -> bool:
    # scipy's families and classes can be called too, and as_distribution knows what to do.
    return callable(dist) and not isinstance(dist, type) and not hasattr(dist, "rvs")


def _apply(function: Callable[[Any], Any], u: Floats) -> Floats:
    name, levels = "The quantile function", np.arange(1, 64) / 64
    values = evaluate(function, levels, name)
    if (falls := values[1:] < values[:-1]).any():
        raise ValueError(
            "A bare function is taken to be a quantile function, which never decreases, but this "
            f"one does after u={levels[falls.argmax()]:.2f}. If it is a density, pass "
            "ck.Density(pdf=f). If it is a formula like -log(u), write 1 - u in place of u."
        )
    x = evaluate(function, u, name)
    # A formula that works with 1 - u can't tell our stand-in for 0 from 0 itself.
    again = np.isinf(x) & (u == _NEARLY_ZERO)
    x[again] = evaluate(function, 4 * u[again], name)
    if np.isinf(x).any():
        raise ValueError(
            f"{name} is infinite at u={u[np.isinf(x)][0]:.6g}. In a far tail, 1 - F(x) rounds to "
            "0; ck.truncate avoids that."
        )
    return x
