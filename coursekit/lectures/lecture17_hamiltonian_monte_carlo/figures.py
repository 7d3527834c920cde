"""Figures for Hamiltonian Monte Carlo."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from coursekit.core.arrays import Floats
from coursekit.teaching import style

_PATH = style.ESTIMATE | {"marker": "o", "markersize": 4, "linewidth": 1}


def orbits(methods: Mapping[str, Callable[..., Any]], step: float, steps: int) -> Figure:
    """Draw each method's path on a standard normal, from x = 1 at rest, beside its energy.

    A method is called as ``method(gradient, x, p, step, 1)``, and returns the new ``x, p``.
    """
    figure, axes = plt.subplots(1, len(methods) + 1, figsize=style.WIDE)
    angle = np.linspace(0, 2 * np.pi, 200)
    roles: dict[str, dict[str, Any]] = {}
    for i, (name, method) in enumerate(methods.items()):
        states = [(1.0, 0.0)]
        for _ in range(steps):
            states.append(method(np.negative, *states[-1], step, 1))
        x, p = np.array(states).T
        roles[name] = _PATH | ({} if i else {"color": style.RED, "marker": "s"})
        axes[i].plot(np.cos(angle), np.sin(angle), **style.EXACT)
        axes[i].plot(x, p, **roles[name])
        axes[i].set(title=name, xlabel="position x", ylabel="momentum p", aspect="equal")
        axes[i].set(xlim=axes[0].get_xlim(), ylim=axes[0].get_ylim())
        axes[-1].plot((x**2 + p**2) / 2, **roles[name])
    axes[-1].axhline(0.5, **style.EXACT)
    axes[-1].set(title="Energy", xlabel="step", ylabel="H")
    style.legend(figure, roles | {"exact": style.EXACT})
    return figure


def power_laws(
    x: Sequence[float], series: Mapping[str, ArrayLike], xlabel: str, ylabel: str, fit: int = 3
) -> Figure:
    """Draw each series on log axes, with the slope fitted to its last ``fit`` points."""
    figure, ax = plt.subplots(figsize=style.SINGLE)
    roles: dict[str, dict[str, Any]] = {}
    for i, (name, values) in enumerate(series.items()):
        y: Floats = np.asarray(values, dtype=float)
        slope = np.polyfit(np.log(x[-fit:]), np.log(y[-fit:]), 1)[0]
        role = style.ESTIMATE | ({"marker": "o"} if i else {"color": style.RED, "marker": "s"})
        roles[f"{name}, slope {slope:.1f}"] = role
        ax.loglog(x, y, **role)
    ax.set_xticks(x, [f"{value:g}" for value in x])
    ax.set_xticks([], minor=True)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    style.legend(figure, roles)
    return figure
