"""Accept-reject sampling, and its simplest case: keeping the draws that meet a condition."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from coursekit.core.arguments import count, storable
from coursekit.core.arrays import Array, Floats
from coursekit.core.blocks import BLOCK, progress
from coursekit.core.errors import EnvelopeError, warn
from coursekit.core.seeds import Seed, generator
from coursekit.core.user_functions import describe_point, evaluate
from coursekit.distributions.base import Distribution
from coursekit.distributions.conversions import matched
from coursekit.reliability.envelope_search import Peak, highest_ratio
from coursekit.results.formatting import with_error

# f/g may pass M by this fraction, so that a bound typed to seven digits is not refused.
_ROUNDING = 1e-6
# A run that would need more proposals than this, and more than 20 a draw, is refused.
_MOST_PROPOSALS = 10**9
# So is one that has accepted nothing after this many.
_PATIENCE = 2 * 10**7


@dataclass(frozen=True, repr=False, eq=False)
class Accepted:
    """The draws that a rejection method kept, and what they cost.

    Attributes
    ----------
    samples : ndarray
        The draws; in several dimensions, one a row.
    n_proposed : int
        How many proposals it took.
    acceptance_rate : float
        The share of those that were kept.
    bound, log_bound : float
        The envelope constant M and its natural log. NaN where the method uses none.
    cut_short : bool
        Whether the run was interrupted, and so has fewer draws than were asked for.
    """

    samples: Array
    n_proposed: int
    log_bound: float = math.nan
    cut_short: bool = False

    @property
    def bound(self) -> float:
        return math.inf if self.log_bound > 709 else math.exp(self.log_bound)

    @property
    def acceptance_rate(self) -> float:
        return len(self.samples) / self.n_proposed

    def __repr__(self) -> str:
        rate = self.acceptance_rate
        se = math.sqrt(rate * (1 - rate) / self.n_proposed)
        text = f"{len(self.samples):,} draws from {self.n_proposed:,} proposals"
        text += f": acceptance rate {with_error(rate, se)}"
        if not math.isnan(self.log_bound):
            text += f", M = {_from_log(self.log_bound)}"
        return text + " (cut short)" * self.cut_short


def accept_reject(
    target: Any, proposal: Any, n: float, *, bound: float | None = None, rng: Seed = None
) -> Accepted:
    """Draw from ``target`` by keeping each proposal Y with probability f(Y) / (M g(Y)).

    This is lecture 03's algorithm, in logs and in blocks. Every proposal is checked against the
    envelope. If one shows a peak that the search for M missed, M is raised and the run starts
    again, since the draws kept under the low envelope are biased.

    Parameters
    ----------
    target : distribution
        It may be an unnormalised `Density`.
    proposal : distribution
        One that can be drawn from, with tails at least as heavy as the target's.
    n : int
        How many draws to keep.
    bound : float, optional
        The envelope constant M. By default, the smallest that works.

    Returns
    -------
    Accepted
        With ``.samples``, ``.bound``, ``.acceptance_rate`` and ``.n_proposed``.

    Raises
    ------
    EnvelopeError
        If f/g is unbounded, or exceeds the given ``bound``.
    ValueError
        If so little is accepted that the run would take over a billion proposals.

    Examples
    --------
    >>> from scipy import stats
    >>> run = accept_reject(stats.beta(2, 1), stats.uniform(), 10_000, rng=1)
    >>> run.samples.shape, round(run.bound, 6), round(run.acceptance_rate, 1)
    ((10000,), 2.0, 0.5)
    """
    f, g = matched(target, proposal)
    n, rng = storable(count(n), g.dim or 1), generator(rng)
    log_bound = _log_bound(bound, highest_ratio(f, g))

    def propose(size: int) -> tuple[Array, Array]:
        y = g.draw(size, rng)
        log_ratio = _log_ratio(f, g, y)
        if log_ratio.max() > log_bound + _ROUNDING:
            raise _Overshoot(Peak(y[log_ratio.argmax()], log_ratio.max()))
        return y, rng.random(size) < np.exp(log_ratio - log_bound)

    advice = "Choose a proposal that is closer to the target"
    advice += "." if bound is None else ", or leave bound out to have it found."
    for _ in range(20):
        if f.normalized:
            _refuse_hopeless(n, -log_bound, "about", advice)
        try:
            return collect(propose, n, advice, log_bound)
        except _Overshoot as overshoot:
            seen = overshoot.args[0]
        log_bound = max(_log_bound(bound, seen), highest_ratio(f, g, [seen.x]).log_ratio)
    raise EnvelopeError(
        f"f/g keeps reaching new heights, most recently at x={describe_point(seen.x)}, so it "
        "seems to have no upper limit. Choose a proposal with more mass there."
    )


def sample_where(
    draw: Callable[[int, np.random.Generator], Any],
    condition: Callable[[Any], Any],
    n: float,
    *,
    rng: Seed = None,
) -> Accepted:
    """Draw from a distribution given that a condition holds, by discarding the other draws.

    Parameters
    ----------
    draw : function
        ``draw(size, rng)`` returns ``size`` draws; in several dimensions, one a row.
    condition : function
        Returns True or False for each draw.
    n : int
        How many draws to keep.

    Returns
    -------
    Accepted
        Its ``.acceptance_rate`` estimates the probability of the condition.

    Examples
    --------
    >>> def dice(size, rng):
    ...     return rng.integers(1, 7, (size, 2))
    >>> sample_where(dice, lambda x: x.sum(axis=1) == 12, 2, rng=1).samples
    array([[6, 6],
           [6, 6]])
    """
    n, rng = storable(count(n)), generator(rng)
    if not callable(draw):
        raise ValueError("draw must be a function, such as lambda size, rng: rng.random(size).")

    def propose(size: int) -> tuple[Array, Array]:
        x = np.asarray(draw(size, rng))
        if x.shape[:1] != (size,):
            raise ValueError(
                f"draw({size}, rng) must return {size} draws, one a row, but gave shape {x.shape}."
            )
        passed = evaluate(condition, x, "condition")
        if not ((passed == 0) | (passed == 1)).all():
            raise ValueError("condition must return True or False for each draw, as x > 0 does.")
        return x, passed == 1

    return collect(propose, n, "Check the condition, or use a method that draws inside it.")


def collect(
    propose: Callable[[int], tuple[Array, Array]], n: int, advice: str, log_bound: float = math.nan
) -> Accepted:
    """Call ``propose(size) -> (proposals, which to keep)`` until ``n`` have been kept."""
    samples, kept, proposed, size = np.empty(0), 0, 0, min(BLOCK, max(256, 2 * n))
    try:
        with progress(n) as bar:
            while kept < n:
                y, keep = propose(size)
                if not proposed:
                    samples = np.empty((storable(n, y[0].size), *y.shape[1:]), y.dtype)
                samples = samples.astype(np.result_type(samples, y), copy=False)
                chosen = np.flatnonzero(keep)[: n - kept]
                samples[kept : kept + len(chosen)] = y[chosen]
                # Proposals after the last one needed are not part of the run.
                used = int(chosen[-1]) + 1 if kept + len(chosen) == n else size
                kept, proposed = kept + len(chosen), proposed + used
                bar.update(len(chosen))
                _refuse_slow_start(n, kept, proposed, advice)
                size = min(2 * size, max(256, BLOCK // y[0].size))
    except KeyboardInterrupt:
        if not kept:
            raise
        warn(f"Interrupted: this is {kept:,} draws, not the {n:,} that you asked for.")
    return Accepted(samples[:kept], proposed, log_bound, cut_short=kept < n)


class _Overshoot(Exception):
    """A proposal at which the target rises above the envelope."""


def _log_bound(bound: float | None, peak: Peak) -> float:
    if bound is None:
        return peak.log_ratio
    if not (isinstance(bound, Real) and 0 < bound < math.inf):
        raise ValueError(f"bound must be a positive number, not {bound!r}.")
    if peak.log_ratio > math.log(bound) + _ROUNDING:
        raise EnvelopeError(
            f"bound={bound:.7g} is too small: f/g reaches {_from_log(peak.log_ratio)} at "
            f"x={describe_point(peak.x)}. Leave bound out to have it found."
        )
    return math.log(bound)


def _log_ratio(f: Distribution, g: Distribution, y: Array) -> Floats:
    with np.errstate(all="ignore"):
        log_ratio = f.logpdf(y) - g.logpdf(y)
        if np.isfinite(log_ratio.max()) or g.discrete or y.ndim > 1:
            return log_ratio
        # A draw has rounded on to a pole at the edge of the support, so look just inside.
        lower, upper = g.support()
        y = np.clip(y, np.nextafter(lower + 1e-300, upper), np.nextafter(upper - 1e-300, lower))
        log_ratio = f.logpdf(y) - g.logpdf(y)
    if np.isnan(log_ratio).any():
        where = describe_point(y[np.isnan(log_ratio)][0])
        raise ValueError(f"f/g is NaN at x={where}; check both densities there.")
    return log_ratio


def _refuse_slow_start(n: int, kept: int, proposed: int, advice: str) -> None:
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
            f"Each draw costs {roughly} {_from_log(-log_rate, 2)} proposals, so {n:,} would take "
            f"{roughly} {_from_log(math.log(n) - log_rate, 2)}. {advice}"
        )


def _from_log(log_value: float, digits: int = 7) -> str:
    return f"{math.exp(log_value):.{digits}g}" if abs(log_value) < 700 else f"exp({log_value:.7g})"


def envelope_constant(target: Any, proposal: Any) -> float:
    """Return the smallest M with ``f(x) <= M * g(x)`` everywhere (lecture 03).

    The search covers every scale and follows f/g into the tails and up to the edges. No search
    can rule out a very narrow spike, so `accept_reject` also checks each proposal that it makes.

    Parameters
    ----------
    target, proposal : distribution
        Both continuous or both discrete. The target may be an unnormalised `Density`.

    Raises
    ------
    EnvelopeError
        If f/g is unbounded. The message says where.

    Examples
    --------
    >>> from scipy import stats
    >>> round(envelope_constant(stats.halfnorm(), stats.expon()), 6)
    1.315489
    """
    log_bound = highest_ratio(*matched(target, proposal)).log_ratio
    if abs(log_bound) > 708:
        raise ValueError(
            f"M is exp({log_bound:.6g}), which no float can hold. ck.accept_reject works in logs "
            "and does not mind; to see M here, rescale the target or move the proposal nearer it."
        )
    return math.exp(log_bound)
