"""Figures for importance sampling."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from coursekit.core.seeds import generator
from coursekit.core.user_functions import evaluate
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.results.estimate import Estimate
from coursekit.teaching import series, style
from coursekit.teaching.drawing import finish, row
from coursekit.teaching.types import ArrayLike, Figure, Function, Limits, Seed

__all__ = ["best_proposals", "running_terms", "sensitivity", "weight_tails", "weighted_draws"]

BEST: style.Role = {"color": style.ORANGE, "alpha": 0.35, "linewidth": 0}


def weighted_draws(target: Any, proposal: Any, limits: Limits, *, rng: Seed = None) -> Figure:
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
    middle.axhline(1, **style.GUIDE)
    left.set_title("Draws from g")
    middle.set(title="Their weights", ylabel="w = f / g", ylim=(0, None))
    right.set_title("The draws, weighted")
    roles = {"target f": style.TARGET, "proposal g": style.PROPOSAL, "draws": style.DRAWS}
    return finish(figure, roles, xlabel="x", xlim=limits)


def running_terms(terms: Mapping[str, ArrayLike], exact: float, limits: Limits) -> Figure:
    """Draw running averages, in a panel for each name. ``terms`` hold one run in each row.

    The first run has its 95% interval drawn round it.
    """
    figure, panels = row(terms, sharey=True)
    others: style.Role = {"color": style.GREY, "linewidth": 0.8}
    for ax, rows in panels:
        runs = np.atleast_2d(np.asarray(rows, dtype=float))
        n = series.log_spaced(100, runs.shape[1], 600)
        mean, se = series.running(runs[0], n, ddof=0)
        ax.plot(n, runs[1:].cumsum(axis=1)[:, n - 1].T / n[:, np.newaxis], **others)
        ax.fill_between(n, mean - 1.96 * se, mean + 1.96 * se, **style.DRAWS)
        ax.plot(n, mean, **style.ESTIMATE)
        ax.axhline(exact, **style.EXACT)
        ax.set(xlabel="draws n", xscale="log", xlim=(100, runs.shape[1]), ylim=limits)
    roles = {"one run": style.ESTIMATE, "its 95% interval": style.DRAWS, "other runs": others}
    return finish(figure, roles | {"exact": style.EXACT}, ylabel="estimate")


def best_proposals(target: Any, integrands: Mapping[str, Function], limits: Limits) -> Figure:
    """Draw |h| f, scaled to area 1 within the limits, in a panel for each of the named h."""
    grid = np.linspace(*limits, 1201)
    f = as_distribution(target).pdf(grid)
    figure, panels = row(integrands)
    for ax, h in panels:
        best = abs(evaluate(h, grid)) * f
        ax.fill_between(grid, best / np.trapezoid(best, grid), **BEST)
        ax.plot(grid, f, **style.TARGET)
    roles = {"target f": style.TARGET, "best proposal, ∝ |h| f": BEST}
    return finish(figure, roles, xlabel="x", ylabel="density", xlim=limits, ylim=(0, None))


def weight_tails(weights: Mapping[str, ArrayLike]) -> Figure:
    """Draw the share of the weights above each size, on log scales, in a panel for each name."""
    figure, panels = row(weights, sharex=True, sharey=True)
    for ax, values in panels:
        w = np.sort(np.asarray(values, dtype=float))[::-1]
        ranks = series.log_spaced(1, len(w) / 5, 150)
        sizes, shares = w[ranks - 1] / w[ranks[-1] - 1], ranks / len(w)
        ax.loglog(sizes, shares, **style.ACCEPTED)
        ax.loglog((shares / shares[-1]) ** -0.5, shares, **style.EXACT)
        ax.set_xlabel("weight ÷ its 80th percentile")
    roles = {"the largest weights": style.ACCEPTED, "slope for k = 0.5": style.EXACT}
    return finish(figure, roles, ylabel="share of weights above")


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
    return finish(figure, {"estimate": style.ACCEPTED, "exact": style.EXACT})
