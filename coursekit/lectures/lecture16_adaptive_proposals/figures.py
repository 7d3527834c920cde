"""Figures for the lecture on adaptive proposals."""

from collections.abc import Callable, Sequence

import matplotlib.pyplot as plt
import numpy as np

from coursekit.numerics.concave_hull import Hull
from coursekit.teaching import style
from coursekit.teaching.drawing import finish
from coursekit.teaching.types import ArrayLike, Figure, Floats, Function, Limits

__all__ = ["log_envelope", "stage_scores"]

SQUEEZE: style.Role = {"color": style.GREY, "linestyle": "-.", "linewidth": 1.5}


def log_envelope(
    log_f: Function, nodes: ArrayLike, limits: Limits, slope: Function | None = None
) -> Figure:
    """Draw an envelope of straight lines on the log scale, and what it becomes on the usual one.

    Parameters
    ----------
    log_f : function
        The log density, up to a constant.
    nodes : array
        Three or more points at which the lines meet it.
    limits : (low, high)
    slope : function, optional
        Its derivative, for an envelope of tangents. Without it the envelope is of chords.
    """
    nodes, x = np.sort(np.asarray(nodes, dtype=float)), np.linspace(*limits, 1001)
    at_nodes, curve = log_f(nodes), log_f(x)
    hull, top = Hull(nodes, at_nodes, *limits), curve.max()
    roles = {"target": style.TARGET, "envelope": style.PROPOSAL, "nodes": style.POINT}
    if slope is None:
        above, roles["squeeze"] = hull.above(x), SQUEEZE
    else:
        above = np.min(at_nodes + slope(nodes) * (x[:, None] - nodes), axis=1)
    figure, axes = plt.subplots(1, 2, figsize=style.WIDE)
    scales: list[Callable[[Floats], Floats]] = [lambda y: y - top, lambda y: np.exp(y - top)]
    for ax, scale in zip(axes, scales, strict=True):
        ax.plot(x, scale(curve), **style.TARGET)
        ax.plot(x, scale(above), **style.PROPOSAL)
        if slope is None:
            ax.plot(x, scale(hull.below(x)), **SQUEEZE)
        ax.plot(nodes, scale(at_nodes), **style.POINT)
    axes[0].set(ylabel="log(height ÷ peak)", ylim=(-8, above.max() - top + 0.5))
    axes[1].set(ylabel="height ÷ peak", ylim=(0, None))
    return finish(figure, roles, xlabel="x", xlim=limits)


def stage_scores(scores: Sequence[Floats], thresholds: Sequence[float], xlabel: str) -> Figure:
    """Draw each stage's scores as a row of points, marking those that reach its threshold.

    The last threshold is the level of the rare event.
    """
    figure, ax = plt.subplots(figsize=style.WIDE)
    for stage, (values, threshold) in enumerate(zip(scores, thresholds, strict=True), start=1):
        shown = values[:400]
        y, elite = stage + np.linspace(-0.3, 0.3, len(shown)), shown >= threshold
        ax.plot(shown[~elite], y[~elite], **style.REJECTED)
        ax.plot(shown[elite], y[elite], **style.ACCEPTED)
    ax.axvline(thresholds[-1], **style.EXACT)
    roles = {"elite": style.ACCEPTED, "the rest": style.REJECTED, "level": style.EXACT}
    return finish(figure, roles, xlabel=xlabel, ylabel="stage", yticks=range(1, len(scores) + 1))
