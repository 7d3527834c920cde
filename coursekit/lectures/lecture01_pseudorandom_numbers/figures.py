"""Figures for pseudorandom numbers."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap

from coursekit.teaching import style
from coursekit.teaching.drawing import finish, row
from coursekit.teaching.types import ArrayLike, Figure

__all__ = ["binary_digits", "p_value_histograms", "state_cycles", "successive_pairs"]

PAIR_LABELS = {"xlabel": "one number", "ylabel": "the next"}


def state_cycles(rules: Sequence[tuple[int, int, int]]) -> Figure:
    """For each small ``(a, c, m)``, put the states on a dial with an arrow to each successor."""
    figure, panels = row(rules)
    for ax, (a, c, m) in panels:
        angle = 2 * np.pi * np.arange(m) / m
        place = np.column_stack([np.sin(angle), np.cos(angle)])
        for x in range(m):
            after = (a * x + c) % m
            disc = {"boxstyle": "circle", "facecolor": "white", "edgecolor": style.GREY}
            if after == x:
                disc |= {"facecolor": style.ORANGE}
            else:
                arrow = {"arrowstyle": "-|>", "color": style.GREEN, "linewidth": 2}
                arrow |= {"shrinkA": 12, "shrinkB": 12, "connectionstyle": "arc3,rad=0.12"}
                ax.annotate("", place[after], place[x], arrowprops=arrow)
            ax.text(*place[x], str(x), ha="center", va="center", bbox=disc)
        ax.set(title=f"a = {a}, c = {c}, m = {m}", xlim=(-1.25, 1.25), ylim=(-1.25, 1.25))
        ax.spines[:].set(visible=True, color="lightgrey")
    return finish(figure, aspect="equal", xticks=[], yticks=[])


def successive_pairs(sequences: Mapping[str, ArrayLike]) -> Figure:
    """Plot each number against the one before it, in one panel for each named sequence."""
    figure, panels = row(sequences)
    for ax, sequence in panels:
        u = np.asarray(sequence)
        ax.plot(u[:-1], u[1:], **style.ACCEPTED | {"markersize": 3})
        ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", **PAIR_LABELS)
    return finish(figure, xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])


def p_value_histograms(p_values: Mapping[str, ArrayLike]) -> Figure:
    """Draw each named set of p-values beside the flat histogram of a good generator."""
    figure, panels = row(p_values, (10, 3.4))
    for ax, p in panels:
        ax.hist(p, bins=20, range=(0, 1), **style.DRAWS)
        ax.axhline(np.size(p) / 20, **style.EXACT)
        ax.set(xlabel="p-value", ylabel="tests", xlim=(0, 1))
    return finish(figure, {"seen": style.DRAWS, "expected of true randomness": style.EXACT})


def binary_digits(states: ArrayLike, bits: int) -> Figure:
    """Draw the lowest ``bits`` binary digits of successive states, one state a column."""
    digits = [[int(x) >> bit & 1 for x in np.asarray(states)] for bit in range(bits)]
    figure, ax = plt.subplots(figsize=style.WIDE)
    colours = ListedColormap(["white", style.GREEN])
    ax.imshow(digits, cmap=colours, origin="lower", aspect="auto", interpolation="nearest")
    ax.set(xlabel="step", ylabel="binary digit (0 is the last)", title="Green for 1, white for 0")
    ax.hlines(np.arange(bits) + 0.5, *ax.get_xlim(), color="white", linewidth=3)
    ax.set_yticks(range(0, bits, 1 + bits // 8))
    return figure
