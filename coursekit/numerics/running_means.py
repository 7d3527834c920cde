"""Averages and regressions, built up a block at a time in a space that doesn't grow."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from coursekit.core.arrays import Array, Floats
from coursekit.numerics.integrands import Integrand
from coursekit.numerics.log_scale import LOG_2, Exp, ScaledEstimate, scaled, to_float

KEPT = 1024  # So many of the lowest and of the highest terms are kept, for judging the tails.
NO_WEIGHT = (
    "Every draw has weight 0: none landed where the target's density is positive. Move the "
    "proposal to where the target lives, and give a Density as logpdf= if it underflows."
)


class Summary(NamedTuple):
    """One column of terms, in units of ``2**power`` that make the largest about 1."""

    n: int
    hits: int  # the number of terms that are not zero
    power: int
    mean: float
    squares: float  # the sum of their squared distances from the mean
    total_size: float  # the sum of their sizes
    lowest: Floats  # the most extreme terms on each side, in increasing order
    highest: Floats
    boolean: bool  # Only for True or False do we know what an unseen hit would be worth.

    @property
    def error(self) -> float:
        """The standard error of `mean`, s / sqrt(n)."""
        return math.sqrt(self.squares / (self.n - 1) / self.n) if self.n > 1 else math.inf

    @property
    def estimate(self) -> ScaledEstimate:
        return ScaledEstimate(self.mean, self.error, self.n, self.power)

    @property
    def log_size(self) -> float:
        """The log of the size of the mean."""
        return math.log(abs(self.mean)) + self.power * LOG_2 if self.mean else -math.inf

    @property
    def effective_size(self) -> float:
        """(sum |t|)^2 / sum t^2: for weights their ESS, and for an indicator the number of hits."""
        return self.total_size**2 / (self.squares + self.n * self.mean**2) if self.hits else 0.0

    @property
    def extent(self) -> tuple[float, float]:
        """The lowest and the highest term, as ordinary floats."""
        return to_float(self.lowest[0], self.power), to_float(self.highest[-1], self.power)

    @property
    def rounding(self) -> float:
        """The error that a term may have from rounding, if it passed through its log."""
        return 2.0**-52 * (4 + abs(self.power)) * abs(self.mean)

    @property
    def is_constant(self) -> bool:
        """Whether the terms are equal, but for rounding."""
        return self.highest[-1] - self.lowest[0] <= 64 * self.rounding

    @property
    def skewness(self) -> float:
        """The skewness of the terms; 0 if they are equal, or too many to have all been kept."""
        if self.n > KEPT or self.is_constant:
            return 0.0
        deviations = self.lowest - self.mean
        return float(np.mean(deviations**3) / np.mean(deviations**2) ** 1.5)


class RunningMeans:
    """Named columns of terms. Rounding depends only on the order in which blocks are added.

    The ``joint`` columns are always added together, and the sums of products of their deviations
    are kept in ``products``, each in the units of its two columns. The ``centred`` column is
    measured from its first block's median. ``unsorted`` ones keep no extremes, which is quicker.
    """

    def __init__(
        self, *, joint: Sequence[Any] = (), centred: str = "", unsorted: Sequence[Any] = ()
    ) -> None:
        self.columns: dict[Any, Summary] = {}
        self.joint, self.products = joint, np.zeros((len(joint), len(joint)))
        self.centred, self.centre, self.unsorted = centred, 0.0, unsorted

    def __getitem__(self, name: Any) -> Summary:
        return self.columns[name]

    def add(self, **columns: Any) -> None:
        """Add a block. Each column is an array, an `Exp`, or the `Summary` of one."""
        if self.centred:
            if not self.columns:
                self.centre = float(np.median(columns[self.centred]))
            columns[self.centred] = columns[self.centred] - self.centre
        self.update(columns)

    def update(self, columns: Mapping[Any, Any]) -> None:
        """Like `add`, for names of any type, such as the numbers of strata."""
        block, merged, deviations = {}, {}, {}
        for name, terms in columns.items():
            if not isinstance(terms, Summary):
                terms, deviations[name] = _summary_and_deviations(terms, name not in self.unsorted)
            block[name] = terms
            merged[name] = _merged(self[name], terms) if name in self.columns else terms
        if self.joint:
            rows = np.array([deviations[name] for name in self.joint])
            products = self._about(merged, block, rows @ rows.T)
            if self.columns:
                products += self._about(merged, self.columns, self.products)
            self.products = products
        self.columns |= merged  # This comes last, so that an interrupt can't leave half a block.

    def mean(self, name: Any) -> ScaledEstimate:
        """The mean of a column, with its standard error s / sqrt(n)."""
        return self[name].estimate.plus(self.centre if name == self.centred else 0)

    def _about(self, whole: dict[Any, Summary], part: dict[Any, Summary], sums: Floats) -> Floats:
        """A part's sums of products, taken about the whole's means and in its units."""
        units = np.array([to_float(1, part[name].power - whole[name].power) for name in self.joint])
        gaps = units * [part[k].mean for k in self.joint] - [whole[k].mean for k in self.joint]
        return sums * np.outer(units, units) + part[self.joint[0]].n * np.outer(gaps, gaps)


class WeightedMeans(RunningMeans):
    """Running means of h w; to self-normalise, also of w, and of h where w is positive."""

    def __init__(self, self_normalize: bool) -> None:
        super().__init__(joint=("hw", "w") if self_normalize else ())
        self.self_normalize = self_normalize

    def add(self, hw: Exp, w: Exp) -> None:  # type: ignore[override]
        if not self.self_normalize:
            return self.update({"hw": hw})
        h, live = hw.factor, w.positive
        if not (self.columns and self["w"].hits) and (weights := scaled(w)[0]).any():
            # Measuring h from a first estimate keeps the digits of an h such as 1e9 + x.
            base = float(h[w.logs.argmax()])
            self.centre = base + float(np.average(h - base, weights=weights))
        values = {"h": h[live]} if live.any() else {}
        return self.update({"hw": (h - self.centre) * w, "w": w, **values})

    def ratio(self, numerator: str, denominator: str) -> ScaledEstimate:
        """mean(h w) / mean(w), with the delta method's standard error."""
        hw, w = self[numerator], self[denominator]
        if not w.hits:
            raise ValueError(NO_WEIGHT)
        # The error is that of the mean of w (h - ratio), divided by the mean of w.
        ratio = hw.mean / w.mean
        squares = hw.squares - 2 * ratio * self.products[0, 1] + ratio**2 * w.squares
        error = math.sqrt(max(squares, 0) / max(w.n - 1, 1) / w.n) / w.mean
        return ScaledEstimate(ratio, error, w.n, hw.power - w.power).plus(self.centre)


