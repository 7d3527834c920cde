"""Judge a student's Markov chain, whose draws are not independent.

Where the exercise fixes the law of each step, use `steps_follow`, which is exact. Where it fixes
only the target, use `settles_on`. A single update can also be judged exactly with
`Attempt.follows`: applied to many independent draws from the target, it must return such draws.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special, stats

from coursekit.core.arrays import Floats
from coursekit.distributions.base import Distribution
from coursekit.distributions.density import Density
from coursekit.distributions.numerical_inverse import from_density
from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.numerics.chain_statistics import quiet_ess
from coursekit.teaching.checker.attempt import Attempt, require
from coursekit.testing import assert_follows

#: `settles_on` fails a chain with fewer effective draws. Ask for a run that should have 1,500.
LEAST_ESS = 500
_BATCHES = 32
_RECOGNISED = 1e-4  # A mistake is named if the draws fit it with a p-value above this.


def steps_follow(
    attempt: Attempt, values: Floats, law: Any, mistakes: Mapping[str, Any] | None = None
) -> None:
    """Require each of ``values`` to be a fresh draw from its own continuous distribution.

    ``law`` is a frozen scipy distribution whose parameters are arrays, worked out from what the
    chain did before each value, as in ``steps_follow(attempt, x[1:], stats.norm(0.9 * x[:-1]))``.
    The first axis is time. Put through their own distribution functions, the values of a correct
    chain are independent uniforms, wherever it started and however slowly it mixes.

    ``mistakes`` maps advice to the law that a classic mistake leads to.
    """
    if complaint := _step_fault(values, law, attempt.level()):
        fitting = (
            text
            for text, other in (mistakes or {}).items()
            if not _step_fault(values, other, _RECOGNISED)
        )
        raise AssertionError(f"{complaint} {next(fitting, '')}".strip())


def settles_on(
    attempt: Attempt, draws: Floats, dist: Any, mistakes: Mapping[str, Any] | None = None
) -> None:
    """Require a chain's long-run distribution to be ``dist``, allowing for autocorrelation.

    ``draws`` holds one quantity after warm-up, flat or as ``(chain, draw)``. The errors come from
    the means of long batches, so the false-alarm rate is approximate. With 2,000 effective draws
    it sees a shift of about a quarter of a standard deviation. A chain too sticky to judge fails,
    since its wide errors would otherwise excuse anything.

    ``mistakes`` maps advice to the distribution that a classic mistake leads to.
    """
    x, target, level = np.atleast_2d(draws), _distribution(dist), attempt.level()
    require(np.ptp(x) > 0, f"The chain never moves from {x[0, 0]:.4g}.")
    outside = (target.probe(x.ravel()) == -np.inf) & ~np.isin(x.ravel(), target.support())
    require(
        not outside.any(),
        f"The chain visits {x.ravel()[outside.argmax()]:.4g}, where the target is zero. A "
        "proposal outside the support must be rejected.",
    )
    ess = quiet_ess(x)
    require(
        ess >= LEAST_ESS,
        f"The chain's {x.size:,} draws are worth only about {ess:.0f} independent ones, too few to "
        "judge. It drifts away, or moves too rarely, or by too little.",
    )
    jitter = attempt.rng.random(x.size)
    if _long_run_p(x.ravel(), target, jitter) < level:
        fitting = (
            text
            for text, other in (mistakes or {}).items()
            if _long_run_p(x.ravel(), _distribution(other), jitter) > _RECOGNISED
        )
        points = np.array([0.1, 0.5, 0.9])
        seen, exact = (
            ", ".join(f"{q:.3g}" for q in row)
            for row in (np.quantile(x, points), target.ppf(points))
        )
        raise AssertionError(
            "The chain settles on the wrong distribution, even allowing for autocorrelation: its "
            f"10%, 50% and 90% points are {seen}, against {exact}. {next(fitting, '')}".strip()
        )


def _step_fault(values: Floats, law: Any, level: float) -> str:
    with np.errstate(all="ignore"):
        u, expected = law.cdf(values), np.broadcast_to(law.mean(), values.shape)
    if np.isnan(u).any():
        return "The chain reaches values from which no next step is possible."
    z = special.ndtri(np.clip(u, 1e-15, 1 - 1e-15))  # Independent standard normals, if all is well.
    # Signs that depend only on the past leave them so, and show up a wrong response to the past.
    steps = np.arange(1, len(z) + 1).reshape(-1, *[1] * (z.ndim - 1))
    signs = np.where(expected > expected.cumsum(axis=0) / steps, 1, -1)
    limit = -special.ndtri(level / 8) / z.size**0.5
    opening = "Compared with the distribution that each should be drawn from, the new values"
    if abs(z.mean()) > limit:
        return f"{opening} run too {'high' if z.mean() > 0 else 'low'}."
    if abs((signs * z).mean()) > limit:
        return f"{opening} depend on the earlier ones in the wrong way."
    try:
        assert_follows(z.ravel(), stats.norm(), level=level / 2, in_random_order=True)
    except AssertionError:
        if abs(z.std() - 1) > limit / 2:
            return f"{opening} are spread too {'widely' if z.std() > 1 else 'narrowly'}."
        return f"{opening} have the wrong shape, or share their random numbers."
    return ""


def _long_run_p(x: Floats, dist: Distribution, jitter: Floats) -> float:
    u = dist.cdf(x) - (jitter * dist.pdf(x) if dist.discrete else 0)
    # For a uniform u these waves have mean 0. They are bounded and symmetric, so that their batch
    # means are close to normal even in the far tail that the test relies on.
    waves = np.cos(np.pi * np.outer(u, [1, 2, 3, 4]))
    means = np.array([batch.mean(axis=0) for batch in np.array_split(waves, _BATCHES)])
    error = np.maximum(means.std(axis=0, ddof=1), 1e-12) / _BATCHES**0.5
    t = abs(means.mean(axis=0) / error)
    return float(2 * len(t) * special.stdtr(_BATCHES - 1, -t.max()))


def _distribution(dist: Any) -> Distribution:
    return from_density(dist) if isinstance(dist, Density) else as_distribution(dist)
