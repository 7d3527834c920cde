"""Figures for Bayesian simulation."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from coursekit.teaching import style
from coursekit.teaching.drawing import bars, finish, row
from coursekit.teaching.types import Array, ArrayLike, Axes, Figure, Limits

__all__ = ["difference_of_draws", "digit_posterior", "ordered_doses", "pixel_screens", "updating"]

# The posterior is our target, and the prior is what rejection proposes from.
PRIOR, POSTERIOR = style.PROPOSAL, style.TARGET
LIKELIHOOD: style.Role = {"color": style.PINK, "linestyle": "-.", "linewidth": 2}


def pixel_screens(screens: Mapping[Any, ArrayLike]) -> Figure:
    """Draw a row of titled screens, each of 20 pixels given as five rows of four."""
    figure, panels = row(screens, (10, 1.4), gridspec_kw={"wspace": 0.25})
    for ax, pixels in panels:
        _screen(ax, pixels)
    return figure


def digit_posterior(screen: ArrayLike, exact: ArrayLike, draws: ArrayLike) -> Figure:
    """Draw a screen, beside the exact and the simulated chance of each digit."""
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE, width_ratios=[1, 3])
    _screen(left, screen)
    left.set_title("What we saw")
    _shares(right, np.arange(10), np.asarray(draws), exact, xlabel="digit")
    right.axhline(0.1, **PRIOR)
    return finish(figure, {"prior": PRIOR, "posterior": style.MASS, "kept draws": style.DRAWS})


def updating(prior: Any, stages: Mapping[str, tuple[Any, float | None]], limits: Limits) -> Figure:
    """Draw a panel for each ``title: (posterior, maximum likelihood estimate or None)``."""
    figure, panels = row(stages)
    grid = np.linspace(*limits, 600)
    for ax, (posterior, best) in panels:
        ax.plot(grid, posterior.pdf(grid), **POSTERIOR)
        ax.plot(grid, prior.pdf(grid), **PRIOR)
        if best is not None:
            ax.axvline(best, **LIKELIHOOD)
    roles = {"prior": PRIOR, "posterior": POSTERIOR, "maximum likelihood": LIKELIHOOD}
    return finish(figure, roles, xlabel="θ", ylabel="density", xlim=limits, ylim=(0, None))


def difference_of_draws(p1: ArrayLike, p2: ArrayLike) -> Figure:
    """Draw pairs of probabilities, beside their differences and the central 95% of those."""
    first, second = np.asarray(p1), np.asarray(p2)
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE, width_ratios=[2, 3])
    left.plot(first[:1500], second[:1500], **style.ACCEPTED | {"markersize": 3, "alpha": 0.5})
    span = min(first.min(), second.min()), max(first.max(), second.max())
    equal = {"color": style.GREY, "linewidth": 1.5}
    left.plot(span, span, **equal)
    left.set(xlabel="$p_1$", ylabel="$p_2$", xlim=span, ylim=span, aspect="equal")
    difference = first - second
    bars(right, difference, np.linspace(difference.min(), difference.max(), 61))
    right.axvline(0, **equal)
    ends = style.ESTIMATE | {"linestyle": "--"}
    for end in np.quantile(difference, [0.025, 0.975]):
        right.axvline(end, **ends)
    right.set(xlabel="$p_1 - p_2$", ylabel="density", ylim=(0, None))
    return finish(figure, {"draws": style.DRAWS, "no difference": equal, "central 95%": ends})


def ordered_doses(observed: ArrayLike, draws: ArrayLike, exact: ArrayLike) -> Figure:
    """Draw curves of risk against dose, beside the first dose at which they reach one half.

    ``observed`` is the share that died at each dose, ``draws`` has one curve a row, and
    ``exact`` is the chance that each dose is the first.
    """
    p = np.asarray(draws)
    doses = np.arange(1, p.shape[1] + 1)
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE)
    left.plot(doses, p[:60].T, **style.ESTIMATE | {"linewidth": 1, "alpha": 0.3})
    left.axhline(0.5, **style.GUIDE)
    left.plot(doses, observed, **style.POINT)
    left.set(title="Sixty posterior draws", xlabel="dose", ylabel="chance of death", xticks=doses)
    _shares(right, doses, 1 + (p < 0.5).sum(axis=1), exact, xlabel="dose")
    right.set_title("The first dose to reach 1/2")
    roles = {"share that died": style.POINT, "draws": style.DRAWS, "exact": style.MASS}
    return finish(figure, roles)


def _shares(ax: Axes, values: Array, draws: Array, exact: ArrayLike, xlabel: str) -> None:
    ax.bar(values, [np.mean(draws == value) for value in values], **style.DRAWS)
    ax.plot(values, exact, clip_on=False, **style.MASS)
    ax.set(xlabel=xlabel, ylabel="probability", xticks=values)


def _screen(ax: Axes, pixels: ArrayLike) -> None:
    lit = np.reshape(pixels, (5, 4))[::-1].astype(float)
    ax.pcolormesh(lit, cmap="Greys", vmin=-0.15, vmax=1.1, edgecolors="white", linewidth=1)
    ax.set_aspect("equal")
    ax.set_axis_off()
