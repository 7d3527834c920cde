"""Figures for Metropolis-Hastings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy import special

from coursekit.results.chains import Chains
from coursekit.teaching import style
from coursekit.teaching.drawing import bars, finish
from coursekit.teaching.types import ArrayLike, Axes, Figure, Floats, Limits

__all__ = ["dose_curves", "settling", "walks_on_contours"]


def settling(transitions: ArrayLike, path: ArrayLike, states: Sequence[str]) -> Figure:
    """Draw a finite chain's exact distribution at each step, beside one path's running shares."""
    p, x = np.asarray(transitions, dtype=float), np.asarray(path)
    laws = np.array([np.linalg.matrix_power(p, t)[x[0]] for t in range(13)])
    limit, steps = np.linalg.matrix_power(p, len(x))[x[0]], np.arange(1, len(x) + 1)
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE, sharey=True)
    roles: dict[str, style.Role] = {}
    for i, state in enumerate(states):
        roles[state] = {"color": f"C{i}", "marker": "os^Dv"[i % 5]}
        left.plot(laws[:, i], **roles[state])
        right.semilogx(steps, np.cumsum(x == i) / steps, markevery=0.15, **roles[state])
        for ax in (left, right):
            ax.axhline(limit[i], **style.EXACT)
    left.set(title="Chance of each state", xlabel="step t", ylabel="probability or share")
    right.set(title="Share of one path's time", xlabel="steps so far")
    return finish(figure, roles | {"stationary": style.EXACT})


def walks_on_contours(
    log_density: Callable[[Floats], Any],
    runs: Mapping[str, Chains],
    limits: Sequence[Limits],
    steps: int = 300,
) -> Figure:
    """Draw the opening steps of each run's first chain on the target, above its longer trace.

    ``log_density`` takes many points of two coordinates, one a row. ``limits`` holds a
    ``(low, high)`` for each coordinate.
    """
    (x, y), points = grid_in(np.array(limits), 161)
    mass = special.softmax(log_density(points)).reshape(161, 161)
    figure, axes = plt.subplots(
        2, len(runs), figsize=(10, 4.8), height_ratios=[2, 1], sharey="row", squeeze=False
    )
    for (top, bottom), (name, run) in zip(axes.T, runs.items(), strict=True):
        contours(top, x, y, mass)
        top.plot(*run.draws[0, :steps, :2].T, color=style.GREEN, linewidth=0.8, alpha=0.4)
        top.plot(*run.draws[0, :steps, :2].T, **style.ACCEPTED)
        top.set(title=name, xlabel=run.labels[0], xlim=limits[0], ylim=limits[1])
        bottom.plot(run.draws[0, :2000, 0], **style.ESTIMATE | {"linewidth": 0.8})
        bottom.set(xlabel="step", ylim=limits[0])
        if top is axes[0, 0]:
            top.set_ylabel(run.labels[1])
            bottom.set_ylabel(run.labels[0])
    return finish(figure, {"target": style.TARGET, f"{steps} steps of one chain": style.ACCEPTED})


def dose_curves(
    dose: ArrayLike,
    trials: ArrayLike,
    successes: ArrayLike,
    chains: Chains,
    exact: tuple[ArrayLike, ArrayLike] | None = None,
) -> Figure:
    """Draw the data under curves from the posterior, beside a histogram of the ED50.

    ``chains`` holds "alpha", "beta" and "ed50", as from `coursekit.models.dose_response`.
    ``exact`` is a grid of ED50 values and the posterior density at each.
    """
    doses, ed50 = np.asarray(dose, dtype=float), chains["ed50"].ravel()
    grid = np.geomspace(doses.min() / 1.5, doses.max() * 1.5, 100)
    some = np.linspace(0, len(ed50) - 1, 60).astype(int)
    logits = chains["alpha"].ravel()[some] + np.outer(np.log(grid), chains["beta"].ravel()[some])

    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE)
    left.semilogx(grid, special.expit(logits), color=style.GREEN, linewidth=1, alpha=0.25)
    left.plot(doses, np.asarray(successes) / np.asarray(trials), **style.POINT)
    ticks = np.unique(doses)[:: 1 + len(np.unique(doses)) // 6]
    left.set(xlabel="dose (log scale)", ylabel="share responding", ylim=(-0.03, 1.03))
    left.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    left.minorticks_off()
    low, high = np.quantile(ed50, [0.0005, 0.9995])
    bars(right, ed50, np.linspace(low, high, 41))
    roles = {"data": style.POINT, "60 posterior curves": style.ESTIMATE, "draws": style.DRAWS}
    if exact is not None:
        right.plot(*exact, **style.EXACT)
        roles["exact"] = style.EXACT
    right.set(xlabel="ED50", ylabel="density", xlim=(low, high), ylim=(0, None))
    right.locator_params(axis="x", nbins=5)
    return finish(figure, roles)


def grid_in(box: Floats, count: int) -> tuple[list[Floats], Floats]:
    """A grid over rows of (low, high): its values along each coordinate, and all its points."""
    axes = [np.linspace(low, high, count) for low, high in box]
    return axes, np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def contours(ax: Axes, x: Floats, y: Floats, mass: Floats) -> None:
    """Outline the densest regions that hold 50%, 90% and 99% of ``mass[i, j]``, at x[i], y[j]."""
    ordered = np.sort(mass, axis=None)
    levels = np.unique(ordered[np.searchsorted(ordered.cumsum(), [0.01, 0.1, 0.5])])
    # Just below each level, so that a flat-topped density has an outline too.
    levels = levels * (1 - 1e-9)
    ax.contourf(x, y, mass.T, [*levels, 2], colors=style.BLUE, alpha=0.07)
    ax.contour(x, y, mass.T, levels, colors=style.BLUE, linewidths=1.4)
