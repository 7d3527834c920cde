"""Tests of whether numbers behave like independent uniform draws (lecture 01)."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from coursekit.core.arguments import checked_uniforms
from coursekit.core.arrays import Array, Floats

if TYPE_CHECKING:
    import pandas as pd


FEWEST = 1000  # With fewer, the approximations behind the p-values grow poor.
_MOST_BIRTHDAYS = 2**18  # More would need over 24 bits a number, which float32 does not have.
_SUSPECT_BELOW, _FAIL_BELOW = 1e-3, 1e-6


class Outcome(NamedTuple):
    statistic: float
    expected: float
    p_value: float


def randomness_report(u: ArrayLike) -> "pd.DataFrame":
    """Put a sequence through six tests that independent uniform numbers should pass.

    ==================  ==============================================================
    chi-square          counts in 100 equal bins
    Kolmogorov-Smirnov  the largest gap between the empirical and the uniform CDF
    runs                the number of unbroken stretches above or below 1/2
    serial pairs        counts of non-overlapping pairs in a grid over the square
    serial triples      counts of non-overlapping triples in a grid over the cube
    birthday spacings   repeated gaps between "birthdays", each made from a pair
    ==================  ==============================================================

    Parameters
    ----------
    u : array
        At least 1,000 numbers from 0 to 1, in the order in which they were made. Don't round
        them: the birthday test reads up to 24 binary digits of each.

    Returns
    -------
    DataFrame
        One row a test: its ``statistic``, the value ``expected`` of it, the ``p_value``, and a
        ``verdict`` of "pass", "suspect" (p below 0.001) or "fail" (p below 1e-6).

    Notes
    -----
    For a good generator each p-value is close to uniform, so 1% of them fall below 0.01. The runs
    and birthday statistics are small counts or move in steps, and err on the side of passing.
    A chi-square, Kolmogorov-Smirnov or serial p-value very near 1 means that the numbers are
    spread too evenly, so for those tests the verdict judges 1 - p in the same way as p.

    References
    ----------
    G. Marsaglia (1968), Random numbers fall mainly in the planes, *Proceedings of the National
    Academy of Sciences*.

    A. B. Owen (2013), *Monte Carlo Theory, Methods and Examples*, chapter 3.

    Examples
    --------
    >>> from coursekit import LCG
    >>> verdict = randomness_report(LCG.randu(1).random(100_000))["verdict"]
    >>> verdict["chi-square"], verdict["serial triples"]
    ('pass', 'fail')
    """
    import pandas as pd

    u = checked_uniforms(u, FEWEST)
    outcomes = {
        "chi-square": equal_cells(u, 1),
        "Kolmogorov-Smirnov": kolmogorov_smirnov(u),
        "runs": runs(u),
        "serial pairs": equal_cells(u, 2),
        "serial triples": equal_cells(u, 3),
        "birthday spacings": birthday_spacings(u),
    }
    report = pd.DataFrame(list(outcomes.values()), index=pd.Index(list(outcomes), name="test"))
    report["verdict"] = [_grade(test, outcome.p_value) for test, outcome in outcomes.items()]
    return report


def equal_cells(u: Floats, d: int) -> Outcome:
    """Pearson's test that successive groups of ``d`` numbers fill a grid evenly."""
    n = len(u) // d
    side = min(100, int((n / 10) ** (1 / d) + 1e-9))  # so that each cell expects 10 or more
    k = side**d
    N = np.bincount(_cell_numbers(u, d, side), minlength=k)
    X2 = float(np.sum((N - n / k) ** 2) / (n / k))  # the sum of (N_j - n/k)^2 / (n/k)
    return Outcome(X2, k - 1, float(stats.chi2.sf(X2, k - 1)))


def kolmogorov_smirnov(u: Floats) -> Outcome:
    """Test the largest gap between the empirical CDF and the uniform one."""
    n = len(u)
    gap = float(np.abs(np.sort(u) - (np.arange(n) + 0.5) / n).max() + 0.5 / n)
    # The limit for large n, with its first correction. The exact law can take seconds.
    shift = 1 / (6 * math.sqrt(n))
    mean = (math.sqrt(math.pi / 2) * math.log(2) - shift) / math.sqrt(n)
    return Outcome(gap, mean, float(stats.kstwobign.sf(math.sqrt(n) * gap + shift)))


def runs(u: Floats) -> Outcome:
    """Test the number of runs: each number starts a new one with chance 1/2, independently."""
    high, chances = u >= 0.5, len(u) - 1
    changes = int(np.sum(high[1:] != high[:-1]))
    p_value = 2 * stats.binom.cdf(min(changes, chances - changes), chances, 0.5)
    return Outcome(changes + 1, chances / 2 + 1, min(1.0, float(p_value)))


def birthday_spacings(u: Floats) -> Outcome:
    """Test how many of the gaps between sorted birthdays equal another gap.

    For n birthdays in a year of k days, the count is nearly Poisson with mean n^3 / (4k).
    A long sequence fills several years, and their counts are added.
    """
    years = math.ceil(len(u) // 2 / _MOST_BIRTHDAYS)
    n = len(u) // 2 // years
    side = 2 ** math.ceil(math.log2(n**3 / 64) / 2)  # which puts that mean between 4 and 16
    birthdays = _cell_numbers(u, 2, side)[: years * n].reshape(years, n)
    gaps = np.sort(np.diff(np.sort(birthdays)))
    repeats = int(np.sum(gaps[:, 1:] == gaps[:, :-1]))
    pairs = n**3 / (4 * side**2)
    # Three equal gaps are three pairs but only two repeats, which shows when n is small.
    mean = years * pairs * (1 - 8 * pairs / (9 * n))
    return Outcome(repeats, mean, float(stats.poisson.sf(repeats - 1, mean)))


def _cell_numbers(u: Floats, d: int, side: int) -> Array:
    """Number the cells of a grid, and say which holds each successive group of ``d`` numbers."""
    digits = np.minimum((u[: len(u) // d * d] * side).astype(np.int64), side - 1)
    return digits.reshape(-1, d) @ side ** np.arange(d, dtype=np.int64)


def _grade(test: str, p_value: float) -> str:
    if test not in ("runs", "birthday spacings"):  # These two can give 1 by ordinary luck.
        p_value = min(p_value, 1 - p_value)
    return "fail" if p_value < _FAIL_BELOW else "suspect" if p_value < _SUSPECT_BELOW else "pass"
