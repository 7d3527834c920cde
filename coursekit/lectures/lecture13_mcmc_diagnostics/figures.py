"""Figures for MCMC diagnostics."""

import math
from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from coursekit.numerics.chain_statistics import autocorrelations
from coursekit.teaching import style
from coursekit.teaching.drawing import finish, row
from coursekit.teaching.types import ArrayLike, Figure

__all__ = ["covariance_bands", "funnel_draws", "summed_correlations"]
__all__ += ["thinning_cost", "trace_gallery"]


def covariance_bands(*phis: float) -> Figure:
    """Shade the correlations among 30 draws of an AR(1) chain, in one panel for each ``phi``."""
    steps = np.arange(1, 31)
    lags = abs(steps[:, np.newaxis] - steps)
    figure, panels = row(phis, (style.WIDE[0], 3.3))
    for ax, phi in panels:
        table = float(phi) ** lags
        cells = ax.pcolormesh(steps, steps, table, cmap="Blues", vmin=0, vmax=1)
        ax.set(title=f"φ = {phi:g}: total {table.sum():.0f}", xlabel="t", aspect="equal")
        ax.set(xticks=[1, 10, 20, 30], yticks=[1, 10, 20, 30], ylim=(30.5, 0.5))
    figure.axes[0].set_ylabel("s")
    figure.colorbar(cells, ax=figure.axes, label="correlation", shrink=0.85)
    return figure


def summed_correlations(chains: ArrayLike, phi: float) -> Figure:
    """Draw a few AR(1) chains' autocorrelations, and the estimate of τ from each number of lags."""
    rhos = autocorrelations(np.atleast_2d(np.asarray(chains, dtype=float)))
    lags = np.arange(rhos.shape[1])
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE)
    for rho in rhos:
        look = style.ESTIMATE | {"linewidth": 1.2, "alpha": 0.7}
        left.plot(lags[:151], rho[:151], **look)
        right.semilogx(lags[1:], 1 + 2 * rho[1:].cumsum(), **look)
    left.plot(lags[:151], float(phi) ** lags[:151], **style.EXACT)
    left.set(xlabel="lag k", ylabel="autocorrelation", title="Each term")
    right.axhline((1 + phi) / (1 - phi), **style.EXACT)
    right.axhline(0, color=style.GREY, linewidth=0.8, zorder=0)
    right.set(xlabel="last lag included", ylabel="estimate of τ", title="Their running sum")
    return finish(figure, {"estimated from one chain": style.ESTIMATE, "exact": style.EXACT})


def trace_gallery(runs: Mapping[str, ArrayLike]) -> Figure:
    """Draw the first four traces of each named ``(chain, draw)`` array, in a panel of its own."""
    down = math.ceil(len(runs) / 2)
    figure = plt.figure(figsize=(style.WIDE[0], 0.4 + 2 * down), layout="constrained")
    for i, (name, run) in enumerate(runs.items()):
        ax = figure.add_subplot(down, 2, i + 1)
        for chain, colour in zip(np.atleast_2d(run)[:4], style.CHAIN_COLOURS, strict=False):
            ax.plot(chain, color=colour, linewidth=0.6, alpha=0.8)
        ax.set(title=name, xlabel="draw" if i >= len(runs) - 2 else "", ylabel="" if i % 2 else "x")
        ax.margins(x=0)
    return figure


def thinning_cost(gaps: ArrayLike, measured: ArrayLike, phi: float) -> Figure:
    """Draw the share of an AR(1) chain's ESS that survives thinning, measured and exact."""
    k = np.arange(1, np.max(np.asarray(gaps)) + 1)
    exact = (1 + phi) / (1 - phi) * (1 - phi**k) / (1 + phi**k) / k
    figure, ax = plt.subplots(figsize=(style.SINGLE[0], 3.4))
    ax.plot(k, exact, **style.EXACT)
    dots: style.Role = style.ACCEPTED | {"markersize": 9}
    ax.plot(gaps, measured, **dots)
    ax.set(xlabel="gap k between kept draws", ylabel="share of the ESS left", ylim=(0, 1.08))
    return finish(figure, {"measured": style.ACCEPTED, "exact": style.EXACT})


def funnel_draws(runs: Mapping[str, ArrayLike]) -> Figure:
    """Compare draws with the funnel in which v ~ N(0, sd 3) and x ~ N(0, sd exp(v / 2)).

    Each named run has v and then x along its last axis.
    """
    grid = np.linspace(-10, 8, 200)
    half = stats.norm.isf(0.025) * np.exp(grid / 2)
    sizes = [5, 2] * len(runs)
    figure, axes = plt.subplots(1, len(sizes), figsize=style.WIDE, sharey=True, width_ratios=sizes)
    for (name, run), cloud, side in zip(runs.items(), axes[::2], axes[1::2], strict=True):
        v, x = (np.asarray(run)[..., i].ravel() for i in (0, 1))
        spaced = slice(None, None, math.ceil(len(v) / 3000))
        cloud.plot(x[spaced], v[spaced], **style.ACCEPTED | {"markersize": 3, "alpha": 0.4})
        cloud.plot(half, grid, -half, grid, **style.EXACT | {"linewidth": 1.2})
        cloud.set(title=name, xlabel="first x", xlim=(-12, 12), ylim=grid[[0, -1]])
        edges = np.arange(grid[0], grid[-1] + 0.1, 0.75)
        density = np.histogram(v, edges)[0] / len(v) / np.diff(edges)
        side.stairs(density, edges, orientation="horizontal", fill=True, **style.DRAWS)
        side.plot(stats.norm.pdf(grid, scale=3), grid, **style.TARGET)
        side.set(xlabel="density", xticks=[])
    roles = {"draws": style.ACCEPTED, "95% of x, given v": style.EXACT}
    return finish(figure, roles | {"target for v": style.TARGET}, ylabel="v")
