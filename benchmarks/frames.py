"""The cost of one explorer frame, against redrawing the same figure through pyplot.

Both sides compute the frame's numbers and end with a PNG. No browser is involved.
"""

import inspect
import io
import statistics
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import coursekit as ck
from benchmarks import report
from benchmarks.timing import require
from coursekit import explorers
from coursekit.teaching import style
from coursekit.teaching.explorer.frame import Explorer

GOAL = 4  # A frame costs at most a quarter of pyplot's.


def make(name: str) -> Explorer:
    """An explorer on its default problem, with the same random numbers each time."""
    function = getattr(explorers, name)
    return function(rng=0) if "rng" in inspect.signature(function).parameters else function()


@contextmanager
def pyplot_figure(explorer: Explorer) -> Iterator[Figure]:
    """The explorer's present picture, drawn the usual way: all of it, on a new figure."""
    with mpl.rc_context(style.RC), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", ck.ReliabilityWarning)
        figure = plt.figure(figsize=explorer.size)
        explorer.stage(figure, explorer.settings)
        for ax in figure.axes:
            ax.set_autoscale_on(False)
            ax.set_prop_cycle(None)
        staged = set(figure.findobj())
        rng = np.random.default_rng(explorer._seed)
        explorer.draw(figure, explorer.compute(explorer.settings, rng))
        for ax in figure.axes:  # As in the explorer, what moves has no say in the layout.
            for artist in set(ax.get_children()) - staged:
                artist.set_in_layout(False)
        yield figure
        plt.close(figure)


def through_pyplot(explorer: Explorer, **options) -> bytes:
    with pyplot_figure(explorer) as figure:
        figure.savefig(buffer := io.BytesIO(), format="png", **options)
    return buffer.getvalue()


def difference(png: bytes, other: bytes) -> float:
    """The share of the inked pixels that are plainly different in two pictures."""
    a, b = (np.asarray(Image.open(io.BytesIO(x)).convert("RGB"), int) for x in (png, other))
    if a.shape != b.shape:
        return 1.0
    inked = (np.minimum(a, b) < 255).any(axis=2)
    return (abs(a - b) > 32).any(axis=2).sum() / max(inked.sum(), 1)


def check(ours: bytes, theirs: bytes) -> None:
    # An explorer paints what moves over what stays still; pyplot interleaves them by depth.
    share = difference(ours, theirs)
    require(share < 0.1, f"The two pictures differ in {share:.0%} of their ink.")


def measure(name: str, repeats: int) -> tuple[float, float]:
    explorer, pairs = make(name), []
    for _ in range(repeats):
        # New random numbers defeat any cache. pyplot goes second, and so may gain from one.
        started = time.perf_counter()
        ours = explorer.resample().png
        between = time.perf_counter()
        theirs = through_pyplot(explorer)
        pairs.append((between - started, time.perf_counter() - between))
        check(ours, theirs)
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    return ours, theirs


def run(quick: bool) -> str:
    mpl.use("agg")
    rows = []
    for name in explorers.__all__:
        ours, theirs = measure(name, 1 if quick else 5)
        times = map(report.duration, (ours, theirs))
        rows.append([f"`{name}`", *times, *report.against(theirs / ours, GOAL)])
    table = report.table(["explorer", "frame", "pyplot", "lead", "goal", "met"], rows)
    return f"{table}\n\nWith {report.versions('matplotlib')}."
