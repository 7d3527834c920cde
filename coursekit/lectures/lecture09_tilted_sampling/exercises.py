"""Checks for the exercises on tilted sampling."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from coursekit.distributions.scipy_adapters import as_distribution
from coursekit.distributions.tilted import Gamma, closed_form
from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.complaints import fail, near, require, require_near_best
from coursekit.teaching.checker.estimates import (
    FEWEST_RUNS,
    Expected,
    require_n_matters,
    require_on_target,
)
from coursekit.teaching.checker.registry import exercise

RUNS = 600


@dataclass(frozen=True)
class _Rule:
    """Exact logs for the tilt with K'(t) = a: of the probability, E V^2, and the ceiling B(t)."""

    log_p: float
    log_square: float
    log_ceiling: float

    @classmethod
    def for_counts(cls, target: Any, tilted: Any, cases: int) -> "_Rule":
        k = np.arange(cases, min(target.support()[1], 3 * cases + 100) + 1)
        log_f = target.logpmf(k)
        log_weights = log_f - tilted.logpmf(k)
        return cls(special.logsumexp(log_f), special.logsumexp(log_f + log_weights), log_weights[0])


def _judge(
    attempt: Attempt,
    args: tuple[Any, ...],
    n: int,
    rule: _Rule,
    mistakes: Mapping[str, float],
    in_logs: bool = False,
) -> str:
    """Require unbiased estimates that vary little more than the rule's; report the variances.

    ``mistakes`` maps advice to the factor by which a classic mistake multiplies the estimate.
    """

    def log_ratio(size: int) -> float:
        value = attempt.number(*args, size, attempt.rng)
        require(in_logs or value >= 0, f"You returned {value:.3g}, which is not a probability.")
        require(not in_logs or not 0 <= value < 1e-2, "Return its log, a negative number.")
        return float(value if in_logs else np.log(value)) - rule.log_p

    logs = np.array([log_ratio(n) for _ in attempt.runs(RUNS, FEWEST_RUNS)])
    if abs(np.median(logs) - math.log(n)) < 0.5:
        fail(f"Your estimates are about {n} times too large. Divide the scores' sum by `n`.")
    require(
        np.median(logs) < rule.log_ceiling - rule.log_p,
        "Your estimates are above the ceiling B(t), which no score should pass. Is the indicator "
        "reversed, or the weight missing or upside down?",
    )
    require(
        np.median(logs) > -math.log(100),
        "Most of your estimates are 0, or over a hundred times too small. Either few draws land "
        "just beyond the threshold, or the weight is wrong.",
    )
    ratios, tilted = np.exp(np.minimum(logs, 100)), math.expm1(rule.log_square - 2 * rule.log_p)
    plain = {"That is plain counting, with no tilt.": np.sqrt(np.expm1(-rule.log_p) / n)}
    expected = Expected(1, math.sqrt(tilted / n), 2, mistakes, plain)
    require_on_target(attempt, ratios, expected, unit=" times the exact probability")
    require_n_matters(attempt, ratios, lambda size: np.exp(log_ratio(size)), n)
    yours = float(f"{n * ratios.var(ddof=1):.0e}")
    return f"relative variance per draw is about {yours:g}, and the rule's is {tilted:.3g}"


_HITS_ONLY = "Did you average over the hits alone? The misses score 0, and count too."


@exercise("09.1", "normal_exceedance(mean, sd, a, n, rng)", without="ck.*")
def normal_exceedance(attempt: Attempt) -> str:
    """Hints:
    1. Standardise: the event is Z >= b, with `b = (a - mean) / sd`. Draw Z from N(b, 1).
    2. A draw z scores `np.exp(b**2 / 2 - b * z)` if `z >= b`, and 0 if not. Average all n.
    """
    for mean, sd, a in (0, 1, 2.5), (100, 15, 175), (-3, 0.2, 1):
        b = (a - mean) / sd
        rule = _Rule(special.log_ndtr(-b), b**2 + special.log_ndtr(-2 * b), -(b**2) / 2)
        attempt.case = f"With mean={mean}, sd={sd} and a={a}"
        report = _judge(attempt, (mean, sd, a), 500, rule, {_HITS_ONLY: 2})
    return f"All three tails are right. At 20 standard deviations your {report}."


