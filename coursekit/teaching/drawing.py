"""The layout and the marks that many figures and explorers share."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from coursekit.teaching import style
from coursekit.teaching.types import Array, Axes, Figure, Floats


def row(
    cases: Mapping[Any, Any] | Sequence[Any], size: tuple[float, float] = style.WIDE, **options: Any
) -> tuple[Figure, list[tuple[Any, Any]]]:
    """Make a figure with a panel for each case, and return it with the ``(axes, case)`` pairs.

    The keys of a dict become the panels' titles. ``options`` are for ``plt.subplots``.
    """
    figure, (axes,) = plt.subplots(1, len(cases), figsize=size, squeeze=False, **options)
    if isinstance(cases, Mapping):
        for ax, title in zip(axes, cases, strict=True):
            ax.set_title(str(title))
        cases = list(cases.values())
    return figure, list(zip(axes, cases, strict=True))


def finish(
    figure: Figure, roles: dict[str, style.Role] | None = None, ylabel: str = "", **settings: Any
) -> Figure:
    """Give every panel the ``settings``, the first the ``ylabel``, and the figure its legend."""
    for ax in figure.axes:
        ax.set(**settings)
    if ylabel:
        figure.axes[0].set_ylabel(ylabel)
    if roles:
        style.legend(figure, roles)
    return figure


def accepted_and_rejected(ax: Axes, x: Array, y: Array, accepted: Array) -> None:
    """Scatter points, each in the role that its outcome gives it."""
    ax.plot(x[accepted], y[accepted], **style.ACCEPTED)
    ax.plot(x[~accepted], y[~accepted], **style.REJECTED)


def fill_steps(
    ax: Axes, edges: Floats, values: Array, base: float = 0, sideways: bool = False, **look: Any
) -> None:
    """Draw a bar between each pair of edges, all as one shape, which is quick."""
    fill = ax.fill_betweenx if sideways else ax.fill_between
    fill(np.repeat(edges, 2)[1:-1], np.repeat(values, 2), base, **style.DRAWS | look)


def bars(ax: Axes, x: Array, edges: Floats, **look: Any) -> float:
    """Draw a density histogram as one shape, which is quick. Return the share of ``x`` in it."""
    shares = np.histogram(x, edges)[0] / max(len(x), 1)
    fill_steps(ax, edges, shares / np.diff(edges), **look)
    return float(shares.sum())


def circle(points: int) -> Floats:
    """The unit circle, as a row of x and a row of y. A matrix times this is an ellipse."""
    angle = np.linspace(0, 2 * np.pi, points)
    return np.array([np.cos(angle), np.sin(angle)])
