"""A distribution restricted to an interval, drawn from without discarding (lecture 02)."""

import math
from typing import Any

import numpy as np

from coursekit.core.user_functions import describe_point
from coursekit.distributions.base import Distribution
from coursekit.distributions.density import Density
from coursekit.distributions.discrete import Discrete
from coursekit.distributions.integer_quantiles import IntegerQuantiles
from coursekit.distributions.numerical_inverse import from_density
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.distributions.tail_inversion import QuickNormal, Slice
from coursekit.distributions.truncated import Restricted, Truncated


def truncate(dist: Any, lower: float = -math.inf, upper: float = math.inf) -> Distribution:
    """Return the distribution of X given that ``lower <= X <= upper``.

    It draws by inversion, so its cost does not grow as the interval gets less likely. Where
    the distribution function would lose its digits, far in a tail or on a very narrow interval,
    it works from the log density instead.

    Parameters
    ----------
    dist : distribution or Density
        Of one variable, continuous or discrete.
    lower, upper : float
        In the units of X, not in standard deviations. Both are included.

    Returns
    -------
    distribution
        With scipy's methods: ``rvs``, ``pdf``, ``cdf``, ``sf``, ``ppf``, ``mean`` and so on.

    Examples
    --------
    >>> from scipy import stats
    >>> tail = truncate(stats.norm(), lower=40)
    >>> print(f"{tail.mean():.6f}")
    40.024969
    >>> truncate(stats.poisson(2), 1, 3).pmf([0, 1, 2, 3])
    array([0.   , 0.375, 0.375, 0.25 ])
    """
    dist = as_distribution(dist)
    lower, upper = _overlap(dist, lower, upper)
    if isinstance(dist, Truncated):
        dist = dist.parent
    if isinstance(dist, Discrete):
        inside = (dist.values >= lower) & (dist.values <= upper)
        if not inside.any():
            raise _nothing_between(dist, lower, upper)
        return Discrete(dist.values[inside], dist.probabilities[inside])
    if dist.discrete:
        return _on_lattice(dist, lower, upper)
    if not isinstance(dist, Density):
        normal = QuickNormal.matching(dist)
        part = Slice(normal or dist, lower, upper)
        # Many of scipy's families find a tail as 1 - cdf, so small ones can't be relied on.
        if part.keeps_its_digits() and part.mass > (1e-100 if normal else 1e-4):
            return Truncated(dist, lower, upper, part, math.log(part.mass))
    try:
        law = from_density(Restricted(dist, lower, upper))
    except ValueError as error:
        if isinstance(dist, Density):
            raise
        raise ValueError(
            f"{dist!r} can't be resolved between {lower!r} and {upper!r}: the interval is too "
            "narrow or too far out, or holds no probability. Check the limits, or pass a "
            "ck.Density(logpdf=...) for the distance from one of them."
        ) from error
    return Truncated(dist, lower, upper, law, law.log_total)


def _on_lattice(dist: Distribution, lower: float, upper: float) -> Truncated:
    lattice = IntegerQuantiles(dist)
    offset = lattice.centre % 1
    first, last = float(np.ceil(lower - offset) + offset), float(np.floor(upper - offset) + offset)
    if first > last:
        raise _nothing_between(dist, lower, upper)
    if table := lattice.tabulate(first, last):
        return Truncated(dist, first, last, *table)
    part = Slice(lattice, first, last)
    if not (part.keeps_its_digits() and (part.mass > 1e-4 or part.matches_mass_function())):
        raise ValueError(
            f"{dist!r} gives the values from {describe_point(lower)} to {describe_point(upper)} "
            "no probability, or too little to compute with. Check the limits, or pass "
            "ck.Discrete(values, weights) with weights of your own."
        )
    return Truncated(dist, first, last, part, math.log(part.mass))


def _overlap(dist: Distribution, lower: float, upper: float) -> tuple[float, float]:
    """The part of the support that lies between the limits."""
    if dist.dim not in (None, 1):
        raise ValueError(
            f"truncate works on one variable, and {dist!r} describes {dist.dim}. To restrict a "
            "vector, use ck.sample_where."
        )
    try:
        first, last = (float(np.squeeze(end)) for end in dist.support())
        lower, upper = float(lower), float(upper)
    except (TypeError, ValueError):
        raise ValueError(
            "lower, upper and the distribution's values must be plain numbers. For no limit on "
            "one side, leave that limit out."
        ) from None
    if not lower <= upper:
        raise ValueError(f"lower={lower:g} must be a number no greater than upper={upper:g}.")
    low, high = max(lower, first), min(upper, last)
    if low > high or (low == high and not (dist.discrete and math.isfinite(low))):
        raise _nothing_between(dist, lower, upper)
    return low, high


def _nothing_between(dist: Distribution, lower: float, upper: float) -> ValueError:
    return ValueError(
        f"{dist!r} has no probability between {describe_point(lower)} and "
        f"{describe_point(upper)}. Give limits that enclose some of its values, in its own units."
    )
