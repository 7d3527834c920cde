"""Checks for the exercises on quasi-Monte Carlo."""

import math
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats import qmc

from coursekit.core.arrays import Floats
from coursekit.teaching.checker.attempt import Attempt, require
from coursekit.teaching.checker.efficiency import estimate_and_error
from coursekit.teaching.checker.error_bars import Counted, judge_reduction
from coursekit.teaching.checker.registry import exercise


def _independence(x: Floats, y: Floats) -> float:
    """The p-value of a chi-square test that two columns of uniforms are independent."""
    counts = np.histogram2d(x, y, 4, [(0, 1), (0, 1)])[0]
    return float(stats.chi2_contingency(counts).pvalue)


@exercise(
    "15.1",
    "latin(n, d, rng)",
    hints=[
        "Build one column at a time: a random order of the n slices, and a uniform in each.",
        "A column is `(rng.permutation(n) + rng.random(n)) / n`. Each needs its own permutation.",
    ],
)
def latin(attempt: Attempt) -> str:
    for n, d in [(7, 2), (1000, 3)]:
        attempt.case = f"With n={n} and d={d}"
        u = attempt.array((n, d), n, d, attempt.rng)
        slices, places = np.divmod(n * u, 1)
        require(
            (np.sort(slices, axis=0) == np.arange(n)[:, None]).all(),
            f"Each column needs exactly one value in each of the {n} equal slices of (0, 1).",
        )
    require(
        stats.kstest(places.ravel(), "uniform").pvalue > attempt.level(),
        "Within its slice each value should be uniform, and independent of the others. "
        "Midpoints give a biased estimate.",
    )
    for i, j in [(0, 1), (0, 2), (1, 2)]:
        require(
            _independence(u[:, i], u[:, j]) > attempt.level(),
            f"Columns {i} and {j} are related. Shuffle each column separately.",
        )
        require(
            _independence(places[:, i], places[:, j]) > attempt.level(),
            f"In columns {i} and {j}, a point's places within its slices are related, so it is "
            "not uniform in the cube. Draw a separate uniform for every entry.",
        )
    return (
        "One point in every slice of every axis, uniform within it, and the columns are unrelated."
    )


@exercise(
    "15.2",
    "halton(n, bases)",
    hints=[
        "`i, digit = divmod(i, base)` peels off the digits of i, the last one first.",
        "The first digit peeled off is worth 1 / base, the next 1 / base**2, and so on.",
    ],
)
def halton(attempt: Attempt) -> str:
    primes = [2, 3, 5, 7, 11]
    reference = qmc.Halton(5, scramble=False).random(301)
    for n, bases in [(6, [2, 3]), (300, [11, 2, 5])]:
        attempt.case = f"With n={n} and bases={bases}"
        exact = reference[:, [primes.index(base) for base in bases]]
        points = attempt.array((n, len(bases)), n, list(bases))
        require(
            not np.allclose(points, exact[1 : n + 1]), "Start from i = 0, which gives the origin."
        )
        i = int(abs(points - exact[:n]).max(axis=1).argmax())
        require(
            np.allclose(points, exact[:n], rtol=0, atol=1e-9),
            f"Point {i} should be {exact[i].round(6).tolist()}, not {points[i].round(6).tolist()}.",
        )
    return "Those are the Halton points, in both sets of bases."


def _slope(u: Any) -> Any:
    return np.exp(np.sum(u, axis=-1) / 2)


@exercise(
    "15.3",
    "shifted_mean(h, points, shifts, rng)",
    hints=[
        "One shift moves all the coordinates by the same amount. Is a shifted point then uniform "
        "in the cube? And which of the numbers in `values` are independent?",
        "Draw a shift for each coordinate, `rng.random(d)`. Average h over each shifted set, and "
        "take the standard error from those averages.",
    ],
)
def shifted_mean(attempt: Attempt) -> str:
    # Among many even points the bias from sliding along the diagonal is too slight to see.
    attempt.case = "With the two points (0, 0) and (0.5, 0.5), and h(u) = u1 * u2"
    args: tuple[Any, ...] = (lambda u: np.prod(u, axis=-1), np.array([[0, 0], [0.5, 0.5]]))
    mean = np.mean([estimate_and_error(attempt.call(*args, 50, attempt.rng))[0] for _ in range(40)])
    require(  # The right answer, 1/4, is more than ten standard errors from this limit.
        mean < 0.3,
        f"Your estimates average {mean:.2f}, and the exact value is 0.25. Each coordinate needs a "
        "shift of its own.",
    )
    gains, shifts = [], 12
    for m, steps in [(89, [1, 55]), (101, [1, 40, 85])]:
        d = len(steps)
        attempt.case = f"With {m} points in {d} dimensions, and {shifts} shifts"
        points = np.outer(np.arange(m), steps) % m / m
        points.flags.writeable = False
        truth = (2 * math.expm1(0.5)) ** d
        plain = math.sqrt(((math.e - 1) ** d - truth**2) / m / shifts)
        averages = _slope((points + attempt.rng.random((2000, 1, d))) % 1).mean(axis=1)
        best = averages.std() / math.sqrt(shifts)
        factors = {"The points of one set are dependent: use the sets' averages.": plain / best}
        args, advice = (Counted(_slope), points), "Move all the points of a set by the same vector."
        errors, budget = (best, plain), m * shifts
        gains.append(judge_reduction(attempt, args, shifts, truth, errors, advice, factors, budget))
    return f"Unbiased, with honest errors. You gain roughly {' and '.join(gains)}."


def _share(root: Floats) -> float:
    """The share of the path's total variance that the first two normals supply."""
    return float(np.sum(root[:, :2] ** 2) / np.sum(root**2))


@exercise(
    "15.4",
    "path_root(times)",
    hints=[
        "The covariance matrix is `np.minimum.outer(times, times)`. Column j of A adds the sum of "
        "its squares to the total variance.",
        "`np.linalg.eigh` lists the eigenvalues from the smallest up. Scale each eigenvector by "
        "the root of its eigenvalue, and reverse the columns.",
    ],
)
def path_root(attempt: Attempt) -> str:
    for times in (np.arange(1, 13) / 12, np.arange(1, 8) ** 1.5, np.arange(1, 65) / 32):
        d, cov = len(times), np.minimum.outer(times, times)
        attempt.case = f"With {d} times, ending at {times[-1]:.3g}"
        root = attempt.array((d, d), times.copy())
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
