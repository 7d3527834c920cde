"""Checks for the exercises on accept-reject."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from coursekit.core.arrays import Floats
from coursekit.distributions.discrete import Discrete
from coursekit.reliability.goodness_of_fit import binomial_p
from coursekit.teaching.checker.attempt import Attempt, shaped_like
from coursekit.teaching.checker.complaints import near, require
from coursekit.teaching.checker.recording import Recorded
from coursekit.teaching.checker.registry import exercise
from coursekit.teaching.checker.returned import number, numbers, parts


def _beta_curve(a: int, b: int, lower: float, upper: float) -> Callable[[Any], Any]:
    """A beta density as a plain formula, because scipy's is slow inside a student's loop."""
    height = 1 / special.beta(a, b) / (upper - lower)

    def f(x: Any) -> Any:
        u = (np.asarray(x) - lower) / (upper - lower)
        return height * u ** (a - 1) * (1 - u) ** (b - 1) * ((u >= 0) & (u <= 1))

    return f


@exercise("03.1", "under_curve(f, lower, upper, top, n, rng)", without="ck.*")
def under_curve(attempt: Attempt) -> str:
    """Hints:
    1. Throw a point into the box: its position is uniform between `lower` and `upper`, and its
       height is uniform between 0 and `top`. Keep the position if the point is under the curve.
    2. Loop `while len(kept) < n`, so that you finish with `n` accepted draws, not `n` proposals.
       The test is `rng.uniform(0, top) <= f(x)`.
    """
    for a, b, lower, upper, top in [(2, 1, 0, 1, 2), (2, 5, 3, 3.5, 8), (3, 3, -6, 2, 0.25)]:
        target, f = stats.beta(a, b, lower, upper - lower), _beta_curve(a, b, lower, upper)
        attempt.case = f"With a curve on ({lower}, {upper}) and top={top}"
        advice = "Rejected proposals don't count: keep going until n have been accepted."
        kept = 1 / top / (upper - lower)
        draws = attempt.draws(f, lower, upper, top, wrong_lengths={advice: kept})
        x = np.linspace(lower, upper, 4000)
        mistakes = {
            "The height should be between 0 and `top`; is yours between 0 and 1?": shaped_like(
                x, np.minimum(f(x), 1)
            ),
            "Is your inequality the wrong way round?": shaped_like(x, top - f(x)),
            "They are uniform, as if no proposal were ever rejected.": stats.uniform(
                lower, upper - lower
            ),
        }
        attempt.follows(draws, target, mistakes)
    recorded = Recorded(f)
    recorded.require_called_at(
        attempt.draws(recorded, lower, upper, top, n=100),
        "Your draws are not points at which you called `f`, so this is not accept-reject.",
    )
    return "Your draws follow all three curves, on different intervals and in different boxes."


def _draws_and_count(attempt: Attempt, p: Floats, q: Floats, n: int) -> tuple[Floats, int]:
    draws, proposed = parts(attempt.call(p, q, n, attempt.rng), "draws", "proposed")
    return numbers(draws, n, "draws"), round(number(proposed, "proposed"))


@exercise("03.2", "from_table(p, q, n, rng)", without="ck.*")
def from_table(attempt: Attempt) -> str:
    """Hints:
    1. The best M is the largest of the ratios `p[k] / q[k]`. Propose with `rng.choice(len(q),
       p=q)`, and accept k with probability `p[k] / (M * q[k])`.
    2. Add one to the count for every proposal, accepted or not, and stop at the n-th acceptance. If
       you propose in batches, don't count those left over.
    """
    n = attempt.size(20_000, 600)
    for p, q in np.array(
        [
            [[0.15, 0.55, 0.20, 0.10], [0.25, 0.25, 0.25, 0.25]],
            [[0.10, 0.40, 0.20, 0.30], [0.15, 0.60, 0.15, 0.10]],
            [[0.50, 0.00, 0.45, 0.05], [0.40, 0.10, 0.20, 0.30]],
        ]
    ):
        best, values = (p / q).max(), np.arange(len(p))
        attempt.case = f"With p={p.tolist()} and q={q.tolist()}"
        draws, count = _draws_and_count(attempt, p, q, n)
        mistakes = {
            "They fit p times q: the chance of acceptance must divide by `q[k]`.": p * q,
            "They fit p divided by q: are you proposing uniformly, and not from q?": p / q,
            "They fit an envelope with M = 1, which is too low.": np.minimum(p, q),
            "M is the largest ratio, not the ratio of the largest.": np.minimum(
                p, q * p.max() / q.max()
            ),
        }
        wrong = {advice: Discrete(values, weights) for advice, weights in mistakes.items()}
        attempt.follows(draws, Discrete(values, p), wrong)
        require(count > n, f"You counted {count:,} proposals. The rejected ones count too.")
        require(
            not attempt.rejects(binomial_p(n - 1, count - 1, 1 / best)),
            f"By your count {n / count:.1%} of proposals are accepted, and with the best M it is "
            f"{1 / best:.1%}.",
            "No envelope accepts more: your M is too small, or you miss some proposals."
            if count < n * best
            else "Your M is larger than it need be, or you count proposals that were left over.",
        )
    attempt.case += ", and many runs with n=5"
    counts = [_draws_and_count(attempt, p, q, 5)[1] for _ in range(attempt.size(400, 40))]
    require(np.ptp(counts) > 0, "The count never varies. Count the proposals that you really make.")
    require(min(counts) >= 5, f"One run counted {min(counts)} proposals for its 5 draws.")
    attempt.case += ", taking each run's count less 5 as a draw"
    attempt.follows(np.array(counts) - 5.0, stats.nbinom(5, 1 / best))
    return "The draws follow each table, at the acceptance rate that the best M gives."


@exercise("03.3", "best_rate(shape)")
def best_rate(attempt: Attempt) -> str:
    """Hints:
    1. Take logs: log(f/g) = (shape - 1) log x - (1 - rate) x + terms without x. For which rates
       does this have a maximum, and where is it?
    2. The maximum is at x = (shape - 1) / (1 - rate). Put that in to get log M as a function of the
       rate, and set its derivative to zero. Or minimise `ck.envelope_constant`.
    """
    report = []
    for shape in (3, 1.5, 8, 40):

        def log_bound(rate: float, shape: float = shape) -> float:
            x = (shape - 1) / (1 - rate)
            return float(stats.gamma.logpdf(x, shape) - stats.expon.logpdf(x, scale=1 / rate))

        attempt.case = f"With shape={shape}"
        rate = attempt.number(shape)
        require(rate > 0, f"A rate must be positive, and you returned {rate:g}.")
        require(
            rate < 1,
            f"At rate {rate:g} the proposal's tail is lighter than the target's, so there is no "
            "envelope.",
            "Did you return a scale instead of a rate?" * near(rate, 0.1)(shape),
        )
        least = optimize.minimize_scalar(log_bound, bounds=(1e-6, 1 - 1e-6), method="bounded").fun
        yours, best = math.exp(log_bound(rate)), math.exp(least)
        comparison = f"M = {yours:.4g}, and the best possible is {best:.4g}"
        require(yours < 1.005 * best, f"Your rate {rate:.4g} gives {comparison}.")
        report.append(f"At shape {shape} your rate gives {comparison}.")
    return f"{report[0]} The other three shapes are also within 0.5% of their best."


@exercise("03.4", "normal_tail(a, n, rng)", without="ck.* stats.trunc*")
def normal_tail(attempt: Attempt) -> str:
    """Hints:
    1. Evaluate the faulty code's `chance` at `y = a`. Could that be a probability?
    2. f/(Mg) must be 1 at its highest point. Constants such as sqrt(2 pi) are in both f and M, so
       they cancel.
    """
    for a in (1.0, 2.5, 6.0):
        y = np.linspace(a, a + 7, 4000)
        chance = math.sqrt(2 * math.pi) * np.exp(-((y - a) ** 2) / 2)
        faulty = shaped_like(y, np.exp(-a * (y - a)) * np.minimum(chance, 1))
        attempt.case = f"With a={a}"
        mistakes = {
            "They fit an acceptance chance that passes 1, so that proposals near `a` are all "
            "treated alike. Work out f/(Mg) again.": faulty,
            "They fit the proposal itself, as if nothing were rejected.": stats.expon(a, 1 / a),
            "Did you give numpy the rate? It wants 1 / rate.": stats.truncnorm(
                1 / a, np.inf, loc=a - 1 / a
            ),
        }
        attempt.follows(attempt.draws(a), stats.truncnorm(a, np.inf), mistakes)
    return "Your draws follow the normal tail beyond 1, beyond 2.5 and beyond 6."


@exercise("03.5", "in_ball(d, n, rng)")
def in_ball(attempt: Attempt) -> str:
    """Hints:
    1. Propose a point that is uniform in the cube from -1 to 1 along every axis, and keep it if its
       squared coordinates sum to at most 1.
    2. For d = 8 only 1.6% are kept, so propose thousands of rows at once: `x = rng.uniform(-1, 1,
       (10_000, d))`, then `x[(x**2).sum(axis=1) <= 1]`.
    """
    for d, full, least in (2, 30_000, 1000), (3, 30_000, 1000), (8, 3000, 100):
        attempt.case = f"With d={d}"
        points = attempt.draws(d, n=attempt.size(full, least), dim=d)
        radius = np.linalg.norm(points, axis=1)
        require(radius.max() <= 1 + 1e-12, f"One point is {radius.max():.3g} from the centre.")
        require(radius.min() < 0.999, "Your points are on the surface; they should fill the ball.")
        attempt.case = f"With d={d}, taking each point's distance from the centre"
        advice = "The distance is uniform, which crowds the centre: most volume is near the edge."
        attempt.follows(radius, stats.powerlaw(d), {advice: stats.uniform()})
        # The cosine with any fixed direction has this distribution, if no direction is favoured.
        cosine = stats.beta((d - 1) / 2, (d - 1) / 2, loc=-1, scale=2)
        axes = {
            "first axis": np.eye(d)[0],
            "last axis": np.eye(d)[-1],
            "diagonal": np.ones(d) / d**0.5,
        }
        for name, axis in axes.items():
            attempt.case = f"With d={d}, taking the cosine of each point's angle with the {name}"
            attempt.follows(np.clip(points @ axis / radius, -1, 1), cosine)
    return "In 2, 3 and 8 dimensions your points have the right distances and favour no direction."
