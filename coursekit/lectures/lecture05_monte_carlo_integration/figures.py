"""Figures for Monte Carlo integration."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from scipy import integrate, stats

from coursekit.teaching import series, style
from coursekit.teaching.drawing import bars, finish, row
from coursekit.teaching.types import Array, ArrayLike, Figure, Function, Limits

__all__ = ["average_height", "equal_areas", "error_rates", "running_means", "spread_of_averages"]

BAND: style.Role = style.DRAWS | {"alpha": 0.25}
GRID: style.Role = {"color": style.ORANGE, "linestyle": "--", "marker": "s", "markersize": 6}
MEASURED: style.Role = style.ESTIMATE | {"marker": "o", "markersize": 7}


def average_height(h: Function, *samples: ArrayLike) -> Figure:
    """Draw ``h`` on (0, 1) with its average height at some points, one panel for each sample."""
    figure, panels = row([np.asarray(x) for x in samples], sharey=True)
    grid = np.linspace(0, 1, 200)
    for ax, x in panels:
        ax.fill_between([0, 1], h(x).mean(), **BAND)
        ax.vlines(x, 0, h(x), color=style.GREEN, linewidth=0.7)
        ax.plot(grid, h(grid), **style.TARGET)
        ax.plot(x, h(x), **style.ACCEPTED | {"markersize": 7})
        ax.axhline(integrate.quad(h, 0, 1)[0], **style.EXACT)
        ax.set(title=f"{len(x)} random points", xlabel="x", xlim=(0, 1), ylim=(0, None))
    roles = {"h": style.TARGET, "average of the heights": BAND}
    return finish(figure, roles | {"exact average height": style.EXACT}, ylabel="h(x)")


def spread_of_averages(averages: Mapping[int, ArrayLike], mean: float, sd: float) -> Figure:
    """Draw many averages of n values, for each n, under the central limit theorem's curve."""
    figure, panels = row(list(averages.items()))
    for ax, (n, values) in panels:
        limit = stats.norm(mean, sd / np.sqrt(n))
        grid = np.linspace(*limit.interval(0.9995), 201)
        x = np.asarray(values)
        bars(ax, x, np.linspace(x.min(), x.max(), 31))
        ax.plot(grid, limit.pdf(grid), **style.TARGET)
        ax.set(title=f"n = {n:,}", xlabel="estimate", ylim=(0, None))
    roles = {"estimates": style.DRAWS, "normal, with sd σ/√n": style.TARGET}
    return finish(figure, roles, ylabel="density")


def equal_areas(f: Function, limits: Limits, transformed: Function) -> Figure:
    """Shade the area under ``f``, beside that under its ``transformed`` version on (0, 1)."""
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE, sharey=True)
    x, y = np.linspace(*limits, 300), np.linspace(0, 1, 301)[1:]
    for ax, grid, values in ((left, x, f(x)), (right, y, transformed(y))):
        ax.fill_between(grid, values, color=style.BLUE, alpha=0.2, linewidth=0)
        ax.plot(grid, values, **style.TARGET)
    left.set(title="Before: no right-hand end", xlabel="x", ylabel="integrand", xlim=limits)
    right.set(title="After: the same area on (0, 1)", xlabel="y", xlim=(0, 1), ylim=(0, None))
    return figure


def error_rates(
    measured: Mapping[str, Mapping[int, float]],
    grids: Mapping[str, Mapping[int, float]] | None = None,
) -> Figure:
    """Draw error against n on log scales, one panel for each title in ``measured``.

    Each panel's errors are given as ``{n: error}``, and ``grids`` holds a grid's under the same
    titles.
    """
    size = style.WIDE if len(measured) > 1 else style.SINGLE
    figure, panels = row(list(measured.items()), size, sharex=True, sharey=True)
    dots = MEASURED if grids else MEASURED | {"linestyle": "none"}
    for ax, (title, errors) in panels:
        n, error = np.transpose(list(errors.items()))
        if grids:
            ax.loglog(list(grids[title]), list(grids[title].values()), **GRID)
        else:
            ax.loglog(n, stats.gmean(error * np.sqrt(n)) / np.sqrt(n), **style.EXACT)
        ax.loglog(n, error, **dots)
        ax.set(title=title, xlabel="evaluations n")
    other = {"midpoint grid": GRID} if grids else {"slope −1/2": style.EXACT}
    return finish(figure, {"Monte Carlo": dots} | other, ylabel="typical error")


def running_means(runs: Mapping[str, ArrayLike]) -> Figure:
    """Draw the mean so far of each row of values, in one panel for each title."""
    figure, panels = row(runs, sharey=True)
    for ax, rows in panels:
        for values in np.atleast_2d(rows):
            n = checkpoints(len(values), 1500)
            ax.semilogx(n, series.running(values, n)[0], linewidth=1.6)
    return finish(figure, xlabel="draws n", ylabel="mean so far", ylim=(-5, 5))


def checkpoints(n: int, most: int) -> Array:
    """Sample sizes from 10 to ``n``, evenly spread on a log scale."""
    return np.unique(np.geomspace(min(10, n), n, most).round().astype(int))
