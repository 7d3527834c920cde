"""Least squares on controls, a block at a time, in a space that doesn't grow with the draws."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from coursekit.core.arrays import Floats

_FALSE_ALARM = 1e-6


@dataclass(frozen=True, eq=False)
class Moments:
    """The means of some columns, and the sums of products of their deviations."""

    n: int
    mean: Floats
    products: Floats

    @staticmethod
    def of(columns: Floats) -> "Moments":
        """Summarise a table with one row a draw."""
        # Taking off a row first leaves a constant column with deviations of exactly 0.
        shifted = columns - columns[0]
        offset = shifted.mean(axis=0)
        shifted -= offset
        return Moments(len(columns), columns[0] + offset, shifted.T @ shifted)

    def __add__(self, other: "Moments") -> "Moments":
        n, gap = self.n + other.n, other.mean - self.mean
        between = np.outer(gap, gap) * (self.n * other.n / n)
        return Moments(n, self.mean + gap * (other.n / n), self.products + other.products + between)


class Fit:
    """The regression of the last column on the others: controls, less their stated means.

    Attributes
    ----------
    slopes : ndarray
        One for each control. Controls that repeat each other share a slope between them.
    value, se : float
        The height of the fit where every control is at its stated mean, and its standard error.
    axes : ndarray
        Its columns combine the controls into uncorrelated ones, as many as really differ.
    """

    def __init__(self, moments: Moments) -> None:
        n, gap, products = moments.n, moments.mean[:-1], moments.products
        lengths = np.sqrt(np.diag(products)[:-1])
        # The controls come scaled to a size of about 1, so less than this is only rounding.
        varies = lengths > 1e-14 * math.sqrt(n)
        scale = np.where(varies, 1 / np.where(varies, lengths, 1), 0)
        sizes, directions = np.linalg.eigh(products[:-1, :-1] * np.outer(scale, scale))
        real = sizes > 1e-12
        self.axes = scale[:, None] * directions[:, real] / np.sqrt(sizes[real])
        explained, offset = products[-1, :-1] @ self.axes, gap @ self.axes
        self.slopes = self.axes @ explained
        self.value = float(moments.mean[-1] - self.slopes @ gap)
        spare = max(1, n - 1 - len(explained))
        variance = max(0.0, products[-1, -1] - explained @ explained) / spare
        # The second term is the price of having estimated the slopes.
        self.se = math.sqrt(variance * (1 / n + offset @ offset))
        self._distance = n * (n - 1) * float(offset @ offset)
        # What never varies must sit exactly on its stated mean.
        stray = abs((gap * scale) @ directions[:, ~real]) * math.sqrt(n)
        self._contradicted = bool((stray > 1e-5).any() or (abs(gap[~varies]) > 1e-9).any())

    def means_are_credible(self, sample: Floats) -> bool:
        """Whether chance can explain the gaps between the controls' averages and stated means.

        This is an F test. A long-tailed control's variance is poorly known, so the degrees of
        freedom are the effective number of rows of ``sample`` that share in that variance.
        """
        rank = self.axes.shape[1]
        if self._contradicted or not rank:
            return not self._contradicted
        reach = np.square((sample - sample.mean(axis=0)) @ self.axes).sum(axis=1)
        freedom = reach.sum() ** 2 / np.square(reach).sum() if reach.any() else 1.0
        return bool(special.fdtrc(rank, max(1, freedom / 2), self._distance / rank) > _FALSE_ALARM)
