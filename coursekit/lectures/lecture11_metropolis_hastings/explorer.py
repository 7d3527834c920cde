"""Random-walk Metropolis: tune the step, and watch the chain move."""

import math
from collections.abc import Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from coursekit.core.arrays import Floats
from coursekit.core.seeds import Seed
from coursekit.lectures.lecture11_metropolis_hastings import explorer_picture as picture
from coursekit.lectures.lecture11_metropolis_hastings.explorer_picture import (
    ONE_BY_ONE,
    STEPS,
    MetropolisFrame,
    Walk,
)
from coursekit.lectures.lecture11_metropolis_hastings.explorer_targets import (
    READY_MADE,
    GriddedTarget,
    own_target,
    ready_made,
)
from coursekit.numerics.chain_statistics import quiet_ess
from coursekit.numerics.log_density import Target
from coursekit.teaching.explorer.controls import Control, log_slider, menu, stops
from coursekit.teaching.explorer.frame import Explorer, Settings
from coursekit.teaching.series import random_walk

SHAPES = ("round", "along the target", "across the target")
# Play goes from stop to stop, so it starts with single steps and then gathers speed.
STOPS = (*range(1, ONE_BY_ONE), *range(ONE_BY_ONE, 100, 5), *range(100, 500, 20))
STOPS += tuple(range(500, STEPS + 1, 50))
DIAGNOSED_FROM = 100  # steps; fewer say too little about the chain


def metropolis(
    log_density: Any = None,
    start: ArrayLike | None = None,
    *,
    vectorized: bool = False,
    names: str | Sequence[str] | None = None,
    limits: ArrayLike | None = None,
    rng: Seed = None,
) -> "Metropolis":
    """Explore a random-walk Metropolis chain, one step at a time or played like a film.

    With no arguments a menu offers a normal target, two peaks, a banana and the serum posterior.

    Parameters
    ----------
    log_density, start, vectorized, names
        Your own target in one or two dimensions, as for `coursekit.metropolis`.
    limits : (low, high), or one such pair for each coordinate
        What to draw of your target. By default it is found by a short run.

    Returns
    -------
    Explorer
        Its controls are ``step_size``, the standard deviation along the step's longest axis;
        ``step``, how far the chain has run; ``shape``, in two dimensions; and ``target``, if you
        gave none. Its readouts are the ``acceptance_rate`` so far and, from step 100, the
        ``ESS`` for the mean of whichever coordinate has less.

    Examples
    --------
    >>> explorer = metropolis(lambda x: -(x**2) / 2, start=0, rng=1)
    >>> explorer.set(step_size=0.1, step=2000).readout["acceptance_rate"] > 0.9
    True
    """
    if log_density is None and all(x is None for x in (start, names, limits)):
        return Metropolis(None, None, rng)
    if log_density is None or start is None:
        raise ValueError(
            "For your own target, give both a log density and a start, as in "
            "explorers.metropolis(lambda x: -x**2 / 2, start=0)."
        )
    return Metropolis(*own_target(log_density, start, vectorized, names, limits), rng)


def walk(target: GriddedTarget, factor: Floats, rng: np.random.Generator) -> Walk:
    """Run the whole chain, with steps ``factor @ z`` for standard normal z."""
    jumps = rng.standard_normal((STEPS, len(factor))) @ factor.T
    log_u = -rng.standard_exponential(STEPS)
    points, log_ratio = random_walk(target.log_density, target.start, jumps, log_u)
    return Walk(points, points[:-1] + jumps, log_ratio, log_u, log_u < log_ratio, factor)


def step_factor(cov: Floats, size: float, shape: str) -> Floats:
    """A square root of the step's covariance, with sd ``size`` along its longest axis."""
    if shape == "round":
        return size * np.eye(len(cov))
    variances, directions = np.linalg.eigh(cov)
    sds = np.sqrt(abs(variances) / variances.max())
    # The symmetric square root keeps each jump pointing much as it did when the step was round.
    return size * directions * (sds if shape == SHAPES[1] else sds[::-1]) @ directions.T


