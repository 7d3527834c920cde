"""Check that a proposal suits the target: in its support, its tails and its shape."""

from typing import Any

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.core.errors import Kind, Problem, warn
from coursekit.numerics.log_density import Target

_TOWERING = 20  # times the average weight; it is a problem if no more draws than this come near
_BELL_DROP = 0.05, 5  # in log density, one standard deviation from the mode; a normal's is 0.5


def check_support(log_f: Target, given: Floats, g: Any) -> None:
    """Complain if the target is seen to live where the independence proposal ``g`` never goes."""
    points = given.reshape(len(given), -1)
    if g.size == 1:
        lower, upper = g.dist.support()
        quartiles = np.quantile(g.dist.draw(100, np.random.default_rng(0)), [0.25, 0.75])
        gap = 1 if g.dist.discrete else 1e-6 * np.ptp(quartiles)
        beyond = np.array([lower - gap, upper + gap], dtype=float)
        points = np.vstack([points, beyond[np.isfinite(beyond), np.newaxis]])
    missed = (log_f.probe(points) > -np.inf) & (g.logpdf(points) == -np.inf)
    if missed.any():
        raise ValueError(
            f"The target is positive at {log_f.describe(points[missed.argmax()])}, where "
            f"{g!r} never proposes. Choose a proposal that covers the whole support, or have "
            "log_density return -np.inf outside it."
        )


def light_tails(log_weights: list[Floats]) -> list[Problem]:
    """A problem, if a few of an independence proposal's weights tower over the rest.

    A chain that has yet to reach such a point looks healthy, while missing the target's tails.
    A test of the Pareto k would miss a normal proposal that is 0.7 times as wide as its target.
    """
    logs = np.concatenate([[-np.inf], *log_weights])
    if not np.isfinite(logs.max()):
        return []
    w = np.exp(logs - logs.max())
    if w.mean() > 1 / _TOWERING or (w**2).sum() ** 2 / (w**4).sum() > _TOWERING:
        return []
    text = (
        "The proposal seldom visits part of the target: at one point target / proposal was "
        f"{1 / w.mean():,.0f} times its average. Its tails are too light, or it is in the wrong "
        "place; use a wider one, such as a t."
    )
    return [Problem(Kind.MISSED_REGION, text)]


def check_bell_shape(log_f: Target, mode: Floats, factor: Floats) -> None:
    """Warn if the peak is unlike the normal with covariance ``factor @ factor.T``."""
    values = log_f.probe(mode + np.vstack([np.zeros(len(mode)), factor.T, -factor.T]))
    drops = (values[0] - values[1:]).reshape(2, -1).min(axis=0)
    if (odd := (drops < _BELL_DROP[0]) | (drops > _BELL_DROP[1])).any():
        warn(
            f"The peak at {log_f.describe(mode)} is far from normal: one fitted standard "
            f"deviation away the log density has fallen by {drops[odd][0]:.2g}, not by 0.5. The "
            "fit will be a poor proposal; a random walk needs no such fit."
        )
