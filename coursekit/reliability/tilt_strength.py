"""A tilt that is too weak or too strong for its threshold (lecture 09)."""

import math

from coursekit.core.errors import Kind, Problem
from coursekit.distributions.tail_events import TailEvent
from coursekit.numerics.running_means import Summary
from coursekit.reliability.few_hits import FEW

_LEAST_CEILINGS = 5  # The scores must add up to this many times the largest that is possible.
_LOG_INVISIBLE = -40  # Taking less than exp(-40) from 1 leaves 1.


def tilt_towards(scores: Summary, event: TailEvent, t: float) -> list[Problem]:
    """Complain if one more draw could move the estimate by much more than its standard error.

    These scores have a known ceiling, which is a surer guide than the look of their tail.
    """
    log_ceiling, n = event.log_ceiling(t), scores.n
    if event.side < 0 and log_ceiling < _LOG_INVISIBLE:
        return []
    outweighed = scores.log_size + math.log(n / _LEAST_CEILINGS) < log_ceiling
    if scores.hits == 0:
        what = f"No hits: none of the {n:,} draws passed the threshold, so 0 means only 'small'."
    elif outweighed or scores.effective_size < FEW:
        what = (
            f"Too few of the {n:,} draws landed near the threshold: one more there could "
            "overturn the estimate, so it and its error may both be far out."
        )
    elif n - scores.hits < FEW and n * scores.error < 3 * scores.mean:
        message = (
            f"All but {n - scores.hits} of the {n:,} draws were hits, with much the same score, so "
            "they say little about the error. Use more draws, or another t."
        )
        return [Problem(Kind.FEW_HITS, message)]
    else:
        return []
    return [Problem(Kind.TILT_STRENGTH, f"{what} {_advice(t, event.default_tilt(), scores.hits)}")]


def tilt_away(event: TailEvent, t: float) -> list[Problem]:
    """Complain if the scores' second moment, which holds E exp(-tS) over the event, is infinite."""
    message = (
        "The variance is infinite: this t leans so far away from the event that the weights grow "
        "faster than the tail falls. Use a positive t, or leave it out to have it chosen."
    )
    return [] if event.tilts.exists(-t) else [Problem(Kind.TILT_STRENGTH, message)]


def _advice(t: float, default: float, hits: int) -> str:
    if not math.isclose(t, default, rel_tol=0.01):
        fault = "too strong: lower t" if t > default else "too weak: raise t"
        return f"The tilt is {fault}, or leave it out to have it chosen."
    if hits == 0:
        return (
            "Use more draws. If that fails, the threshold may be out of the tilt's reach: past "
            "the edge of the density, or where it is too small to compute without logpdf=."
        )
    return "Use many more draws, or ck.importance with a proposal made for the problem."
