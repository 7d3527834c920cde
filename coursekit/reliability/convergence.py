"""Decide whether a run can be trusted, and say why not in plain words."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from coursekit.core.arrays import Array, Floats
from coursekit.core.errors import Kind, Problem
from coursekit.numerics.chain_statistics import frozen, quiet_ess, quiet_rhat
from coursekit.reliability import chain_shapes as shapes

LEAST_ESS = 200  # Below this the standard errors are themselves too uncertain to rely on.
_RHAT_PASSES, _RHAT_FAILS = 1.01, 1.1  # Between these it depends on the size of the run.
_FEWEST_HITS = 5  # effective draws that share in the variance of h
_THINNED = 10_000  # draws

_MESSAGES = {
    Kind.FROZEN: "Some chains never moved in {}. Look for a step so large that every proposal is "
    "rejected, or an update that returns what it was given.",
    Kind.DRIFTING: "The chains were still drifting after warm-up in {}, so the draws depend on "
    "the start. Use a longer warmup, or start nearer the bulk of the target.",
    Kind.UNFILLED: "The last draws of {} are unlike all the others, as if the end of the array "
    "was never filled. Look for a loop that stops too soon.",
    Kind.IN_STEP: "Some chains move in step in {}, so they are not independent and the errors are "
    "too small. Each chain needs random numbers of its own: look for a missing size=.",
    Kind.NOT_CONVERGED: "The chains disagree about {}, so they have not explored the same "
    "distribution. Look at their traces: they may need a longer run and warmup, or sit in "
    "different modes.",
    Kind.LOW_ESS: f"There are too few effective draws of {{}}; the errors need at least "
    f"{LEAST_ESS}, in the tails as well as the bulk. Run for longer, or improve the proposal.",
    Kind.STUCK: "A chain was stuck at one value of {}, far longer than anywhere else. Look for "
    "the flat stretch in its trace: the proposal may not suit that part of the target.",
    Kind.HEAVY_TAIL: "There are very heavy tails in {}: a handful of draws make up most of the "
    "variance, which may be infinite. Ignore the mean, sd and se, and report quantiles or "
    "probabilities.",
}


def chain_problems(columns: dict[str, Floats]) -> list[Problem]:
    """Return one problem for each kind of fault among the ``(chain, draw)`` quantities."""
    cases: dict[Kind, list[str]] = {}
    for label, x in columns.items():
        if fault := next(_faults(x), None):  # The first fault found explains any later ones.
            kind, evidence = fault
            cases.setdefault(kind, []).append(f"{label} ({evidence})" if evidence else label)
    listed = {kind: _listed(words) for kind, words in cases.items()}
    return [Problem(kind, _MESSAGES[kind].format(where), where) for kind, where in listed.items()]


def mean_problems(h: Floats, ess: float) -> list[Problem]:
    """The problems with the mean of the ``(chain, draw)`` values of a function."""
    if np.ptp(h) == 0:
        text = (
            f"h was {h[0, 0]:g} at every draw, so its error is unknown. If it marks an "
            "event, then the event or its opposite is too rare for a run of this length."
        )
        return [Problem(Kind.ZERO_VARIANCE, text, "h")]
    # For a rare event, the left side is the effective number of hits.
    if shapes.sharing_the_variance(h) * ess / h.size < _FEWEST_HITS and ess >= LEAST_ESS / 10:
        text = (
            "A handful of draws account for most of the variance of h, so its error is unsure. "
            "It is a rare event or has heavy tails; if its variance is finite, run for longer."
        )
        return [Problem(Kind.FEW_HITS, text, "h")]
    return chain_problems({"h": h})


def divergences(diverged: Array) -> list[Problem]:
    """A problem, if any of a Hamiltonian run's paths diverged."""
    text = (
        f"{diverged.sum():,} of {diverged.size:,} paths diverged: the step is too large for some "
        "part of the target, which the draws may therefore miss. Try a smaller step_size, or "
        "parameters in which the target's width varies less, such as the log of a positive one."
    )
    return [Problem(Kind.DIVERGENCE, text)] if diverged.any() else []


def rhat_limit(chains: int, ess: float) -> float:
    """The largest R-hat that passes: 1.01 in a long run, and never more than 1.1.

    Even chains that agree have R-hat^2 - 1 near (half chains) / ESS, with a chi-squared
    scatter. So a fixed 1.01 would condemn most short runs, and every run of many short chains.
    """
    halves = 2 * max(chains, 2)
    scatter = special.chdtri(halves - 1, shapes.CHANCE) / (halves - 1)
    by_chance = scatter * halves / max(ess, 2 * LEAST_ESS)
    return min(max(_RHAT_PASSES, math.sqrt(1 + by_chance)), _RHAT_FAILS)


def _faults(x: Floats) -> Iterator[tuple[Kind, str]]:
    stuck = frozen(x)
    # A count or an indicator may well keep one value in one chain.
    if stuck.all() or (stuck.any() and (x != np.round(x)).any()):
        yield Kind.FROZEN, f"{stuck.sum()} of {len(x)}"
    if shapes.began_far_away(x) or shapes.drifts(x):
        yield Kind.DRIFTING, ""
    if shapes.unfilled_end(x):
        yield Kind.UNFILLED, ""
    if shapes.in_step(x):
        yield Kind.IN_STEP, ""
    # Ranking a long run can take longer than making it. If a thinned copy passes, that will do.
    stride = min(x.size // _THINNED, x.shape[1] // 40)
    if stride < 2 or any(_poor_mixing(x[:, ::stride])):
        yield from _poor_mixing(x)
    if stay := shapes.stuck_for(x):
        yield Kind.STUCK, f"for {stay:,} draws"
    if shapes.heavy_tailed(x):
        yield Kind.HEAVY_TAIL, ""


def _poor_mixing(x: Floats) -> Iterator[tuple[Kind, str]]:
    ess = min(quiet_ess(x, method) for method in ("bulk", "tail", "mean"))
    rhat = quiet_rhat(x)
    # Ranks hide a few chains that are far from many others.
    if (plain := quiet_rhat(x, "split")) > _RHAT_FAILS and not rhat > _RHAT_FAILS:
        rhat = plain
    if rhat > rhat_limit(len(x), ess) and rhat > rhat_limit(len(x), _ess_of_spread(x, ess)):
        yield Kind.NOT_CONVERGED, f"R-hat {rhat:.2f}"
    if not ess >= LEAST_ESS:
        yield Kind.LOW_ESS, f"ESS {ess:.0f}"


def _ess_of_spread(x: Floats, ess: float) -> float:
    """R-hat compares spreads too, and a Hamiltonian chain learns those more slowly than means.

    The allowance is limited, since chains that really differ in spread also lower this ESS.
    """
    return max(quiet_ess(abs(x - np.median(x))), ess / 3)


def _listed(cases: list[str]) -> str:
    words = cases[:3] + ([f"{len(cases) - 3} more"] if len(cases) > 3 else [])
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
