"""Check that a density is log-concave with a finite area, and find where to put its first nodes."""

import math
from typing import Any, NoReturn

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.core.errors import EnvelopeError
from coursekit.core.user_functions import describe_point
from coursekit.distributions.base import Distribution
from coursekit.numerics.concave_hull import Hull
from coursekit.numerics.grid_search import landmarks

# This far below its peak, in logs, a density is too small a share of the peak for a float.
_NOTHING = 700
# Concavity is not demanded this far below, where a formula such as 1 - cdf has lost its digits.
NEGLIGIBLE = 22
_FIRST_NODES = np.array([0.002, 0.05, 0.25, 0.5, 0.75, 0.95, 0.998])  # as rough quantiles


def first_hull(f: Distribution) -> Hull:
    """Find where the density lives, see that it is log-concave, and spread some nodes there."""
    if f.discrete:
        raise ValueError("Adaptive rejection needs a continuous target. Use ck.inverse_transform.")
    if not f.univariate:
        raise ValueError(
            f"Adaptive rejection draws one variable, and the target has {f.dim}. Use it for one "
            "coordinate at a time inside ck.gibbs, or use ck.metropolis."
        )
    lower, upper = f.endpoints()
    x = landmarks(f)
    log_f = f.probe(x)
    _check_area(x, log_f, lower, upper)
    for _ in range(2):  # The search's points are far apart at extreme scales, so fill them in.
        first, last = _bulk(x, log_f)
        more = np.linspace(x[max(first - 1, 0)], x[min(last + 1, len(x) - 1)], 257)
        x, order = np.unique(np.append(x, more), return_index=True)
        log_f = np.append(log_f, f.probe(more))[order]
    first, last = _bulk(x, log_f)
    f.logpdf(x[max(first - 1, 0) : last + 2])  # Unlike probe, it complains of a NaN.
    top = np.nanmax(log_f)
    if last - first < 100 or abs(top) > 1e11:
        raise ValueError(
            f"Near x={describe_point(x[first])} the density is too narrow, or its log ({top:.3g}) "
            "too large, for floats to show its shape. Measure x from there in smaller units, and "
            "leave constants out of the log density."
        )
    _check_concave(x[first : last + 1], log_f[first : last + 1])

    nothing = ~(log_f > top - _NOTHING)
    lower = x[:first][nothing[:first]].max(initial=max(lower, x[0] - abs(x[0])))
    upper = x[last:][nothing[last:]].min(initial=min(upper, x[-1] + abs(x[-1])))
    x, log_f = x[first : last + 1], log_f[first : last + 1]
    mass = np.cumsum(np.exp(log_f - top) * np.gradient(x))
    chosen = np.unique(np.searchsorted(mass, _FIRST_NODES * mass[-1]))
    return Hull(x[chosen], log_f[chosen], lower, upper)


def check_between(x: Floats, below: Floats, log_f: Floats, above: Any, top: float) -> None:
    """Refuse a log density that strays, by more than rounding, outside what concavity allows."""
    with np.errstate(invalid="ignore"):
        excess = np.fmax(below - log_f, log_f - above)
    if (excess > 1e-5 + 1e-14 * abs(top)).any():
        _refuse(x[np.nanargmax(excess)], np.nanmax(excess))


def _bulk(x: Floats, log_f: Floats) -> tuple[int, int]:
    """The first and last places at which the density, or the mass nearby, is not negligible."""
    log_mass = log_f + np.log(np.gradient(x))
    matters = log_f >= np.nanmax(log_f) - NEGLIGIBLE
    matters |= log_mass >= np.nanmax(log_mass) - NEGLIGIBLE
    first, last = np.flatnonzero(matters)[[0, -1]]
    return int(first), int(last)


def _check_area(x: Floats, log_f: Floats, lower: float, upper: float) -> None:
    if len(x) < 2 or not (log_f > -np.inf).any():
        raise ValueError(
            "The density is zero or NaN at every point tried. Give it as logpdf=, which doesn't "
            "underflow, and say where it lives with support=(lower, upper)."
        )
    if (log_f == np.inf).any():
        where = describe_point(x[log_f == np.inf][abs(x[log_f == np.inf]).argmin()])
        raise EnvelopeError(
            f"The density is infinite at x={where}, so it is not log-concave with a finite area. "
            "If that is an overflow, give it as logpdf=."
        )
    first, last = _bulk(x, log_f)
    for reaches_the_end, limit in ((first == 0, lower), (last == len(x) - 1, upper)):
        if reaches_the_end and math.isinf(limit):
            raise EnvelopeError(
                f"The density doesn't die away fast enough towards x={limit}, so its area seems "
                "to be infinite. Check its signs, or give limits with support=(lower, upper)."
            )


def _check_concave(x: Floats, log_f: Floats) -> None:
    """Test points against chords, long ones first, since a gentle sag shows only under those."""
    if np.isinf(log_f).any():
        _refuse(x[np.isinf(log_f).argmax()], math.inf)
    for step in (1024, 256, 64, 16, 4, 1):
        left, middle, right = slice(-2 * step), slice(step, -step), slice(2 * step, None)
        if len(x) > 2 * step:
            share = (x[middle] - x[left]) / (x[right] - x[left])
            chord = log_f[left] + share * (log_f[right] - log_f[left])
            check_between(x[middle], chord, log_f[middle], np.inf, log_f.max())


def _refuse(x: float, excess: float) -> NoReturn:
    rounding = " The fault is slight, and may be rounding in the formula." * bool(excess < 1e-3)
    raise EnvelopeError(
        f"The target is not log-concave: its log density bends upwards near "
        f"x={describe_point(x)}, as it does between two peaks or in a heavy tail.{rounding} Use "
        "ck.accept_reject or ck.inverse_transform, or try a new variable, such as log x."
    )
