"""Figures for Hamiltonian Monte Carlo."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from coursekit.results.estimate import Estimate
from coursekit.teaching import style
from coursekit.teaching.drawing import circle, finish
from coursekit.teaching.types import ArrayLike, Figure, Floats

__all__ = ["league_table", "orbits", "power_laws"]

_PATH = style.ESTIMATE | {"marker": "o", "markersize": 4, "linewidth": 1}


def orbits(methods: Mapping[str, Callable[..., Any]], step: float, steps: int) -> Figure:
    """Draw each method's path on a standard normal, from x = 1 at rest, beside its energy.

    A method is called as ``method(gradient, x, p, step, 1)``, and returns the new ``x, p``.
    """
    figure, axes = plt.subplots(1, len(methods) + 1, figsize=style.WIDE)
    roles: dict[str, style.Role] = {}
    for i, (name, method) in enumerate(methods.items()):
        states = [(1.0, 0.0)]
        for _ in range(steps):
            states.append(method(np.negative, *states[-1], step, 1))
        x, p = np.array(states).T
        roles[name] = _PATH | ({} if i else {"color": style.RED, "marker": "s"})
        axes[i].plot(*circle(200), **style.EXACT)
        axes[i].plot(x, p, **roles[name])
        axes[i].set(title=name, xlabel="position x", ylabel="momentum p", aspect="equal")
        axes[i].set(xlim=axes[0].get_xlim(), ylim=axes[0].get_ylim())
        axes[-1].plot((x**2 + p**2) / 2, **roles[name])
    axes[-1].axhline(0.5, **style.EXACT)
    axes[-1].set(title="Energy", xlabel="step", ylabel="H")
    return finish(figure, roles | {"exact": style.EXACT})


def power_laws(
    x: Sequence[float], series: Mapping[str, ArrayLike], xlabel: str, ylabel: str, fit: int = 3
) -> Figure:
    """Draw each series on log axes, with the slope fitted to its last ``fit`` points."""
    figure, ax = plt.subplots(figsize=style.SINGLE)
    roles: dict[str, style.Role] = {}
    for i, (name, values) in enumerate(series.items()):
        y: Floats = np.asarray(values, dtype=float)
        slope = np.polyfit(np.log(x[-fit:]), np.log(y[-fit:]), 1)[0]
        role = style.ESTIMATE | ({"marker": "o"} if i else {"color": style.RED, "marker": "s"})
        roles[f"{name}, slope {slope:.1f}"] = role
        ax.loglog(x, y, **role)
    ax.set_xticks(x, [f"{value:g}" for value in x])
    ax.set_xticks([], minor=True)
    return finish(figure, roles, xlabel=xlabel, ylabel=ylabel)


def league_table(estimates: Mapping[str, Estimate], title: str = "") -> Figure:
    """Rank named estimates by relative standard error, with a line at the first one's."""
    errors = {name: 100 * estimate.relative_error for name, estimate in estimates.items()}
    ranked = sorted(errors, key=errors.__getitem__, reverse=True)
    figure, ax = plt.subplots(figsize=(style.WIDE[0], 1.2 + 0.27 * len(errors)))
    ax.semilogx([errors[name] for name in ranked], ranked, **style.ACCEPTED | {"markersize": 10})
    ax.axvline(next(iter(errors.values())), **style.GUIDE)
    ax.grid(axis="y", alpha=0.3)
    ax.xaxis.set_major_formatter("{x:g}%")
    ax.set(title=title, xlabel="relative standard error (further left is better)")
    return figure
