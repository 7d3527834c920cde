"""Hamiltonian Monte Carlo: flick a puck across the target, and watch its energy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from coursekit.numerics.hmc_adaptation import DIVERGENCE
from coursekit.teaching import style
from coursekit.teaching.explorer import Explorer, OpenFrame, log_slider, menu, whole_slider
from coursekit.teaching.types import Figure, Limits, Seed, Settings

PATHS, SHOWN = 2000, 6
ACCEPTED_PATH: style.Role = style.ESTIMATE | {"marker": "o", "markersize": 3, "linewidth": 1.2}
REJECTED_PATH: style.Role = style.REJECTED | {"linestyle": "-", "linewidth": 1.2}


@dataclass(frozen=True)
class Target:
    """A target, whose functions take the two coordinates as separate arrays."""

    log_density: Callable[..., Any]
    gradient: Callable[..., Any]
    from_normals: Callable[..., Any]
    start: tuple[float, float]
    window: tuple[Limits, Limits]


TARGETS = {
    "banana": Target(
        lambda a, b: -(a**2) / 2 - 2 * (b - a**2 / 2) ** 2,
        lambda a, b: (4 * a * (b - a**2 / 2) - a, -4 * (b - a**2 / 2)),
        lambda y, z: (y, y**2 / 2 + z / 2),
        (-1.8, 1.8),
        ((-3.5, 3.5), (-2, 5)),
    ),
    "normal": Target(
        lambda a, b: -(a**2 + b**2) / 2,
        lambda a, b: (-a, -b),
        lambda y, z: (y, z),
        (-1.3, 0.5),
        ((-5.6, 5.6), (-3.5, 3.5)),
    ),
    "narrow normal": Target(
        lambda a, b: -(a**2 + (b / 0.2) ** 2) / 2,
        lambda a, b: (-a, -b / 0.2**2),
        lambda y, z: (y, 0.2 * z),
        (-1.3, 0.1),
        ((-3.5, 3.5), (-1.5, 1.5)),
    ),
}


def trajectories(*, rng: Seed = None) -> "Trajectories":
    """Explore Hamiltonian paths: six from one start, with the energy error along each.

    The controls are ``target``, ``method``, ``step_size`` and ``steps``. The readouts average over
    2,000 paths that start at exact draws: ``acceptance_rate``, ``share_divergent``, and
    ``distance_moved``, for which a rejection counts as 0.

    Examples
    --------
    >>> explorer = trajectories(rng=1).set(target="normal", step_size=2.1, steps=30)
    >>> explorer.readout["share_divergent"]
    1.0
    """
    controls = {
        "target": menu("target", TARGETS),
        "method": menu("method", ["leapfrog", "Euler"]),
        "step_size": log_slider("step size", 0.025, 2.5, 0.15),
        "steps": whole_slider("steps", 1, 60, 15),
    }
    return Trajectories(controls, rng)


class Trajectories(Explorer[OpenFrame]):
    restage_on = ("target",)

    def compute(self, settings: Settings, rng: np.random.Generator) -> OpenFrame:
        target, euler = TARGETS[settings["target"]], settings["method"] == "Euler"
        x = np.array(target.from_normals(*rng.standard_normal((2, SHOWN + PATHS))))
        x[:, :SHOWN] = np.array(target.start)[:, np.newaxis]
        p, size = rng.standard_normal(x.shape), settings["step_size"]
        visited, energies = [x], [(p**2).sum(axis=0) / 2 - target.log_density(*x)]
        for _ in range(settings["steps"]):
            if euler:
                x, p = x + size * p, p + size * np.array(target.gradient(*x))
            else:
                p = p + size / 2 * np.array(target.gradient(*x))
                x = x + size * p
                p = p + size / 2 * np.array(target.gradient(*x))
            visited.append(x)
            energies.append((p**2).sum(axis=0) / 2 - target.log_density(*x))

        # The axes are (step, coordinate, path) and (step, path).
        points, errors = np.array(visited), np.array(energies) - energies[0]
        diverged = np.logical_or.accumulate(~(errors < DIVERGENCE))
        chance = np.where(diverged[-1], 0, np.exp(-np.maximum(errors[-1], 0)))
        distance = np.where(diverged[-1], 0, chance * np.hypot(*(points[-1] - points[0])))
        rate, lost, moved = (y[SHOWN:].mean() for y in (chance, diverged[-1], distance))
        # Draw each path as far as the step at which it diverges.
        hidden = np.vstack([diverged[:1], diverged[:-1]])[:, :SHOWN]
        points = np.where(hidden[:, np.newaxis], np.nan, points[..., :SHOWN].clip(-1e3, 1e3))
        errors = np.where(hidden, np.nan, errors[:, :SHOWN].clip(-1e6, 1e6))
        accepted = rng.random(SHOWN) < chance[:SHOWN]
        readout = {"acceptance_rate": round(rate, 2), "share_divergent": round(lost, 3)}
        readout["distance_moved"] = round(moved, 2)
        note = _explain(euler, rate, lost, moved, size * settings["steps"])
        broken = euler or lost > 0
        return OpenFrame(readout, note, broken, points=points, errors=errors, accepted=accepted)

    def stage(self, figure: Figure, settings: Settings) -> None:
        target, (left, right) = TARGETS[settings["target"]], figure.subplots(1, 2)
        a, b = np.meshgrid(*(np.linspace(low, high, 150) for low, high in target.window))
        potential = -target.log_density(a, b)
        left.contour(a, b, potential, [0.5, 2, 4.5], colors=style.BLUE, linewidths=1)
        left.set(xlim=target.window[0], ylim=target.window[1])
        left.set(title="Six flicks from one start", xlabel="x₁", ylabel="x₂")
        right.axhline(0, **style.EXACT)
        right.set_yscale("symlog", linthresh=0.1)
        right.set_yticks([-1, 0, 1, 10, 100, 1000], ["−1", "0", "1", "10", "100", "1,000"])
        right.set(title="Energy error", xlabel="share of the path", ylabel="ΔH")
        right.set(xlim=(0, 1), ylim=(-5, DIVERGENCE))
        roles = {"target": style.TARGET | {"linewidth": 1}, "start": style.START}
        style.legend(figure, roles | {"accepted": ACCEPTED_PATH, "rejected": REJECTED_PATH})

    def draw(self, figure: Figure, frame: OpenFrame) -> None:
        left, right = figure.axes
        along = np.linspace(0, 1, len(frame.errors))
        for i, accepted in enumerate(frame.accepted):
            role = ACCEPTED_PATH if accepted else REJECTED_PATH
            left.plot(*frame.points[..., i].T, **role)
            left.plot(*frame.points[-1, :, i], **role)[0].set_markersize(10)
            right.plot(along, frame.errors[:, i], **role)
        left.plot(*frame.points[0, :, 0], **style.START)


def _explain(euler: bool, rate: float, lost: float, moved: float, duration: float) -> str:
    if euler:
        return (
            "Euler's paths gain energy. They are not reversible and do not keep volume, so even "
            "the acceptance test would not make this chain right."
        )
    if lost > 0:
        return "Some paths diverge: the step is too large for the narrowest part of the target."
    if rate < 0.6:
        return "The paths are stable, but so rough that many are rejected."
    if moved < 0.5 and duration > 3:
        return "These long paths come back to where they began, so the work is wasted."
    if moved < 0.5:
        return "The paths are accurate but short, so the chain would crawl like a random walk."
    return "The energy wobbles but does not drift, so even distant end points are accepted."
