"""Decide whether a run can be trusted, and say why not in plain words."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from coursekit.core.arrays import Floats
from coursekit.numerics.chain_statistics import frozen, quiet_ess, quiet_rhat
from coursekit.reliability.chain_shapes import (
    CHANCE,
    began_far_away,
    drifts,
    heavy_tailed,
    in_step,
    stuck_for,
    unfilled_end,
)

LEAST_ESS = 200  # Below this the standard errors are themselves too uncertain to rely on.
_HEAVY = "There are very heavy tails in"
_GLANCE = 10_000  # draws


def doubts(columns: dict[str, Floats]) -> list[str]:
    """Return one sentence for each kind of fault among the ``(chain, draw)`` quantities."""
    faults: dict[str, list[tuple[str, str]]] = {}
    for label, x in columns.items():
        # The first fault found explains any later ones.
        for text, evidence in _faults(x):
            faults.setdefault(text, []).append((label, evidence))
            break
    return [text.format(_listed(cases)) for text, cases in faults.items()]


def about_the_run(warnings: tuple[str, ...]) -> tuple[str, ...]:
    """The doubts that touch every estimate. Heavy tails spoil only that quantity's moments."""
    return tuple(text for text in warnings if not text.startswith(_HEAVY))


def rhat_limit(chains: int, ess: float) -> float:
    """The largest R-hat that passes: 1.01 in a long run, and never more than 1.1.

    Even chains that agree have R-hat^2 - 1 near (half chains) / ESS, with a chi-squared
    scatter. So a fixed 1.01 would condemn most short runs, and every run of many short chains.
    """
    halves = 2 * max(chains, 2)
    by_chance = special.chdtri(halves - 1, CHANCE) / (halves - 1) * halves / max(ess, 2 * LEAST_ESS)
    return min(max(1.01, math.sqrt(1 + by_chance)), 1.1)


def light_tails(log_weights: list[Floats]) -> list[str]:
    """A doubt, if a few of an independence proposal's weights tower over the rest.

    A chain that has yet to reach such a point looks healthy, while missing the target's tails.
    """
    logs = np.concatenate([[-np.inf], *log_weights])
    if not np.isfinite(logs.max()):
        return []
    w = np.exp(logs - logs.max())
    if w.mean() > 1 / 20 or (w**2).sum() ** 2 / (w**4).sum() > 20:
        return []
    return [
        "The proposal seldom visits part of the target: at one point target / proposal was "
        f"{1 / w.mean():,.0f} times its average. Its tails are too light, or it is in the wrong "
        "place; use a wider one, such as a t."
    ]


def _faults(x: Floats) -> Iterator[tuple[str, str]]:
    stuck = frozen(x)
    # A count or an indicator may well keep one value in one chain.
    if stuck.all() or (stuck.any() and (x != np.round(x)).any()):
        yield (
            "Some chains never moved in {}. Look for a step so large that every proposal is "
            "rejected, or an update that returns what it was given.",
            f"{stuck.sum()} of {len(x)}",
        )
    if began_far_away(x) or drifts(x):
        yield (
            "The chains were still drifting after warm-up in {}, so the draws depend on the "
            "start. Use a longer warmup, or start nearer the bulk of the target.",
            "",
        )
    if unfilled_end(x):
        yield (
            "The last draws of {} are unlike all the others, as if the end of the array was "
            "never filled. Look for a loop that stops too soon.",
            "",
        )
    if in_step(x):
        yield (
            "Some chains move in step in {}, so they are not independent and the errors are too "
            "small. Each chain needs random numbers of its own: look for a missing size=.",
            "",
        )
    # Ranking a long run can take longer than making it. If a thinned copy passes, that will do.
    stride = min(x.size // _GLANCE, x.shape[1] // 40)
    if stride < 2 or any(_poor_mixing(x[:, ::stride])):
        yield from _poor_mixing(x)
    if stay := stuck_for(x):
        yield (
            "A chain was stuck at one value of {}, far longer than anywhere else. Look for the "
            "flat stretch in its trace: the proposal may not suit that part of the target.",
            f"for {stay:,} draws",
        )
    if heavy_tailed(x):
        yield (
            _HEAVY + " {}: a handful of draws make up most of the variance, which may be "
            "infinite. Ignore the mean, sd and se, and report quantiles or probabilities.",
            "",
        )


def _poor_mixing(x: Floats) -> Iterator[tuple[str, str]]:
    ess = min(quiet_ess(x, method) for method in ("bulk", "tail", "mean"))
    rhat = quiet_rhat(x)
    # Ranks hide a few chains that are far from many others.
    if (plain := quiet_rhat(x, "split")) > 1.1 and not rhat > 1.1:
        rhat = plain
    if rhat > rhat_limit(len(x), ess) and rhat > rhat_limit(len(x), _ess_of_spread(x, ess)):
        yield (
            "The chains disagree about {}, so they have not explored the same distribution. Look "
            "at their traces: they may need a longer run and warmup, or sit in different modes.",
            f"R-hat {rhat:.2f}",
        )
    if not ess >= LEAST_ESS:
        yield (
            f"There are too few effective draws of {{}}; the errors need at least {LEAST_ESS}, "
            "in the tails as well as the bulk. Run for longer, or improve the proposal.",
            f"ESS {ess:.0f}",
        )


def _ess_of_spread(x: Floats, ess: float) -> float:
    """R-hat compares spreads too, and a Hamiltonian chain learns those more slowly than means.

    The allowance is limited, since chains that really differ in spread also lower this ESS.
    """
    return max(quiet_ess(abs(x - np.median(x))), ess / 3)


def _listed(cases: list[tuple[str, str]]) -> str:
    words = [f"{label} ({evidence})" if evidence else label for label, evidence in cases[:3]]
    words += [f"{len(cases) - 3} more"] if len(cases) > 3 else []
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
