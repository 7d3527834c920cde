"""Checks for the exercises on transformations."""

from typing import Any

import numpy as np
from scipy import linalg, stats

from coursekit.core.arrays import Floats
from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.complaints import require
from coursekit.teaching.checker.registry import exercise
from coursekit.teaching.checker.returned import numbers, parts


def _pair(result: object, n: int) -> tuple[Floats, Floats]:
    x, y = parts(result, "x", "y")
    return numbers(x, n, "x"), numbers(y, n, "y")


def _require_transformation(attempt: Attempt) -> None:
    u, v, other = attempt.rng.random((3, 50))
    first, again, new_u, new_v = (
        _pair(attempt.call(*uniforms, 0, 1), 50)
        for uniforms in [(u, v), (u, v), (other, v), (u, other)]
    )
    require(
        np.array_equal(first, again),
        "The same `u` and `v` gave different draws. Make them from those uniforms, and from no "
        "other random numbers.",
    )
    for name, changed in ("u", new_u), ("v", new_v):
        require(not np.array_equal(first, changed), f"Your draws don't depend on `{name}`.")


@exercise("04.1", "to_normals(u, v, mean, variance)")
def to_normals(attempt: Attempt) -> str:
    """Hints:
    1. Make a radius from `u` and an angle from `v`. The cosine and the sine then give two standard
       normals, which you must stretch and shift.
    2. The radius is `np.sqrt(-2 * np.log(1 - u))` and the angle `2 * np.pi * v`. Stretch by the
       standard deviation, `np.sqrt(variance)`.
    """
    _require_transformation(attempt)
    n = attempt.size(30_000, 1000)
    for mean, variance in [(0, 1), (10, 4), (-3, 0.01)]:
        sd, case = variance**0.5, f"With mean={mean} and variance={variance}"
        attempt.case = case
        x, y = _pair(attempt.call(*attempt.rng.random((2, n)), mean, variance), n)
        mistakes = {
            "You stretched by the variance; use its square root.": stats.norm(mean, variance),
            "The squared radius has mean 2: is its 2 missing?": stats.norm(mean, sd / 2**0.5),
            "Stretch first, and add the mean afterwards.": stats.norm(mean * sd, sd),
        }
        for name, draws in (("x", x), ("y", y)):
            attempt.case = f"{case}, looking at {name}"
            attempt.follows(draws, stats.norm(mean, sd), mistakes)
        attempt.case = f"{case}, x and y are each right but not independent. Taking their angle"
        angle = np.arctan2(y - mean, x - mean)
        attempt.follows(angle, stats.uniform(-np.pi, 2 * np.pi))
    attempt.case = "With a uniform that is exactly 0, which a generator may return"
    _pair(attempt.call(np.array([0, 0.3, 0]), np.array([0.3, 0, 0]), 0, 1), 3)
    return "Your pairs are normal and independent, and a uniform of exactly 0 does no harm."


@exercise(
    "04.2",
    "student_t(df, n, rng)",
    without="ck.* rng.standard_t rng.standard_cauchy rng.f rng.*chisquare rng.*gamma stats.t.* "
    "stats.nct.* stats.cauchy.* stats.chi* stats.gamma.* stats.f.* random.gammavariate",
)
def student_t(attempt: Attempt) -> str:
    """Hints:
    1. A chi-square with `df` degrees of freedom is a sum of `df` squared standard normals. The
       normal on top must be a further one, independent of those.
    2. Draw `z = rng.standard_normal((n, df + 1))`. Use column 0 on top, and the root of the mean of
       the squares of the other columns underneath.
    """
    for df in (4, 1, 12):
        attempt.case = f"With df={df}"
        draws = attempt.draws(df, n=attempt.size(60_000, 1200))
        mistakes = {"Divide the chi-square by df before its root.": stats.t(df, scale=df**-0.5)}
        require(
            df != 4 or not 1.9 < abs(draws).max() <= 2 + 1e-9,
            "No draw is larger than the root of df. That happens when the normal on top is also "
            "one of those underneath: it must be independent of them.",
        )
        attempt.follows(draws, stats.t(df), mistakes)
    return "Your draws follow the t distribution with 1, 4 and 12 degrees of freedom."


@exercise(
    "04.3",
    "gamma_draws(shape, rate, n, rng)",
    without="ck.* rng.*gamma rng.chisquare stats.gamma.* stats.erlang.* stats.chi2.* "
    "random.gammavariate",
)
def gamma_draws(attempt: Attempt) -> str:
    """Hints:
    1. The algebra is right, so try the arithmetic: print `rng.random(1000).prod()`.
    2. Take the log of each uniform first, and then add. The sum is of ordinary size even when the
       product is far too small for a float.
    """
    for shape, rate, full, least in [
        (5, 1, 30_000, 750),
        (2, 8, 30_000, 750),
        (740, 0.5, 1200, 30),
        (2000, 3, 1000, 25),
    ]:
        attempt.case = f"With shape={shape} and rate={rate}"
        cause = "A product of this many uniforms underflows to 0." * (shape > 700)
        draws = attempt.draws(shape, rate, n=attempt.size(full, least), cause=cause)
        require(
            shape < 700 or np.sum(draws == draws.max()) < 5,
            f"Many draws equal {draws.max():.5g}. Putting a floor under the product hides the "
            "underflow and does not cure it.",
        )
        mistakes = {"Divide by the rate; you multiplied.": stats.gamma(shape, scale=rate)}
        attempt.follows(draws, stats.gamma(shape, scale=1 / rate), mistakes)
    return "Your draws follow the gamma distribution for shapes from 2 to 2,000."


