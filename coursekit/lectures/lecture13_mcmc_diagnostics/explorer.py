"""MCMC diagnostics: pull two peaks apart, choose the starts, and see what gets noticed."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from coursekit.core.arrays import Floats
from coursekit.core.seeds import Seed
from coursekit.lectures.lecture13_mcmc_diagnostics.figures import CHAIN_COLOURS
from coursekit.numerics.chain_statistics import quiet_ess, quiet_rhat
from coursekit.reliability.convergence import LEAST_ESS, rhat_limit
from coursekit.teaching import style
from coursekit.teaching.explorer.controls import log_slider, slider, whole_slider
from coursekit.teaching.explorer.frame import Explorer, Frame, Settings

CHAINS, WARMUP, DRAWS = 4, 100, 1500
_EDGES = np.linspace(-15, 15, 61)
_GRID = np.linspace(-15, 15, 301)


def diagnostics(*, rng: Seed = None) -> "TwoPeaks":
    """Explore R-hat and the ESS, for four random walks on a target with two peaks.

    The target is an equal mixture of two normals with standard deviation 1, and has mean 0.

    Returns
    -------
    Explorer
        Its controls are the ``distance`` between the peaks, ``upper_starts`` (how many chains
        start on the upper peak) and the ``step``. Its readouts are ``R-hat`` (rank), ``ESS``
        (for the mean), ``mean``, ``standard_error`` and ``upper_share`` (of draws above 0).

    Examples
    --------
    >>> explorer = diagnostics(rng=1).set(distance=20, upper_starts=2)
    >>> explorer.readout["R-hat"] > 1.5
    True
    """
    controls = {
        "distance": slider("distance between peaks", 0, 20, 3, step=0.5),
        "upper_starts": whole_slider("chains started above", 0, CHAINS, 2),
        "step": log_slider("step size", 0.1, 40, 2),
    }
    return TwoPeaks(controls, rng)


@dataclass(frozen=True, kw_only=True)
class Traces(Frame):
    draws: Floats
    density: Floats


class TwoPeaks(Explorer[Traces]):
    def compute(self, settings: Settings, rng: np.random.Generator) -> Traces:
        peak = settings["distance"] / 2
        starts = [peak if i < settings["upper_starts"] else -peak for i in range(CHAINS)]
        x = np.array([_walk(peak, start, settings["step"], rng) for start in starts])
        rhat, ess = quiet_rhat(x), quiet_ess(x, "mean")
        se = x.std(ddof=1) / math.sqrt(ess) if ess else math.nan
        passes = rhat <= rhat_limit(CHAINS, ess) and ess >= LEAST_ESS
        note, broken = _explain(x, passes, se)
        readout = {"R-hat": rhat, "ESS": round(ess), "mean": round(float(x.mean()), 2) + 0.0}
        return Traces(
            readout=readout
            | {"standard_error": se, "upper_share": round(float(np.mean(x > 0)), 2)},
            note=note,
            broken=broken,
            draws=x,
            density=(stats.norm.pdf(_GRID - peak) + stats.norm.pdf(_GRID + peak)) / 2,
        )

    def stage(self, figure: Figure, settings: Settings) -> None:
        left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 1))
        left.set(title="Four traces", xlabel="draw", ylabel="x", xlim=(0, DRAWS), ylim=(-15, 15))
        right.set(title="Pooled", xlabel="density", xlim=(0, 0.5))
        roles = {f"chain {i}": {"color": colour} for i, colour in enumerate(CHAIN_COLOURS)}
        style.legend(figure, roles | {"all draws": style.DRAWS, "target": style.TARGET})

    def draw(self, figure: Figure, frame: Traces) -> None:
        left, right = figure.axes
        # Every third draw looks much the same at this width, and is far quicker to paint.
        for chain, colour in zip(frame.draws, CHAIN_COLOURS, strict=True):
            left.plot(np.arange(0, DRAWS, 3), chain[::3], color=colour, linewidth=0.7)
        heights = np.histogram(frame.draws, _EDGES)[0] / frame.draws.size / np.diff(_EDGES)
        right.fill_betweenx(np.repeat(_EDGES, 2)[1:-1], np.repeat(heights, 2), **style.DRAWS)
        right.plot(frame.density, _GRID, **style.TARGET)


def _walk(peak: float, x: float, step: float, rng: np.random.Generator) -> list[float]:
    """Random-walk Metropolis in plain floats, which for so few chains beat arrays."""

    def log_f(x: float) -> float:
        return -((abs(x) - peak) ** 2) / 2 + math.log1p(math.exp(-2 * peak * abs(x)))

    moves = (step * rng.standard_normal(WARMUP + DRAWS)).tolist()
    log_uniforms = (-rng.standard_exponential(WARMUP + DRAWS)).tolist()
    path, here = [], log_f(x)
    for move, log_u in zip(moves, log_uniforms, strict=True):
        there = log_f(x + move)
        if log_u < there - here:
            x, here = x + move, there
        path.append(x)
    return path[WARMUP:]


def _explain(x: Floats, passes: bool, se: float) -> tuple[str, bool]:
    if not passes:
        apart = (x > 0).all(axis=1).any() and (x < 0).all(axis=1).any()
        cause = "the chains sit on different peaks" if apart else "the chains mix too slowly"
        return f"R-hat or the ESS raises the alarm, and rightly: {cause}.", True
    if abs(x.mean()) > 4 * se:
        return (
            f"R-hat and the ESS pass, yet the mean is {abs(x.mean()) / se:.0f} standard errors "
            "from the true 0. Nothing in the draws shows what the chains have missed."
        ), True
    return "R-hat and the ESS pass, and the mean agrees with the true 0.", False
