"""Judge from its terms whether an average, and its standard error, can be trusted.

The interval "estimate ± 1.96 standard errors" needs many terms to contribute, and none to
dominate. `doubts` looks for the ways in which that fails. It sees only what was drawn, so its
silence is not a proof.
"""

import math

import numpy as np

from coursekit.core.arrays import Floats
from coursekit.estimation.summaries import KEPT, Summary, ordinary

FEW = 10  # With ten hits expected, the usual 95% interval covers 93%, and it worsens fast below.
_SHORTEST_TAIL = 15


def doubts(terms: Summary, *, weighted: bool = False, may_be_constant: bool = False) -> list[str]:
    """Return the chief reason, if there is one, not to trust the average of ``terms``.

    Parameters
    ----------
    weighted : bool
        The terms hold importance weights, so the advice is about the proposal.
    may_be_constant : bool
        Equal terms are good news, as from a perfect proposal, and not a sign that the draws
        missed something. Terms that are all zero are doubted even so.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> doubts(Summary.of(rng.normal(size=10_000)))
    []
    >>> doubts(Summary.of(rng.standard_cauchy(10_000)))[0][:31]
    'The variance may be infinite: a'
    """
    if terms.hits == 0:
        return [_no_hits(terms, weighted)]
    if is_constant(terms):
        return [] if may_be_constant else [_all_alike(terms)]
    found = _few_hits(terms, weighted) or heavy_tail(terms, weighted) or collapse(terms, weighted)
    return [found] if found else []


def is_constant(terms: Summary) -> bool:
    """Whether the terms are equal, but for rounding."""
    return terms.highest[-1] - terms.lowest[0] <= 64 * rounding(terms) * abs(terms.mean)


def rounding(terms: Summary) -> float:
    """The relative error that a term may have from rounding, if it passed through its log."""
    return 2.0**-52 * (4 + abs(terms.power))


