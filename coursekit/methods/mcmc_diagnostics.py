"""R-hat and the effective sample size. As in lecture 13, arviz-stats does the arithmetic."""

from numpy.typing import ArrayLike

from coursekit.numerics.chain_statistics import quiet_ess, quiet_rhat
from coursekit.results.chains import one_quantity


def rhat(x: ArrayLike, *, method: str = "rank") -> float:
    """Compare the spread of all the draws with the spread within each half chain (lecture 13).

    Split each chain in two, giving chains of length n. With W the average of the variances within
    them, and B the variance between their means,

        R-hat = sqrt(((n - 1) / n * W + B) / W).

    It is near 1 if the chains agree. Chains that never move get a warning, and NaN or infinity.

    Parameters
    ----------
    x : array
        One quantity, as ``(chain, draw)``. A lone chain, which may be a flat array, is treated
        as two.
    method : {"rank", "split"}
        ``"split"`` uses the draws as they are, and so sees only differences in the mean.
        ``"rank"`` uses their ranks, which suits heavy tails, and sees differences in spread too.

    References
    ----------
    A. Gelman and D. B. Rubin (1992), Inference from iterative simulation using multiple
    sequences, *Statistical Science*.

    A. Vehtari and others (2021), Rank-normalization, folding, and localization: an improved R-hat
    for assessing convergence of MCMC, *Bayesian Analysis*.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(1).normal(size=(4, 1000))
    >>> round(rhat(x), 2), rhat(x + [[0], [0], [0], [3]]) > 1.4
    (1.0, True)
    """
    return quiet_rhat(one_quantity(x, method, ("rank", "split")), method)


def ess(x: ArrayLike, *, method: str = "bulk") -> float:
    """Return the number of independent draws that would be as informative as ``x`` (lecture 13).

    For N draws in all, whose correlation at lag k is rho_k,

        ESS = N / tau,    tau = 1 + 2 (rho_1 + rho_2 + ...).

    The sum stops, by Geyer's rule, at the first negative pair among rho_0 + rho_1, rho_2 + rho_3,
    and so on. The pairs are made to decrease, and the chains are pooled.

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

    References
    ----------
    C. P. Robert and G. Casella (2010), *Introducing Monte Carlo Methods with R*, chapter 8.

    A. Vehtari and others (2021), Rank-normalization, folding, and localization: an improved R-hat
    for assessing convergence of MCMC, *Bayesian Analysis*.

    Examples
    --------
    Saying everything ten times adds nothing:

    >>> import numpy as np
    >>> x = np.random.default_rng(1).normal(size=(4, 1000))
    >>> round(ess(np.repeat(x, 10, axis=1)), -3)
    4000.0
    """
    return quiet_ess(one_quantity(x, method, ("bulk", "mean", "tail")), method)
