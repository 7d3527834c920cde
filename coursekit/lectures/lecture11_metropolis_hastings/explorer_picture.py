"""The picture in the Metropolis explorer: the walk, its trace, and two gauges."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from coursekit.core.arrays import Array, Floats
from coursekit.lectures.lecture11_metropolis_hastings.explorer_targets import GriddedTarget
from coursekit.lectures.lecture11_metropolis_hastings.figures import contours
from coursekit.teaching import style
from coursekit.teaching.drawing import circle, fill_steps
from coursekit.teaching.explorer.frame import Frame

STEPS, ONE_BY_ONE = 2000, 30
#: By dimension, the acceptance rates within which a walk on a normal target is near its best.
USUAL_RATES = {1: (0.2, 0.65), 2: (0.15, 0.55)}
_RECENT = 300  # Older rejections would bury the target.
_HERE: style.Role = style.POINT | {"markersize": 7}


@dataclass(frozen=True)
class Walk:
    """A whole chain. Step ``i + 1`` starts at ``path[i]`` and considers ``proposed[i]``."""

    path: Floats
    proposed: Floats
    log_ratio: Floats
    log_u: Floats
    accepted: Array
    factor: Floats


@dataclass(frozen=True, kw_only=True)
class MetropolisFrame(Frame):
    target: GriddedTarget
    walk: Walk
    n: int


def stage(figure: Figure, target: GriddedTarget) -> None:
    """Draw the target, and the empty trace and gauges."""
    cells = figure.add_gridspec(3, 3, width_ratios=[5, 4, 1], height_ratios=[11, 1, 1])
    field, trace, side, rate, ess = (
        figure.add_subplot(cell)
        for cell in (cells[:, 0], cells[0, 1], cells[0, 2], cells[1, 1:], cells[2, 1:])
    )
    x, density = target.axes[0], _density(target)
    if len(target.axes) == 1:
        field.plot(x, density, **style.TARGET)
        field.set(ylabel="density", ylim=np.array([-0.04, 1.25]) * density.max())
    else:
        contours(field, x, target.axes[1], target.mass)
        field.set(ylabel=target.names[1], ylim=target.axes[1][[0, -1]])
    field.set(xlabel=target.names[0], xlim=x[[0, -1]])

    # The trace's span grows with the chain, so `draw` writes the number at its right-hand end.
    trace.set(xlim=(0, 1.03), ylim=x[[0, -1]], ylabel=f"trace of {target.names[0]}")
    trace.set_xticks([0, 0.5, 1], ["0", "step", ""])
    side.plot(density, x, **style.TARGET)
    side.set(xlim=(0, 2 * density.max()), ylim=x[[0, -1]], xticks=[], yticks=[])
    side.spines["bottom"].set_visible(False)

    rate.axvspan(*USUAL_RATES[len(target.axes)], color=style.GREY, alpha=0.25, linewidth=0)
    rate.set(xlim=(0, 1), xticks=[0, 0.25, 0.5, 0.75, 1], xticklabels=["0", "", "0.5", "", "1"])
    ess.set(xlim=(0, 600 if len(target.axes) == 1 else 400))
    for gauge, label in ((rate, "accepted"), (ess, "ESS")):
        gauge.set(ylim=(-1, 1), yticks=[0], yticklabels=[label])
        gauge.tick_params(axis="y", length=0)
    roles = {"target": style.TARGET, "proposal": style.PROPOSAL, "accepted": style.ACCEPTED}
    style.legend(figure, roles | {"rejected": style.REJECTED, "the chain now": _HERE})


def draw(figure: Figure, frame: MetropolisFrame) -> None:
    """Add the first ``frame.n`` steps."""
    field, trace, side, rate, ess = figure.axes
    _draw_walk(field, frame)
    _draw_trace(trace, frame)

    x = frame.target.axes[0]
    edges = np.linspace(x[0], x[-1], 33)
    counts = np.histogram(frame.walk.path[1 : frame.n + 1, 0], edges)[0]
    fill_steps(side, edges, counts / max(counts.sum(), 1) / np.diff(edges), sideways=True)
    for gauge, value in zip((rate, ess), frame.readout.values(), strict=True):
        gauge.plot([0, value], [0, 0], color=style.GREEN, linewidth=9, solid_capstyle="butt")


def _draw_walk(ax: Axes, frame: MetropolisFrame) -> None:
    walk, n, target = frame.walk, frame.n, frame.target
    path, proposed, accepted = walk.path[: n + 1], walk.proposed[:n], walk.accepted[:n]
    if path.shape[1] == 1:
        # Each point sits on the curve, so that uphill and downhill can be seen.
        x, density = target.axes[0], _density(target)
        bell = np.exp(-(((x - path[-2, 0]) / walk.factor[0, 0]) ** 2) / 2)
        outline = np.column_stack([x, 0.3 * density.max() * bell])
        path, proposed = (
            np.column_stack([p, np.interp(p[:, 0], x, density, 0, 0)]) for p in (path, proposed)
        )
    else:
        # Half of all proposals land inside this ring.
        outline = path[-2] + np.sqrt(2 * np.log(2)) * (walk.factor @ circle(60)).T
        visited = path[np.append(True, accepted)][-_RECENT:]
        ax.plot(*visited.T, color=style.GREEN, linewidth=1, alpha=0.9 if n <= 100 else 0.35)

    marker: style.Role = {"markersize": 7 if n <= ONE_BY_ONE else 4.5 if n <= 500 else 3}
    ax.plot(*proposed[-_RECENT:][~accepted[-_RECENT:]].T, **style.REJECTED | marker)
    ax.plot(*proposed[accepted].T, **style.ACCEPTED | marker)
    ax.plot(*outline.T, **style.PROPOSAL)
    latest = dict(style.ACCEPTED if accepted[-1] else style.REJECTED)
    latest.update(markersize=13, markeredgewidth=0 if accepted[-1] else 3)
    ax.plot(*np.transpose([path[-2], proposed[-1]]), color=latest["color"], linewidth=2.5)
    ax.plot(*proposed[-1], **latest)
    ax.plot(*path[-1], **_HERE)


def _draw_trace(ax: Axes, frame: MetropolisFrame) -> None:
    walk, n = frame.walk, frame.n
    span = next(span for span in (ONE_BY_ONE, 100, 300, 1000, STEPS) if n <= span)
    time = np.arange(n + 1) / span
    ax.plot(time, walk.path[: n + 1, 0], color=style.GREEN, linewidth=2 if n <= 100 else 1)
    if n <= 100:
        rejected = ~walk.accepted[:n]
        ax.plot(time[1:][rejected], walk.proposed[:n, 0][rejected], **style.REJECTED)
    ax.plot(time[-1], walk.path[n, 0], **_HERE)
    ax.text(1, -0.03, f"{span:,}", transform=ax.get_xaxis_transform(), ha="center", va="top")


def _density(target: GriddedTarget) -> Floats:
    """The first coordinate's density, given that the point is in the picture."""
    x = target.axes[0]
    return target.marginal(0) / (x[1] - x[0])
