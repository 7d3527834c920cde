"""Figures for accept-reject."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from coursekit.core.seeds import generator
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.teaching import style
from coursekit.teaching.drawing import accepted_and_rejected, bars, finish, row
from coursekit.teaching.types import ArrayLike, Figure, Limits, Seed

__all__ = ["acceptance_by_dimension", "density_ratios", "points_under_envelope"]

ROLES = {"target f": style.TARGET, "envelope Mg": style.PROPOSAL}
ROLES |= {"accepted": style.ACCEPTED, "rejected": style.REJECTED}


def points_under_envelope(
    target: Any, proposal: Any, bound: float, limits: Limits, *, rng: Seed = None
) -> Figure:
    """Scatter points under ``bound`` times the proposal, beside a histogram of those kept."""
    f, g, rng = as_distribution(target), as_distribution(proposal), generator(rng)
    x = g.draw(20_000, rng)
    height = rng.random(len(x)) * bound * g.pdf(x)
    kept = height <= f.pdf(x)
    grid = np.linspace(*limits, 400)
    curve = f.pdf(grid)

    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE)
    accepted_and_rejected(left, x[:800], height[:800], kept[:800])
    left.plot(grid, curve, **style.TARGET)
    left.plot(grid, bound * g.pdf(grid), **style.PROPOSAL)
    left.set(title="The first 800 points", ylabel="height")
    shown = bars(right, x[kept], np.linspace(*limits, 41))
    right.plot(grid, curve * shown / np.trapezoid(curve, grid), **style.TARGET)
    right.set(title="Positions of those kept, of 20,000", ylabel="density")
    return finish(figure, ROLES, xlabel="x", xlim=limits, ylim=(0, None))


def density_ratios(target: Any, proposals: Mapping[str, Any], limits: Limits) -> Figure:
    """Draw f/g on a log scale, in one panel for each of the named proposals."""
    f, grid = as_distribution(target), np.linspace(*limits, 401)
    figure, panels = row(list(proposals.items()))
    for ax, (name, proposal) in panels:
        ratio = np.exp(f.logpdf(grid) - as_distribution(proposal).logpdf(grid))
        ax.semilogy(grid, ratio, color=style.BLACK)
        ax.set(title=f"Proposal: {name}", xlabel="x", ylabel="f(x) / g(x)")
        if ratio.max() < 100 * ratio.min():
            ax.set(yscale="linear", ylim=(0, 1.2 * ratio.max()))
    return figure


def acceptance_by_dimension(dimensions: ArrayLike, measured: ArrayLike, exact: ArrayLike) -> Figure:
    """Draw measured and exact acceptance rates against the dimension, on a log scale."""
    figure, ax = plt.subplots()
    ax.semilogy(dimensions, exact, **style.EXACT)
    ax.semilogy(dimensions, measured, **style.ACCEPTED | {"markersize": 9})
    roles = {"measured": style.ACCEPTED, "exact": style.EXACT}
    return finish(figure, roles, xlabel="dimension d", ylabel="acceptance rate", xticks=dimensions)
