"""Figures for importance sampling."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from coursekit.core.seeds import Seed, generator
from coursekit.core.user_functions import evaluate
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.results.estimate import Estimate
from coursekit.teaching import style

BEST: dict[str, Any] = {"color": style.ORANGE, "alpha": 0.35, "linewidth": 0}


def weighted_draws(
    target: Any, proposal: Any, limits: tuple[float, float], *, rng: Seed = None
) -> Figure:
    """Draw a histogram of draws from the proposal, their weights, and the weighted histogram."""
    f, g = as_distribution(target), as_distribution(proposal)
    y, grid = g.draw(20_000, generator(rng)), np.linspace(*limits, 400)
    edges = np.linspace(*limits, 37)
    each = 1 / len(y) / (edges[1] - edges[0])

    figure, (left, middle, right) = plt.subplots(1, 3, figsize=style.WIDE)
    for ax, w in ((left, np.ones(len(y))), (right, f.pdf(y) / g.pdf(y))):
        ax.stairs(np.histogram(y, edges, weights=w * each)[0], edges, fill=True, **style.DRAWS)
        ax.plot(grid, f.pdf(grid), **style.TARGET)
        ax.plot(grid, g.pdf(grid), **style.PROPOSAL)
        ax.set(ylabel="density", ylim=(0, 1.1 * max(f.pdf(grid).max(), g.pdf(grid).max())))
    middle.plot(grid, f.pdf(grid) / g.pdf(grid), color=style.BLACK)
    middle.axhline(1, color=style.GREY, linewidth=1)
    middle.set(ylabel="w = f / g", ylim=(0, None))
    titles = "Draws from g", "Their weights", "The draws, weighted"
    for ax, title in zip((left, middle, right), titles, strict=True):
        ax.set(title=title, xlabel="x", xlim=limits)
    roles = {"target f": style.TARGET, "proposal g": style.PROPOSAL, "draws": style.DRAWS}
    style.legend(figure, roles)
    return figure


def running_terms(
    terms: Mapping[str, ArrayLike], exact: float, limits: tuple[float, float]
) -> Figure:
    """Draw running averages, in a panel for each name. ``terms`` hold one run in each row.

    The first run has its 95% interval drawn round it.
    """
    figure, axes = plt.subplots(1, len(terms), figsize=style.WIDE, sharey=True, squeeze=False)
    others: dict[str, Any] = {"color": style.GREY, "linewidth": 0.8}
    for ax, (name, rows) in zip(axes[0], terms.items(), strict=True):
        runs = np.atleast_2d(np.asarray(rows, dtype=float))
        n = np.arange(1, runs.shape[1] + 1)
        shown = np.unique(np.geomspace(100, n[-1], 600).astype(int)) - 1
        means = (np.cumsum(runs, axis=1) / n)[:, shown]
        variance = (np.cumsum(runs[0] ** 2) / n)[shown] - means[0] ** 2
        half = 1.96 * np.sqrt(np.maximum(variance, 0) / n[shown])
        ax.plot(n[shown], means[1:].T, **others)
        ax.fill_between(n[shown], means[0] - half, means[0] + half, **style.DRAWS)
        ax.plot(n[shown], means[0], **style.ESTIMATE)
        ax.axhline(exact, **style.EXACT)
        ax.set(title=name, xlabel="draws n", xscale="log", xlim=(100, n[-1]), ylim=limits)
    axes[0, 0].set_ylabel("estimate")
    roles = {"one run": style.ESTIMATE, "its 95% interval": style.DRAWS, "other runs": others}
    style.legend(figure, roles | {"exact": style.EXACT})
    return figure


def best_proposals(
    target: Any, integrands: Mapping[str, Callable[[Any], Any]], limits: tuple[float, float]
) -> Figure:
    """Draw |h| f, scaled to area 1 within the limits, in a panel for each of the named h."""
    grid = np.linspace(*limits, 1201)
    f = as_distribution(target).pdf(grid)
    figure, axes = plt.subplots(1, len(integrands), figsize=style.WIDE, squeeze=False)
    for ax, (name, h) in zip(axes[0], integrands.items(), strict=True):
        best = abs(evaluate(h, grid)) * f
        ax.fill_between(grid, best / np.trapezoid(best, grid), **BEST)
        ax.plot(grid, f, **style.TARGET)
        ax.set(title=name, xlabel="x", xlim=limits, ylim=(0, None))
    axes[0, 0].set_ylabel("density")
    style.legend(figure, {"target f": style.TARGET, "best proposal, ∝ |h| f": BEST})
    return figure


def weight_tails(weights: Mapping[str, ArrayLike]) -> Figure:
    """Draw the share of the weights above each size, on log scales, in a panel for each name."""
    figure, axes = plt.subplots(
        1, len(weights), figsize=style.WIDE, sharex=True, sharey=True, squeeze=False
    )
    for ax, (name, values) in zip(axes[0], weights.items(), strict=True):
        w = np.sort(np.asarray(values, dtype=float))[::-1]
        ranks = np.unique(np.geomspace(1, len(w) / 5, 150).astype(int))
        sizes, shares = w[ranks - 1] / w[ranks[-1] - 1], ranks / len(w)
        ax.loglog(sizes, shares, **style.ACCEPTED)
        ax.loglog((shares / shares[-1]) ** -0.5, shares, **style.EXACT)
        ax.set(title=name, xlabel="weight ÷ its 80th percentile")
    axes[0, 0].set_ylabel("share of weights above")
    style.legend(figure, {"the largest weights": style.ACCEPTED, "slope for k = 0.5": style.EXACT})
    return figure


def sensitivity(
    settings: ArrayLike,
    estimates: Sequence[Estimate],
    exact: ArrayLike,
    ess: ArrayLike,
    *,
    xlabel: str,
    ylabel: str,
) -> Figure:
    """Draw estimates with their 95% intervals against a setting, beside each one's ESS."""
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE)
    dots = style.ACCEPTED | {"markersize": 8}
    left.plot(settings, exact, **style.EXACT)
    left.errorbar(settings, [e.value for e in estimates], [1.96 * e.se for e in estimates], **dots)
    left.set(xlabel=xlabel, ylabel=ylabel, ylim=(0, None))
    right.semilogy(settings, ess, color=style.BLACK, marker="s")
    right.set(xlabel=xlabel, ylabel="effective sample size")
    style.legend(figure, {"estimate": style.ACCEPTED, "exact": style.EXACT})
    return figure
