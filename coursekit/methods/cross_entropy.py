"""The cross-entropy method: tune a proposal for a rare event, stage by stage (lecture 16)."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import special

from coursekit.core.arguments import count, real_number, storable
from coursekit.core.arrays import Array, Floats
from coursekit.core.errors import ReliabilityWarning
from coursekit.core.seeds import Seed, generator
from coursekit.core.user_functions import describe_point, evaluate
from coursekit.distributions.normal_space import FURTHEST, Normals, from_normals
from coursekit.methods.importance_sampling import importance
from coursekit.numerics.engine import announce
from coursekit.reliability.averages import FEW
from coursekit.reliability.routes import missed_route
from coursekit.results.estimate import Estimate

_ELITE = 0.1  # the share of a stage's draws to which the next proposal is fitted
_MOST_STAGES, _MOST_REFITS = 60, 6
_UNSETTLED = (
    "The proposal never settled: too few of its draws count, even in the largest pilot, so the "
    "estimate and its error may be too small. Try a larger pilot=, or split the event into parts."
)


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


def cross_entropy(
    score: Callable[[Any], Any],
    inputs: Any,
    level: float,
    n: float,
    *,
    pilot: float | None = None,
    rng: Seed = None,
) -> TunedEstimate:
    """Estimate the small probability P(score(X) >= level), with a proposal that tunes itself.

    The inputs are made by inversion from standard normals. Each stage fits a normal proposal for
    those to the best tenth of its draws, until that tenth reaches ``level``. Then `importance`
    makes the estimate from ``n`` fresh draws, so it is unbiased. Half of them come from a copy
    of the fit that is nowhere narrower than the standard normal, so its variance is finite.

    Parameters
    ----------
    score : function
        Gives one number for each row of inputs. It should rise on the way to the event, so
        return a margin, not True or False. For a lower tail, negate it and ``level``.
    inputs : list of distributions, or a multivariate normal
        Those in a list are independent. For one distribution alone, ``score`` gets numbers.
    level : float
    n : int
        The number of draws in the estimate.
    pilot : int, optional
        The number of draws in each stage. By default 2,000, or 100 an input if that is more.
        It grows, up to 16-fold, while the fit at the level rests on too few of them.
        When ``n`` is large, a larger pilot often repays its cost with a smaller, steadier error.
    rng : seed, optional

    Returns
    -------
    Estimate
        It also has ``.proposal``, ``.n_scored`` and ``.stages``, each of which has a
        ``.threshold``, a ``.proposal`` and a ``.centre``.

    Raises
    ------
    ValueError
        If the stages stall short of ``level``, or have not reached it after 60.

    Warns
    -----
    ReliabilityWarning
        If a search finds another route to the event that the proposal neglects; it can miss a
        narrow one. If the fit never settles. Also as `importance` does, naming
        any point by its standard normals.

    Examples
    --------
    >>> from scipy import stats
    >>> p = cross_entropy(lambda x: x.sum(axis=1), [stats.expon()] * 3, 20, 100_000, rng=1)
    >>> print(f"{p:.1e}, exact {stats.gamma(3).sf(20):.1e}")
    4.6e-07, exact 4.6e-07
    """
    (dim, make_inputs), level = from_normals(inputs), real_number(level, "level")
    size = max(2000, 100 * dim) if pilot is None else count(pilot, "pilot", minimum=200)
    n, size, stream = count(n, minimum=2), storable(size, 32 * dim, "pilot"), generator(rng)
    n_scored = 0

    def scores_at(z: Floats) -> Floats:
        nonlocal n_scored
        n_scored += len(z)
        return evaluate(score, make_inputs(z), "score")

    def happens(z: Floats) -> Array:
        return scores_at(z) >= level

    f = g = Normals(np.zeros(dim))
    stages: list[Stage] = []
    fits, doublings, rough = 0, 0, True
    # The first fit at the level rests on few draws, so repeat it, with more while it is rough.
    while fits < 2 or (rough and fits < _MOST_REFITS):
        z = g.draw(size * 2**doublings, stream)
        scores = scores_at(z)
        threshold = _next_threshold(scores, level, stages)
        elite = z[scores >= threshold]
        weights, rough = _evened(f.logpdf(elite) - g.logpdf(elite), dim)
        g = Normals.fit(elite, weights)
        fits += threshold == level
        doublings = min(doublings + (rough and fits > 0), 4)
        stages.append(Stage(threshold, g, make_inputs(g.mean()[None])[0]))

    with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):
        estimate = importance(happens, f, g, n, rng=stream)  # Its doubts are issued below.
    # It knows a place only by its standard normals, which the user has never seen.
    found = [doubt for doubt in estimate.warnings if " x=" not in doubt]
    if (point := missed_route(happens, g, estimate, size, stream)) is not None:
        found.append(_another_route(make_inputs(point[None])[0]))
    elif rough:
        found.append(_UNSETTLED)
    else:
        found = [doubt.replace(" x=", " the standard normals z=") for doubt in estimate.warnings]
    estimate = announce(replace(estimate, warnings=()), found)
    numbers = {field.name: getattr(estimate, field.name) for field in fields(estimate)}
    return TunedEstimate(**numbers, stages=tuple(stages), n_scored=n_scored)


def _evened(log_weights: Floats, dim: int) -> tuple[Floats, bool]:
    """Weights that sum to 1, and whether they had to be flattened so that enough draws count.

    A fit to a handful of draws is mostly noise. Flattening keeps it nearer the last proposal.
    """
    least = min(len(log_weights) / 3, 50 + 5 * dim)
    for power in 0.8 ** np.arange(40):
        w = special.softmax(power * log_weights)
        if 1 / (w @ w) >= least:
            break
    return w, bool(power < 1 or len(w) < 3 * FEW)


def _next_threshold(scores: Floats, level: float, stages: list[Stage]) -> float:
    """The score that the best tenth reach, but above the last threshold and at most ``level``."""
    last = stages[-1].threshold if stages else -math.inf
    if last == level and scores.max() >= level:
        return level
    threshold = float(np.quantile(scores, 1 - _ELITE, method="higher"))
    if threshold <= last:  # Many scores tie, as counts do, or the proposal can do no better.
        enough = np.sum(scores >= level) >= FEW
        threshold = level if enough else float(scores[scores > last].min(initial=math.inf))
    stalled = scores.max() <= last
    too_far = stages and abs(stages[-1].proposal.mean()).max() > FURTHEST - 5
    if stalled or too_far or len(stages) >= _MOST_STAGES:
        raise ValueError(
            f"The score did not reach level={level:g}: after {len(stages)} stages the threshold "
            f"had got to {last:g}. The event may be impossible, or too rare for this method. If "
            "the score is flat, as True or False is, give one that rises on the way to the event."
        )
    return min(threshold, level)


def _another_route(x: Array) -> str:
    rounded = np.vectorize(lambda value: float(f"{value:.2g}"))(x)
    return (
        f"The event has another route, near x={describe_point(rounded)}, that the tuned proposal "
        "seldom takes, so the estimate and its error may be too small. Split the event into parts "
        "that don't overlap, one a route, and add their estimates."
    )
