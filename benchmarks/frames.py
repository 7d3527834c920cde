"""The cost of one explorer frame, against redrawing the same figure through pyplot.

Run it as ``python benchmarks/frames.py``. Both sides compute the frame's numbers and end with a
PNG. The times are processor time in this process, so no browser is involved.
"""

import io
import statistics
import time
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np

from coursekit import explorers
from coursekit.explorers.frame import Explorer
from coursekit.plots import style

REPEATS = 15


def through_pyplot(explorer: Explorer[Any]) -> None:
    """Draw the explorer's present picture the usual way: a new figure, saved and closed."""
    with mpl.rc_context(style.RC), np.errstate(all="ignore"):
        figure = plt.figure(figsize=explorer.size)
        explorer.stage(figure, explorer.settings)
        for ax in figure.axes:
            ax.set_autoscale_on(False)
        explorer.draw(figure, explorer.compute(explorer.settings, np.random.default_rng()))
        figure.savefig(io.BytesIO(), format="png")
        plt.close(figure)


def seconds(job: Callable[..., object], *args: object) -> float:
    started = time.process_time()
    job(*args)
    return time.process_time() - started


def main() -> None:
    mpl.use("agg")
    print(f"{'explorer':24}{'frame, ms':>10}{'pyplot, ms':>12}{'ratio':>7}")
    for name in sorted(explorers.__all__):
        explorer = getattr(explorers, name)()
        # New random numbers defeat any cache, and taking turns shares out any disturbance.
        pairs = [
            (seconds(explorer.resample), seconds(through_pyplot, explorer)) for _ in range(REPEATS)
        ]
        ours, theirs = (statistics.median(times) for times in zip(*pairs, strict=True))
        print(f"{name:24}{1000 * ours:10.0f}{1000 * theirs:12.0f}{ours / theirs:7.2f}")


if __name__ == "__main__":
    main()
