"""Short summaries of blocks of terms, which add up to the summary of a whole run."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Floats

KEPT = 1024  # So many of the lowest and of the highest terms are kept, for judging the tails.
_LOG_2 = math.log(2)
_NO_SIZE = -(2**62)  # The power for terms that are all zero, so that any other power wins.


@dataclass(frozen=True, eq=False)
class Summary:
    """All that an estimate needs to know about its terms, in a space that doesn't grow with them.

    Make one with `of` or `of_logs`, and merge two with ``+``. The numbers are held in units of
    ``2**power``, chosen to make the largest term about 1, so nothing overflows or underflows.

    Attributes
    ----------
    n, hits : int
        The number of terms, and of those that are not zero.
    mean, squares, total_size : float
        Their mean, the sum of their squared distances from it, and the sum of their sizes.
    lowest, highest : ndarray
        The most extreme terms on each side, in increasing order.
    hit_worth : float
        If the terms are answers to a yes-or-no question, what a yes counts for; otherwise 0.

    Examples
    --------
    >>> both = Summary.of([1, 2, 3]) + Summary.of([4, 5])
    >>> both.n, both.value, both.variance
    (5, 3.0, 2.5)
    >>> round(Summary.of_logs([-2000, -2000]).log_size, 9)
    -2000.0
    """

    n: int
    hits: int
    power: int
    mean: float
    squares: float
    total_size: float
    lowest: Floats
    highest: Floats
    hit_worth: float = 0.0

    @staticmethod
    def of(terms: ArrayLike) -> "Summary":
        """Summarise finite numbers, or booleans."""
        terms = np.asarray(terms)
        scaled, power = in_units(terms.astype(float, copy=False))
        return _summary(scaled, power, float(terms.dtype.kind == "b"))

    @staticmethod
    def of_logs(log_sizes: ArrayLike, signs: ArrayLike = 1.0) -> "Summary":
        """Summarise the terms ``signs * exp(log_sizes)``. A log of ``-inf`` is a term of zero."""
        return _summary(*logs_in_units(log_sizes, signs))

    def __add__(self, other: "Summary") -> "Summary":
        power = max(self.power, other.power)
        a, b, n = self._in(power), other._in(power), self.n + other.n
        # Working with the gap between the means avoids the cancellation in E[X^2] - E[X]^2.
        gap = b.mean - a.mean
        return Summary(
            n,
            a.hits + b.hits,
            power,
            a.mean + gap * (b.n / n),
            a.squares + b.squares + gap**2 * (a.n * b.n / n),
            a.total_size + b.total_size,
            np.sort(np.concatenate([a.lowest, b.lowest]))[:KEPT],
            np.sort(np.concatenate([a.highest, b.highest]))[-KEPT:],
            a.hit_worth if a.hit_worth == b.hit_worth else 0.0,
        )

    def times(self, factor: float) -> "Summary":
        """The summary of the same terms, each multiplied by ``factor``, which is not 0."""
        part, shift = math.frexp(factor)
        part, shift = 2 * part, shift - 1
        top = max(abs(self.lowest[0]), abs(self.highest[-1]))
        if abs(part) * top > 1:
            part, shift = part / 2, shift + 1
        scaled = self._scaled(part, self.power + shift if self.hits else _NO_SIZE)
        return replace(scaled, hit_worth=self.hit_worth * factor)

    @property
    def value(self) -> float:
        """The mean of the terms, as an ordinary float."""
        return ordinary(self.mean, self.power)

    @property
    def variance(self) -> float:
        """The sample variance of the terms, as an ordinary float."""
        return ordinary(self.squares / (self.n - 1), 2 * self.power) if self.n > 1 else math.inf

    @property
    def error(self) -> float:
        """The standard error of `mean`, in the same units."""
        return math.sqrt(self.squares / (self.n - 1) / self.n) if self.n > 1 else math.inf

    @property
    def log_size(self) -> float:
        """The log of the size of the mean."""
        return math.log(abs(self.mean)) + self.power * _LOG_2 if self.mean else -math.inf

    @property
    def effective_size(self) -> float:
        """(sum |t|)^2 / sum t^2: for weights their ESS, and for an indicator the number of hits."""
        return self.total_size**2 / (self.squares + self.n * self.mean**2) if self.hits else 0.0

    def _in(self, power: int) -> "Summary":
        return self if power == self.power else self._scaled(ordinary(1, self.power - power), power)

    def _scaled(self, factor: float, power: int) -> "Summary":
        ends = self.lowest * factor, self.highest * factor
        lowest, highest = ends if factor >= 0 else (ends[1][::-1], ends[0][::-1])
        return replace(
            self,
            power=power,
            mean=self.mean * factor,
            squares=self.squares * factor**2,
            total_size=self.total_size * abs(factor),
            lowest=lowest,
            highest=highest,
        )


@dataclass(frozen=True, eq=False)
class Pair:
    """Summaries of two terms from each draw, and the sum of the products of their deviations.

    A ratio of two averages needs this for its error. ``cross`` is in the product of their units.
    """

    first: Summary
    second: Summary
    cross: float

    @staticmethod
    def of(first: tuple[Floats, int], second: tuple[Floats, int]) -> "Pair":
        """Summarise two results of `in_units` or `logs_in_units`."""
        a, b = _summary(*first), _summary(*second)
        return Pair(a, b, float(np.sum((first[0] - a.mean) * (second[0] - b.mean))))

    @property
    def n(self) -> int:
        """The number of draws."""
        return self.first.n

    def __add__(self, other: "Pair") -> "Pair":
        first, second = self.first + other.first, self.second + other.second
        cross = 0.0
        for part in (self, other):
            a, b = part.first._in(first.power), part.second._in(second.power)
            shift = part.first.power - first.power + part.second.power - second.power
            cross += ordinary(part.cross, shift)
            cross += part.n * (a.mean - first.mean) * (b.mean - second.mean)
        return Pair(first, second, cross)


def in_units(terms: Floats) -> tuple[Floats, int]:
    """Write terms as ``scaled * 2**power``, with the largest about 1. This loses no digits."""
    top = float(max(terms.max(), -terms.min()))
    if not math.isfinite(top):
        raise ValueError("A term of the average is NaN or infinite, so the average is too.")
    if top == 0:
        return terms, _NO_SIZE
    power = math.frexp(top)[1]
    return (terms * 2.0**-power if abs(power) < 1000 else np.ldexp(terms, -power)), power


def logs_in_units(log_sizes: ArrayLike, signs: ArrayLike = 1.0) -> tuple[Floats, int]:
    """Like `in_units`, for the terms ``signs * exp(log_sizes)``."""
    logs = np.where(np.equal(signs, 0), -np.inf, np.asarray(log_sizes, dtype=float))
    top = float(logs.max())
    if not top < 1e15:
        raise ValueError("A term of the average is NaN or infinite, so the average is too.")
    if top < -1e15:  # Logs this large have no decimals left.
        return np.zeros(logs.shape), _NO_SIZE
    power = math.ceil(top / _LOG_2)
    return np.exp(logs - power * _LOG_2) * np.asarray(signs), power


def ordinary(number: float, power: int) -> float:
    """``number * 2**power``, which is zero or infinite if no float can hold it."""
    try:
        return math.ldexp(number, max(-5000, min(5000, power)))
    except OverflowError:
        return math.copysign(math.inf, number)


def _summary(scaled: Floats, power: int, hit_worth: float = 0.0) -> Summary:
    # numpy's sort is no slower than picking out the two ends separately.
    ordered = np.sort(scaled)
    # The middle term is taken off first, so that equal terms have exactly their own mean.
    middle = ordered[len(ordered) // 2]
    deviations = scaled - middle
    offset = deviations.mean()
    deviations -= offset
    return Summary(
        len(scaled),
        int(np.count_nonzero(scaled != 0)),
        power,
        float(middle + offset),
        float(np.square(deviations, out=deviations).sum()),
        float(np.abs(scaled).sum()),
        ordered[:KEPT].copy(),
        ordered[-KEPT:].copy(),
        hit_worth,
    )
