"""Darts at a quarter circle: a first slider, and a first error bar."""

import numpy as np

from coursekit.teaching import series, style
from coursekit.teaching.drawing import accepted_and_rejected
from coursekit.teaching.explorer import Explorer, OpenFrame, stops
from coursekit.teaching.types import Figure, Seed, Settings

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


class Darts(Explorer[OpenFrame]):
    def compute(self, settings: Settings, rng: np.random.Generator) -> OpenFrame:
        n = settings["n"]
        points = rng.random((n, 2))
        hit = points[:, 0] ** 2 + points[:, 1] ** 2 <= 1
        counts = series.log_spaced(20, COUNTS[-1], 300)
        counts = np.append(counts[counts < n], n)
        estimates, errors = series.running(4.0 * hit, counts, ddof=0)
        value, se = estimates[-1], errors[-1]
        readout = {"estimate": value, "standard_error": se, "distance_from_pi": abs(value - np.pi)}
        note = f"Only the first {SHOWN:,} darts are drawn." if n > SHOWN else ""
        return OpenFrame(readout, note, points=points, hit=hit, path=(counts, estimates, errors))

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

    def draw(self, figure: Figure, frame: OpenFrame) -> None:
        board, path = figure.axes
        x, y = frame.points[:SHOWN].T
        accepted_and_rejected(board, x, y, frame.hit[:SHOWN])
        counts, estimates, errors = frame.path
        path.fill_between(counts, estimates - 2 * errors, estimates + 2 * errors, **style.DRAWS)
        path.plot(counts, estimates, **style.ESTIMATE)
