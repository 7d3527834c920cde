"""The draws contradict a control's stated mean, or are too few to fit the controls (lecture 14)."""

import math

import numpy as np
from scipy import special

from coursekit.core.errors import Kind, Problem
from coursekit.core.formatting import with_error
from coursekit.numerics.running_means import Fit, Regression
from coursekit.reliability.few_hits import FEW

_FALSE_ALARM = 1e-6
_CLEARLY_WRONG = 4  # A control is named if it is this many standard errors from its stated mean.


def wrong_mean(means: Regression, fit: Fit) -> list[Problem]:
    """Complain unless chance can explain the gaps between averages and stated means."""
    if not fit.contradicted and _p_value(means, fit) > _FALSE_ALARM:
        return []
    errors = fit.sds / math.sqrt(max(1, fit.n - 1))
    scores = abs(fit.gaps) / (errors + 1e-12)
    i, where = int(scores.argmax()), ""
    what = "The stated means don't agree with the way that the controls vary together"
    if scores[i] > _CLEARLY_WRONG:
        m, unit, where = means.m[i], means.units[i], means.controls[i].name
        average = with_error(m + fit.gaps[i] * unit, errors[i] * unit)
        what = f"The stated mean of {where} is {m:.6g}, but it averages {average}"
    message = (
        f"{what}. So this is the plain average, with no controls. Check means; if it is right, a "
        "control depends on rare values, and needs more draws."
    )
    return [Problem(Kind.CONTROL_MEAN, message, where)]


def too_many_controls(fit: Fit) -> list[Problem]:
    """Complain if there are too few draws for each coefficient."""
    needed = 2 * FEW * (len(fit.gap) + 1)
    message = (
        f"{fit.n} draws are too few to fit the controls and judge the error as well. Use at least "
        f"{needed}, or fewer controls."
    )
    return [Problem(Kind.FEW_HITS, message)] if fit.n < needed else []


def _p_value(means: Regression, fit: Fit) -> float:
    """An F test that the gaps are 0.

    A long-tailed control's variance is poorly known, so the degrees of freedom are the effective
    number of draws in the first block that share in that variance.
    """
    if not (rank := len(fit.gap)):
        return 1.0
    deviations = means.first_gaps - means.first_gaps.mean(axis=1, keepdims=True)
    leverages = (1 / fit.var_c) @ np.square(fit.axes.T @ deviations)
    freedom = leverages.sum() ** 2 / np.square(leverages).sum() if leverages.any() else 1.0
    return special.fdtrc(rank, max(1, freedom / 2), (fit.n - 1) * fit.squared_gap / rank)