@exercise("09.2", "loaded(values, p, mean)", without="ck.*")
def loaded(attempt: Attempt) -> str:
    """Hints:
    1. The tilted probabilities are `p * np.exp(t * values)`, divided by their sum. Their mean rises
       with t, so bisection or `optimize.brentq` will find the t that you need.
    2. To avoid overflow, form `logs = np.log(p) + t * values`, and subtract `logs.max()` before you
       take exponentials.
    """
    for listed, chances, mean in [
        ([1, 2, 3, 4, 5, 6], [1 / 6] * 6, 5),
        ([-2, 0, 0.5, 3], [0.05, 0.6, 0.25, 0.1], -1),
        ([5000, 5001, 5002, 5004], [0.7, 0.2, 0.09, 0.01], 5003),
    ]:
        values, p = np.array(listed, dtype=float), np.array(chances)
        attempt.case = f"With values={listed} and mean={mean}"
        q = attempt.array(len(p), values, p, mean)
        require(q.min() > 0, "A tilt leaves every value with a positive probability.")
        require(abs(q.sum() - 1) < 1e-6, f"Your probabilities add up to {q.sum():.6g}, not 1.")
        found = q @ values / q.sum()
        require(abs(found - mean) < 2e-3, f"Your probabilities have mean {found:.7g}.")
        slopes = np.diff(np.log(q / p)) / np.diff(values)
        forgot_p = np.ptp(np.diff(np.log(q)) / np.diff(values)) < 1e-4
        require(
            np.ptp(slopes) < 1e-4,
            "The mean is right, but this is not a tilt of p: log(q / p) should be a straight line "
            "in the values." + " Did you forget to multiply by p?" * int(forgot_p),
        )
    return "Each of your tables is a tilt of the original, and has the mean that was asked for."


def _log_gamma_tail(terms: int, x: float) -> float:
    """log P(Gamma(terms, rate 1) >= x), which is the chance of fewer than ``terms`` arrivals."""
    k = np.arange(terms)
    return float(special.logsumexp(k * math.log(x) - x - special.gammaln(k + 1)))


def _log_square(rate: float, terms: int, a: float, proposed: float) -> float:
    """log E V^2, when exponential terms are drawn at the rate ``proposed`` instead."""
    merged = 2 * rate - proposed
    return terms * math.log(rate**2 / proposed / merged) + _log_gamma_tail(terms, merged * a)


def _relative_variance(rate: float, terms: int, a: float, proposed: float) -> float:
    log_ratio = _log_square(rate, terms, a, proposed) - 2 * _log_gamma_tail(terms, rate * a)
    return math.expm1(min(log_ratio, 700))


@exercise("09.3", "best_proposal(rate, terms, a)")
def best_proposal(attempt: Attempt) -> str:
    """Hints:
    1. If the proposal has rate r, a sum S has weight `(rate / r)**terms * exp(-(rate - r) * S)`.
       The second moment is the mean of that weight on the event, under the true rate.
    2. The weight merges with the gamma density of S, to give `(rate**2 / (r * (2 * rate -
       r)))**terms` times `stats.gamma.sf(a, terms, scale=1 / (2 * rate - r))`. Minimise its log.
    """
    reports = []
    for rate, terms, a in (2, 5, 4), (0.5, 1, 5), (3, 20, 25), (0.1, 3, 400):
        variance = partial(_relative_variance, rate, terms, a)
        attempt.case = f"With rate={rate}, terms={terms} and a={a}"
        proposed = _rate_of(attempt.call(rate, terms, a))
        require(
            proposed < 2 * rate,
            f"Your proposal has rate {proposed:.4g}. Its tail is so light that the variance is "
            "infinite.",
            "Did you give scipy a rate? It wants scale = 1 / rate."
            * near(proposed, 0.3)(a / terms),
        )
        search = optimize.minimize_scalar(variance, bounds=(terms / a / 4, rate), method="bounded")
        reports.append(
            require_near_best(
                variance(proposed),
                search.fun,
                0.01,
                ("plain counting", variance(rate)),
                advice="That is the rule's choice; lean further."
                * math.isclose(proposed, terms / a),
                measure="relative variance per draw",
            )
        )
    return f"All four are within 1% of the best. For 20 stages {reports[2]}"


