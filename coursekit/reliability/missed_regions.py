"""Look for a part of the answer in places that a run's draws don't reach.

A run that misses a distant peak looks perfectly healthy, so its terms can't give the fault away.
But we can evaluate the functions wherever we like. `bias` is the one rule: it says what leaving
out each cell would cost. Each estimator brings its own cells, and adds up those that it misses.
"""

import math

import numpy as np

from coursekit.core.arrays import Array, Floats
from coursekit.core.errors import Kind, Problem
from coursekit.core.user_functions import describe_point
from coursekit.distributions.boxes import Box
from coursekit.distributions.normal_space import Normals, Score
from coursekit.distributions.strata import Stratum
from coursekit.numerics.integrands import Integrand
from coursekit.numerics.log_scale import LOG_2
from coursekit.numerics.running_means import Summary
from coursekit.reliability.cells import Cells, box_cells, event_cells

# If the terms' tail has shape k, the unreached part comes to sqrt(2k - 1) / (1 - k) standard
# errors. This much is k = 0.61. For exp(Z), whose variance is finite, it is under 1 from n = 100.
_PROPOSAL_MAY_MISS = 1.2
_INTEGRAL_MAY_MISS = 2  # Standard errors. A sound run misses a small fraction of one.
_LOG_DEEPEST = math.log(1e-200)  # Quantiles further into a tail than this can't be relied on.


@np.errstate(all="ignore")
def bias(cells: Cells, h: Floats, log_unit: float, low: float, high: float) -> Floats:
    """How far each cell's terms lie outside ``low`` to ``high``, times its chance of a draw.

    The terms are ``h f / g / exp(log_unit)``, and the run has allowed for those in that range.
    """
    h = np.where(np.isfinite(h), h, 0)
    parts = np.sign(h) * np.exp(np.minimum(np.log(abs(h)) + cells.log_f - log_unit, 300))
    chances = np.exp(cells.log_g)
    return abs(parts - np.clip(parts, low * chances, high * chances))


def missed_by_proposal(
    cells: Cells, h: Floats, log_unit: float, mean: float, error: float, n: int, name: str = "x"
) -> list[Problem]:
    """Complain if any number of draws, or else these ``n``, would miss too much.

    The run's ``mean`` and standard ``error`` are in the units of `bias`. ``name`` is what the
    message calls a point.
    """
    harm, chances = bias(cells, h, log_unit, mean, mean), np.exp(cells.log_g)
    never = np.where(cells.log_g == -np.inf, harm, 0)
    total = bias(cells, h, log_unit, 0, 0).sum() if never.any() else 0
    if never.sum() > min(error / 10, total / 1000):
        share, place = float(f"{100 * min(1, never.sum() / total):.1g}"), _middle(cells, never)
        message = (
            f"The proposal never lands near {name}={place}, where the target can, so a part of "
            f"the integral (roughly {share:g}%) is left out, however many draws are made. Choose "
            "a proposal whose support covers that region."
        )
        return [Problem(Kind.MISSED_SUPPORT, message, place)]

    # The draws are likely to miss the most extreme terms, up to a chance of 1/n in all.
    with np.errstate(all="ignore"):
        sizes = np.where(harm > 0, harm / chances, 0)
    order, unlikely = np.argsort(-sizes), np.zeros(len(sizes), dtype=bool)
    unlikely[order] = np.cumsum(chances[order]) <= 1 / n
    if cells.points.ndim == 1:  # The grid's own figure doesn't depend on the run's luck.
        error = max(math.sqrt(np.sum(harm[~unlikely] * sizes[~unlikely]) / n), 1e-12 * abs(mean))
    if not harm[unlikely].sum() > _PROPOSAL_MAY_MISS * error:
        return []
    place = _middle(cells, np.where(unlikely, harm, 0))
    message = (
        f"The proposal goes too seldom to the region round {name}={place}: {n:,} draws are likely "
        "to miss it, and it matters more than the standard error admits. The variance may be "
        "infinite. Choose a proposal with heavier tails, or move it."
    )
    return [Problem(Kind.MISSED_REGION, message, place)]


