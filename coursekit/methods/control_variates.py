"""Control variates: correct an average by the errors of others whose means we know (lecture 14)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arguments import count
from coursekit.core.arrays import Array, Floats
from coursekit.core.blocks import block_sizes
from coursekit.core.formatting import with_error
from coursekit.core.seeds import Seed, generator
from coursekit.distributions.base import Distribution
from coursekit.distributions.multivariate import Independent, awkward_levels, joint, points_at
from coursekit.methods.integration import rows_in_a_block
from coursekit.numerics.engine import announce, conclude, interruption, merge
from coursekit.numerics.integrands import never_varies, possible_points, probe, values_of
from coursekit.numerics.regression import Fit, Moments
from coursekit.numerics.running_means import Summary
from coursekit.reliability.averages import FEW, doubts, is_constant, scarcity
from coursekit.reliability.residuals import Reduced, cancels, judged
from coursekit.results.estimate import Estimate

Function: TypeAlias = Callable[[Any], Any]


def control_variates(
    h: Function,
    dist: Any,
    n: float,
    *,
    controls: Function | Sequence[Function],
    means: ArrayLike,
    rng: Seed = None,
) -> Estimate:
    """Estimate E[h(X)] by the average of h(X) - b (c(X) - E[c(X)]), with b from least squares.

    Fitting b on the same draws leaves a bias of order 1/n, small beside the standard error.

    Parameters
    ----------
    h : function
        Gives one number for each point; in several dimensions a point is a row.
    dist : distribution, or list of distributions
        A list stands for independent coordinates.
    n : int
        The number of evaluations of ``h``, and of each control. Memory doesn't grow with it. If
        the controls explain ``h`` completely, all are also tried at some extreme points.
    controls : function, or list of functions
        Called as ``h`` is. One that is constant, or a combination of the others, does no harm.
    means : float, or list of floats
        The exact mean of each control. The draws can expose a mistake only if it exceeds five or
        more standard errors of the control's own average. A smaller one biases the estimate.
    rng : seed, optional

    Warns
    -----
    ReliabilityWarning
        If the draws contradict ``means``, and the result is then the plain average. Also if the
        variance looks infinite, or there are too few hits or draws to judge the error.

    Examples
    --------
    >>> from scipy import stats
    >>> control_variates(np.exp, stats.uniform(), 10_000, controls=lambda u: u, means=0.5, rng=1)
    1.71875 ± 0.00063 (standard error, n = 10,000)
    """
    named, known = _controls(controls, means)
    source, n, stream = joint(dist), count(n, minimum=len(known) + 2), generator(rng)

    def draw(size: int) -> tuple[Array, Floats]:
        x = source.draw(size, stream)
        return values_of(h, x), np.column_stack(
            [values_of(c, x, name) for name, c in named.items()]
        )

    blocks = map(draw, block_sizes(n, rows_in_a_block(max(source.dim or 1, len(known)))))
    first = next(blocks)
    # Draws aren't kept, so a fit to the first block gives residuals that can be examined as they
    # pass. Regressing those on the controls then completes the fit to all the draws.
    rough = _RoughFit(*first, known)
    run = merge((rough.summarise(*block) for block in chain([first], blocks)), n)
    fit, values = Fit(run.moments), run.reduced.values

    if not fit.means_are_credible(rough.gaps(first[1])):
        return conclude(values, n, also=[_wrong_mean(list(named), run.moments, rough)])
    if scarcity(values):
        constant = is_constant(values) and never_varies(h, _extreme_points(source))
        return conclude(values, n, may_be_constant=constant and not values.hit_worth)
    se, found = judged(
        run.reduced, rough.unit * fit.se, "residuals", lambda: rough.is_exact(h, named, source)
    )
    found = doubts(values) or _crowded(run.n, fit.axes.shape[1]) or found
    estimate = Estimate(rough.value + rough.unit * fit.value, se, run.n)
    return announce(estimate, [*found, *interruption(run.n, n)])


@dataclass(frozen=True, eq=False)
class _Run:
    reduced: Reduced
    moments: Moments

    @property
    def n(self) -> int:
        return self.moments.n

    def __add__(self, other: "_Run") -> "_Run":
        return _Run(self.reduced + other.reduced, self.moments + other.moments)


class _RoughFit:
    """The fit to one block. It also fixes units in which no square can overflow."""

    def __init__(self, y: Array, c: Floats, known: Floats) -> None:
        self.known, self.unit = known, float(abs(y).max()) or 1.0
        sizes = np.maximum(abs(c).max(axis=0), abs(known))
        self.units = np.where(sizes > 0, sizes, 1.0)
        fit = Fit(Moments.of(np.column_stack([self.gaps(c), y / self.unit])))
        self.value, self.slopes = self.unit * fit.value, self.unit * fit.slopes

    def gaps(self, c: Floats) -> Floats:
        return (c - self.known) / self.units

    def residuals(self, y: Array, c: Floats) -> Floats:
        return y - self.value - self.gaps(c) @ self.slopes

    def summarise(self, y: Array, c: Floats) -> _Run:
        residuals = self.residuals(y, c)
        moments = Moments.of(np.column_stack([self.gaps(c), residuals / self.unit]))
        return _Run(Reduced(Summary.of(y), Summary.of(residuals)), moments)

    def is_exact(self, h: Function, named: dict[str, Function], source: Distribution) -> bool:
        x = _extreme_points(source)
        y, c = probe(h, x), np.column_stack([probe(control, x) for control in named.values()])
        with np.errstate(all="ignore"):
            return cancels(self.residuals(y, c), y)


def _extreme_points(source: Distribution) -> Array:
    if isinstance(source, Independent) or source.dim in (None, 1):
        return points_at(source, awkward_levels(source.dim or 1))
    # Beyond a density of about 1e-20, rounding would swamp what the comparison is looking for.
    x = possible_points(source)
    heights = source.probe(x)
    return x[heights > np.median(heights[:100]) - 46]


def _controls(controls: Any, means: ArrayLike) -> tuple[dict[str, Function], Floats]:
    if callable(controls):
        named = {"the control": controls}
    elif isinstance(controls, list | tuple) and controls and all(map(callable, controls)):
        named = {f"controls[{i}]": control for i, control in enumerate(controls)}
    else:
        raise ValueError(
            "controls must be a function, such as lambda x: x, or a list of functions."
        )
    try:
        known = np.atleast_1d(np.asarray(means, dtype=float))
    except (TypeError, ValueError):
        known = np.empty(0)
    if known.shape != (len(named),) or not np.isfinite(known).all():
        raise ValueError(
            f"means must hold one finite number for each control, {len(named)} in all, "
            f"not {means!r}."
        )
    return named, known


def _crowded(n: int, controls: int) -> list[str]:
    needed = 2 * FEW * (controls + 1)
    if n >= needed:
        return []
    return [
        f"{n} draws are too few to fit the controls and judge the error as well. Use at least "
        f"{needed}, or fewer controls."
    ]


def _wrong_mean(names: list[str], moments: Moments, rough: _RoughFit) -> str:
    gaps = moments.mean[:-1]
    errors = np.sqrt(np.diag(moments.products)[:-1] / moments.n / max(1, moments.n - 1))
    scores = abs(gaps) / (errors + 1e-12)
    i = int(scores.argmax())
    what = "The stated means don't agree with the way that the controls vary together"
    if scores[i] > 4:
        average = with_error(rough.known[i] + gaps[i] * rough.units[i], errors[i] * rough.units[i])
        what = f"The stated mean of {names[i]} is {rough.known[i]:.6g}, but it averages {average}"
    return (
        f"{what}. So this is the plain average, with no controls. Check means; if it is right, a "
        "control depends on rare values, and needs more draws."
    )
