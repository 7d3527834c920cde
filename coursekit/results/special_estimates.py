"""Estimates that say more about how they were made."""

import math
from dataclasses import dataclass

from scipy import special

from coursekit.core.arrays import Array
from coursekit.distributions.normal_space import Normals
from coursekit.results.estimate import Estimate


@dataclass(frozen=True, repr=False, kw_only=True)
class Replicated(Estimate):
    """An `Estimate` whose standard error comes from a small number of ``replicates``."""

    replicates: int
    skewness: float = 0.0

    def ci(self, level: float = 0.95) -> tuple[float, float]:
        """Return Student's t interval, lengthened on the side to which the replicates are skewed.

        With a long right tail, a run that lacks the rare large averages is too low, and its
        standard error is too small as well. So the upper end must reach further.
        """
        super().ci(level)  # It refuses an impossible level.
        t = float(special.stdtrit(max(1, self.replicates - 1), (1 + level) / 2))
        # To first order, skewness moves both ends by this many standard errors. It is too
        # roughly measured to justify bringing an end in, so only the other end moves.
        shift = self.skewness * (2 * t**2 + 1) / (6 * math.sqrt(self.replicates))
        below, above = t + max(0, -shift), t + max(0, shift)
        return self.value - below * self.se, self.value + above * self.se


@dataclass(frozen=True, eq=False)
class Stage:
    """A threshold, and the proposal fitted to the draws that reached it.

    Attributes
    ----------
    threshold : float
    proposal : distribution
        Of the standard normals from which the inputs are made.
    centre : ndarray
        The proposal's centre, in the inputs' own units.
    """

    threshold: float
    proposal: Normals
    centre: Array


@dataclass(frozen=True, repr=False, kw_only=True)
class TunedEstimate(Estimate):
    """An `Estimate`, with the ``stages`` that tuned its proposal.

    ``n_scored`` counts every point given to the score: for tuning, estimating and checking.
    """

    stages: tuple[Stage, ...]
    n_scored: int

    @property
    def proposal(self) -> Normals:
        """The last stage's proposal, which made the estimate."""
        return self.stages[-1].proposal