def missed_by_integral(f: Integrand, box: Box, terms: Summary) -> list[Problem]:
    """Complain of area whose terms are more extreme than any seen. A finite box isn't searched."""
    if box.low.size > 1 and not box.endless.any():
        return []
    cells, values = box_cells(f, box)
    log_unit = terms.power * LOG_2 if terms.hits else 0
    harm = bias(cells, values, log_unit, terms.lowest[0], terms.highest[-1])
    harm[~np.isfinite(harm)] = 0
    if box.low.size > 1:
        harm[np.argsort(harm)[-2:]] = 0  # One or two scattered points may be a fluke.
    if harm.sum() <= max(_INTEGRAL_MAY_MISS * terms.error, 1e-9 * abs(terms.mean)):
        return []
    place = _rounded(cells.points[np.searchsorted(np.cumsum(harm), harm.sum() / 2)], 3)
    message = (
        f"The points missed a part of the integral near x={place}, and the standard error doesn't "
        "allow for it. Integrate that part separately, between limits that fit it closely, or "
        "shift and rescale x. If it is a pole or a slowly falling tail, the variance may be "
        "infinite."
    )
    return [Problem(Kind.MISSED_REGION, message, place)]


def missed_by_stratum(h: Integrand, stratum: Stratum, terms: Summary, log_least: float) -> float:
    """Roughly how far the mean of ``h`` in a stratum is from the one value that its draws gave.

    What the draws miss is most often a sliver at an edge, so the cells close in on each edge,
    until what is left is slight beside the least likely stratum, of weight ``exp(log_least)``.
    """
    value, log_last = terms.estimate.value, math.log(1e-12) + log_least - stratum.log_weight
    if log_last < _LOG_DEEPEST and (abs(h.probe(stratum.ends()) - value) > 0).any():
        return math.inf
    logs = np.arange(math.log(min(0.5, 20 / terms.n)), max(log_last, _LOG_DEEPEST), -LOG_2)
    if len(logs) < 2:
        return 0.0
    shares = np.exp(logs)
    x = stratum.near_edges(shares).ravel()
    gaps, rounding = h.probe(x) - value, 1e-12 * abs(value)
    if not (abs(gaps) > rounding).any():
        return 0.0
    log_sizes = np.tile(np.log(np.convolve(-np.diff(shares), [0.5, 0.5])), 2)  # the trapezium rule
    cells = Cells(x, log_sizes, log_sizes)
    unit = float(np.max(abs(gaps), where=np.isfinite(gaps), initial=rounding)) or 1.0
    return unit * float(bias(cells, gaps, math.log(unit), -rounding / unit, rounding / unit).sum())


def missed_route(
    h: Integrand, score: Score, g: Normals, terms: Summary, size: int, rng: np.random.Generator
) -> list[Problem]:
    """Complain of a way into a rare event that the tuned proposal ``g`` has overlooked."""
    if not terms.hits or not (cells := event_cells(h.function, g, terms.log_size, size, rng)):
        return []
    # Half the error, since a bias of a whole standard error already spoils the interval.
    ones, error = np.ones(len(cells.points)), terms.error / terms.mean / 2
    if not missed_by_proposal(cells, ones, terms.log_size, 1, error, terms.n):
        return []
    seldom = cells.log_g < -math.log(terms.n * size)
    z = cells.points[np.where(seldom, cells.log_f, cells.log_f - 1e4).argmax()]
    place = _rounded(score.inputs(z[None])[0], 2)
    message = (
        f"The event has another route, near x={place}, that the tuned proposal seldom takes, so "
        "the estimate and its error may be too small. Split the event into parts that don't "
        "overlap, one a route, and add their estimates."
    )
    return [Problem(Kind.MISSED_REGION, message, place)]


def _middle(cells: Cells, harm: Floats) -> str:
    """The middle of the trouble; on a line, of the part that is nearest the worst cell."""
    worst = int(harm.argmax())
    if cells.points.ndim == 1 and cells.points.dtype.kind == "f":
        stretch = np.cumsum(harm == 0)
        total = np.cumsum(harm * (stretch == stretch[worst]))
        worst = int(np.searchsorted(total, total[-1] / 2))
    point = cells.points[worst]
    if point.dtype.kind == "f" and abs(point).max() < 100:
        point = np.where(abs(point) > 0.1, point.round(1), point)
    return describe_point(point)


def _rounded(point: Array, digits: int) -> str:
    return describe_point(np.vectorize(lambda x: float(f"{x:.{digits}g}"))(point))