def exceptions(terms: Summary) -> int | None:
    """How many terms differ from a value that most share; None if there is no such value."""
    side = min(KEPT, (terms.n + 1) // 2)
    low, high = terms.lowest[:side], terms.highest[-side:]
    if low[-1] != high[0]:
        return None
    return int(np.sum(low != low[-1]) + np.sum(high != high[0]))


def heavy_tail(terms: Summary, weighted: bool = False) -> str | None:
    """Complain if the largest terms fall off too slowly for the variance to be finite."""
    # Bounded terms can mimic a heavy tail for a stretch, but then many share in the variance.
    if is_constant(terms) or _sharing_the_variance(terms) > 25:
        return None
    k, length = max(_tail_shapes(terms), default=(-math.inf, 1))
    # The variance is infinite from k = 1/2, where the fitted k has this standard error.
    if k < 0.5 + 1.5 * (1.5 / math.sqrt(length)):
        return None
    advice = (
        "Choose a proposal with heavier tails, or one nearer to where |h| f is large."
        if weighted
        else "The mean itself may not exist. Check on paper, or estimate a probability instead."
    )
    return (
        f"The variance may be infinite: a few huge terms dominate the rest (Pareto k = {k:.1f}, "
        f"and above 0.5 is trouble), so the standard error can't be trusted. {advice}"
    )


def collapse(terms: Summary, weighted: bool = False) -> str | None:
    """Complain if a handful of terms make up nearly all of the sum."""
    if terms.effective_size >= min(FEW, terms.n / 20):
        return None
    share = f"in effect only {terms.effective_size:.0f} of the {terms.n:,} draws count"
    if weighted:
        return (
            f"The weights have collapsed: {share}, so the estimate and its error may both be far "
            "out. Move the proposal to where |h| f is large, or widen it."
        )
    return (
        f"A few terms outweigh all the others: {share}, so the standard error can't be trusted. "
        "The variance may be infinite; if it isn't, use many more draws."
    )


def pareto_k(terms: Summary) -> float:
    """The shape k of the terms' heavier tail, in which P(term > t) falls like t^(-1/k).

    It is ``-inf`` where there is no tail to fit, as for equal terms.

    Examples
    --------
    >>> u = np.random.default_rng(1).random(100_000)
    >>> round(pareto_k(Summary.of(u**-2.0)))
    2
    """
    return -math.inf if is_constant(terms) else max(_tail_shapes(terms), default=(-math.inf,))[0]


def chance_below(n: int) -> str:
    """The 95% upper bound on the chance of something not seen in ``n`` draws: about 3/n."""
    return f"{-math.expm1(math.log(0.05) / n):.2g}"


def _tail_shapes(terms: Summary) -> list[tuple[float, int]]:
    """Pareto k, and the number of terms behind it, for each side that has a tail."""
    length = int(min(terms.hits / 5, 3 * math.sqrt(terms.hits), KEPT - 1))
    tails = terms.highest[-length - 1 :], -terms.lowest[length::-1]
    excesses = [tail[tail > tail[0]] - tail[0] for tail in tails]
    # A side whose whole reach is slight beside the other's has no say in the variance.
    reach = max(excess.max(initial=0) for excess in excesses)
    return [
        (_fit_shape(excess), len(excess))
        for excess in excesses
        if len(excess) >= _SHORTEST_TAIL and excess[-1] > reach / 10
    ]


def _fit_shape(excess: Floats) -> float:
    """Fit a generalised Pareto distribution, of density (1 + b x)^(-1/k - 1) b / k, to sorted x.

    For a given b the likelihood is greatest at k = mean log(1 + b x). That leaves one unknown,
    and we average b over a grid, weighted by its likelihood, which is steadier than maximising.
    """
    x = np.maximum(excess / excess[-1], 1e-200)
    size = 30 + math.isqrt(len(x))
    b = (np.sqrt(size / (np.arange(size) + 0.5)) - 1) / (3 * x[len(x) // 4]) - 1
    b = b[b != 0]
    k = np.log1p(np.outer(b, x)).mean(axis=1)
    log_likelihood = len(x) * (np.log(b / k) - k)
    best = np.average(b, weights=np.exp(log_likelihood - log_likelihood.max()))
    return float(np.log1p(best * x).mean())


def _sharing_the_variance(terms: Summary) -> float:
    """The effective number of terms in the sum of squares. It stays small if that is infinite."""
    side = min(KEPT, terms.n // 2)
    extremes = np.concatenate([terms.lowest[:side], terms.highest[-side:]])
    return terms.squares**2 / float(np.sum((extremes - terms.mean) ** 4))


def _no_hits(terms: Summary, weighted: bool) -> str:
    start = f"No hits: all {terms.n:,} draws gave 0, which doesn't show that the answer is 0."
    if weighted:
        return f"{start} Move the proposal to where h f is not zero."
    return (
        f"{start} The chance of a hit is below {chance_below(terms.n)}, with 95% confidence. Use "
        "more draws, or aim them with importance sampling."
    )


def _all_alike(terms: Summary) -> str:
    if terms.n == 1:
        return "One draw says nothing about its own error. Use some hundreds at least."
    bound = f"below {chance_below(terms.n)}, with 95% confidence"
    if terms.hit_worth:
        return (
            f"All {terms.n:,} draws were hits, which doesn't show that a miss is impossible. The "
            f"chance of a miss is {bound}."
        )
    return (
        f"All {terms.n:,} draws gave {ordinary(terms.mean, terms.power):.6g}, so they say nothing "
        f"about the error. The chance of any other value is {bound}."
    )


def _few_hits(terms: Summary, weighted: bool) -> str | None:
    rare = exceptions(terms)
    if terms.hits < min(FEW, terms.n):
        what = f"Only {terms.hits} of the {terms.n:,} draws scored a hit (a value other than 0)"
    elif rare is not None and rare < FEW:
        what = f"Only {rare} of the {terms.n:,} draws differed from the rest"
    elif terms.n < FEW:
        what = f"There are only {terms.n} draws"
    else:
        return None
    advice = "Use more draws" + (", or move the proposal to where h f is not zero" * weighted)
    return f"{what}, too few for the standard error to be trusted. {advice}."
