"""Figures for quasi-Monte Carlo."""

from collections.abc import Mapping, Sequence

import numpy as np

from coursekit.teaching import style
from coursekit.teaching.drawing import finish, row
from coursekit.teaching.types import ArrayLike, Figure

__all__ = ["error_curves", "points_in_boxes"]

#: One look for each kind of point set, in the order random, Latin hypercube, Halton, Sobol'.
KINDS: list[style.Role] = [
    {"color": style.GREY, "linestyle": ":", "marker": "x", "markersize": 5},
    {"color": style.ORANGE, "linestyle": "--", "marker": "s", "markersize": 4},
    {"color": style.PINK, "linestyle": "-.", "marker": "^", "markersize": 5},
    {"color": style.GREEN, "linestyle": "-", "marker": "o", "markersize": 5},
]


def points_in_boxes(sets: Mapping[str, ArrayLike], boxes: Sequence[tuple[int, int]]) -> Figure:
    """Draw each named set of points in a square cut into (columns, rows); shade empty boxes."""
    height = min(4.0, 10 / len(sets) + 0.7)
    figure, panels = row(sets, (10, height), sharey=True)
    for (ax, points), shape in zip(panels, boxes, strict=True):
        x, y = np.transpose(points)
        across, up = (np.linspace(0, 1, k + 1) for k in shape)
        for i, j in np.argwhere(np.histogram2d(x, y, [across, up])[0] == 0):
            ax.fill_between(across[i : i + 2], up[j], up[j + 1], **style.TROUBLE | {"alpha": 0.2})
        ax.vlines(across, 0, 1, **style.CUT)
        ax.hlines(up, 0, 1, **style.CUT)
        ax.plot(x, y, **style.ACCEPTED | {"markersize": 7 if len(x) < 100 else 4}, clip_on=False)
        ax.set(xlim=(0, 1), ylim=(0, 1), xticks=[0, 1], yticks=[0, 1], aspect=1)
        ax.set_xlabel("$u_1$", labelpad=-12)
    figure.axes[0].set_ylabel("$u_2$", labelpad=-8)
    return figure


def error_curves(sizes: ArrayLike, panels: Mapping[str, Mapping[str, ArrayLike]]) -> Figure:
    """Draw errors against n on log scales: a panel for each problem, and up to four methods."""
    figure, cases = row(panels, sharey=True)
    roles: dict[str, style.Role] = {}
    for ax, curves in cases:
        for (name, errors), look in zip(curves.items(), KINDS[: len(curves)], strict=True):
            ax.loglog(np.asarray(sizes), np.asarray(errors), **roles.setdefault(name, look))
        ax.minorticks_off()
    return finish(figure, roles, xlabel="points n", ylabel="typical error")