class Metropolis(Explorer[MetropolisFrame]):
    size = (10.0, 4.7)

    def __init__(self, own: GriddedTarget | None, log_density: Target | None, rng: Seed) -> None:
        self._own, self._log_density = own, log_density
        self._walks: dict[tuple[Any, ...], Walk] = {}
        controls = {}
        if own is None:
            self.restage_on = ("target",)
            controls["target"] = menu("target", READY_MADE)
        if own is None or len(own.start) == 2:
            controls["shape"] = menu("step shape", SHAPES)
        controls["step_size"] = _size_slider(*_sizes(own))
        controls["step"] = slider = stops("steps taken", STOPS, 300)

        play = widgets.Play(slider.index, max=len(STOPS) - 1, interval=300, show_repeat=False)
        # Linked in the browser, so that a busy kernel drops frames and never falls behind.
        self._link = widgets.jslink((slider, "index"), (play, "value"))
        forward = widgets.Button(description="Next", layout={"width": "auto"})
        forward.on_click(lambda button: self.set(step=STOPS[(slider.index + 1) % len(STOPS)]))
        super().__init__(controls, rng, extras=[play, forward])

    def _target(self, settings: Settings) -> GriddedTarget:
        return self._own or ready_made(settings["target"])

    def compute(self, settings: Settings, rng: np.random.Generator) -> MetropolisFrame:
        target, n = self._target(settings), settings["step"]
        size, shape = settings["step_size"], settings.get("shape", "round")
        # Playing only uncovers more of one chain, so keep the latest.
        key = (settings.get("target"), size, shape, rng.random())
        if key not in self._walks:
            self._walks = {key: walk(target, step_factor(target.cov, size, shape), rng)}
        chain = self._walks[key]

        path, rate = chain.path[1 : n + 1], chain.accepted[:n].mean()
        ess, diagnosis, broken = math.nan, "", False
        if n >= DIAGNOSED_FROM:
            ess = round(min(quiet_ess(x[np.newaxis], "mean") for x in path.T))
            diagnosis, broken = _diagnosis(target, chain.factor, path, rate, ess)
        notes = [diagnosis or _last_step(chain, n)]
        if not target.shows(path[-1]):
            notes.append("The chain is outside the picture.")
        if self._log_density is not None and self._log_density.nans:
            notes.append("Where log_density gave NaN or failed, it was taken as -inf.")
        return MetropolisFrame(
            readout={"acceptance_rate": rate, "ESS": ess},
            note=" ".join(notes),
            broken=broken,
            target=target,
            walk=chain,
            n=n,
        )

    def stage(self, figure: Figure, settings: Settings) -> None:
        picture.stage(figure, self._target(settings))

    def draw(self, figure: Figure, frame: MetropolisFrame) -> None:
        picture.draw(figure, frame)


def _sizes(own: GriddedTarget | None) -> tuple[float, float, float]:
    """The least, the greatest and the first step size: from far too small to far too large."""
    if own is None:
        return 0.01, 100, 0.3
    sds = np.sqrt(abs(np.linalg.eigvalsh(own.cov)))
    thin, wide = max(sds[0], 1e-6 * sds[-1]), sds[-1]
    low, high = math.floor(math.log10(thin / 20)), math.ceil(math.log10(30 * wide))
    return 10.0**low, 10.0**high, thin


def _size_slider(low: float, high: float, value: float) -> Control:
    """Twenty notches to each power of ten, so that 0.1, 1, 2 and 20 can all be chosen."""
    notch = 10 ** (round(20 * math.log10(value)) / 20)  # A browser would move it there anyway.
    slider = log_slider("step size", low, high, notch)
    slider.step = 0.05
    return slider


def _last_step(chain: Walk, n: int) -> str:
    log_ratio, u = chain.log_ratio[n - 1], math.exp(chain.log_u[n - 1])
    stays = "rejected. The chain stays where it is, and that point counts again."
    if log_ratio == -math.inf:
        return f"Step {n} proposes a point where f is 0: {stays}"
    if log_ratio >= 0:
        return f"Step {n} proposes to go uphill, so f(y)/f(x) is at least 1: accepted."
    ratio = f"= {math.exp(log_ratio):.3f}" if log_ratio > math.log(0.001) else "under 0.001"
    opening = f"Step {n} proposes to go downhill, with f(y)/f(x) {ratio}. U = {u:.3f} is"
    return (
        f"{opening} below that: accepted."
        if chain.accepted[n - 1]
        else f"{opening} above that: {stays}"
    )


def _diagnosis(
    target: GriddedTarget, factor: Floats, path: Floats, rate: float, ess: float
) -> tuple[str, bool]:
    """What to make of the chain so far, and whether its numbers mislead."""
    low, high = picture.USUAL_RATES[path.shape[1]]
    if rate > high:
        return "Too small: most proposals are accepted, but each goes almost nowhere.", False
    # The target's widest and narrowest spread, measured in steps.
    in_steps = np.linalg.solve(factor, np.linalg.solve(factor, target.cov).T)
    narrowest, widest = np.sqrt(abs(np.linalg.eigvalsh(in_steps)))[[0, -1]]
    if rate < low and widest > max(1, 6 * narrowest):
        return (
            "The wrong shape: most proposals fall off the side of the ridge, yet shorter steps "
            "would only crawl along it."
        ), False
    if rate < low:
        return (
            "Too large, unless there is a gap to jump: most proposals are rejected, and the "
            "trace has long flat stretches."
        ), False
    unseen = max(
        target.marginal(i)[(axis < x.min()) | (axis > x.max())].sum()
        for i, (axis, x) in enumerate(zip(target.axes, path.T, strict=True))
    )
    if unseen > 0.3:
        return (
            f"The acceptance rate looks healthy, but at least {min(unseen, 0.99):.0%} of the "
            "target lies where the chain has never been. Neither gauge measures that."
        ), True
    if ess < 0.04 * len(path):
        return (
            "The acceptance rate looks healthy, but the ESS is low: steps that fit the target's "
            "narrow parts are slow to cross the whole of it."
        ), False
    return "About right: the steps are long enough to travel, and enough are accepted.", False
