"""Checks for the exercises on quasi-Monte Carlo."""

import math
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats import qmc

from coursekit.core.arrays import Floats
from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.complaints import near, require
from coursekit.teaching.checker.estimates import Expected, gain, judge_error_bar, require_budget
from coursekit.teaching.checker.recording import Recorded
from coursekit.teaching.checker.registry import exercise
from coursekit.teaching.checker.returned import estimate_and_error


def _independence(x: Floats, y: Floats) -> float:
    """The p-value of a chi-square test that pairs are uniform in the square."""
    return float(stats.chisquare(np.histogram2d(x, y, 4, [(0, 1), (0, 1)])[0].ravel()).pvalue)


def _latin_hypercube(attempt: Attempt, n: int, d: int) -> Floats:
    u = attempt.array((n, d), n, d, attempt.rng)
    require(
        (np.sort(np.floor(n * u), axis=0) == np.arange(n)[:, None]).all(),
        f"Each column needs exactly one value in each of the {n} equal slices of (0, 1).",
    )
    return u


@exercise("15.1", "latin(n, d, rng)", without="ck.* qmc.LatinHypercube.*")
def latin(attempt: Attempt) -> str:
    """Hints:
    1. Build one column at a time: a random order of the n slices, and a uniform in each.
    2. A column is `(rng.permutation(n) + rng.random(n)) / n`. Each needs its own permutation.
    """
    attempt.case = "With n=300 and d=2"
    _latin_hypercube(attempt, 300, 2)
    # Averages are unbiased just when a point picked at random is uniform in the cube.
    attempt.case = "With n=4 and d=3, taking one point at random from each of many calls"
    rows = attempt.rng.integers(4, size=attempt.size(3000, 300))
    u = np.array([_latin_hypercube(attempt, 4, 3)[row] for row in rows])
    places = 4 * u % 1
    require(
        not attempt.rejects(3 * min(stats.kstest(x, "uniform").pvalue for x in places.T)),
        "Its place within its slice is not uniform.",
        "Midpoints give a biased estimate." * near(places)(0.5),
    )
    for i, j in [(0, 1), (0, 2), (1, 2)]:
        require(
            not attempt.rejects(_independence(u[:, i], u[:, j])),
            f"Columns {i} and {j} are related. Shuffle each column separately.",
        )
        require(
            not attempt.rejects(_independence(places[:, i], places[:, j])),
            f"In columns {i} and {j}, a point's places within its slices are related, so it is "
            "not uniform in the cube. Each column needs a separate uniform.",
        )
    return "One point in every slice of every axis, and a point picked at random is uniform."


@exercise("15.2", "halton(n, bases)", without="ck.* qmc.Halton.* qmc.van_der_corput")
def halton(attempt: Attempt) -> str:
    """Hints:
    1. `i, digit = divmod(i, base)` peels off the digits of i, the last one first.
    2. The first digit peeled off is worth 1 / base, the next 1 / base**2, and so on.
    """
    primes = [2, 3, 5, 7, 11]
    reference = qmc.Halton(5, scramble=False).random(301)
    for n, bases in [(6, [2, 3]), (300, [11, 2, 5])]:
        attempt.case = f"With n={n} and bases={bases}"
        exact = reference[:, [primes.index(base) for base in bases]]
        points = attempt.array((n, len(bases)), n, bases)
        mistakes = {"Start from i = 0, which gives the origin.": exact[1 : n + 1]}
        attempt.equals("Your array", points, exact[:n], mistakes, atol=1e-9)
    return "Those are the Halton points, in both sets of bases."


def _curved(u: Any) -> Any:
    return np.exp(np.sum(u, axis=-1) / 2)


@exercise("15.3", "shifted_mean(h, points, shifts, rng)", without="ck.*")
def shifted_mean(attempt: Attempt) -> str:
    """Hints:
    1. One shift moves all the coordinates by the same amount. Is a shifted point then uniform in
       the cube? And which of the numbers in `values` are independent?
    2. Draw a shift for each coordinate, `rng.random(d)`. Average h over each shifted set, and take
       the standard error from those averages.
    """
    # Among many even points the bias from sliding along the diagonal is too slight to see.
    attempt.case = "With the two points (0, 0) and (0.5, 0.5), and h(u) = u1 * u2"
    args = (lambda u: np.prod(u, axis=-1), np.array([[0, 0], [0.5, 0.5]]))
    mean = np.mean([estimate_and_error(attempt.call(*args, 50, attempt.rng))[0] for _ in range(40)])
    require(  # The right answer, 1/4, is more than ten standard errors from either limit.
        abs(mean - 1 / 4) < 0.05,
        f"Your estimates average {mean:.2f}, and the exact value is 0.25.",
        "Each coordinate needs a shift of its own." * near(mean, atol=0.02)(1 / 3),
    )
    gains = []
    for m, steps, shifts, runs in [(34, [1, 21], 16, 2000), (101, [1, 40, 85], 24, 200)]:
        d = len(steps)
        attempt.case = f"With {m} points in {d} dimensions, and {shifts} shifts"
        points = np.outer(np.arange(m), steps) % m / m
        truth = (2 * math.expm1(0.5)) ** d
        plain = math.sqrt(((math.e - 1) ** d - truth**2) / m / shifts)
        averages = _curved((points + attempt.rng.random((2000, 1, d))) % 1).mean(axis=1)
        best = averages.std() / math.sqrt(shifts)
        scatters = {"That is plain Monte Carlo. Move a set's points by the same vector.": plain}
        factors = {"The points of one set are dependent: use the sets' averages.": plain / best}
        expected = Expected(truth, best, 1.5, {}, scatters, factors)
        require_budget(attempt, Recorded(_curved, d), (points,), shifts, m * shifts)
        error = judge_error_bar(attempt, (_curved, points), shifts, expected, "shifts", runs)
        gains.append(gain(plain, error))
    return f"Unbiased, with honest errors. You gain roughly {' and '.join(gains)}."


def _share(root: Floats) -> float:
    """The share of the path's total variance that the first two normals supply."""
    return float(np.sum(root[:, :2] ** 2) / np.sum(root**2))


@exercise("15.4", "path_root(times)")
def path_root(attempt: Attempt) -> str:
    """Hints:
    1. The covariance matrix is `np.minimum.outer(times, times)`. Column j of A adds the sum of its
       squares to the total variance.
    2. `np.linalg.eigh` lists the eigenvalues from the smallest up. Scale each eigenvector by the
       root of its eigenvalue, and reverse the columns.
    """
    for times in (np.arange(1, 13) / 12, np.arange(1, 8) ** 1.5, np.arange(1, 65) / 32):
        d, cov = len(times), np.minimum.outer(times, times)
        attempt.case = f"With {d} times, ending at {times[-1]:.3g}"
        root = attempt.array((d, d), times)
        advice = " Yours is transposed." if np.allclose(root.T @ root, cov) else ""
        require(np.allclose(root @ root.T, cov), f"A @ A.T must be the covariance matrix.{advice}")
        best = np.linalg.eigvalsh(cov)[-2:].sum() / times.sum()
        require(
            _share(root) >= 0.8,
            f"Your paths are right, but the first two normals supply only {_share(root):.0%} of "
            f"the variance. The best possible is {best:.0%}.",
        )
    return (
        f"Right, and with {d} times two normals supply {_share(root):.0%}; the best is {best:.0%}."
    )
