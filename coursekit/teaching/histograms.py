"""Draws beside the distribution that they should follow."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from coursekit.distributions.base import Distribution
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.teaching import style
from coursekit.teaching.drawing import bars
from coursekit.teaching.types import Array, ArrayLike, Axes, Limits

_MOST_BARS = 150  # More would be too thin to see.


def histogram(
    samples: ArrayLike,
    dist: Any = None,
    *,
    limits: Limits | None = None,
    bins: int = 50,
    xlabel: str = "x",
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Draw a histogram of ``samples``, under the density or mass function of ``dist``.

    Parameters
    ----------
    samples : array
        One number a draw.
    dist : distribution, optional
        A `Density` that is not normalised is scaled to match the share of draws on show.
    limits : (low, high), optional
        By default, all but the most extreme draws. Those left out still count in the heights.
    bins : int
        Integers and discrete distributions get one bar a value instead, unless the values are
        too many to see.
    ax : Axes, optional
        Where to draw; by default a new figure.
    """
    x = _checked_draws(samples)
    target = None if dist is None else as_distribution(dist)
    if target is not None and target.dim not in (None, 1):
        raise ValueError(f"dist has {target.dim} dimensions. Give the distribution of one column.")
    if limits is not None and not -np.inf < limits[0] < limits[1] < np.inf:
        raise ValueError(f"limits must be (low, high), both finite, with low < high, not {limits}.")
    ax = ax or plt.subplots()[1]
    if x.dtype.kind != "f" if target is None else target.discrete:
        _masses(ax, x, target, limits, bins)
    else:
        _densities(ax, x, target, _bulk(x) if limits is None else limits, bins)
    ax.set(xlabel=xlabel, title=title)
    ax.set_ylim(0, ax.get_ylim()[1] * 1.15)
    if target is not None:
        ax.legend(ncols=2, loc="upper right", borderaxespad=0, borderpad=0, columnspacing=1)
    return ax


def _densities(ax: Axes, x: Array, target: Distribution | None, limits: Limits, bins: int) -> None:
    shown = bars(ax, x, np.linspace(*limits, bins + 1), label="draws")
    if target is not None:
        grid = np.linspace(*limits, 802)[1:-1]
        log_f = target.logpdf(grid)
        if target.normalized or log_f.max() == -np.inf:
            f = np.exp(log_f)
        else:
            f = np.exp(log_f - log_f.max())
            f *= shown / np.trapezoid(f, grid)
        ax.plot(grid, f, label="target", **style.TARGET)
    ax.set(ylabel="density", xlim=limits)


def _masses(
    ax: Axes, x: Array, target: Distribution | None, limits: Limits | None, bins: int
) -> None:
    values = np.unique(x)
    if target is not None:
        values = np.union1d(values, target.ppf(np.linspace(0.001, 0.999, 999)))
    numeric = values.dtype.kind != "U"
    if numeric and (limits is not None or len(values) > _MOST_BARS):
        low, high = _bulk(x) if limits is None else limits
        values = values[(values >= low) & (values <= high)]
    ax.set_ylabel("probability")
    if numeric and len(values) > _MOST_BARS and not (values % 1).any():
        # Each bar pools equally many whole numbers, and its height is their average share.
        width = np.ceil((values[-1] - values[0] + 1) / bins)
        bars(ax, x, np.arange(values[0] - 0.5, values[-1] + width, width), label="draws")
        if target is not None:
            ax.plot(values, target.pdf(values), label="target", **style.TARGET)
        return
    width = np.diff(values).min() if numeric and len(values) > 1 else 1
    shares = [np.mean(x == value) for value in values]
    ax.bar(values, shares, 0.8 * width, label="draws", **style.DRAWS)
    if target is not None:
        ax.plot(values, target.pdf(values), label="target", **style.MASS)
    if len(values) <= 16:
        ax.set_xticks(values)


def _checked_draws(samples: ArrayLike) -> Array:
    x = np.asarray(samples)
    if x.ndim != 1 or not len(x):
        raise ValueError(f"samples must be a flat array of draws, not one of shape {x.shape}.")
    if x.dtype.kind == "f" and (broken := np.sum(~np.isfinite(x))):
        raise ValueError(
            f"{broken:,} of the {len(x):,} draws are NaN or infinite, which no bar can show. Look "
            "for a log of 0 or a division by 0 in the sampler."
        )
    return x.astype(int) if x.dtype.kind == "b" else x


def _bulk(x: Array) -> tuple[float, float]:
    """The range of the draws, less any tail so long that it would squash the picture."""
    low, left, right, high = np.quantile(x, [0, 0.05, 0.95, 1])
    spread = (right - left) or np.inf
    low, high = max(low, left - spread), min(high, right + spread)
    return (low, high) if low < high else (low - 0.5, high + 0.5)
