"""Figures for the inverse CDF."""

from collections.abc import Callable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from coursekit.distributions.base import Distribution
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.methods.inverse_cdf import quantile
from coursekit.teaching import series, style
from coursekit.teaching.drawing import finish, row
from coursekit.teaching.types import ArrayLike, Axes, Figure, Floats, Limits

__all__ = ["jumps_and_flats", "levels_through_cdf", "tail_formulas"]

#: A level on the vertical axis, and its path across to the curve and down to a draw.
LEVEL: style.Role = {"color": style.ORANGE, "linestyle": "none", "marker": ">", "markersize": 8}
PATH: style.Role = {"color": style.GREY, "linestyle": "-", "linewidth": 0.9}
LANDING: style.Role = style.ACCEPTED | {"markersize": 8}
ROLES = {"level u": LEVEL, "distribution function F": style.TARGET, "draw x": LANDING}


def levels_through_cdf(dist: Any, u: ArrayLike, limits: Limits) -> Figure:
    """Carry each level in ``u`` across to the distribution function, and down to its quantile."""
    target, levels = as_distribution(dist), np.atleast_1d(np.asarray(u, dtype=float))
    figure, ax = plt.subplots()
    draw_cdf(ax, target, limits)
    draw_paths(ax, levels, quantile(target, levels))
    return finish(figure, ROLES)


def jumps_and_flats() -> Figure:
    """Draw a distribution function with a jump and a flat stretch, and its generalised inverse."""
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE)
    ring = style.POINT | {"color": style.BLUE, "markersize": 8, "zorder": 3}
    left.plot([-0.5, 0, 1, np.nan, 1, 2, 3, 4, 4.5], [0, 0, 0.2, 0, 0.55, 0.75, 0.75, 1, 1])
    left.plot(1, 0.55, **ring)
    left.plot(1, 0.2, markerfacecolor="white", **ring)
    left.set(xlim=(-0.5, 4.5), ylim=(0, 1.04), xlabel="x", ylabel="F(x)")
    left.set_title("A distribution function")
    draw_paths(left, np.array([0.4, 0.75]), np.array([1, 2]))
    left.text(1.15, 0.33, "a jump")
    left.text(2.5, 0.79, "a flat", ha="center")
    right.plot([0, 0.2, 0.55, 0.75, np.nan, 0.75, 1], [0, 1, 1, 2, 0, 3, 4])
    right.plot(0.75, 2, **ring)
    right.plot(0.75, 3, markerfacecolor="white", **ring)
    right.set(xlim=(0, 1), ylim=(0, 4.1), xlabel="u", ylabel="Q(u)", yticks=range(5))
    right.set_title("Its generalised inverse")
    right.text(0.375, 1.15, "from the jump", ha="center")
    right.text(0.72, 2.45, "from the flat", ha="right")
    for ax in (left, right):
        ax.lines[0].set(**style.TARGET)
    return figure


def tail_formulas(formulas: Mapping[str, Callable[[Floats], Floats]], exact: Any) -> Figure:
    """Draw each named map from u to x over the quantile function of ``exact``."""
    u = series.midpoints(1000)
    figure, panels = row(formulas, sharey=True)
    for ax, formula in panels:
        x = formula(u)
        ax.plot(u, x, **style.ESTIMATE | {"linewidth": 4, "alpha": 0.7})
        ax.plot(u, quantile(exact, u), **style.EXACT)
        infinite = ~np.isfinite(x)
        ax.fill_between(u, 0, 1, infinite, transform=ax.get_xaxis_transform(), **style.TROUBLE)
    roles = {"computed": style.ESTIMATE, "exact": style.EXACT, "infinite": style.TROUBLE}
    return finish(figure, roles, xlabel="u", ylabel="draw x", xlim=(0, 1))


def draw_cdf(ax: Axes, dist: Distribution, limits: Limits) -> None:
    """Draw a distribution function: a curve, or a staircase with a dot at the top of each jump."""
    if dist.discrete:
        values = likely_values(dist, limits)
        x, levels = np.concatenate([limits[:1], values, limits[1:]]), dist.cdf(values)
        steps = np.append(dist.cdf(limits[0]), levels)
        ax.hlines(steps, x[:-1], x[1:], **style.TARGET)
        ax.vlines(values, steps[:-1], levels, color=style.BLUE, linewidth=1, linestyle=":")
        if len(values) <= 16:
            ax.plot(values, levels, "o", color=style.BLUE)
        if (np.diff(values) > (limits[1] - limits[0]) / 16).all():
            ax.set_xticks(values)
    else:
        x = np.linspace(*limits, 500)
        ax.plot(x, dist.cdf(x), **style.TARGET)
    ax.set(xlim=limits, ylim=(0, 1.04), xlabel="x", ylabel="u = F(x)")


def draw_paths(ax: Axes, u: Floats, x: Floats, **look: Any) -> None:
    """Draw the path from each level to its draw, all as one line, which is quick."""
    low, high = ax.get_xlim()
    edge, shown = np.full(len(u), low), (x >= low) & (x <= high)
    across = np.column_stack([edge, x, x, edge * np.nan]).ravel()
    up = np.column_stack([u, u, 0 * u, u]).ravel()
    ax.plot(across, up, **PATH | look)
    ax.plot(edge, u, clip_on=False, zorder=4, **LEVEL)
    ax.plot(x[shown], 0 * u[shown], clip_on=False, zorder=4, **LANDING)


def likely_values(dist: Distribution, limits: Limits) -> Floats:
    """The values of a discrete distribution that are likely enough to show between the limits."""
    values = np.unique(quantile(dist, series.midpoints(5000)))
    return values[(values >= limits[0]) & (values <= limits[1])]
