"""The standard pictures of Markov chains: traces, autocorrelations and pairs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import MaxNLocator

from coursekit.core.arguments import count
from coursekit.numerics.chain_statistics import autocorrelations
from coursekit.results.chains import Chains, as_blocks, labels
from coursekit.teaching import style
from coursekit.teaching.drawing import bars
from coursekit.teaching.types import ArrayLike, Axes, Figure, Floats

Draws: TypeAlias = Chains | Mapping[str, ArrayLike] | ArrayLike
Names: TypeAlias = str | Sequence[str] | None

_MOST_PANELS = 12
_MOST_POINTS = 4000


def trace(chains: Draws, names: Names = None, *, title: str = "") -> Figure:
    """Draw each parameter against the step, beside each chain's histogram.

    Parameters
    ----------
    chains : Chains, dict or array
        Or anything that `Chains` is made from. Only the first six chains are drawn.
    names : str or sequence of str, optional
        The blocks or parameters to show, such as ``["beta", "rate[0]"]``; by default all.
    """
    columns = _columns(chains, names, _MOST_PANELS)
    size = style.WIDE[0], max(3.2, 1 + 1.4 * len(columns))
    figure = plt.figure(figsize=size, layout="constrained")
    axes = figure.subplots(
        len(columns), 2, width_ratios=(5, 1), sharex="col", sharey="row", squeeze=False
    )
    for (label, x), (path, side) in zip(columns.items(), axes, strict=True):
        shown = x[: len(style.CHAIN_COLOURS)]
        edges = _edges(shown, min(30, 5 + x.shape[1] // 20))
        for chain, colour in zip(shown, style.CHAIN_COLOURS, strict=False):
            path.plot(chain, color=colour, linewidth=0.8, alpha=0.8)
            counts = np.histogram(chain, edges)[0]
            side.stairs(counts, edges, orientation="horizontal", color=colour, linewidth=1.5)
        path.set(ylabel=label, xlim=(0, x.shape[1] - 1))
        side.set_xticks([])
    axes[-1, 0].set_xlabel("draw")
    axes[-1, 1].set_xlabel("frequency")
    figure.align_ylabels()
    _label_chains(figure, axes[0, 0], len(x), title)
    return figure


def autocorrelation(
    chains: Draws, names: Names = None, *, lags: int | None = None, title: str = ""
) -> Figure:
    """Draw each chain's autocorrelation against the lag, one panel a parameter.

    ``chains`` and ``names`` are as in `trace`. By default ``lags`` reaches to twice the lag at
    which the slowest parameter's correlation has died away, or to half the run.
    """
    columns = _columns(chains, names, _MOST_PANELS)
    rhos = {label: autocorrelations(x[: len(style.CHAIN_COLOURS)]) for label, x in columns.items()}
    total, n = next(iter(columns.values())).shape
    if lags is None:
        faded = max(int(np.append(rho.mean(axis=0) < 0.05, True).argmax()) for rho in rhos.values())
        lags = min(max(20, 2 * faded), n // 2)
    lags = min(count(lags, "lags"), n - 1)
    across = 2 if len(rhos) == 4 else min(len(rhos), 3)
    down = math.ceil(len(rhos) / across)
    width = (style.SINGLE if across == 1 else style.WIDE)[0]
    figure = plt.figure(figsize=(width, 1.4 + 2.1 * down), layout="constrained")
    lowest = min(0, *(rho[:, : lags + 1].min() for rho in rhos.values()))
    for i, (label, rho) in enumerate(rhos.items()):
        ax = figure.add_subplot(down, across, i + 1)
        for chain, colour in zip(rho, style.CHAIN_COLOURS, strict=False):
            ax.plot(chain[: lags + 1], color=colour, linewidth=1.6)
        ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=0)
        ax.set(xlabel="lag", xlim=(0, lags), ylim=(lowest - 0.05, 1.05))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        ax.set_title(label, loc="right")
        ax.set_ylabel("" if i % across else "autocorrelation")
    _label_chains(figure, figure.axes[0], total, title)
    return figure


def pairs(chains: Draws, names: Names = None, *, title: str = "") -> Figure:
    """Draw every pair of parameters against each other, with histograms on the diagonal.

    ``chains`` and ``names`` are as in `trace`, but the chains are pooled. The histograms use
    every draw, and the scatter plots about 4,000 of them, evenly spaced.
    """
    columns = {label: x.ravel() for label, x in _columns(chains, names, 6).items()}
    size = len(columns)
    side = min(3.2 + 1.1 * size, 10)
    figure = plt.figure(figsize=(1.2 * side, side), layout="constrained")
    axes = figure.subplots(size, size, sharex="col", squeeze=False)
    for i, (y_label, y) in enumerate(columns.items()):
        spaced = slice(None, None, math.ceil(len(y) / _MOST_POINTS))
        for j, (x_label, x) in enumerate(columns.items()):
            ax = axes[i, j]
            if j > i:
                ax.remove()
                continue
            if i == j:
                bars(ax, x, _edges(x, 40))
                ax.set(yticks=[], ylim=(0, None))
                ax.spines["left"].set_visible(False)
            else:
                dots = style.ACCEPTED | {"markersize": 2.5, "alpha": 0.3}
                ax.plot(x[spaced], y[spaced], **dots)
                ax.set_ylabel("" if j else y_label)
                ax.tick_params(labelleft=j == 0)
                ax.locator_params(axis="y", nbins=4)
            ax.locator_params(axis="x", nbins=3)
            ax.set_xlabel(x_label if i == size - 1 else "")
    figure.align_labels()
    if title:
        figure.suptitle(title)
    return figure


def _columns(chains: Any, names: Names, most: int) -> dict[str, Floats]:
    """The chosen ``(chain, draw)`` arrays. Plain draws are not diagnosed, so nothing warns."""
    if isinstance(chains, Chains):
        chains = {name: chains[name] for name in chains.names}
    found: dict[str, dict[str, Floats]] = {}
    blocks = as_blocks(chains, None)
    for name, block in blocks.items():
        flat = np.moveaxis(block.reshape(*block.shape[:2], -1), 2, 0)
        members = dict(zip(labels(name, block.shape[2:]), flat, strict=True))
        found |= {label: {label: x} for label, x in members.items()} | {name: members}
    wanted = list(blocks) if names is None else [names] if isinstance(names, str) else list(names)
    if not wanted or not set(wanted) <= set(found):
        raise ValueError(f"names must be chosen from {', '.join(blocks)}, not {names!r}.")
    columns = {label: x for name in wanted for label, x in found[name].items()}
    if len(columns) > most:
        raise ValueError(
            f"{len(columns)} parameters are too many to read in one figure. Choose at most "
            f"{most}, as in names={list(columns)[:2]}."
        )
    return columns


def _edges(x: Floats, bins: int) -> Floats:
    """Bin edges, with a bin for each value if these are a few whole numbers."""
    if np.ptp(x) <= 2 * bins and (x == np.round(x)).all():
        return np.arange(x.min() - 0.5, x.max() + 1, dtype=float)
    return np.histogram_bin_edges(x, bins)


def _label_chains(figure: Figure, first: Axes, chains: int, title: str) -> None:
    """Say which chain is which, and add the title."""
    if chains > 1:
        roles = style.chain_roles(chains)
        if chains > len(style.CHAIN_COLOURS):
            roles[f"of {chains:,}"] = {"color": "none"}
        style.legend(figure, roles, columns=len(roles) if figure.get_figwidth() > 9 else 4)
    first.set_title(title, loc="left")
