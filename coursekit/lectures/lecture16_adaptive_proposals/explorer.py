"""Adaptive proposals: watch an envelope tighten, and a proposal climb towards a rare event."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from coursekit.distributions.multivariate import Normals
from coursekit.numerics.concave_hull import Hull
from coursekit.teaching import style
from coursekit.teaching.drawing import accepted_and_rejected, circle
from coursekit.teaching.explorer import Explorer, OpenFrame, menu, slider, whole_slider
from coursekit.teaching.types import Figure, Function, Seed, Settings

TARGETS: dict[str, Function] = {
    "normal": lambda x: -(x**2) / 2,
    "skewed": lambda x: 1 - x - np.exp(-x),
    "Laplace": lambda x: -abs(x),
    "two peaks": lambda x: np.logaddexp(-2 * (x - 1) ** 2, -2 * (x + 1.5) ** 2 - 0.5),
}
GRID = np.linspace(-5, 5, 1001)


def adaptive_rejection(*, rng: Seed = None) -> "AdaptiveRejection":
    """Explore adaptive rejection one proposal at a time, for targets cut off at -5 and 5.

    The readouts are the counts of ``nodes`` and of draws ``accepted``, and ``next_acceptance``:
    the chance that the next proposal is accepted.

    Examples
    --------
    >>> adaptive_rejection(rng=1).set(proposals=0).readout["nodes"]
    3
    """
    controls = {"target": menu("target", TARGETS)}
    controls["proposals"] = whole_slider("proposals", 0, 100, 8)
    return AdaptiveRejection(controls, rng)


class AdaptiveRejection(Explorer[OpenFrame]):
    restage_on = ("target",)

    def compute(self, settings: Settings, rng: np.random.Generator) -> OpenFrame:
        log_f, nodes = TARGETS[settings["target"]], np.array([-1.6, 0.6, 2.0])
        hull, darts = Hull(nodes, log_f(nodes), GRID[0], GRID[-1]), []
        for _ in range(settings["proposals"]):
            y = hull.draw(1, rng)
            height = rng.random() * math.exp(hull.above(y)[0])
            darts.append((y[0], height, height <= math.exp(log_f(y[0]))))
            if not darts[-1][2]:
                hull = hull.refined(y, log_f(y))
        curve, above = log_f(GRID), hull.above(GRID)
        chance = np.trapezoid(np.exp(np.minimum(curve, above)), GRID) / math.exp(hull.log_area)
        broken = bool((curve > above + 1e-6).any())
        accepted = sum(bool(dart[2]) for dart in darts)
        readout = {"nodes": len(hull.nodes), "accepted": accepted}
        readout["next_acceptance"] = min(chance, 1)
        note = (
            "The log density is not concave, so the lines cut through it. The shaded part is "
            "never drawn, and no rejection happens there to put that right."
            if broken
            else "Each rejection has become a node. The envelope covers f, so every draw is exact."
        )
        return OpenFrame(readout, note, broken, hull=hull, log_f=curve, darts=darts)

    def stage(self, figure: Figure, settings: Settings) -> None:
        left, right = figure.subplots(1, 2)
        curve = TARGETS[settings["target"]](GRID)
        left.plot(GRID, curve, **style.TARGET)
        right.plot(GRID, np.exp(curve), **style.TARGET)
        left.set(xlim=(-5, 5), ylim=(-7, 3), xlabel="x", ylabel="log height")
        right.set(xlim=(-5, 5), ylim=(0, 2.5), xlabel="x", ylabel="height")
        roles = {"target": style.TARGET, "envelope": style.PROPOSAL, "nodes": style.POINT}
        style.legend(figure, roles | {"accepted": style.ACCEPTED, "rejected": style.REJECTED})

    def draw(self, figure: Figure, frame: OpenFrame) -> None:
        left, right = figure.axes
        above = frame.hull.above(GRID)
        x, height, kept = np.reshape(frame.darts, (-1, 3)).T
        left.plot(GRID, above, **style.PROPOSAL)
        left.plot(frame.hull.nodes, frame.hull.values, **style.POINT)
        right.plot(GRID, np.exp(np.minimum(above, 5)), **style.PROPOSAL)
        accepted_and_rejected(right, x, height, kept == 1)
        if frame.broken:
            lowest = np.exp(np.minimum(above, frame.log_f))
            right.fill_between(GRID, lowest, np.exp(frame.log_f), **style.TROUBLE)


LEVEL, PILOT, SHOWN, STAGES = 4.0, 1000, 400, 10
_TAIL = float(special.ndtr(-LEVEL))
# Each event's score, and its exact probability.
EVENTS: dict[str, tuple[Callable[[Any, Any], Any], float]] = {
    "one route": (lambda a, b: (a + b) / math.sqrt(2), _TAIL),
    "two routes": (lambda a, b: np.maximum(a, 4 * b - 3 * LEVEL), _TAIL * (2 - _TAIL)),
}


def cross_entropy(*, rng: Seed = None) -> "CrossEntropy":
    """Explore the cross-entropy method, with no safeguards, for two standard normal inputs.

    The controls are the ``event``, the number of ``stages``, the ``elite`` share, and whether the
    ``fit`` is of the mean alone. The readouts are the last ``threshold``, the proposal's
    ``smallest_sd``, and the ``estimate_÷_exact`` from 1,000 fresh draws with its standard error.

    Examples
    --------
    >>> cross_entropy(rng=1).set(stages=6).readout["threshold"]
    4.0
    """
    controls = {
        "event": menu("event", EVENTS),
        "fit": menu("fit", ["mean", "mean and covariance"]),
        "stages": whole_slider("stages", 0, STAGES, 1),
        "elite": slider("elite share", 0.02, 0.6, 0.1, step=0.02),
    }
    return CrossEntropy(controls, rng)


class CrossEntropy(Explorer[OpenFrame]):
    restage_on = ("event",)

    def compute(self, settings: Settings, rng: np.random.Generator) -> OpenFrame:
        score, exact = EVENTS[settings["event"]]
        noise = rng.standard_normal((STAGES + 1, PILOT, 2))
        f = g = Normals([0.0, 0.0])
        centres, thresholds, factor = [g.mean()], [], np.eye(2)
        for steps in noise[: settings["stages"]]:
            z = g.mean() + steps @ factor
            scores = score(*z.T)
            thresholds.append(min(LEVEL, float(np.quantile(scores, 1 - settings["elite"]))))
            elite = z[scores >= thresholds[-1]]
            w = special.softmax(f.logpdf(elite) - g.logpdf(elite))
            g = Normals(w @ elite)
            if settings["fit"] != "mean":
                variances, axes = np.linalg.eigh((elite - w @ elite).T * w @ (elite - w @ elite))
                g = Normals(w @ elite, np.sqrt(variances.clip(1e-12)), axes)
            factor = g.axes * g.sds @ g.axes.T
            centres.append(g.mean())
        z = g.mean() + noise[-1] @ factor
        hit = score(*z.T) >= LEVEL
        terms = np.where(hit, np.exp(f.logpdf(z) - g.logpdf(z)), 0) / exact
        threshold = thresholds[-1] if thresholds else math.nan
        note, broken = _explain(settings["event"], threshold, g)
        se = terms.std(ddof=1) / PILOT**0.5 if hit.any() else math.nan
        readout = {"threshold": threshold, "smallest_sd": g.sds.min()}
        readout |= {"estimate_÷_exact": terms.mean(), "standard_error": se}
        outline = g.mean() + 2 * circle(80).T @ factor
        climb = {"centres": np.array(centres), "outline": outline, "thresholds": thresholds}
        return OpenFrame(readout, note, broken, z=z[:SHOWN], hit=hit[:SHOWN], **climb)

    def stage(self, figure: Figure, settings: Settings) -> None:
        left, right = figure.subplots(1, 2)
        a, b = np.meshgrid(np.linspace(-4, 8, 121), np.linspace(-3, 6, 91))
        scores = EVENTS[settings["event"]][0](a, b)
        left.contourf(a, b, scores, [LEVEL, 99], colors=style.SKY, alpha=0.25)
        left.set(xlim=(-4, 8), ylim=(-3, 6), aspect=1, xlabel="first input", ylabel="second input")
        right.axhline(LEVEL, **style.EXACT)
        right.set(xlim=(0.5, STAGES + 0.5), ylim=(-0.5, 4.4), xlabel="stage", ylabel="threshold")
        roles = {"event": {"color": style.SKY, "alpha": 0.25, "linewidth": 0}}
        roles |= {"proposal (2 sd)": style.PROPOSAL, "centres": style.POINT, "hit": style.ACCEPTED}
        style.legend(figure, roles | {"miss": style.REJECTED, "level": style.EXACT})

    def draw(self, figure: Figure, frame: OpenFrame) -> None:
        left, right = figure.axes
        left.plot(*frame.z[~frame.hit].T, **style.REJECTED)
        left.plot(*frame.z[frame.hit].T, **style.ACCEPTED)
        left.plot(*frame.outline.T, **style.PROPOSAL)
        left.plot(*frame.centres.T, **style.POINT)
        left.plot(*frame.centres.T, color=style.BLACK, linewidth=1)
        stages = np.arange(len(frame.thresholds)) + 1
        right.plot(stages, frame.thresholds, **style.ESTIMATE, marker="s")


def _explain(event: str, threshold: float, g: Normals) -> tuple[str, bool]:
    if g.sds.min() < math.sqrt(0.5):
        return (
            "The fitted spread is below 0.71. Such a proposal climbs slowly, and its weights have "
            "infinite variance, so the standard error means nothing."
        ), True
    if not threshold >= LEVEL:
        return "The threshold is still short of the level. Add a stage.", False
    if event == "two routes":
        return (
            "The event has two equally likely arms, and one normal can't serve both. Compare the "
            "estimate's distance from 1 with its standard error."
        ), True
    return "The proposal has reached the event, and these fresh draws make the estimate.", False
