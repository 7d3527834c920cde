"""Exponential tilting: lean a distribution towards one of its tails (lecture 09)."""

from typing import Any

from coursekit.distributions.base import Distribution
from coursekit.distributions.conversions import tilts_of
from coursekit.distributions.tilted import checked_tilt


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
