"""Figures for quasi-Monte Carlo."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from coursekit.teaching import style

#: One look for each kind of point set, in the order random, Latin hypercube, Halton, Sobol'.
KINDS: list[dict[str, Any]] = [
    {"color": style.GREY, "linestyle": ":", "marker": "x", "markersize": 5},
    {"color": style.ORANGE, "linestyle": "--", "marker": "s", "markersize": 4},
    {"color": style.PINK, "linestyle": "-.", "marker": "^", "markersize": 5},
    {"color": style.GREEN, "linestyle": "-", "marker": "o", "markersize": 5},
]


def points_in_boxes(sets: Mapping[str, ArrayLike], boxes: Sequence[tuple[int, int]]) -> Figure:
    """Draw each named set of points in a square cut into (columns, rows); shade empty boxes."""
    height = min(4.0, 10 / len(sets) + 0.7)
    figure, axes = plt.subplots(1, len(sets), figsize=(10, height), squeeze=False, sharey=True)
    for ax, (name, points), shape in zip(axes[0], sets.items(), boxes, strict=True):
        x, y = np.transpose(points)
        across, up = (np.linspace(0, 1, k + 1) for k in shape)
        for i, j in np.argwhere(np.histogram2d(x, y, [across, up])[0] == 0):
            ax.fill_between(across[i : i + 2], up[j], up[j + 1], **style.TROUBLE | {"alpha": 0.2})
        ax.vlines(across, 0, 1, **style.CUT)
        ax.hlines(up, 0, 1, **style.CUT)
        ax.plot(x, y, **style.ACCEPTED | {"markersize": 7 if len(x) < 100 else 4}, clip_on=False)
        ax.set(title=name, xlim=(0, 1), ylim=(0, 1), xticks=[0, 1], yticks=[0, 1], aspect=1)
        ax.set_xlabel("$u_1$", labelpad=-12)
    axes[0, 0].set_ylabel("$u_2$", labelpad=-8)
    return figure


def error_curves(sizes: ArrayLike, panels: Mapping[str, Mapping[str, ArrayLike]]) -> Figure:
    """Draw errors against n on log scales: a panel for each problem, and up to four methods."""
    figure, axes = plt.subplots(1, len(panels), figsize=style.WIDE, squeeze=False, sharey=True)
    roles: dict[str, dict[str, Any]] = {}
    for ax, (title, curves) in zip(axes[0], panels.items(), strict=True):
        for (name, errors), look in zip(curves.items(), KINDS[: len(curves)], strict=True):
            ax.loglog(np.asarray(sizes), np.asarray(errors), **roles.setdefault(name, look))
        ax.set(title=title, xlabel="points n")
        ax.xaxis.set_minor_locator(NullLocator())
        ax.yaxis.set_minor_locator(NullLocator())
    axes[0, 0].set_ylabel("typical error")
    style.legend(figure, roles)
    return figure
