"""Figures for transformations."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.teaching import style
from coursekit.teaching.drawing import bars, circle, finish, row
from coursekit.teaching.histograms import histogram
from coursekit.teaching.types import ArrayLike, Figure

__all__ = ["empirical_cdfs", "histogram_row", "joint_and_marginal"]
__all__ += ["normal_limit", "point_clouds", "radius_and_angle"]


def point_clouds(
    clouds: Mapping[str, ArrayLike],
    dist: Any = None,
    *,
    labels: tuple[str, str] = ("$x_1$", "$x_2$"),
) -> Figure:
    """Scatter each named ``(n, 2)`` array, under contours of the bivariate normal ``dist``."""
    size = (0.7 + 3.1 * len(clouds), 4.2)
    figure, panels = row(clouds, size, sharey=True)
    everything = np.concatenate([np.asarray(points) for points in clouds.values()])
    x, y = everything.mean(axis=0)
    half = 4 * everything.std(axis=0).max()
    for ax, points in panels:
        ax.plot(*np.transpose(points), **style.CLOUD)
        ax.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect=1)
        if dist is not None:
            ring = np.linalg.cholesky(dist.cov) @ circle(200)
            for radius in (1, 2):
                ax.plot(*(dist.mean[:, np.newaxis] + radius * ring), **style.TARGET)
    roles = {"draws": style.ACCEPTED, "contours of the target": style.TARGET}
    return finish(figure, None if dist is None else roles, xlabel=labels[0], ylabel=labels[1])


def histogram_row(panels: Mapping[str, tuple[ArrayLike, Any]]) -> Figure:
    """Draw a histogram for each ``title: (draws, distribution)``, side by side."""
    figure, cases = row(list(panels.items()))
    for ax, (title, (draws, dist)) in cases:
        histogram(draws, dist, bins=40, title=title, ax=ax)
        ax.legend().remove()
        # A density that is infinite at an end would otherwise flatten all the bars.
        tallest = np.histogram(np.asarray(draws), 40, ax.get_xlim(), density=True)[0].max()
        ax.set_ylim(0, min(ax.get_ylim()[1], 1.3 * tallest))
    for ax in figure.axes[1:]:
        ax.set_ylabel("")
    return finish(figure, {"draws": style.DRAWS, "target": style.TARGET})


def radius_and_angle(points: ArrayLike) -> Figure:
    """Scatter pairs of standard normals, beside histograms of their polar coordinates."""
    x, y = np.transpose(points)
    figure, (plane, squares, angles) = plt.subplots(1, 3, figsize=style.WIDE)
    plane.plot(x[:1500], y[:1500], **style.CLOUD)
    arc = np.linspace(0, 0.8, 30)
    plane.plot([3.4, 0, 3.4 * np.cos(0.8)], [0, 0, 3.4 * np.sin(0.8)], color=style.BLACK)
    plane.plot(2.5 * np.cos(arc), 2.5 * np.sin(arc), color=style.BLACK, linewidth=1)
    plane.plot(3.4 * np.cos(0.8), 3.4 * np.sin(0.8), "o", color=style.BLACK)
    plane.text(1.1, 2.1, "$R$", fontsize=16)
    plane.text(2.6, 0.8, r"$\Theta$", fontsize=16)
    plane.set(xlim=(-4, 4), ylim=(-4, 4), aspect=1, xlabel="$z_1$", ylabel="$z_2$")
    histogram(x**2 + y**2, stats.expon(scale=2), limits=(0, 12), bins=30, ax=squares)
    turn = (0, 2 * np.pi)
    histogram(np.arctan2(y, x) % turn[1], stats.uniform(*turn), limits=turn, bins=20, ax=angles)
    squares.set(xlabel="$R^2$", title="Exponential, mean 2")
    angles.set(xlabel=r"$\Theta$", title="Uniform", ylim=(0, 0.25))
    angles.set_xticks([0, np.pi, 2 * np.pi], ["0", "π", "2π"])
    for ax in (squares, angles):
        ax.legend().remove()
    return figure


def normal_limit(counts: Mapping[int, ArrayLike], p: float) -> Figure:
    """Draw each ``trials: draws`` of a binomial with its mass function and its normal limit."""
    figure, panels = row(list(counts.items()))
    for ax, (trials, draws) in panels:
        dist = stats.binom(trials, p)
        limit = stats.norm(dist.mean(), dist.std())
        grid, values = np.linspace(*limit.interval(0.9995), 200), np.arange(trials + 1)
        bars(ax, np.asarray(draws), np.linspace(-0.5, trials + 0.5, trials + 2))
        ax.plot(grid, limit.pdf(grid), **style.EXACT)
        ax.plot(values, dist.pmf(values), **style.MASS, markersize=6 if trials < 50 else 3)
        ax.set(title=f"{trials} trials", xlabel="successes", xlim=grid[[0, -1]], ylim=(0, None))
        ax.locator_params(axis="x", integer=True, nbins=5)
    roles = {"draws": style.DRAWS, "binomial": style.MASS, "normal limit": style.EXACT}
    return finish(figure, roles, ylabel="probability")


def joint_and_marginal(x: ArrayLike, y: ArrayLike, dist: Any) -> Figure:
    """Scatter the pairs, beside a histogram of ``y`` alone under its distribution ``dist``."""
    figure, (joint, marginal) = plt.subplots(1, 2, figsize=style.WIDE)
    joint.plot(np.asarray(x)[:1500], np.asarray(y)[:1500], **style.CLOUD)
    joint.set(xlabel="x", ylabel="y", title="The first 1,500 pairs")
    histogram(y, dist, xlabel="y", title="With x dropped", ax=marginal)
    return figure


def empirical_cdfs(samples: ArrayLike, dist: Any, sizes: tuple[int, ...]) -> Figure:
    """Draw the empirical CDF of the first so many ``samples``, and its largest gap from F."""
    target = as_distribution(dist)
    figure, panels = row(sizes, sharey=True)
    grid = np.linspace(target.ppf(1e-4), target.ppf(0.99), 1000)
    for ax, n in panels:
        x = np.sort(np.asarray(samples)[:n])
        exact, empirical = target.cdf(grid), np.searchsorted(x, grid, side="right") / len(x)
        gap = stats.ks_1samp(x, target.cdf).statistic
        ax.fill_between(grid, exact, empirical, **style.TROUBLE)
        ax.plot(grid, exact, **style.TARGET)
        ax.plot(grid, empirical, **style.ESTIMATE)
        ax.set(title=f"n = {len(x):,}\nlargest gap {gap:.3f}", xlabel="y")
    roles = {"$F$": style.TARGET, "$F_n$": style.ESTIMATE, "gap": style.TROUBLE}
    return finish(figure, roles, ylabel="probability")
