"""Figures for variance reduction."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np

from coursekit.core.user_functions import evaluate
from coursekit.teaching import series, style
from coursekit.teaching.drawing import finish, row
from coursekit.teaching.types import ArrayLike, Figure, Function

__all__ = ["control_line", "mirrored_curves", "noisy_curves", "price_paths"]

MIRROR: style.Role = {"color": style.ORANGE, "linestyle": "--", "linewidth": 2}
PAIR: style.Role = {"color": style.RED, "linestyle": "-.", "linewidth": 2.5}
LINE: style.Role = {"color": style.PINK, "linestyle": "-", "linewidth": 2.5}
DOTS: style.Role = style.ACCEPTED | {"markersize": 7}


def mirrored_curves(functions: Mapping[str, Function]) -> Figure:
    """Draw each named function of u beside its mirror image, and the average of the two."""
    size = style.WIDE if len(functions) > 1 else style.SINGLE
    figure, panels = row(functions, size)
    u = series.midpoints(1000)
    for ax, h in panels:
        y = evaluate(h, u)
        ax.plot(u, y, **style.TARGET)
        ax.plot(u, y[::-1], **MIRROR)
        ax.plot(u, (y + y[::-1]) / 2, **PAIR)
    roles = {"h(u)": style.TARGET, "h(1 − u)": MIRROR, "their average": PAIR}
    return finish(figure, roles, xlabel="u", ylabel="value", xlim=(0, 1))


def control_line(control: ArrayLike, values: ArrayLike, mean: float) -> Figure:
    """Draw values against a control, and slide their average along the fit to its known mean."""
    c, y = np.asarray(control, dtype=float), np.asarray(values, dtype=float)
    line, ends = np.polyfit(c, y, 1), np.array([min(c.min(), mean), max(c.max(), mean)])
    plain: style.Role = style.POINT | {"marker": "s", "markersize": 7}
    corrected: style.Role = plain | {"color": style.RED, "marker": "D"}
    figure, ax = plt.subplots(figsize=style.WIDE)
    ax.axvline(mean, **style.EXACT)
    ax.plot(ends, np.polyval(line, ends), **LINE)
    ax.plot(c, y, **DOTS)
    ax.plot(c.mean(), y.mean(), **plain)
    ax.plot(mean, np.polyval(line, mean), **corrected)
    roles = {"draws": style.ACCEPTED, "fitted line": LINE, "known mean": style.EXACT}
    roles |= {"average": plain, "corrected": corrected}
    return finish(figure, roles, xlabel="control C", ylabel="value Y")


def price_paths(prices: ArrayLike, payoffs: ArrayLike, controls: ArrayLike) -> Figure:
    """Draw some paths of monthly prices from 100, and each payoff against its control."""
    paths = np.insert(np.asarray(prices, dtype=float)[:25], 0, 100, axis=1)
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE, width_ratios=[1.4, 1])
    left.plot(paths.T, **style.ESTIMATE | {"linewidth": 1, "alpha": 0.7})
    left.set(xlabel="month", ylabel="price", xlim=(0, paths.shape[1] - 1))
    right.plot(np.asarray(controls), np.asarray(payoffs), **style.ACCEPTED)
    right.set(xlabel="geometric payoff C", ylabel="Asian payoff Y")
    return figure


def noisy_curves(
    x: ArrayLike, curves: Mapping[str, ArrayLike], exact: ArrayLike, xlabel: str, ylabel: str
) -> Figure:
    """Draw each named estimate of a curve beside the exact one, and mark where each is highest."""
    grid, best = np.asarray(x), style.POINT | {"color": style.RED, "marker": "D"}
    figure, panels = row(curves, sharey=True)
    for ax, repeats in panels:
        rows = np.atleast_2d(repeats)
        ax.plot(grid, rows.T, **style.ESTIMATE | {"linewidth": 1.2})
        ax.plot(grid, np.asarray(exact), **style.EXACT)
        ax.plot(grid[rows.argmax(axis=1)], rows.max(axis=1), **best)
    roles = {"one study": style.ESTIMATE, "its peak": best, "exact": style.EXACT}
    return finish(figure, roles, xlabel=xlabel, ylabel=ylabel)
