"""Figures for Bayesian simulation."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from coursekit.teaching import style
from coursekit.teaching.histograms import bars

# The posterior is our target, and the prior is what rejection proposes from.
PRIOR, POSTERIOR = style.PROPOSAL, style.TARGET
LIKELIHOOD: dict[str, Any] = {"color": style.PINK, "linestyle": "-.", "linewidth": 2}
EXACT_POINT: dict[str, Any] = {"color": style.BLUE, "linestyle": "none", "marker": "D"}


def pixel_screens(screens: Mapping[Any, ArrayLike]) -> Figure:
    """Draw a row of titled screens, each of 20 pixels given as five rows of four."""
    figure, axes = plt.subplots(
        1, len(screens), figsize=(10, 1.4), squeeze=False, gridspec_kw={"wspace": 0.25}
    )
    for ax, (title, pixels) in zip(axes[0], screens.items(), strict=True):
        _screen(ax, pixels, str(title))
    return figure


def digit_posterior(screen: ArrayLike, exact: ArrayLike, draws: ArrayLike) -> Figure:
    """Draw a screen, beside the exact and the simulated chance of each digit."""
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE, width_ratios=[1, 3])
    _screen(left, screen, "What we saw")
    digits = np.arange(10)
    right.bar(digits, [np.mean(np.asarray(draws) == digit) for digit in digits], **style.DRAWS)
    right.plot(digits, exact, clip_on=False, **EXACT_POINT)
    right.axhline(0.1, **PRIOR)
    right.set(xlabel="digit", ylabel="probability", xticks=digits)
    style.legend(figure, {"prior": PRIOR, "posterior": EXACT_POINT, "kept draws": style.DRAWS})
    return figure


def updating(
    prior: Any, stages: Mapping[str, tuple[Any, float | None]], limits: tuple[float, float]
) -> Figure:
    """Draw a panel for each ``title: (posterior, maximum likelihood estimate or None)``."""
    figure, axes = plt.subplots(1, len(stages), figsize=style.WIDE, squeeze=False)
    grid = np.linspace(*limits, 600)
    for ax, (title, (posterior, best)) in zip(axes[0], stages.items(), strict=True):
        ax.plot(grid, posterior.pdf(grid), **POSTERIOR)
        ax.plot(grid, prior.pdf(grid), **PRIOR)
        if best is not None:
            ax.axvline(best, **LIKELIHOOD)
        ax.set(title=title, xlabel="θ", xlim=limits, ylim=(0, None))
    axes[0, 0].set_ylabel("density")
    style.legend(figure, {"prior": PRIOR, "posterior": POSTERIOR, "maximum likelihood": LIKELIHOOD})
    return figure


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
    style.legend(figure, {"draws": style.DRAWS, "no difference": equal, "central 95%": ends})
    return figure


def ordered_doses(observed: ArrayLike, draws: ArrayLike, exact: ArrayLike) -> Figure:
    """Draw curves of risk against dose, beside the first dose at which they reach one half.

    ``observed`` is the share that died at each dose, ``draws`` has one curve a row, and
    ``exact`` is the chance that each dose is the first.
    """
    p = np.asarray(draws)
    doses = np.arange(1, p.shape[1] + 1)
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE)
    left.plot(doses, p[:60].T, **style.ESTIMATE | {"linewidth": 1, "alpha": 0.3})
    left.axhline(0.5, color=style.GREY, linewidth=1)
    data = {"color": style.BLACK, "linestyle": "none", "marker": "o"}
    left.plot(doses, observed, **data)
    left.set(title="Sixty posterior draws", xlabel="dose", ylabel="chance of death", xticks=doses)
    first = 1 + (p < 0.5).sum(axis=1)
    right.bar(doses, [np.mean(first == dose) for dose in doses], **style.DRAWS)
    right.plot(doses, exact, clip_on=False, **EXACT_POINT)
    right.set(title="The first dose to reach 1/2", xlabel="dose", ylabel="probability")
    right.set_xticks(doses)
    style.legend(figure, {"share that died": data, "draws": style.DRAWS, "exact": EXACT_POINT})
    return figure


def _screen(ax: Axes, pixels: ArrayLike, title: str) -> None:
    lit = np.reshape(pixels, (5, 4))[::-1].astype(float)
    ax.pcolormesh(lit, cmap="Greys", vmin=-0.15, vmax=1.1, edgecolors="white", linewidth=1)
    ax.set(title=title, aspect="equal")
    ax.set_axis_off()
