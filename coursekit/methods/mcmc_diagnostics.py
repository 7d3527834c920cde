"""R-hat and the effective sample size, from arviz-stats, guarded where it would mislead."""

import numpy as np
from numpy.typing import ArrayLike

from coursekit.core.arrays import Floats
from coursekit.core.errors import warn
from coursekit.numerics.chain_statistics import FEWEST_DRAWS, frozen, quiet_ess, quiet_rhat


def rhat(x: ArrayLike, *, method: str = "rank") -> float:
    """Compare the spread of all the draws with the spread within each half chain (lecture 13).

    It is near 1 if the chains agree. Chains that never move get a warning, and NaN or infinity.

    Parameters
    ----------
    x : array
        One quantity, as ``(chain, draw)``. A lone chain, which may be a flat array, is treated
        as two.
    method : {"rank", "split"}
        ``"split"`` uses the draws as they are, and so sees only differences in the mean.
        ``"rank"`` uses their ranks, which suits heavy tails, and sees differences in spread too.

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=(4, 1000))
    >>> round(rhat(x), 2), rhat(x + [[0], [0], [0], [3]]) > 1.4
    (1.0, True)
    """
    return quiet_rhat(_checked(x, method, ("rank", "split")), method)


def ess(x: ArrayLike, *, method: str = "bulk") -> float:
    """Return the number of independent draws that would be as informative as ``x`` (lecture 13).

    Chains that never move get a warning, and 0. Chains that alternate can beat independent
    draws, but for N draws in all the answer is capped at N log10(N), since beyond that it is too
    noisy to rely on. A standard error computed from a capped ESS errs on the large side.

    Parameters
    ----------
    x : array
        One quantity, as ``(chain, draw)``; a flat array is one chain.
    method : {"bulk", "mean", "tail"}
        ``"mean"`` is the one in the standard error of the mean, ``sd / sqrt(ess)``. ``"bulk"``
        is the same for the ranks, and ``"tail"`` is for the 5% and 95% quantiles.

    Examples
    --------
    Saying everything ten times adds nothing:

    >>> x = np.random.default_rng(1).normal(size=(4, 1000))
    >>> round(ess(np.repeat(x, 10, axis=1)), -3)
    4000.0
    """
    return quiet_ess(_checked(x, method, ("bulk", "mean", "tail")), method)


def swapped_axes(chains: int, draws: int) -> list[str]:
    """A doubt, if the shape looks more like ``(draw, chain)`` than like many short chains."""
    if chains > (1 if draws <= 16 else 8) * draws:
        return [
            f"The array was read as {chains:,} chains of only {draws} draws each. Its axes must "
            "be (chain, draw); if they are the other way round, swap them, as x.T does."
        ]
    return []


def _checked(x: ArrayLike, method: str, methods: tuple[str, ...]) -> Floats:
    if method not in methods:
        raise ValueError(f"method must be one of {methods}, not {method!r}.")
    if hasattr(x, "posterior"):
        raise ValueError('Give one quantity at a time, such as chains["beta"].')
    draws = np.atleast_2d(np.asarray(x, dtype=float))
    draws = draws[..., 0] if draws.shape[2:] == (1,) else draws
    if draws.ndim > 2 or draws.shape[1] < FEWEST_DRAWS or not len(draws):
        raise ValueError(
            f"x must hold one quantity as (chain, draw), with at least {FEWEST_DRAWS} draws a "
            f"chain, but its shape is {draws.shape}. Pick one parameter, or swap the axes."
        )
    if not np.isfinite(draws).all():
        raise ValueError(f"{np.sum(~np.isfinite(draws)):,} of the draws are NaN or infinite.")
    stuck = frozen(draws)
    if swapped := swapped_axes(*draws.shape):
        warn(swapped[0])
    elif stuck.any():
        warn(
            f"{stuck.sum()} of the {len(draws)} chains never moved, and a frozen chain says "
            "nothing about the target. Look for a step so large that every proposal is rejected."
        )
    return draws
