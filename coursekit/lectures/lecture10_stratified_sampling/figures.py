"""Figures for stratified sampling."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from coursekit.core.user_functions import evaluate
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.teaching import series, style
from coursekit.teaching.drawing import finish, row
from coursekit.teaching.types import ArrayLike, Figure, Function

__all__ = ["allocations", "draws_by_stratum", "repeated_estimates", "within_and_between"]

STRATUM_MEAN: style.Role = {"color": style.RED, "linewidth": 2.5}


def draws_by_stratum(dist: Any, samples: Mapping[str, ArrayLike], strata: int) -> Figure:
    """Show where each named sample falls among equally likely strata, and count it in each."""
    target = as_distribution(dist)
    figure, panels = row(samples, sharey=True)
    grid = np.linspace(target.ppf(0.002), target.ppf(0.998), 300)
    cuts = target.ppf(np.arange(1, strata) / strata)
    middles, top = target.ppf(series.midpoints(strata)), target.pdf(grid).max()
    for ax, draws in panels:
        x = np.asarray(draws)
        ax.vlines(cuts, 0, 1.2 * top, **style.CUT)
        ax.plot(grid, target.pdf(grid), **style.TARGET)
        jitter = np.arange(len(x)) * 0.618 % 1  # scattered only so that the dots don't overlap
        ax.plot(x, (0.05 + 0.85 * jitter) * target.pdf(x), **style.ACCEPTED | {"markersize": 6})
        counts = np.bincount(np.searchsorted(cuts, x), minlength=strata)
        for middle, count in zip(middles, counts, strict=True):
            ax.text(middle, 1.09 * top, str(count), ha="center")
    return finish(figure, xlabel="z", ylabel="density", xlim=grid[[0, -1]], ylim=(0, 1.2 * top))


def within_and_between(h: Function, dist: Any, strata: int) -> Figure:
    """Draw h against u = F(x), and shade its distance from its mean and from its strata's means."""
    u = series.midpoints(2000 * strata)
    y = evaluate(h, as_distribution(dist).ppf(u))
    steps = np.repeat(y.reshape(strata, -1).mean(axis=1), 2000)
    low, high = min(0, np.quantile(y, 0.01)), np.quantile(y, 0.99)
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE, sharey=True)
    for ax, centre in (left, np.full(len(u), y.mean())), (right, steps):
        ax.fill_between(u, y, centre, **style.DRAWS)
        ax.plot(u, y, **style.TARGET)
        ax.axhline(y.mean(), **style.EXACT)
        ax.set(xlabel="u = F(z)", xlim=(0, 1), ylim=(low, high))
    right.vlines(np.arange(1, strata) / strata, low, high, **style.CUT)
    right.plot(u, steps, **STRATUM_MEAN)
    left.set(title="Plain: deviations from μ", ylabel="h")
    right.set(title="Stratified: deviations within strata")
    roles = {"integrand h": style.TARGET, "mean μ": style.EXACT}
    return finish(figure, roles | {"stratum means": STRATUM_MEAN, "deviation": style.DRAWS})


def repeated_estimates(estimates: Mapping[str, ArrayLike], exact: float) -> Figure:
    """Draw each method's estimates as a row of dots, labelled with their standard deviation."""
    figure, ax = plt.subplots(figsize=style.WIDE)
    labels = []
    for i, (name, repeats) in enumerate(estimates.items()):
        x = np.asarray(repeats, dtype=float)
        ax.plot(x, i + np.linspace(-0.3, 0.3, len(x)), **style.ACCEPTED, alpha=0.6)
        labels.append(f"{name}\nsd {x.std(ddof=1):.2g}")
    ax.axvline(exact, **style.EXACT)
    ax.set_yticks(range(len(labels)), labels)
    roles = {"one estimate": style.ACCEPTED, "exact": style.EXACT}
    return finish(figure, roles, xlabel="estimate", ylim=(len(labels) - 0.5, -0.5))


def allocations(counts: Mapping[str, ArrayLike], names: Sequence[str]) -> Figure:
    """Draw the number of draws in each stratum, in one panel for each named allocation."""
    figure, panels = row(counts, sharey=True)
    for ax, draws in panels:
        ax.bar_label(ax.bar(names, np.asarray(draws), **style.DRAWS))
        ax.margins(y=0.12)
    return finish(figure, xlabel="stratum", ylabel="draws")
