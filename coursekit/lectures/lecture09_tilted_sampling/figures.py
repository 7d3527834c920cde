"""Figures for tilted sampling."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from coursekit.core.seeds import generator
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.methods.tilting import tilt
from coursekit.teaching import style
from coursekit.teaching.drawing import accepted_and_rejected, finish, row
from coursekit.teaching.types import ArrayLike, Figure, Seed

__all__ = ["tilted_densities", "tilted_products", "tilted_walks", "weights_under_bound"]

THRESHOLD: style.Role = {"color": style.GREY, "linestyle": "-.", "linewidth": 1.5}


def tilted_densities(cases: Mapping[str, tuple[Any, float]]) -> Figure:
    """Draw a distribution and its tilt, in one panel for each named ``(dist, t)``."""
    figure, panels = row(list(cases.items()), (style.WIDE[0], 3.4))
    for ax, (name, (dist, t)) in panels:
        f, g = as_distribution(dist), tilt(dist, t)
        ends = np.concatenate([law.ppf(np.array([0.001, 0.99])) for law in (f, g)])
        low, high = ends.min(), ends.max()
        x = np.arange(low, high + 2) if f.discrete else np.linspace(low, high, 300)
        steps = "steps-mid" if f.discrete else "default"
        ax.plot(x, f.pdf(x), drawstyle=steps, **style.TARGET)
        ax.plot(x, g.pdf(x), drawstyle=steps, **style.PROPOSAL)
        ax.set(title=f"{name}, t = {t:g}", xlabel="x", ylim=(0, None))
    roles = {"target $f$": style.TARGET, "tilted $f_t$": style.PROPOSAL}
    return finish(figure, roles, ylabel="density or mass")


def weights_under_bound(dist: Any, a: float, t: float, *, rng: Seed = None) -> Figure:
    """Draw a continuous distribution's tilt, beside what each of 300 draws adds to P(X >= a)."""
    f, g = as_distribution(dist), tilt(dist, t)
    x = g.draw(300, generator(rng))
    hit, weights = x >= a, np.exp(f.logpdf(x) - g.logpdf(x))
    grid = np.linspace(f.ppf(0.001), g.ppf(0.9995), 400)
    beyond = np.linspace(a, grid[-1], 200)

    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE)
    left.plot(grid, f.pdf(grid), **style.TARGET)
    left.plot(grid, g.pdf(grid), **style.PROPOSAL)
    left.fill_between(beyond, g.pdf(beyond), **style.DRAWS)
    left.set(title="Where the draws land", xlabel="x", ylabel="density", ylim=(0, None))
    accepted_and_rejected(right, x, np.where(hit, weights, 0), hit)
    bound = np.exp(f.logpdf(a) - g.logpdf(a))
    right.axhline(bound, **style.EXACT)
    right.set_ylim(-0.05 * bound, 1.15 * bound)
    right.set(title="What each draw scores", xlabel="x", ylabel="score V")
    right.ticklabel_format(axis="y", useMathText=True)
    for ax in (left, right):
        ax.axvline(a, **THRESHOLD)
    roles = {"target $f$": style.TARGET, "tilted $f_t$": style.PROPOSAL, "threshold": THRESHOLD}
    roles |= {"hit": style.ACCEPTED, "miss": style.REJECTED, "ceiling $B(t)$": style.EXACT}
    return finish(figure, roles)


def tilted_walks(dist: Any, t: float, terms: int, a: float, *, rng: Seed = None) -> Figure:
    """Draw running totals of ordinary terms and of tilted ones, against the threshold ``a``."""
    rng = generator(rng)
    figure, ax = plt.subplots()
    for law, role in (as_distribution(dist), style.TARGET), (tilt(dist, t), style.PROPOSAL):
        totals = law.draw(25 * terms, rng).reshape(terms, 25).cumsum(axis=0)
        thin: style.Role = {"linewidth": 0.9, "alpha": 0.8}
        ax.plot(np.vstack([np.zeros(25), totals]), **role | thin)
    ax.axhline(a, **THRESHOLD)
    roles = {"terms from $f$": style.TARGET, "terms from $f_t$": style.PROPOSAL}
    roles |= {"threshold": THRESHOLD}
    return finish(figure, roles, xlabel="number of terms", ylabel="running total", xlim=(0, terms))


def tilted_products(dists: Mapping[str, Any], tilts: Sequence[float], x: ArrayLike) -> Figure:
    """Draw f(x) exp(tx) on a log scale for each t, in one panel for each named distribution."""
    x = np.asarray(x, dtype=float)
    figure, panels = row(dists, sharey=True)
    roles = {"t = 0": style.TARGET}
    for i, t in enumerate(tilts):
        roles[f"t = {t:g}"] = style.PROPOSAL | {"linestyle": ["--", "-.", ":"][i % 3]}
    for ax, dist in panels:
        logs = as_distribution(dist).logpdf(x)
        for t, role in zip([0, *tilts], roles.values(), strict=True):
            ax.semilogy(x, np.exp(np.minimum(logs + t * x, 700)), **role)
        ax.set(xlim=x[[0, -1]], ylim=(1e-9, 1e3))
    return finish(figure, roles, xlabel="x", ylabel="$f(x)\\,e^{tx}$")
