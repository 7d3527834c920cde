"""Checks for the exercises on adaptive proposals."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from coursekit.core.arrays import Floats
from coursekit.numerics.concave_hull import Hull
from coursekit.teaching.checker.attempt import Attempt, shaped_like
from coursekit.teaching.checker.complaints import named, near, require
from coursekit.teaching.checker.estimates import Expected, judge_error_bar
from coursekit.teaching.checker.recording import Recorded
from coursekit.teaching.checker.registry import exercise


@exercise("16.1", "under_line(slope, lower, upper, n, rng)", without="ck.* stats.trunc*")
def under_line(attempt: Attempt) -> str:
    """Hints:
    1. Measure the distance from the piece's higher end. It is exponential with rate `abs(slope)`,
       cut off at the width. A slope of 0 is a case of its own.
    2. With r the rate and w the width, the distance is `-np.log1p(u * np.expm1(-r * w)) / r`. Add
       it to `lower` if the line falls, and take it from `upper` if it rises.
    """
    for slope, lower, upper in [(-2, 1, 2.5), (0.5, -3, 2), (0, 4, 7), (3, 1000, 1001)]:
        attempt.case = f"With slope={slope} on ({lower}, {upper})"
        x = np.linspace(lower, upper, 4000)
        curve = np.exp(slope * (x - lower))
        mistakes = {
            "They lean the wrong way: check the sign of the slope.": shaped_like(x, 1 / curve),
            "They are uniform, but it is the log density that is straight.": stats.uniform(
                lower, upper - lower
            ),
        }
        cause = "Here exp(slope * x) overflows. Measure x from the interval's end." * (lower > 99)
        cause = cause or "A slope of 0 needs a case of its own." * (slope == 0)
        draws = attempt.draws(slope, lower, upper, cause=cause)
        attempt.follows(draws, shaped_like(x, curve), mistakes)
    return "Your draws follow a falling piece, a rising one, a flat one and a distant one."


@exercise("16.2", "chord_envelope(x, nodes, heights)", without="ck.*")
def chord_envelope(attempt: Attempt) -> str:
    """Hints:
    1. Every chord, extended, is an upper bound at `x`, except the one whose own gap holds `x`. You
       want the lowest of those bounds.
    2. The slopes are `np.diff(heights) / np.diff(nodes)`. Work out every line at `x`, and take the
       minimum over those for which `x < nodes[:-1]` or `x > nodes[1:]`.
    """
    for nodes, dist in [
        (np.array([-1.5, 0.25, 1.0]), stats.norm()),
        (np.array([0.5, 1.0, 2.5, 4.0, 7.0, 8.0]), stats.gamma(4)),
    ]:
        heights = dist.logpdf(nodes)
        hull = Hull(nodes, heights, -20, 20)
        for x in np.linspace(nodes[0] - 0.41, nodes[-1] + 1.3, 23):
            attempt.case = f"With nodes {nodes.tolist()} and x={x:.3f}"
            yours = attempt.number(float(x), nodes, heights)
            right, chord = hull.above(np.array([x]))[0], hull.below(np.array([x]))[0]
            lines = heights[:-1] + np.diff(heights) / np.diff(nodes) * (x - nodes[:-1])
            mistakes = {"That is the chord over x's own gap, which lies below the curve.": chord}
            advice = "That is a bound, but another chord gives a lower one."
            mistakes[advice] = lines[abs(lines - yours).argmin()]
            require(
                near(yours, atol=1e-8)(right),
                f"You returned {yours:.5g}, and the envelope's log is {right:.5g}.",
                named(mistakes, near(yours, atol=1e-8)),
            )
    return "Your envelope is right in every gap, and beyond the nodes on both sides."


@exercise("16.3", "best_offset(sd)")
def best_offset(attempt: Attempt) -> str:
    """Hints:
    1. Take sd = 1 first. The middle tangent is flat, and meets the others at -a/2 and a/2. Add the
       areas of a rectangle and two exponential tails.
    2. The area is a + 2/a. Minimise it, then ask how the picture changes with `sd`.
    """
    best = math.sqrt(math.pi) / 2
    for sd in (1.0, 0.2, 30.0):
        attempt.case = f"With sd={sd}"
        a = attempt.number(sd)
        require(a > 0, f"The offset must be positive, and you returned {a:g}.")
        rate = math.sqrt(math.tau) / (a / sd + 2 * sd / a)
        advice = " The offset should be in proportion to sd." * (sd != 1)
        require(
            rate > 0.999 * best,
            f"Your offset {a:.4g} accepts {rate:.2%}, and the best accepts {best:.2%}.{advice}",
        )
    return f"Three tangents, well placed, accept {best:.1%} of proposals at every scale."


@exercise("16.4", "refit(x, elite, means, proposal_means)")
def refit(attempt: Attempt) -> str:
    """Hints:
    1. The rows were drawn from the proposal. Under which distribution do we want the mean of the
       elite?
    2. Weight each elite row by f/g: one weight a row, the product over its inputs. Add logs,
       subtract the largest, exponentiate, and divide by the sum of the weights.
    """
    for means, tilted in [([1.0, 2.0], [3.0, 2.5]), ([5.0, 0.2, 1.0], [6.0, 0.9, 2.0])]:
        x = attempt.rng.exponential(tilted, (500, len(means)))
        elite = x.sum(axis=1) >= sum(tilted)
        rows = x[elite]
        ratios = stats.expon.pdf(rows, scale=means) / stats.expon.pdf(rows, scale=tilted)
        w = ratios.prod(axis=1)
        right = w @ rows / w.sum()
        attempt.case = f"With means={means} and proposal_means={tilted}"
        yours = attempt.array(len(means), x, elite, np.array(means), np.array(tilted))
        mistakes = {
            "That is the plain mean of the elite, with no weights.": rows.mean(axis=0),
            "Your weights are g/f, and should be f/g.": np.average(rows, axis=0, weights=1 / w),
            "A row has one weight, the product over its inputs.": np.average(rows, 0, ratios),
            "Divide by the sum of the weights.": w @ rows / len(rows),
        }
        attempt.equals("Your update", yours, right, mistakes)
    return "Your update is the weighted mean of the elite, in two dimensions and in three."


@exercise("16.5", "rare_event(score, d, level, n, rng)", without="ck.*")
def rare_event(attempt: Attempt) -> str:
    """Hints:
    1. Propose `m + rng.standard_normal((n, d))`, starting from m = 0. The log weight of the rows z
       is `m @ m / 2 - z @ m`.
    2. At each stage the threshold is `min(level, np.quantile(scores, 0.9))`, and the new m is the
       weighted mean of the rows that reach it. At the level, draw afresh and average weight times
       indicator over all n rows.
    """
    for slopes, b, n, runs in [
        ([0.6, -0.8], 3.5, 500, 2000),
        ([-1 / 3, 2 / 3, 2 / 3], 5.5, 800, 200),
    ]:
        direction, level = np.array(slopes), math.exp(b / 2)
        attempt.case = f"With score(z) = exp(z @ {direction.round(2).tolist()} / 2), n={n}"
        score, p = partial(_score, direction), special.ndtr(-b)
        best = stats.norm.pdf(b) / p  # The mean of the event, along the direction.
        usual = math.sqrt((math.exp(best**2) * special.ndtr(-b - best) - p**2) / n)
        mistakes = {"Are you averaging only the hits?": p / special.ndtr(best - b)}
        args = (score, len(slopes), level)
        judge_error_bar(attempt, args, n, Expected(p, usual, 2.5, mistakes), runs=runs)
        _require_stages(attempt, direction, b, best, n)
    return "Your estimates of both rare events are unbiased, and their error bars are honest."


def _score(direction: Floats, z: Any) -> Any:
    return np.exp(np.asarray(z) @ direction / 2)


def _require_stages(attempt: Attempt, direction: Floats, b: float, best: float, n: int) -> None:
    """Read from the points that were scored where the last two stages were centred."""
    centres, reached = [], []
    for _ in attempt.runs(40, 10):
        score = Recorded(partial(_score, direction), len(direction))
        attempt.call(score, len(direction), math.exp(b / 2), n, attempt.rng)
        along = score.points() @ direction
        require(
            len(along) >= 2 * n,
            f"You scored {len(along):,} draws, too few to tune on n and then estimate from n more.",
        )
        centres.append(along[-n:].mean())
        reached.append(np.mean(along[-2 * n : -n] >= b))
    centre = np.median(centres)
    found = f"The final draws are centred {centre:.2f} from the origin, and the best is {best:.2f}."
    advice = "Either the elite are not weighted by f/g, or the threshold goes past `level`."
    require(centre < best + 0.15, found, advice)
    require(
        centre > b or max(reached) >= 0.1,
        found,
        "They seem to be the last tuning stage's. Refit to its elite, and then draw afresh.",
    )
