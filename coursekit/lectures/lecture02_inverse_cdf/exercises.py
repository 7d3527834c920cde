"""Checks for the exercises on the inverse CDF."""

import numpy as np
from scipy import stats

from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.complaints import require
from coursekit.teaching.checker.registry import exercise


@exercise("02.1", "lifetimes(shape, scale, n, rng)", without="ck.* *.weibull* stats.exponweib.*")
def lifetimes(attempt: Attempt) -> str:
    """Hints:
    1. Set `u = 1 - exp(-(x / scale) ** shape)` and solve for x, undoing one step at a time.
    2. Taking logs gives `(x / scale) ** shape = -log(1 - u)`. Raise both sides to the power `1 /
       shape`, and use `u = rng.random(n)`.
    """
    for shape, scale in (2, 3), (0.5, 40), (5, 0.2):
        attempt.case = f"With shape={shape} and scale={scale}"
        mistakes = {
            "To undo a power of `shape`, raise to `1 / shape`.": (1 / shape, scale),
            "They fit `scale` used as a rate: multiply by it, don't divide.": (shape, 1 / scale),
            "Multiply by `scale` after taking the root, not before.": (shape, scale ** (1 / shape)),
            "They fit a scale of 1. Did you leave `scale` out?": (shape, 1),
        }
        attempt.follows(
            attempt.draws(shape, scale),
            stats.weibull_min(shape, scale=scale),
            {advice: stats.weibull_min(c, scale=s) for advice, (c, s) in mistakes.items()},
        )
    return "Your draws follow the Weibull distribution at three shapes and scales."


@exercise("02.2", "table_quantile(p, u)", without="ck.*")
def table_quantile(attempt: Attempt) -> str:
    """Hints:
    1. Try the faulty code by hand with `p = [0.3, 0.2, 0.5]` and `u = 0.9`. Which jump of the
       staircase does that level hit? Can the code ever return 2?
    2. Q(u) is the *first* k with F(k) >= u. Start at 0, and move on while `cumulative[k] < u`.
    """
    # Sixteenths add up exactly, so a level can sit on a step with no doubt about rounding.
    tables = np.array([[5, 3, 6, 2], [1, 9, 2, 4], [0, 4, 0, 12], [8, 1, 7, 0]]) / 16
    for levels in (np.arange(16) + 0.5) / 16, np.arange(1, 16) / 16:
        for p in tables:
            cumulative = np.cumsum(p)
            for u in levels.tolist():
                attempt.case = f"With p={p.tolist()} and u={u}"
                yours, right = attempt.number(p, u), np.argmax(cumulative >= u)
                passed = np.sum(cumulative <= u)
                mistakes = {
                    "A level exactly on a step belongs to that step: F(k) >= u, not >.": passed,
                    "F has not yet reached u there. Is an inequality reversed?": max(passed - 1, 0),
                    "The values are counted from 0.": right + 1,
                }
                attempt.equals("Your quantile", yours, right, mistakes)
    return "Right for four tables, including levels exactly on a step and values of probability 0."


@exercise("02.3", "search_order(p)")
def search_order(attempt: Attempt) -> str:
    """Hints:
    1. The value in position j, counting from 1, costs j comparisons each time it is drawn. What
       happens to the average if you swap two neighbours?
    2. Likely values belong at the front. `np.argsort` sorts upwards, so give it `-p`.
    """
    tables = {
        "p=[0.3, 0.2, 0.5]": np.array([0.3, 0.2, 0.5]),
        "a table with two peaks": np.array([0.25, 0.05, 0.02, 0.08, 0.4, 0.2]),
        "the Binomial(100, 0.7) table": stats.binom.pmf(np.arange(101), 100, 0.7),
    }
    for name, p in tables.items():
        attempt.case = f"With {name}"
        order, positions = attempt.array(len(p), p), np.arange(1, len(p) + 1)
        require(
            np.array_equal(np.sort(order), positions - 1),
            f"Return the values 0 to {len(p) - 1}, each once, and not their probabilities.",
        )
        yours, costs = p[order.astype(int)] @ positions, np.sort(p) @ positions
        best = len(p) + 1 - costs
        advice = " Yours is the worst possible: reverse it." if np.isclose(yours, costs) else ""
        require(
            yours < best + 1e-6,
            f"Your order takes {yours:.4g} comparisons on average, and the best takes "
            f"{best:.4g}.{advice}",
        )
    return f"All three orders are best. For {name} yours takes {yours:.1f} comparisons, not 71."


@exercise(
    "02.4",
    "first_success(p, n, rng)",
    without="ck.* rng.geometric rng.negative_binomial stats.geom.* stats.nbinom.*",
)
def first_success(attempt: Attempt) -> str:
    """Hints:
    1. Solve `1 - (1 - p) ** k >= u` for k. Mind that dividing by log(1 - p), which is negative,
       turns the inequality round.
    2. You need the smallest whole k that is at least `log(1 - u) / log(1 - p)`: see `np.ceil`.
    """
    for p in 0.3, 0.8, 1e-9:
        attempt.case = f"With p={p}"
        draws = attempt.draws(p)
        require(
            (draws % 1 == 0).all(), "A count of trials is a whole number; round, but which way?"
        )
        mistakes = {
            "They count the failures, and leave out the success. Round up, not down.": stats.geom(
                p, loc=-1
            ),
            "They are all one too large.": stats.geom(p, loc=1),
            "Have p and 1 - p changed places?": stats.geom(1 - p),
            "They fit log(1 - p) replaced by -p, which is close only for small p.": stats.geom(
                -np.expm1(-p)
            ),
        }
        attempt.follows(draws, stats.geom(p), mistakes)
    return "Your draws are geometric, even when a search would take a billion steps for each."


@exercise("02.5", "normal_between(lower, upper, n, rng)", without="ck.* stats.trunc*")
def normal_between(attempt: Attempt) -> str:
    """Hints:
    1. Small probabilities keep their digits, and those near 1 don't. If the interval is on the
       right of 0, draw from its mirror image on the left and change the sign.
    2. On the left you need the log of F(lower) + u (F(upper) - F(lower)). Take out the factor
       F(upper): what is left involves only r = exp(logcdf(lower) - logcdf(upper)). Then use
       `scipy.special.ndtri_exp`.
    """
    for lower, upper, trap in [
        (-1, 2, ""),
        (-0.5, 0.5, ""),
        (2.5, 3, ""),
        (10, 11, "F rounds to 1 here; work from the other tail."),
        (-11, -10, "The upper tail probability rounds to 1 here; work from the other tail."),
        (40, 40.05, "Both tail probabilities underflow to 0 here; work with their logs."),
        (-41, -40, "Both tail probabilities underflow to 0 here; work with their logs."),
    ]:
        attempt.case = f"With lower={lower} and upper={upper}"
        draws = attempt.draws(lower, upper, n=attempt.size(20_000, 400), cause=trap)
        require(
            np.isin(draws, [lower, upper]).mean() < 0.01,
            "Many draws sit exactly on a limit. Moving stray draws to the nearest limit is not "
            "the same as conditioning on the interval.",
        )
        mistakes = {
            "They ignore the upper limit.": stats.truncnorm(lower, np.inf),
            "It is the level that should be uniform, not x.": stats.uniform(lower, upper - lower),
        }
        attempt.follows(draws, stats.truncnorm(lower, upper), mistakes)
    return "Your draws are right in the middle, and 10 and 40 standard deviations out on each side."
