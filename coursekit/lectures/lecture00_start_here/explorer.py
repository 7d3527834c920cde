"""Darts at a quarter circle: a first slider, and a first error bar."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from coursekit.core.arrays import Array, Floats
from coursekit.core.seeds import Seed
from coursekit.teaching import style
from coursekit.teaching.drawing import accepted_and_rejected
from coursekit.teaching.explorer.controls import stops
from coursekit.teaching.explorer.frame import Explorer, Frame, Settings
from coursekit.teaching.series import log_spaced, running

COUNTS = [step * 10**power for power in range(1, 5) for step in (3, 5, 10, 20)][:-1]
SHOWN = 2000


def darts(*, rng: Seed = None) -> "Darts":
    """Explore how an estimate of pi, and its error, depend on the number of darts ``n``.

    Examples
    --------
    >>> round(darts(rng=1).set(n=100_000).readout["standard_error"], 4)
    0.0052
    """
    return Darts({"n": stops("darts", COUNTS, 100)}, rng)


@dataclass(frozen=True, kw_only=True)
class DartsFrame(Frame):
    points: Floats
    hit: Array
    counts: Array
    estimates: Floats
    errors: Floats


class Darts(Explorer[DartsFrame]):
    def compute(self, settings: Settings, rng: np.random.Generator) -> DartsFrame:
        n = settings["n"]
        points = rng.random((n, 2))
        hit = points[:, 0] ** 2 + points[:, 1] ** 2 <= 1
        counts = log_spaced(20, COUNTS[-1], 300)
        counts = np.append(counts[counts < n], n)
        estimates, errors = running(4.0 * hit, counts, ddof=0)
        miss = abs(estimates[-1] - np.pi)
        return DartsFrame(
            readout={
                "estimate": estimates[-1],
                "standard_error": errors[-1],
                "distance_from_pi": miss,
            },
            note=f"Only the first {SHOWN:,} darts are drawn." if n > SHOWN else "",
            points=points[:SHOWN],
            hit=hit[:SHOWN],
            counts=counts,
            estimates=estimates,
            errors=errors,
        )

    def stage(self, figure: Figure, settings: Settings) -> None:
        board, path = figure.subplots(1, 2, width_ratios=[1, 2])
        angle = np.linspace(0, np.pi / 2, 100)
        board.plot(np.cos(angle), np.sin(angle), **style.TARGET)
        board.set(xlim=(0, 1), ylim=(0, 1), aspect=1, xlabel="x", ylabel="y")
        path.axhline(np.pi, **style.EXACT)
        path.set(xscale="log", xlim=(20, 1.2 * COUNTS[-1]), ylim=(2.3, 4))
        path.set(xlabel="darts thrown", ylabel="estimate of π")
        roles = {"hit": style.ACCEPTED, "miss": style.REJECTED, "estimate": style.ESTIMATE}
        style.legend(figure, roles | {"± 2 standard errors": style.DRAWS, "π": style.EXACT})

    def draw(self, figure: Figure, frame: DartsFrame) -> None:
        board, path = figure.axes
        accepted_and_rejected(board, frame.points[:, 0], frame.points[:, 1], frame.hit)
        low, high = frame.estimates - 2 * frame.errors, frame.estimates + 2 * frame.errors
        path.fill_between(frame.counts, low, high, **style.DRAWS)
        path.plot(frame.counts, frame.estimates, **style.ESTIMATE)