def _rate_of(proposal: Any) -> float:
    wanted = "Return an exponential distribution that starts at 0: stats.expon(scale=...)."
    try:
        family = closed_form(as_distribution(proposal))
    except ValueError:
        family = None
    if not (isinstance(family, Gamma) and math.isclose(family.shape, 1)):
        raise AssertionError(wanted)
    require(family.loc == 0, f"{wanted} The first argument of stats.expon is loc, not scale.")
    return 1 / family.scale


def _judge_counts(attempt: Attempt, args: tuple[Any, ...], target: Any, tilted: Any) -> str:
    cases = args[-1]
    rule = _Rule.for_counts(target, tilted, cases)
    mistakes = {
        "That fits the event X > cases. It should include X = cases.": -math.expm1(
            target.logpmf(cases) - rule.log_p
        ),
        _HITS_ONLY: 1 / tilted.sf(cases - 1),
    }
    return _judge(attempt, args, 400, rule, mistakes)


@exercise("09.4", "many_cases(people, p, cases, n, rng)", without="ck.*")
def many_cases(attempt: Attempt) -> str:
    """Hints:
    1. Which counts hold nearly all the probability of the event? Which does the faulty code draw?
    2. Choose q so that the proposal's mean, `people * q`, is at the threshold.
    """
    for people, p, cases in (200, 0.05, 19), (60, 0.4, 54), (10_000, 0.01, 500):
        attempt.case = f"With people={people}, p={p} and cases={cases}"
        target, tilted = stats.binom(people, p), stats.binom(people, cases / people)
        report = _judge_counts(attempt, (people, p, cases), target, tilted)
    return f"All three tails are right. For 500 cases in 10,000 your {report}."


@exercise("09.5", "outbreak(mean, cases, n, rng)", without="ck.*")
def outbreak(attempt: Attempt) -> str:
    """Hints:
    1. Compare the faulty code's largest score with the ceiling B(t) = exp(K(t) - t * cases).
    2. Read `cases >= x` aloud. Which draws does it keep?
    """
    for mean, cases in (20, 32), (0.5, 12), (20, 100):
        attempt.case = f"With mean={mean} and cases={cases}"
        report = _judge_counts(attempt, (mean, cases), stats.poisson(mean), stats.poisson(cases))
    return f"All three tails are right. For 100 cases at a mean of 20 your {report}."


@exercise("09.6", "log_overrun(rate, terms, a, n, rng)", without="ck.*")
def log_overrun(attempt: Attempt) -> str:
    """Hints:
    1. Give each term the mean `a / terms`, so that `t = rate - terms / a`. The sum S is then a
       gamma, and has log weight `-terms * np.log(1 - t / rate) - t * S`.
    2. Never take the exponential of a whole log weight. Average `np.exp(-t * (S - a))` on the hits
       and 0 on the misses, take the log, and add the log of the ceiling.
    """
    for rate, terms, a in (1, 5, 12), (0.25, 12, 240), (4, 40, 300):
        rule = _Rule(
            _log_gamma_tail(terms, rate * a),
            _log_square(rate, terms, a, terms / a),
            terms * math.log(rate * a / terms) - (rate * a - terms),
        )
        attempt.case = f"With rate={rate}, terms={terms} and a={a}"
        mistakes = {_HITS_ONLY: 1 / float(special.gammaincc(terms, terms))}
        report = _judge(attempt, (rate, terms, a), 400, rule, mistakes, in_logs=True)
    return f"All three are right. At about 10^{rule.log_p / math.log(10):.0f} your {report}."
