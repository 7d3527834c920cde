"""Importance sampling: draw from one distribution, and weight the draws towards another."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from coursekit.core.arguments import count, storable
from coursekit.core.arrays import Array, Floats
from coursekit.core.blocks import block_sizes
from coursekit.core.errors import warn
from coursekit.core.seeds import Seed, generator
from coursekit.distributions.base import Distribution
from coursekit.distributions.conversions import drawable, matched
from coursekit.methods.integration import rows_in_a_block
from coursekit.numerics.engine import accumulate, merge
from coursekit.numerics.running_means import Summary
from coursekit.numerics.weights import (
    NO_WEIGHT,
    Ordinary,
    SelfNormalised,
    log_ratio,
    upper_pareto_k,
    weight_trouble,
)
from coursekit.reliability.missed_regions import Survey, survey
from coursekit.results.estimate import Estimate


def importance(
    h: Callable[[Any], Any],
    target: Any,
    proposal: Any,
    n: float,
    *,
    self_normalize: bool | None = None,
    rng: Seed = None,
) -> Estimate:
    """Estimate the mean of ``h`` under ``target`` from ``n`` draws of ``proposal`` (lecture 08).

    Each draw has the weight w = f/g, and the estimate is the average of h w. The weights are
    held in logs, so neither they nor the answer need fit in a float.

    Parameters
    ----------
    h : function
        Gives one number for each point. It is called only where the target is positive.
    target, proposal : distribution
        Both continuous or both discrete. The target may be an unnormalised `Density`. The
        proposal must reach wherever h f is not zero; if self-normalised, wherever f is not.
    n : int
        The number of draws. Memory doesn't grow with it, and an interrupt returns the estimate
        so far.
    self_normalize : bool, optional
        Whether to divide by the sum of the weights instead of by ``n``. By default that is done
        only for an unnormalised target, for which False gives the integral of h times its curve.
    rng : seed, optional

    Warns
    -----
    ReliabilityWarning
        If the variance looks infinite, the weights collapse, there are too few hits, or the
        proposal misses a region that matters. The last check is thorough only in one dimension.

    Examples
    --------
    >>> from scipy import stats
    >>> importance(lambda z: z > 4, stats.norm(), stats.norm(4, 1), 10_000, rng=1)
    3.114e-05 ± 6.7e-07 (standard error, n = 10,000)
    """
    f, g = matched(target, drawable(proposal, "proposal"))
    n, stream = count(n, minimum=2), generator(rng)
    average = _average(h, f, self_normalize)

    def block(size: int) -> Any:
        x = g.draw(size, stream)
        return average.block(x, log_ratio(f, x, g.probe(x)))

    terms = accumulate(block, n, size=rows_in_a_block(g.dim or 1))
    return average.conclude(terms, n, survey(f, g))


def weighted_sample(target: Any, proposal: Any, n: float, *, rng: Seed = None) -> "WeightedSample":
    """Draw from ``proposal`` once, to answer many questions about ``target`` (lecture 08).

    Parameters
    ----------
    target, proposal : distribution
        As for `importance`.
    n : int
        The number of draws, which are all kept.
    rng : seed, optional

    Returns
    -------
    WeightedSample
        With ``samples``, ``log_weights``, ``weights``, ``ess`` and ``pareto_k``, and the methods
        ``estimate(h)`` and ``reweight(target)``.

    Warns
    -----
    ReliabilityWarning
        If the target is unnormalised and the weights can't be trusted. With a normalised target
        uneven weights may be just what a rare event needs, so each estimate is judged instead.

    Examples
    --------
    >>> from scipy import stats
    >>> sample = weighted_sample(stats.norm(), stats.t(5), 10_000, rng=1)
    >>> sample.estimate(lambda x: x**2)
    1.000 ± 0.011 (standard error, n = 10,000)
    >>> sample.reweight(stats.norm(0.5, 1)).estimate(lambda x: x)
    0.497 ± 0.013 (standard error, n = 10,000)
    """
    f, g = matched(target, drawable(proposal, "proposal"))
    x = g.draw(storable(count(n, minimum=2), (g.dim or 1) + 3), generator(rng))
    return _weigh(x, g.probe(x), f, g)


@dataclass(frozen=True, eq=False, repr=False)
class WeightedSample:
    """Draws from a proposal, with the weights that make them stand for a target.

    Attributes
    ----------
    samples : ndarray
        The draws; in several dimensions, one a row.
    log_weights : ndarray
        log(f/g) at each draw, with whatever constant an unnormalised target carries.
    """

    samples: Array
    log_weights: Floats
    _log_g: Floats = field(repr=False)
    _target: Distribution
    _proposal: Distribution

    @property
    def weights(self) -> Floats:
        """The weights, scaled to sum to 1."""
        w = np.exp(self.log_weights - self.log_weights.max())
        return w / w.sum()

    @property
    def ess(self) -> float:
        """The effective sample size, (sum w)^2 / sum w^2, which is at most n."""
        return min(self._summary.effective_size, float(len(self.samples)))

    @property
    def pareto_k(self) -> float:
        """The shape of the largest weights' tail. Above 0.5 their variance looks infinite."""
        return upper_pareto_k(self._summary)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to trust any self-normalised estimate, if the target needs those."""
        if self._target.normalized:
            return ()
        w = self._summary
        unseen, for_ever = self._survey.omission(
            lambda x: np.ones(len(x)), w.log_size, 1, w.error / w.mean, w.n
        )
        found = unseen if for_ever else weight_trouble(w) or unseen
        return (found,) if found else ()

    def estimate(self, h: Callable[[Any], Any], *, self_normalize: bool | None = None) -> Estimate:
        """Estimate the target's mean of ``h``, just as `importance` would from these draws."""
        average, n = _average(h, self._target, self_normalize), len(self.samples)
        cuts = np.cumsum(list(block_sizes(n, rows_in_a_block(self._proposal.dim or 1))))[:-1]
        blocks = map(average.block, np.split(self.samples, cuts), np.split(self.log_weights, cuts))
        return average.conclude(merge(blocks, n), n, self._survey)

    def reweight(self, target: Any) -> "WeightedSample":
        """Return the same draws, weighted for another target."""
        return _weigh(self.samples, self._log_g, *matched(target, self._proposal))

    @cached_property
    def _summary(self) -> Summary:
        return Summary.of_logs(self.log_weights)

    @cached_property
    def _survey(self) -> Survey:
        return survey(self._target, self._proposal)

    def __repr__(self) -> str:
        k = f"Pareto k {self.pareto_k:.1f}" if self.pareto_k > -np.inf else "no tail to fit"
        ess = float(f"{self.ess:.3g}")
        line = f"{len(self.samples):,} weighted draws: effective sample size {ess:,.0f}, {k}"
        return "\n".join([line, *(f"Unreliable: {doubt}" for doubt in self.warnings)])

    def _repr_html_(self) -> str:
        return "<p>" + html.escape(repr(self)).replace("\n", "<br>⚠ ") + "</p>"


def _weigh(x: Array, log_g: Floats, f: Distribution, g: Distribution) -> WeightedSample:
    sample = WeightedSample(x, log_ratio(f, x, log_g), log_g, f, g)
    if sample.ess == 0:
        raise ValueError(NO_WEIGHT)
    for doubt in sample.warnings:
        warn(doubt)
    return sample


def _average(h: Callable[[Any], Any], f: Distribution, self_normalize: bool | None) -> Any:
    if self_normalize not in (None, True, False):
        raise ValueError(f"self_normalize must be True, False or None, not {self_normalize!r}.")
    wanted = not f.normalized if self_normalize is None else self_normalize
    return SelfNormalised(h) if wanted else Ordinary(h)
