"""The two ways of averaging with weights: dividing by n, or by the sum of the weights.

Each is a class whose ``block`` summarises some weighted draws and whose ``conclude`` turns the
merged summaries into an `Estimate`, so that fresh draws and stored ones get the same treatment.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from coursekit.core.arrays import Array, Floats
from coursekit.core.user_functions import describe_point
from coursekit.distributions.base import Distribution
from coursekit.numerics.engine import announce, conclude, from_units, interruption
from coursekit.numerics.integrands import never_varies, values_of
from coursekit.numerics.running_means import KEPT, Pair, Summary, logs_in_units, ordinary
from coursekit.reliability.averages import collapse, doubts, heavy_tail, is_constant, scarcity
from coursekit.reliability.heavy_tails import excesses, fit_tail
from coursekit.reliability.missed_regions import Survey
from coursekit.results.estimate import Estimate

NO_WEIGHT = (
    "Every draw has weight 0: none landed where the target's density is positive. Move the "
    "proposal to where the target lives, and give a Density as logpdf= if it underflows."
)


def log_ratio(f: Distribution, x: Array, log_g: Floats) -> Floats:
    """The log weights log(f/g) of the draws ``x``; ``-inf`` where ``f`` is zero."""
    with np.errstate(all="ignore"):
        log_f = np.asarray(f.logpdf(x), dtype=float)
        log_w = np.where(log_f == -np.inf, -np.inf, log_f - log_g)
    if not log_w.max() < np.inf:
        i = int(np.argmax(~(log_w < np.inf)))
        raise ValueError(
            f"The weight f/g has no finite value at x={describe_point(x[i])}, where log f is "
            f"{log_f[i]:.6g} and log g is {log_g[i]:.6g}. Check both densities there. If the draw "
            "was rounded onto a pole, work with a new variable, such as log x."
        )
    return log_w


class Ordinary:
    """The mean of h w, which is unbiased."""

    def __init__(self, h: Callable[[Any], Any]) -> None:
        self.h, self._yes_or_no = h, False

    def block(self, x: Array, log_w: Floats) -> Summary:
        heights = _heights(self.h, x, log_w)
        self._yes_or_no = heights.dtype == bool
        return Summary.of_logs(*_weighted(heights.astype(float), log_w))

    def conclude(self, terms: Summary, n: int, cells: Survey) -> Estimate:
        # Equal terms mean a perfect proposal, unless they only say "yes" every time.
        certain = self._yes_or_no and abs(terms.log_size) < 1e-9
        perfect = not certain or never_varies(self.h, cells.points[cells.log_f > -np.inf])
        seen = doubts(terms, weighted=True, may_be_constant=perfect)
        unit = terms.power * math.log(2) if terms.hits else cells.log_f.max(initial=0)
        unseen, for_ever = cells.omission(self.h, unit, terms.mean, terms.error, terms.n)
        also = [*cells.doubts, *([unseen] if unseen and (for_ever or not seen) else [])]
        return conclude(terms, n, weighted=True, may_be_constant=perfect, also=also)


@dataclass(frozen=True)
class Ratio:
    """The terms w (h - centre) and w, with the values of h at the draws that have any weight."""

    pair: Pair
    heights: Summary | None

    @property
    def n(self) -> int:
        return self.pair.n

    def __add__(self, other: "Ratio") -> "Ratio":
        a, b = self.heights, other.heights
        return Ratio(self.pair + other.pair, a + b if a and b else a or b)


class SelfNormalised:
    """The sum of h w over the sum of w, in which any constant factor in the weights cancels."""

    def __init__(self, h: Callable[[Any], Any]) -> None:
        self.h = h
        self._centre: float | None = None

    def block(self, x: Array, log_w: Floats) -> Ratio:
        heights, weights, live = _heights(self.h, x, log_w), logs_in_units(log_w), log_w > -np.inf
        if self._centre is None and weights[0].any():
            # Measuring h from a first estimate keeps the digits of an h such as 1e9 + x.
            base = float(heights[log_w.argmax()])
            self._centre = base + float(np.average(heights - base, weights=weights[0]))
        terms = logs_in_units(*_weighted(heights - (self._centre or 0.0), log_w))
        return Ratio(Pair.of(terms, weights), Summary.of(heights[live]) if live.any() else None)

    def conclude(self, ratio: Ratio, n: int, cells: Survey) -> Estimate:
        top, weights, heights = ratio.pair.first, ratio.pair.second, ratio.heights
        if heights is None or self._centre is None:
            raise ValueError(NO_WEIGHT)
        # The delta method: the error is that of the mean of w (h - estimate), over the mean of w.
        shift, power = top.mean / weights.mean, top.power - weights.power
        squares = top.squares - 2 * shift * ratio.pair.cross + shift**2 * weights.squares
        error = math.sqrt(max(squares, 0) / max(ratio.n - 1, 1) / ratio.n) / weights.mean
        value, se = self._centre + ordinary(shift, power), ordinary(error, power)

        constant = is_constant(heights) and never_varies(
            self.h, cells.points[cells.log_f > -np.inf]
        )
        seen = weight_trouble(weights) or scarcity(heights, True, constant)
        if not is_constant(heights):
            seen = seen or heavy_tail(top, True) or collapse(top, True)
        estimate = Estimate(value, se, ratio.n)
        if is_constant(heights) and seen:
            estimate = Estimate(value, math.inf, ratio.n)
        elif self._centre == 0:  # The answer may be too small for a float.
            estimate = from_units(shift, error, power, ratio.n)

        unit = weights.log_size + (power if top.hits else 0) * math.log(2)
        unseen, for_ever = cells.omission(
            lambda x: np.asarray(self.h(x)) - value, unit, 0, error, ratio.n
        )
        unseen = None if constant else unseen
        found = [unseen if for_ever or not seen else None, seen, *interruption(ratio.n, n)]
        return announce(estimate, filter(None, found))


def weight_trouble(weights: Summary) -> str | None:
    """Complain if the weights' own sum, by which self-normalising divides, can't be trusted."""
    return (
        collapse(weights, True)
        or heavy_tail(weights, True)
        or (scarcity(weights, True) if weights.hits < 10 else None)
    )


def upper_pareto_k(sizes: Summary) -> float:
    """The Pareto k of the largest of some weights, or ``-inf`` if they have no tail to fit.

    The smallest are left out. They can straggle towards 0 as a heavy tail would, but do no harm.
    """
    length = int(min(sizes.hits / 5, 3 * math.sqrt(sizes.hits), KEPT - 1))
    above = excesses(sizes.highest[-length - 1 :])
    return fit_tail(above).k if len(above) >= 15 and not is_constant(sizes) else -math.inf


def _heights(h: Callable[[Any], Any], x: Array, log_w: Floats) -> Array:
    """``h`` at the draws. It is not called where the target is zero, since it may fail there."""
    live = log_w > -np.inf
    if live.all():
        return values_of(h, x)
    values = values_of(h, x[live])
    heights = np.zeros(len(x), dtype=values.dtype)
    heights[live] = values
    return heights


def _weighted(heights: Floats, log_w: Floats) -> tuple[Floats, Floats]:
    """The log sizes and the signs of ``heights * w``."""
    with np.errstate(divide="ignore"):
        return np.log(abs(heights)) + log_w, np.sign(heights)
