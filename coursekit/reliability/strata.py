"""Weight the strata's averages, and judge whether their combined error can be trusted."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.distributions.conversions import drawable
from coursekit.distributions.strata import Stratum
from coursekit.numerics.integrands import never_varies, possible_points
from coursekit.numerics.running_means import Summary, ordinary
from coursekit.reliability.averages import (
    FEW,
    collapse,
    exceptions,
    heavy_tail,
    is_constant,
    pareto_k,
)


def weighted(parts: list[Stratum], samples: list[Summary]) -> tuple[Floats, Floats, int]:
    """Each stratum's mean and standard error, times its weight, in units of ``2**power``.

    The units let a stratum count even if its weight is too small for a float.
    """
    rows = []
    for part, terms in zip(parts, samples, strict=True):
        fraction, shift = _split(part)
        rows.append((fraction * terms.mean, fraction * terms.error, terms.power + shift))
    power = max((own for mean, error, own in rows if mean or error), default=0)
    means = np.array([ordinary(mean, own - power) for mean, _, own in rows])
    errors = np.array([ordinary(error, own - power) for _, error, own in rows])
    return means, errors, power


def review(
    h: Callable[[Any], Any],
    dist: Any,
    parts: list[Stratum],
    samples: list[Summary],
    error: float,
    neyman: bool,
) -> tuple[float, list[str]]:
    """Return the error, widened if the draws are known to understate it, and any doubts."""
    means, errors, power = weighted(parts, samples)
    missed = _overlooked(h, parts, samples, power)
    # A miss of half a standard error brings the 95% interval's coverage down to 92%.
    if missed.sum() > max(error / 2, 1e-11 * abs(means).sum()):
        i = int(missed.argmax())
        return math.hypot(error, missed.sum()), [
            f"All {samples[i].n:,} draws in {parts[i].name} gave {samples[i].value:.6g}, but h "
            "takes other values near its edge, and they matter. The standard error has been "
            "widened to allow for them. Put a cut point where h changes, or use more draws."
        ]
    if not all(is_constant(terms) for terms in samples):
        return error, _doubts(h, parts, samples, (errors / errors.max()) ** 2, neyman)
    # An h that changes only at the cuts, or nowhere at all, leaves no error to measure.
    steps = len({(terms.mean, terms.power) for terms in samples}) > 1
    first = samples[0]
    if steps or (
        first.hits and not first.hit_worth and never_varies(h, possible_points(drawable(dist)))
    ):
        return error, []
    return math.inf, [
        f"{'No misses' if first.hits else 'No hits'}: every draw in every stratum gave "
        f"{first.value:.6g}, which says nothing about the error. Put cut points round the region "
        "where h is different, or use more draws."
    ]


def _split(part: Stratum) -> tuple[float, int]:
    """The weight as ``fraction * 2**shift``."""
    shift = math.ceil(part.log_weight / math.log(2)) if part.log_weight < -600 else 0
    fraction, more = math.frexp(math.exp(part.log_weight - shift * math.log(2)))
    return fraction, shift + more


def _overlooked(
    h: Callable[[Any], Any], parts: list[Stratum], samples: list[Summary], power: int
) -> Floats:
    """For each stratum that showed no spread, how much its edges could move the estimate."""
    missed, log_least = np.zeros(len(parts)), min(part.log_weight for part in parts)
    for i, (part, terms) in enumerate(zip(parts, samples, strict=True)):
        if is_constant(terms):
            fraction, shift = _split(part)
            gap = part.overlooked(h, terms.value, terms.n, log_least)
            missed[i] = ordinary(fraction * gap, shift - power)
    return missed


def _doubts(
    h: Callable[[Any], Any],
    parts: list[Stratum],
    samples: list[Summary],
    variances: Floats,
    neyman: bool,
) -> list[str]:
    shares = variances / variances.sum()
    for i in np.flatnonzero(shares > 0.25).tolist():
        if doubt := heavy_tail(samples[i]) or _steep_edge(h, parts[i], samples[i]):
            return [f"{doubt} This was seen in {parts[i].name}."]
    # Satterthwaite's degrees of freedom, counting only the draws that tell us about a spread.
    telling = np.array([exceptions(terms) or terms.n - 1 for terms in samples])
    freedom, i = 1 / np.sum(shares**2 / telling), int(np.argmax(shares**2 / telling))
    if freedom < FEW - 1e-9:
        advice = "Use more draws" + ("." if neyman else ', or allocation="neyman".')
        return [
            "The standard error rests on a handful of draws, too few to be trusted. Of the "
            f"variance, {shares[i]:.0%} comes from {parts[i].name}, which had {samples[i].n:,} "
            f"draws{_nearly_all_alike(samples[i])}. {advice}"
        ]
    for i in np.flatnonzero(shares > 0.25).tolist():
        if doubt := collapse(samples[i]):
            return [f"{doubt} This was seen in {parts[i].name}."]
    return []


def _steep_edge(h: Callable[[Any], Any], part: Stratum, terms: Summary) -> str | None:
    """One stratum has too few draws to prove a heavy tail, so follow up a hint of one."""
    sd = ordinary(terms.error * math.sqrt(terms.n), terms.power)
    if pareto_k(terms) < 0.35 or not part.blows_up(h, terms.value, sd):
        return None
    return (
        "The variance may be infinite: h grows very fast beyond the reach of the draws, so the "
        "standard error can't be trusted. Check on paper, or estimate a probability instead."
    )


def _nearly_all_alike(terms: Summary) -> str:
    rare = exceptions(terms)
    return f", all but {rare} of them alike" if rare and rare < terms.n / 2 else ""