@exercise("04.4", "correlated(mean, cov, n, rng)", without="ck.* *.multivariate_normal*")
def correlated(attempt: Attempt) -> str:
    """Hints:
    1. You need a matrix A with `A @ A.T` equal to `cov`. The Cholesky factor fails on a singular
       matrix; the root from `np.linalg.eigh` does not.
    2. Rounding can make an eigenvalue of 0 slightly negative, so use `np.maximum(values, 0)`. With
       one draw in each row of `z`, the draws are `mean + z @ A.T`.
    """
    # Rounding makes each zero eigenvalue negative about half the time, so the last has many.
    loadings = np.array([1, -2, 3, 0.7, 1.1, -0.3, 2.3, 1.9, -1.3, 0.9, 1.7, 2.9])
    cases: list[tuple[str, Any, Any]] = [
        ("cov={}", [-2, 3], [[4, 3], [3, 9]]),
        ("cov={}", [1, 0, 50], [[1, -1.5, 0.2], [-1.5, 4, 0], [0.2, 0, 0.25]]),
        ("the singular cov={}", [0, 5, 5], [[2, 1, 3], [1, 2, 3], [3, 3, 6]]),
        ("a cov of rank 1 in 12 dimensions", range(12), np.outer(loadings, loadings)),
    ]
    for label, centre, rows in cases:
        mean, cov, d = np.array(centre, dtype=float), np.array(rows, dtype=float), len(centre)
        fixed = linalg.null_space(cov, rcond=1e-9)  # The combinations that have no variance.
        case = attempt.case = f"With mean={list(centre)} and {label.format(rows)}"
        cause = "Rounding can make an eigenvalue of 0 slightly negative." * bool(fixed.size)
        x = attempt.draws(mean, cov, n=attempt.size(20_000, 600), dim=d, cause=cause) - mean
        # A vector is multivariate normal when every combination of its coordinates is normal.
        directions = {f"column {i}": np.eye(d)[i] for i in range(min(d, 3))}
        for i, j in zip(*np.triu_indices(d if d <= 3 else 0, 1), strict=True):
            directions[f"column {i} minus column {j}"] = np.eye(d)[i] - np.eye(d)[j]
        for name, a in directions.items():
            attempt.case = f"{case}, taking {name} after subtracting `mean`"
            faults = {} if fixed.size else _wrong_roots(cov)
            mistakes = {text: stats.norm(0, np.linalg.norm(a @ A)) for text, A in faults.items()}
            sd = np.sqrt(a @ cov @ a)
            mistakes["You have not added `mean`."] = stats.norm(-a @ mean, sd)
            attempt.follows(x @ a, stats.norm(0, sd), mistakes)
        attempt.case = case
        require(
            (stray := abs(x @ fixed).max(initial=0)) < 1e-5,
            f"A combination of the columns that should be constant varies by {stray:.1g}.",
            "Adding a little to the diagonal gets past the error, but it changes the distribution."
            * bool(stray < 0.5),
        )
    return "Your draws have the right joint distribution, for the singular matrices too."


def _wrong_roots(cov: Floats) -> dict[str, Floats]:
    return {
        "They fit covariance A.T @ A: a transpose is missing or extra.": np.linalg.cholesky(cov).T,
        "You multiplied by `cov` itself, and need a root of it.": cov,
        "`np.sqrt(cov)` takes the root of each entry, not of the matrix.": np.sqrt(abs(cov)),
        "The columns seem to be independent.": np.diag(np.sqrt(np.diag(cov))),
    }


@exercise("04.5", "in_triangle(a, n, rng)")
def in_triangle(attempt: Attempt) -> str:
    """Hints:
    1. Integrate x out, from 0 to y, to get the marginal density of Y. Then hold y fixed to read off
       the density of X given Y = y. Both can be inverted by hand.
    2. Y has distribution function y^(2a) on (0, 1). Given Y = y, X has distribution function (x /
       y)^a on (0, y). Use a fresh uniform for each.
    """
    n = attempt.size(30_000, 1000)
    for a in (2, 1, 0.4, 15):
        attempt.case = f"With a={a}"
        x, y = _pair(attempt.call(a, n, attempt.rng), n)
        require(
            ((x >= 0) & (x <= y) & (y > 0) & (y <= 1)).all(),
            "Some of your points are outside the triangle 0 < x < y < 1.",
            "Whichever coordinate comes second must be drawn given the first, not from its own "
            "marginal." * bool(0 < np.mean(x > y) < 0.4 and abs(np.corrcoef(x, y)[0, 1]) < 0.2),
        )
        attempt.case = f"With a={a}, looking at y"
        advice = "That is not the marginal: integrating x out from 0 to y gives another y^a."
        attempt.follows(y, stats.powerlaw(2 * a), {advice: stats.powerlaw(a)})
        for name, rows in (("smaller", y < np.median(y)), ("larger", y >= np.median(y))):
            attempt.case = f"With a={a}, y is right. Taking x / y among the {name} half of the y"
            attempt.follows((x / y)[rows], stats.powerlaw(a))
    return "For four values of a, your y has the right marginal and your x the right conditional."
