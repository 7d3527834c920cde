"""What spoils a run of accept-reject: an envelope that is too low, or too little accepted."""

import math

import numpy as np

from coursekit.core.arguments import positive_number
from coursekit.core.arrays import Array, Floats
from coursekit.core.errors import EnvelopeError
from coursekit.core.user_functions import describe_exp, describe_point
from coursekit.distributions.base import Distribution
from coursekit.reliability.envelope_bound import Peak, highest_ratio

# f/g may pass M by this fraction, so that a bound typed to seven digits is not refused.
_ROUNDING = 1e-6
# A run that would need more proposals than this, and more than 20 a draw, is refused.
_MOST_PROPOSALS = 10**9
# So is one that has accepted nothing after this many.
_PATIENCE = 2 * 10**7
_MOST_RESTARTS = 20


class Envelope:
    """The constant M for a run of ``n`` draws: the user's ``bound``, or else the least found."""

    def __init__(self, f: Distribution, g: Distribution, n: int, bound: float | None) -> None:
        self._f, self._g, self._n, self._restarts = f, g, n, 0
        self._bound = None if bound is None else positive_number(bound, "bound")
        self.advice = "Choose a proposal that is closer to the target"
        self.advice += "." if bound is None else ", or leave bound out to have it found."
        self._set(self._log_bound_over(highest_ratio(f, g)))

    def covers(self, log_ratio: Floats) -> bool:
        """Whether f/g is at most M at all these points, up to rounding."""
        return not log_ratio.max() > self.log_M + _ROUNDING

    def raise_over(self, y: Array, log_ratio: Floats) -> None:
        """Search again for M, around the proposal at which f/g was highest."""
        seen = Peak(y[log_ratio.argmax()], log_ratio.max())
        at_least = self._log_bound_over(seen)
        found = highest_ratio(self._f, self._g, [seen.x]).log_ratio
        self._restarts += 1
        if self._restarts == _MOST_RESTARTS:
            raise EnvelopeError(
                f"f/g keeps reaching new heights, most recently at x={describe_point(seen.x)}, so "
                "it seems to have no upper limit. Choose a proposal with more mass there."
            )
        self._set(max(at_least, found))

    def _set(self, log_M: float) -> None:
        self.log_M = log_M
        if self._f.normalized:  # Only then is the acceptance rate known to be 1 / M.
            _refuse_hopeless(self._n, -log_M, "about", self.advice)

    def _log_bound_over(self, peak: Peak) -> float:
        if self._bound is None:
            return peak.log_ratio
        if peak.log_ratio > math.log(self._bound) + _ROUNDING:
            raise EnvelopeError(
                f"bound={self._bound:.7g} is too small: f/g reaches {describe_exp(peak.log_ratio)} "
                f"at x={describe_point(peak.x)}. Leave bound out to have it found."
            )
        return math.log(self._bound)


def checked_log_ratio(log_ratio: Floats, f: Distribution, g: Distribution, y: Array) -> Floats:
    """Return log(f/g) at ``y``, worked out again if a draw has rounded on to a pole."""
    if np.isfinite(log_ratio.max()) or g.discrete or y.ndim > 1:
        return log_ratio
    # Such a pole lies at the edge of the support, so look just inside.
    lower, upper = g.support()
    y = np.clip(y, np.nextafter(lower + 1e-300, upper), np.nextafter(upper - 1e-300, lower))
    log_ratio = f.logpdf(y) - g.logpdf(y)
    if np.isnan(log_ratio).any():
        where = describe_point(y[np.isnan(log_ratio)][0])
        raise ValueError(f"f/g is NaN at x={where}; check both densities there.")
    return log_ratio


def refuse_slow_start(n: int, kept: int, proposed: int, advice: str) -> None:
    """Raise an error if the run so far shows that ``n`` draws would take too long."""
    # A generous guess at the rate, so that a run of bad luck is not called hopeless.
    rate = (math.sqrt(kept) + 3) ** 2 / proposed
    if not kept and proposed >= _PATIENCE:
        raise ValueError(
            f"None of the first {proposed:,} proposals was accepted, so {n:,} draws would "
            f"probably take over {n * proposed / 3:.0e} proposals, or for ever. {advice}"
        )
    if kept < n and proposed >= 10**6:
        _refuse_hopeless(n, math.log(rate), "over", advice)


def _refuse_hopeless(n: int, log_rate: float, roughly: str, advice: str) -> None:
    if math.log(n) - log_rate > math.log(max(_MOST_PROPOSALS, 20 * n)):
        raise ValueError(
            f"Each draw costs {roughly} {describe_exp(-log_rate, 2)} proposals, so {n:,} would "
            f"take {roughly} {describe_exp(math.log(n) - log_rate, 2)}. {advice}"
        )