class Fit:
    """What is needed to regress y on the gaps c - m, from their means and covariances, y last.

    The columns of ``axes`` combine the controls into uncorrelated ones, as many as really differ.
    ``gap``, ``var_c`` and ``cov_yc`` are those of the combinations, so that each has its own
    b = ``cov_yc / var_c``. ``gaps`` and ``sds`` are the controls' own. y comes divided by ``unit``.
    """

    def __init__(self, n: int, means: Floats, cov: Floats, unit: float) -> None:
        self.n, self.gaps, self.sds = n, means[:-1], np.sqrt(np.diag(cov)[:-1])
        # The controls come scaled to a size of about 1, so less than this is only rounding.
        varies = self.sds > 1e-14
        scale = 1 / np.where(varies, self.sds, np.inf)
        sizes, directions = np.linalg.eigh(cov[:-1, :-1] * np.outer(scale, scale))
        real = sizes > 1e-12
        self.axes, self.var_c = scale[:, None] * directions[:, real], sizes[real]
        self.gap, cov_yc = self.gaps @ self.axes, cov[-1, :-1] @ self.axes
        self.y_bar, self.cov_yc = unit * float(means[-1]), unit * cov_yc
        unexplained = max(0.0, cov[-1, -1] - np.sum(cov_yc**2 / self.var_c))
        self.squared_gap = np.sum(self.gap**2 / self.var_c)  # It is the price of estimating b.
        spare = max(1, n - 1 - len(self.gap))
        self.se = unit * math.sqrt(unexplained * (1 + self.squared_gap) / spare)
        # A combination of the controls that never varies must be at its stated mean.
        stray = abs((self.gaps * scale) @ directions[:, ~real])
        self.contradicted = bool((stray > 1e-5).any() or (abs(self.gaps[~varies]) > 1e-9).any())


