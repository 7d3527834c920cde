"""Draws beside the distribution that they should follow."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from coursekit.core.adapters import as_distribution
from coursekit.core.arrays import Array, Floats
from coursekit.plots import style

__all__ = ["histogram"]


def histogram(
    samples: ArrayLike,
    dist: Any = None,
    *,
    limits: tuple[float, float] | None = None,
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
        Ignored for a discrete distribution, which gets one bar a value.
    ax : Axes, optional
        Where to draw; by default a new figure.
    """
    x = np.asarray(samples)
    if x.ndim != 1 or not len(x):
        raise ValueError(f"samples must be a flat array of draws, not one of shape {x.shape}.")
    target = None if dist is None else as_distribution(dist)
    ax = ax or plt.subplots()[1]
    if target is not None and target.discrete:
        values = np.union1d(x, target.ppf(np.linspace(0.001, 0.999, 999)).astype(x.dtype))
        values = values if limits is None else values[(values >= limits[0]) & (values <= limits[1])]
        ax.bar(values, [np.mean(x == value) for value in values], label="draws", **style.DRAWS)
        ax.plot(values, target.pdf(values), "D", color=style.BLUE, label="target")
        if len(values) <= 16:
            ax.set_xticks(values)
        ax.set_ylabel("probability")
    else:
        low, high = limits or _bulk(x)
        shown = bars(ax, x, np.linspace(low, high, bins + 1), label="draws")
        if target is not None:
            grid = np.linspace(low, high, 802)[1:-1]
            log_f = target.logpdf(grid)
            f = np.exp(log_f if target.normalized else log_f - log_f.max())
            f = f if target.normalized else f * shown / np.trapezoid(f, grid)
            ax.plot(grid, f, label="target", **style.TARGET)
        ax.set(ylabel="density", xlim=(low, high))
    ax.set(xlabel=xlabel, title=title)
    ax.set_ylim(0, ax.get_ylim()[1] * 1.15)
    if target is not None:
        ax.legend(ncols=2, loc="upper right", borderaxespad=0, borderpad=0, columnspacing=1)
    return ax


def bars(ax: Axes, x: Array, edges: Floats, **look: Any) -> float:
    """Draw a density histogram as one shape, which is quick. Return the share of ``x`` in it."""
    shares = np.histogram(x, edges)[0] / max(len(x), 1)
    heights = np.repeat(shares / np.diff(edges), 2)
    ax.fill_between(np.repeat(edges, 2)[1:-1], heights, **(style.DRAWS | look))
    return float(shares.sum())


def _bulk(x: Array) -> tuple[float, float]:
    """The range of the draws, less any tail so long that it would squash the picture."""
    low, left, right, high = np.quantile(x, [0, 0.05, 0.95, 1])
    reach = (right - left) or np.inf
    low, high = max(low, left - reach), min(high, right + reach)
    return (low, high) if low < high else (low - 0.5, high + 0.5)
