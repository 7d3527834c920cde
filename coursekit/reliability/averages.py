"""Judge from its terms whether an average, and its standard error, can be trusted.

The interval "estimate ± 1.96 standard errors" needs many terms to contribute, and none to
dominate. `doubts` looks for the ways in which that fails. It sees only what was drawn, so its
silence is not a proof.
"""

import math

import numpy as np

from coursekit.numerics.running_means import KEPT, Summary, ordinary
from coursekit.reliability.heavy_tails import Tail, excesses, fit_tail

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
    found = scarcity(terms, weighted, may_be_constant)
    for check in (collapse, heavy_tail) if weighted else (heavy_tail, collapse):
        found = found or check(terms, weighted)
    return [found] if found else []


def scarcity(terms: Summary, weighted: bool = False, may_be_constant: bool = False) -> str | None:
    """Complain if none of the terms, or hardly any, differ from the rest."""
    if terms.hits == 0:
        return _no_hits(terms, weighted)
    if is_constant(terms):
        return None if may_be_constant and terms.n > 1 else _all_alike(terms)
    return _few_hits(terms, weighted)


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
    # With a finite variance, many terms come to share in it as n grows; with none, never.
    if is_constant(terms) or _sharing_the_variance(terms) > 25:
        return None
    k = max((tail.k for tail in _tails(terms) if tail.is_heavy()), default=None)
    if k is None:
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
    return max((tail.k for tail in _tails(terms)), default=-math.inf)


def chance_below(n: int) -> str:
    """The 95% upper bound on the chance of something not seen in ``n`` draws: about 3/n."""
    return f"{-math.expm1(math.log(0.05) / n):.2g}"


def _tails(terms: Summary) -> list[Tail]:
    """A fit to the most extreme terms, for each side that has a tail."""
    if is_constant(terms):
        return []
    length = int(min(terms.hits / 5, 3 * math.sqrt(terms.hits), KEPT - 1))
    sides = [excesses(terms.highest[-length - 1 :]), excesses(-terms.lowest[length::-1])]
    # A side whose whole reach is slight beside the other's has no say in the variance.
    reach = max(side.max(initial=0) for side in sides)
    return [fit_tail(x) for x in sides if len(x) >= _SHORTEST_TAIL and x[-1] > reach / 10]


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