class Regression(RunningMeans):
    """Running means of y and of ``controls``, whose stated means are ``m``. Each is a row.

    Draws aren't kept, so a fit to the first block gives residuals that can be examined as they
    pass. Regressing those on the controls then completes the fit to all the draws.
    """

    def __init__(self, controls: list[Integrand], m: Floats) -> None:
        super().__init__(joint=[*range(len(m)), "residual"], unsorted=range(len(m)))
        self.controls, self.m = controls, m

    def add(self, y: Array, c: list[Array]) -> None:  # type: ignore[override]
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
        n = self["y"].n
        fit = Fit(n, means, self.products * np.outer(units, units) / n, self._unit)
        # That is for the residuals, so put back what the first block's fit took out of y.
        first_b = (self._first_b * fit.sds**2) @ fit.axes
        fit.cov_yc += first_b * fit.var_c
        fit.y_bar += self._intercept + first_b @ fit.gap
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
        fit = Fit(len(y), rows[:, 0] + offset, deviations @ deviations.T / len(y), self._unit)
        self._first_b = fit.axes @ (fit.cov_yc / fit.var_c)
        self._intercept = fit.y_bar - self._first_b @ fit.gaps


def summarise(terms: Any) -> Summary:
    """Summarise one block: finite numbers, booleans or an `Exp`."""
    return _summary_and_deviations(terms)[0]


def _summary_and_deviations(terms: Any, sort: bool = True) -> tuple[Summary, Floats]:
    terms = terms if isinstance(terms, Exp) else np.asarray(terms)
    x, power = scaled(terms)
    ordered = np.sort(x) if sort else x[:1]  # Sorting is no slower than picking out the two ends.
    # The middle term is taken off first, so that equal terms have exactly their own mean.
    middle, ends = ordered[len(ordered) // 2], (ordered[:KEPT].copy(), ordered[-KEPT:].copy())
    deviations = x - middle
    offset = deviations.sum() / len(x)
    deviations -= offset
    spare = ordered if sort else np.empty_like(x)
    squares = float(np.square(deviations, out=spare).sum())
    hits, size = int(np.count_nonzero(x != 0)), float(np.abs(x, out=spare).sum())
    mean, boolean = float(middle + offset), not isinstance(terms, Exp) and terms.dtype == bool
    return Summary(len(x), hits, power, mean, squares, size, *ends, boolean), deviations


def _merged(a: Summary, b: Summary) -> Summary:
    n, power = a.n + b.n, max(a.power, b.power)
    unit_a, unit_b = to_float(1, a.power - power), to_float(1, b.power - power)
    # Working with the gap between the means avoids the cancellation in E[X^2] - E[X]^2.
    gap = b.mean * unit_b - a.mean * unit_a
    return Summary(
        n,
        a.hits + b.hits,
        power,
        a.mean * unit_a + gap * (b.n / n),
        a.squares * unit_a**2 + b.squares * unit_b**2 + gap**2 * (a.n * b.n / n),
        a.total_size * unit_a + b.total_size * unit_b,
        np.sort(np.concatenate([a.lowest * unit_a, b.lowest * unit_b]))[:KEPT],
        np.sort(np.concatenate([a.highest * unit_a, b.highest * unit_b]))[-KEPT:],
        a.boolean and b.boolean,
    )
