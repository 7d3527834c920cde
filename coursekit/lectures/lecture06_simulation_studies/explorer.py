"""A ladder of t intervals, and the coverage that they add up to."""

from typing import Any

import numpy as np
from scipy import special, stats

from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.lectures.lecture06_simulation_studies.figures import LADDER_ROLES, draw_intervals
from coursekit.teaching import series, style
from coursekit.teaching.explorer import Explorer, OpenFrame, menu, slider, stops
from coursekit.teaching.types import Figure, Seed, Settings

SETS, SHOWN = 2000, 50
SIZES = [2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 70, 100]
HONEST: style.Role = style.DRAWS | {"color": style.GREY, "alpha": 0.25}
SOURCES = {
    "normal": stats.norm(),
    "t, 3 df": stats.t(3),
    "exponential": stats.expon(scale=5),
    "uniform": stats.uniform(-1, 2),
    "Cauchy": stats.cauchy(),
    "log-normal": stats.lognorm(1.5),
}


def intervals(dist: Any = None, *, rng: Seed = None) -> "Intervals":
    """Explore how often the t interval covers, by ``data``, ``sample_size`` and ``level``.

    Parameters
    ----------
    dist : distribution, optional
        A source of data to try in place of the menu's. The interval aims at its mean, or at
        its median if it has no mean.

    Examples
    --------
    >>> intervals(stats.poisson(0.1), rng=1).set(sample_size=10).readout["coverage"] < 0.7
    True
    """
    return Intervals(SOURCES if dist is None else {"yours": dist}, rng)


class Intervals(Explorer[OpenFrame]):
    restage_on = ("data",)

    def __init__(self, sources: dict[str, Any], rng: Seed) -> None:
        self._sources = {name: as_distribution(dist) for name, dist in sources.items()}
        self._truths = {
            name: dist.mean() if np.isfinite(dist.mean()) else dist.median()
            for name, dist in self._sources.items()
        }
        controls = {
            "data": menu("data", sources, "exponential" if "exponential" in sources else None),
            "sample_size": stops("sample size", SIZES, 10),
            "level": slider("level", 0.5, 0.99, 0.95, step=0.01),
        }
        super().__init__(controls, rng)

    def compute(self, settings: Settings, rng: np.random.Generator) -> OpenFrame:
        m, level, truth = settings["sample_size"], settings["level"], self._truths[settings["data"]]
        # A data set is a column, so that a larger sample keeps the observations it had.
        data = self._sources[settings["data"]].draw(m * SETS, rng).reshape(m, SETS)
        half = special.stdtrit(m - 1, (1 + level) / 2) * data.std(axis=0, ddof=1) / np.sqrt(m)
        low, high = data.mean(axis=0) - half, data.mean(axis=0) + half
        covers = (low <= truth) & (truth <= high)
        share = covers.mean()
        gap = (share - level) / np.sqrt(level * (1 - level) / SETS)
        note = f"These {SETS:,} data sets give no clear evidence against the promised {level:.0%}."
        if abs(gap) > 1.96:
            note = "Just outside the band, as chance has it one time in twenty. Try new numbers."
        if abs(gap) > 3:
            note = f"The interval covers {'more' if gap > 0 else 'less'} often than it promises."
        readout = {
            "coverage": share,
            "standard_error": series.significant(np.sqrt(share * (1 - share) / SETS), 2),
            "too_low": np.mean(high < truth),
            "too_high": np.mean(low > truth),
            "median_width": series.significant(np.median(2 * half), 2),
        }
        ladder = low[:SHOWN], high[:SHOWN], truth
        return OpenFrame(readout, note, broken=gap < -3, ladder=ladder, covers=covers, level=level)

    def stage(self, figure: Figure, settings: Settings) -> None:
        truth = self._truths[settings["data"]]
        half = np.ptp(self._sources[settings["data"]].ppf(np.array([0.06, 0.94]))) * 0.8 or 1
        ladder, tally = figure.subplots(1, 2, width_ratios=[3, 2])
        ladder.axhline(truth, **style.EXACT)
        ladder.set(xlim=(0, SHOWN + 1), ylim=(truth - half, truth + half))
        ladder.set(xlabel=f"the first {SHOWN} data sets", ylabel="interval")
        tally.set(xlim=(0, SETS), ylim=(-0.2, 0.1), xlabel="data sets", ylabel="coverage − level")
        tally.axhline(0, **style.GUIDE)
        style.legend(figure, LADDER_ROLES | {"where an honest interval would be": HONEST})

    def draw(self, figure: Figure, frame: OpenFrame) -> None:
        ladder, tally = figure.axes
        draw_intervals(ladder, *frame.ladder)
        counts = np.arange(10, SETS + 1, 10)
        band = 1.96 * np.sqrt(frame.level * (1 - frame.level) / counts)
        tally.fill_between(counts, -band, band, **HONEST)
        excess = np.cumsum(frame.covers)[counts - 1] / counts - frame.level
        tally.plot(counts, excess, **style.ESTIMATE)
