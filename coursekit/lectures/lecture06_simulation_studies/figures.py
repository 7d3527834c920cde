"""Figures for simulation studies."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np

from coursekit.results.estimate import Estimate
from coursekit.teaching import series, style
from coursekit.teaching.drawing import accepted_and_rejected, finish, row
from coursekit.teaching.types import ArrayLike, Axes, Figure, Floats

__all__ = ["average_and_median", "coverage_by_study", "interval_ladder", "where_intervals_miss"]

MISSES = style.REJECTED | {"linestyle": "-", "linewidth": 2.5, "markersize": 7}
LADDER_ROLES = {"covers": style.ESTIMATE, "misses": MISSES, "truth": style.EXACT}


def draw_intervals(ax: Axes, low: Floats, high: Floats, truth: float) -> None:
    """Draw intervals side by side, as one broken line for each kind, which is quick."""
    covers, number = (low <= truth) & (truth <= high), np.arange(1, len(low) + 1)
    ends = np.column_stack([low, high, np.full(len(low), np.nan)])
    for chosen, role in ((covers, style.ESTIMATE), (~covers, MISSES)):
        ax.plot(np.repeat(number[chosen], 3), ends[chosen].ravel(), **role)


def interval_ladder(low: ArrayLike, high: ArrayLike, truth: float) -> Figure:
    """Draw one confidence interval for each data set, marking those that miss ``truth``."""
    figure, ax = plt.subplots(figsize=style.WIDE)
    draw_intervals(ax, np.asarray(low), np.asarray(high), truth)
    ax.axhline(truth, **style.EXACT)
    return finish(figure, LADDER_ROLES, xlabel="data set", ylabel="interval")


def coverage_by_study(studies: Mapping[str, Mapping[str, Estimate]], level: float) -> Figure:
    """Draw estimated coverages with their 95% intervals, in one panel for each named study."""
    figure, panels = row(studies, sharex=True, sharey=True)
    for ax, study in panels:
        values, errors = np.transpose([(e.value, 1.96 * e.se) for e in study.values()])
        ax.errorbar(values, list(study), xerr=errors, **style.ACCEPTED | {"markersize": 8})
        ax.axvline(level, **style.EXACT)
        ax.set(xlabel="coverage", ylim=(len(study) - 0.5, -0.5))
    estimate = style.ESTIMATE | {"marker": "o", "markersize": 5}
    return finish(figure, {"estimate and its 95% interval": estimate, "promised": style.EXACT})


def where_intervals_miss(cases: Mapping[str, tuple[ArrayLike, float]], multiplier: float) -> Figure:
    """For each named ``(data sets, truth)``, scatter each data set's mean and standard deviation.

    The interval is the mean plus or minus ``multiplier`` standard errors.
    """
    figure, panels = row(cases)
    for ax, (sets, truth) in panels:
        data = np.asarray(sets)
        mean, sd = data.mean(axis=1), data.std(axis=1, ddof=1)
        half_per_sd = multiplier / np.sqrt(data.shape[1])
        accepted_and_rejected(ax, mean, sd, abs(mean - truth) <= half_per_sd * sd)
        ax.set(xlim=ax.get_xlim(), ylim=(0, ax.get_ylim()[1]))
        edge = np.array([ax.get_xlim()[0], truth, ax.get_xlim()[1]])
        ax.plot(edge, abs(edge - truth) / half_per_sd, **style.GUIDE)
        ax.axvline(truth, **style.EXACT)
        ax.set(xlabel="sample mean", ylabel="sample sd")
    roles = {"covers": style.ACCEPTED, "misses": style.REJECTED, "truth": style.EXACT}
    return finish(figure, roles)


def average_and_median(studies: Sequence[ArrayLike]) -> Figure:
    """Draw the running average and the running median of the widths in each of several studies."""
    figure, (left, right) = plt.subplots(1, 2, figsize=style.WIDE, sharey=True)
    for study in studies:
        widths = np.asarray(study)
        counts = series.log_spaced(10, len(widths), 200)
        left.loglog(counts, np.cumsum(widths)[counts - 1] / counts, **style.ESTIMATE)
        right.loglog(counts, [np.median(widths[:count]) for count in counts], **style.ESTIMATE)
    left.set(title="Average width so far", xlabel="data sets", ylabel="width")
    right.set(title="Median width so far", xlabel="data sets")
    return figure
