"""Exponential tilting: lean a distribution towards one of its tails (lecture 09)."""

import math
from numbers import Real
from typing import Any

import numpy as np

from coursekit.distributions.base import Distribution
from coursekit.distributions.discrete import Discrete
from coursekit.distributions.numerical_tilts import FormulaTilts, TableTilts
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.distributions.tilted import Tilts, closed_form


def tilt(dist: Any, t: float) -> Distribution:
    """Return the distribution with density f(x) exp(tx - K(t)), where K(t) = log E exp(tX).

    Normal, exponential, gamma, binomial and Poisson distributions stay in their families, and a
    `Discrete` stays a `Discrete`. Any other distribution of one variable is tilted numerically.

    Parameters
    ----------
    dist : distribution or Density
        Of one variable, continuous or discrete.
    t : float
        Positive to favour large values, negative to favour small ones. Its units are those of
        1 / X.

    Returns
    -------
    distribution
        With scipy's methods: ``rvs``, ``pdf``, ``cdf``, ``sf``, ``ppf``, ``mean`` and so on.

    Raises
    ------
    ValueError
        If K(t) is infinite, as it is for a heavy tail, or for an exponential with t >= rate.

    Examples
    --------
    >>> from scipy import stats
    >>> tilt(stats.norm(10, 2), 1.5)
    norm(16, 2)
    >>> tilt(stats.expon(scale=1 / 3), 2.5)
    expon(scale=2)
    >>> print(f"{tilt(stats.uniform(), 1).mean():.6f}")
    0.581977
    """
    tilts = tilts_of(dist)
    return tilts.member(checked_tilt(tilts, t))


def tilts_of(dist: Any) -> Tilts:
    """All the tilts of ``dist``, by the most exact means that there is."""
    dist = as_distribution(dist)
    if dist.dim not in (None, 1):
        raise ValueError(
            f"Tilting works on one variable, and {dist!r} describes {dist.dim}. For a vector, "
            "use ck.importance."
        )
    found = closed_form(dist) or dist
    if isinstance(found, Tilts):
        return found
    return TableTilts(found) if isinstance(found, Discrete) else FormulaTilts(found)


def checked_tilt(tilts: Tilts, t: Any) -> float:
    """Return ``t`` in the standard units of ``tilts``, if there is such a tilt."""
    s = real_number(t, "t") * tilts.scale
    if math.isinf(s):
        raise ValueError(f"t must be finite, not {t!r}.")
    tilts.check(s)
    return s


def real_number(value: Any, name: str) -> float:
    """Return ``value`` as a float, or complain."""
    number = value[()] if isinstance(value, np.ndarray) else value
    if not isinstance(number, Real) or math.isnan(number):
        raise ValueError(f"{name} must be a single number, such as 2.5, not {value!r}.")
    return float(number)
