"""Too few draws contribute to an average for its standard error to be trusted."""

import math

import numpy as np

from coursekit.core.errors import Kind, Problem
from coursekit.numerics.running_means import KEPT, Summary

FEW = 10  # With ten hits expected, the usual 95% interval covers 93%, and it worsens fast below.


def few_hits(terms: Summary, weighted: bool = False, exact: bool = False) -> list[Problem]:
    """Complain if none of the terms, or hardly any, differ from the rest.

    If the terms are ``weighted``, the advice is about the proposal. If they are ``exact``, equal
    terms are good news, as from a perfect proposal. All zeros get a warning even so.
    """
    if terms.hits == 0:
        what = f"No hits: all {terms.n:,} draws gave 0, which doesn't show that the answer is 0."
        advice = (
            "Move the proposal to where h f is not zero."
            if weighted
            else f"The chance of a hit is {_bound(terms.n)}. Use more draws, or aim them with "
            "importance sampling."
        )
        return [Problem(Kind.FEW_HITS, f"{what} {advice}")]
    if terms.is_constant:
        return [] if exact and terms.n > 1 else [Problem(Kind.ZERO_VARIANCE, _all_alike(terms))]
    rare = exceptions(terms)
    if terms.hits < min(FEW, terms.n):
        what = f"Only {terms.hits} of the {terms.n:,} draws scored a hit (a value other than 0)"
    elif rare is not None and rare < FEW:
        what = f"Only {rare} of the {terms.n:,} draws differed from the rest"
    elif terms.n < FEW:
        what = f"There are only {terms.n} draws"
    else:
        return []
    advice = "Use more draws" + (", or move the proposal to where h f is not zero" * weighted)
    message = f"{what}, too few for the standard error to be trusted. {advice}."
    return [Problem(Kind.FEW_HITS, message)]


def collapse(terms: Summary, weighted: bool = False) -> list[Problem]:
    """Complain if a handful of terms make up nearly all of the sum."""
    if terms.effective_size >= min(FEW, terms.n / 20):
        return []
    share = f"in effect only {terms.effective_size:.0f} of the {terms.n:,} draws count"
    message = (
        f"The weights have collapsed: {share}, so the estimate and its error may both be far "
        "out. Move the proposal to where |h| f is large, or widen it."
        if weighted
        else f"A few terms outweigh all the others: {share}, so the standard error can't be "
        "trusted. The variance may be infinite; if it isn't, use many more draws."
    )
    return [Problem(Kind.FEW_HITS, message)]


def exceptions(terms: Summary) -> int | None:
    """How many terms differ from a value that most share; None if there is no such value."""
    side = min(KEPT, (terms.n + 1) // 2)
    low, high = terms.lowest[:side], terms.highest[-side:]
    if low[-1] != high[0]:
        return None
    return int(np.sum(low != low[-1]) + np.sum(high != high[0]))


def _all_alike(terms: Summary) -> str:
    if terms.n == 1:
        return "One draw says nothing about its own error. Use some hundreds at least."
    if terms.boolean:
        return (
            f"All {terms.n:,} draws were hits, which doesn't show that a miss is impossible. The "
            f"chance of a miss is {_bound(terms.n)}."
        )
    return (
        f"All {terms.n:,} draws gave {terms.estimate.value:.6g}, so they say nothing about the "
        f"error. The chance of any other value is {_bound(terms.n)}."
    )


def _bound(n: int) -> str:
    """The bound on the chance of something not seen in ``n`` draws: about 3/n."""
    return f"below {-math.expm1(math.log(0.05) / n):.2g}, with 95% confidence"
