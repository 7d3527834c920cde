"""Least squares on controls, a block at a time, in a space that doesn't grow with the draws."""

import math

import numpy as np

from coursekit.core.arrays import Array, Floats
from coursekit.numerics.log_scale import to_float
from coursekit.numerics.running_means import RunningMeans


class Fit:
    """The regression of y on gaps c - m, from their means and their sums of products, y last.

    Attributes
    ----------
    b, gap : ndarray
        Each control's coefficient, and its mean gap. Controls that repeat share a coefficient.
    y_bar, se : float
        The mean of y, and the standard error of ``y_bar - b @ gap``; in multiples of ``unit``.
    axes : ndarray
        Its columns combine the controls into uncorrelated ones, as many as really differ.
    contradicted : bool
        Whether a combination of the controls that never varies is away from its stated mean.
    """

    def __init__(self, n: int, means: Floats, products: Floats, unit: float) -> None:
        self.n, self.gap, self.lengths = n, means[:-1], np.sqrt(np.diag(products)[:-1])
        # The controls come scaled to a size of about 1, so less than this is only rounding.
        varies = self.lengths > 1e-14 * math.sqrt(n)
        scale = np.where(varies, 1 / np.where(varies, self.lengths, 1), 0)
        sizes, directions = np.linalg.eigh(products[:-1, :-1] * np.outer(scale, scale))
        real = sizes > 1e-12
        self.axes = scale[:, None] * directions[:, real] / np.sqrt(sizes[real])
        explained, offset = products[-1, :-1] @ self.axes, self.gap @ self.axes
        self.b, self.y_bar = unit * (self.axes @ explained), unit * float(means[-1])
        spare = max(1, n - 1 - len(explained))
        variance = max(0.0, products[-1, -1] - explained @ explained) / spare
        # The second term is the price of having estimated b.
        self.se = unit * math.sqrt(variance * (1 / n + offset @ offset))
        stray = abs((self.gap * scale) @ directions[:, ~real]) * math.sqrt(n)
        self.contradicted = bool((stray > 1e-5).any() or (abs(self.gap[~varies]) > 1e-9).any())


class RunningRegression(RunningMeans):
    """Running means of y and of controls whose stated means are ``m``. A control is a row.

    Draws aren't kept, so a fit to the first block gives residuals that can be examined as they
    pass. Regressing those on the controls then completes the fit to all the draws.
    """

    def __init__(self, m: Floats) -> None:
        super().__init__(joint=[*range(len(m)), "residual"], unsorted=range(len(m)))
        self.m = m

    def add(self, y: Array, c: list[Array]) -> None:  # type: ignore[override]
        """Add a block of values of y, and of each control."""
        if not self.columns:
            self._fit_first_block(y, np.array(c, dtype=float))
        gaps = self.gaps(c)
        self.update({"y": y, "residual": self.residuals(y, gaps), **dict(enumerate(gaps))})

    def gaps(self, c: Array | list[Array]) -> Floats:
        """c - m, with each control in units of its own size."""
        gaps = np.array(c, dtype=float)
        gaps -= self.m[:, None]
        gaps /= self.units[:, None]
        return gaps

    def residuals(self, y: Array, gaps: Floats) -> Floats:
        """What the fit to the first block leaves of y."""
        return y - self._intercept - self._first_b @ gaps

    def fit(self) -> Fit:
        """The fit to all the draws."""
        units = np.array([to_float(1, self[name].power) for name in self.joint])
        units[-1] /= self._unit
        means = units * [self[name].mean for name in self.joint]
        fit = Fit(self["y"].n, means, self.products * np.outer(units, units), self._unit)
        fit.b += self._first_b
        fit.y_bar += self._intercept + self._first_b @ fit.gap
        return fit

    def _fit_first_block(self, y: Array, c: Floats) -> None:
        # In these units no square can overflow.
        sizes, self._unit = np.maximum(abs(c).max(axis=1), abs(self.m)), float(abs(y).max()) or 1.0
        self.units = np.where(sizes > 0, sizes, 1.0)
        self.first_gaps = self.gaps(c)
        rows = np.vstack([self.first_gaps, y / self._unit])
        # Taking off the first draw leaves a constant control with deviations of exactly 0.
        deviations = rows - rows[:, :1]
        offset = deviations.mean(axis=1)
        deviations -= offset[:, None]
        fit = Fit(len(y), rows[:, 0] + offset, deviations @ deviations.T, self._unit)
        self._first_b, self._intercept = fit.b, fit.y_bar - fit.b @ fit.gap
