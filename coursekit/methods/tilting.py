"""Exponential tilting: lean a distribution towards one of its tails (lecture 09)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arguments import count
from coursekit.core.blocks import BLOCK, blocks
from coursekit.core.seeds import Seed, generator
from coursekit.distributions.base import Distribution
from coursekit.distributions.conversions import tilts_of
from coursekit.distributions.numerical_tilts import FormulaTilts
from coursekit.distributions.tail_events import TailEvent
from coursekit.distributions.tilted import checked_tilt
from coursekit.numerics.log_scale import Exp, log_one_minus_exp
from coursekit.numerics.running_means import RunningMeans
from coursekit.reliability import diagnose
from coursekit.results.estimate import Estimate, report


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

    References
    ----------
    D. P. Kroese, T. Taimre and Z. I. Botev (2011), *Handbook of Monte Carlo Methods*, chapter 10.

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
    t = checked_tilt(tilts, t)
    return Tilted(tilts, t) if isinstance(tilts, FormulaTilts) and t else tilts.member(t)


class Tilted(Distribution):
    """A tilt that leaves its family. Its quantiles, moments and draws are found numerically."""

    def __init__(self, tilts: FormulaTilts, t: float) -> None:
        self._tilts, self._t, self._K = tilts, t, tilts.cumulant(t)
        self._law, self.discrete = tilts.member(t), tilts.dist.discrete

    @np.errstate(all="ignore")
    def logpdf(self, x: ArrayLike) -> Any:
        # x, and so K, is measured from the median, which keeps the digits of a distant X.
        log_f, x = self._tilts.log_tilted(x, 0), np.asarray(x, dtype=float) - self._tilts.loc
        log_f_t = log_f + self._t * x - self._K  # f_t(x) = f(x) exp(tx - K(t))
        return np.where(log_f == -np.inf, -np.inf, log_f_t)[()]

    def support(self) -> tuple[float, float]:
        return self._tilts.dist.support()

    def __repr__(self) -> str:
        return f"tilt({self._tilts.dist!r}, {self._t:.6g})"


def tail_probability(
    dist: Any, a: float, n: float, *, terms: int = 1, t: float | None = None, rng: Seed = None
) -> Estimate:
    """Estimate P(X1 + ... + Xm >= a), for m = ``terms`` independent terms, however small it is.

    Each term is drawn from a tilt of ``dist``, and a sum S that reaches ``a`` scores
    exp(mK(t) - tS). The scores stay in logs, so the answer may be below the smallest
    float: it still displays, and ``log_value`` and ``relative_error`` hold it.

    Parameters
    ----------
    dist : distribution or Density
        Of one term, continuous or discrete. See `tilt`.
    a : float
        The threshold. A sum equal to it counts.
    n : int
        The number of sums to simulate.
    terms : int
        The number of terms in a sum. Memory does not grow with it. Nor does time, for a
        `Discrete` or a family that is tilted in closed form.
    t : float, optional
        The tilt; 0 is plain counting. By default it solves K'(t) = a / terms. If ``a`` is below
        the mean, the default is to tilt downwards, estimate P(S < a) and subtract that from 1.

    Returns
    -------
    Estimate
        If ``a`` is at or beyond an end of the support the answer is exact, and its ``n`` is 0.

    Raises
    ------
    ValueError
        If the tilt does not exist, as for a heavy tail.

    Warns
    -----
    ReliabilityWarning
        If too few draws land near the threshold for the standard error to be trusted.

    References
    ----------
    D. Siegmund (1976), Importance sampling in the Monte Carlo study of sequential tests, *Annals of
    Statistics*.

    D. P. Kroese, T. Taimre and Z. I. Botev (2011), *Handbook of Monte Carlo Methods*, chapter 10.

    Examples
    --------
    >>> from scipy import stats
    >>> estimate = tail_probability(stats.norm(), 40, 100_000, rng=1)
    >>> estimate.value, round(estimate.log_value, 1)
    (0.0, -804.6)
    """
    n, rng, tilts = count(n), generator(rng), tilts_of(dist)
    event = TailEvent.of(tilts, a, terms)  # It shifts and rescales X; t and S follow suit.
    if t is None:
        event = event.or_rarer_opposite()
    else:
        t = checked_tilt(tilts, t)
    if (log_p := event.exact_log_probability()) is not None:
        return Estimate.from_log(log_p if event.side > 0 else log_one_minus_exp(log_p), 0.0, 0)
    t = event.default_tilt() if t is None else t  # The default solves K'(t) = a/m.
    K, m = tilts.cumulant, event.terms

    means = RunningMeans()
    with blocks(n, size=max(64, BLOCK // tilts.work(m))) as sizes:
        for size in sizes:
            S = tilts.draw_sums(t, m, size, rng)
            hit = event.hits(S)
            means.add(V=hit * Exp(m * K(t) - t * S) if t else hit)  # V = 1{S >= a} e^(mK(t) - tS)

    p = report(diagnose.tilted(means.mean("V"), means["V"], event, t), n)
    return p if event.side > 0 else Estimate(1 - p.value, p.se, p.n, warnings=p.warnings)
