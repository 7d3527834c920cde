"""Importance-weighted draws that are kept, to answer many questions (lecture 08)."""

import html
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from coursekit.core.arguments import flag
from coursekit.core.arrays import Array, Floats
from coursekit.core.blocks import blocks
from coursekit.core.errors import warn
from coursekit.distributions.base import Distribution
from coursekit.distributions.conversions import matched
from coursekit.numerics.integrands import Function, Integrand
from coursekit.numerics.log_scale import Exp
from coursekit.numerics.running_means import NO_WEIGHT, Summary, WeightedMeans, summarise
from coursekit.reliability import diagnose
from coursekit.reliability.heavy_tails import pareto_k
from coursekit.reliability.missed_regions import Cells, density_cells
from coursekit.results.estimate import Estimate, report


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
    _log_g: Floats
    _target: Distribution
    _proposal: Distribution

    def __post_init__(self) -> None:
        diagnose.check_weights(Exp(self.log_weights), self.samples, self._target, self._proposal)

    @classmethod
    def of(cls, y: Array, f: Distribution, g: Distribution, log_g: Floats) -> Self:
        """Give draws ``y``, already made from ``g``, the weights w = f/g."""
        with np.errstate(all="ignore"):
            return cls(y, (Exp(f.logpdf(y)) / Exp(log_g)).logs, log_g, f, g)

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
        return pareto_k(self._summary, upper_only=True)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons not to trust any self-normalised estimate, if the target needs those."""
        problems = [] if self._target.normalized else diagnose.weights(self._summary, self._cells)
        return tuple(problem.message for problem in problems)

    def estimate(self, h: Function, *, self_normalize: bool | None = None) -> Estimate:
        """Estimate the target's mean of ``h``, just as `importance` would from these draws."""
        self_normalize = flag(self_normalize, "self_normalize", default=not self._target.normalized)
        h, n, means, start = Integrand(h), len(self.samples), WeightedMeans(self_normalize), 0
        with blocks(n, self._proposal.dim) as sizes:
            for size in sizes:
                rows, start = slice(start, start + size), start + size
                w = Exp(self.log_weights[rows])
                means.add(hw=h(self.samples[rows], where=w.positive) * w, w=w)
        estimate = means.ratio("hw", "w") if self_normalize else means.mean("hw")
        return report(diagnose.importance(estimate, means, h, self._cells), n)

    def reweight(self, target: Any) -> "WeightedSample":
        """Return the same draws, weighted for another target."""
        return self.of(self.samples, *matched(target, self._proposal), self._log_g).checked()

    def checked(self) -> Self:
        """Refuse a sample with no weight, and issue the warnings about any other."""
        if self.ess == 0:
            raise ValueError(NO_WEIGHT)
        for message in self.warnings:
            warn(message)
        return self

    @cached_property
    def _summary(self) -> Summary:
        return summarise(Exp(self.log_weights))

    @cached_property
    def _cells(self) -> Cells:
        return density_cells(self._target, self._proposal)

    def __repr__(self) -> str:
        k = f"Pareto k {self.pareto_k:.1f}" if self.pareto_k > -np.inf else "no tail to fit"
        ess = float(f"{self.ess:.3g}")
        line = f"{len(self.samples):,} weighted draws: effective sample size {ess:,.0f}, {k}"
        return "\n".join([line, *(f"Unreliable: {message}" for message in self.warnings)])

    def _repr_html_(self) -> str:
        return "<p>" + html.escape(repr(self)).replace("\n", "<br>⚠ ") + "</p>"
