"""The probability of a rare event, by tilted sampling (lecture 09)."""

import math
from typing import Any

import numpy as np

from coursekit.core.arguments import count
from coursekit.core.blocks import BLOCK
from coursekit.core.seeds import Seed, generator
from coursekit.distributions.conversions import tilts_of
from coursekit.distributions.tail_events import TailEvent
from coursekit.distributions.tilted import checked_tilt
from coursekit.numerics.engine import accumulate, announce, conclude, from_units, interruption
from coursekit.numerics.running_means import Summary
from coursekit.reliability.averages import FEW, is_constant
from coursekit.results.estimate import Estimate


def tail_probability(
    dist: Any, a: float, n: float, *, terms: int = 1, t: float | None = None, rng: Seed = None
) -> Estimate:
    """Estimate P(X1 + ... + X_terms >= a), for independent terms, however small it is.

    Each term is drawn from a tilt of ``dist``, and a sum S that reaches ``a`` scores
    exp(terms * K(t) - tS). The scores stay in logs, so the answer may be below the smallest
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

    Examples
    --------
    >>> from scipy import stats
    >>> estimate = tail_probability(stats.norm(), 40, 100_000, rng=1)
    >>> estimate.value, round(estimate.log_value, 1)
    (0.0, -804.6)
    """
    n, rng = count(n), generator(rng)
    event = TailEvent.of(tilts_of(dist), a, terms)
    s = None if t is None else checked_tilt(event.tilts, t)
    if (exact := event.exact_log_probability()) is not None:
        return _exactly(exact)
    if s is not None:
        return _simulate(event, s, n, rng)
    if event.level / event.terms >= _centre(event):
        return _simulate(event, _rule(event), n, rng)

    rarer = event.opposite()
    if (exact := rarer.exact_log_probability()) is not None:
        return _exactly(
            math.log(-math.expm1(exact)) if exact > -1 else math.log1p(-math.exp(exact))
        )
    if not event.tilts.exists(-math.ulp(0)):  # The left tail is heavy, so count plainly.
        return _simulate(event, 0.0, n, rng)
    return _one_minus(_simulate(rarer, _rule(rarer), n, rng))


def _simulate(event: TailEvent, s: float, n: int, rng: np.random.Generator) -> Estimate:
    """Average the scores of ``n`` sums drawn with the tilt ``s``, in standard units."""

    def block(size: int) -> Summary:
        sums = event.tilts.draw_sums(s, event.terms, size, rng)
        hits = event.hits(sums)
        return Summary.of_logs(event.log_weights(sums, s), hits) if s else Summary.of(hits)

    scores = accumulate(block, n, size=max(64, BLOCK // event.tilts.work(event.terms)))
    if event.side * s <= 0:
        return conclude(scores, n, weighted=s != 0, also=_infinite_variance(event, s))
    # These scores have a known ceiling, which is a surer guide than the look of their tail.
    doubts = _overturnable(scores, event, s)
    error = math.inf if doubts and is_constant(scores) else scores.error
    estimate = from_units(scores.mean, error, scores.power, scores.n)
    return announce(estimate, doubts + interruption(scores.n, n))


def _centre(event: TailEvent) -> float:
    """The mean of one term in standard units, or its median if it has no mean."""
    return event.tilts.mean if math.isfinite(event.tilts.mean) else 0.0


def _rule(event: TailEvent) -> float:
    """The tilt that moves the mean of the sum to the threshold."""
    mean = event.level / event.terms
    if mean == event.tilts.mean:
        return 0.0
    try:
        event.tilts.check(event.side * math.ulp(0))
    except ValueError as error:
        raise ValueError(f"{error} If the event is not rare, t=0 counts it plainly.") from None
    return event.tilts.solve(mean, event.terms)


def _overturnable(scores: Summary, event: TailEvent, s: float) -> list[str]:
    """Complain if one more draw could move the estimate by much more than its standard error."""
    log_ceiling, n = event.log_ceiling(s), scores.n
    if event.side < 0 and log_ceiling < -40:
        return []  # It is to be subtracted from 1, and even the ceiling would not show.
    if scores.hits == 0:
        what = f"No hits: none of the {n:,} draws passed the threshold, so 0 means only 'small'."
    elif scores.log_size + math.log(n / 5) < log_ceiling or scores.effective_size < FEW:
        what = (
            f"Too few of the {n:,} draws landed near the threshold: one more there could "
            "overturn the estimate, so it and its error may both be far out."
        )
    elif n - scores.hits < FEW and n * scores.error < 3 * scores.mean:
        return [
            f"All but {n - scores.hits} of the {n:,} draws were hits, with much the same score, so "
            "they say little about the error. Use more draws, or another t."
        ]
    else:
        return []
    return [f"{what} {_advice(event, s, scores.hits)}"]


def _advice(event: TailEvent, s: float, hits: int) -> str:
    rule = _rule(event) if event.side < 0 or event.level > event.terms * _centre(event) else 0.0
    if not math.isclose(s, rule, rel_tol=0.01):
        fault = "too strong: lower t" if s > rule else "too weak: raise t"
        return f"The tilt is {fault}, or leave it out to have it chosen."
    if hits == 0:
        return (
            "Use more draws. If that fails, the threshold may be out of the tilt's reach: past "
            "the edge of the density, or where it is too small to compute without logpdf=."
        )
    return "Use many more draws, or ck.importance with a proposal made for the problem."


def _infinite_variance(event: TailEvent, s: float) -> list[str]:
    # The second moment holds E exp(-sS) over the event.
    if event.tilts.exists(-s):
        return []
    return [
        "The variance is infinite: this t leans so far away from the event that the weights grow "
        "faster than the tail falls. Use a positive t, or leave it out to have it chosen."
    ]


def _exactly(log_probability: float) -> Estimate:
    return Estimate.from_log(log_probability, 0.0, 0)


def _one_minus(other: Estimate) -> Estimate:
    return Estimate(1 - other.value, other.se, other.n, warnings=other.warnings)
