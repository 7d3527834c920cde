"""Checks for the exercises on Gibbs sampling."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from coursekit import datasets
from coursekit.core.arrays import Floats
from coursekit.teaching.checker.attempt import Attempt, shaped_like
from coursekit.teaching.checker.chains import (
    MIDPOINTS,
    metropolis_chain,
    require_start,
    steps_follow,
    walk_rate,
)
from coursekit.teaching.checker.complaints import require
from coursekit.teaching.checker.registry import exercise
from coursekit.teaching.checker.returned import numbers, parts

STALE = "They fit an update from stale values: use the newest value of everything else."
VARIANCE_AS_SD = "They fit a variance given as a standard deviation: `rng.normal` wants the root."
RATE_AS_SCALE = "They fit a rate given as a scale: `rng.gamma` wants `scale=1 / rate`."


def _gamma_step(
    attempt: Attempt,
    values: Floats,
    shape: Any,
    rate: Floats,
    stale_rate: Floats,
    others: dict[str, Any] | None = None,
) -> None:
    """Judge a gamma update, whose rate would be ``stale_rate`` if it used old values."""
    mistakes = {
        RATE_AS_SCALE: stats.gamma(shape, scale=rate),
        STALE: stats.gamma(shape, scale=1 / stale_rate),
        f"{RATE_AS_SCALE} That is not the only fault.": stats.gamma(shape, scale=stale_rate),
    }
    steps_follow(attempt, values, stats.gamma(shape, scale=1 / rate), mistakes | (others or {}))


@exercise("12.1", "normal_gibbs(mean, sd, rho, n, rng)", without="ck.*")
def normal_gibbs(attempt: Attempt) -> str:
    """Hints:
    1. In standard units, (x - mean[0]) / sd[0] and (y - mean[1]) / sd[1], this is the lecture's
       sampler. Run that, and convert back.
    2. Given y, x is normal with mean `mean[0] + rho * sd[0] * (y - mean[1]) / sd[1]` and standard
       deviation `sd[0] * np.sqrt(1 - rho**2)`. Then draw y given the new x.
    """
    for mean, sd, rho in [((0, 0), (1, 1), 0.8), ((5, -2), (3, 0.5), -0.6), ((1, 9), (2, 4), 0.95)]:
        case = attempt.case = f"With mean={mean}, sd={sd} and rho={rho}"
        n = attempt.size(20_000, 1000)
        draws = attempt.draws(np.array(mean, float), np.array(sd, float), rho, n=n, dim=2)
        z, spread = (draws - mean) / sd, math.sqrt(1 - rho**2)
        # Each coordinate, with the other's newest value and the one before that.
        turns = [("x", z[2:, 0], z[1:-1, 1], z[:-2, 1]), ("y", z[1:, 1], z[1:, 0], z[:-1, 0])]
        for i, (name, new, given, older) in enumerate(turns):
            attempt.case = f"{case}, in the update of {name}"
            mistakes = {
                STALE: stats.norm(rho * older, spread),
                VARIANCE_AS_SD: stats.norm(rho * given, sd[i] * spread**2),
                "They fit a mean that lacks the ratio of the two standard deviations.": stats.norm(
                    rho * given * sd[1 - i] / sd[i], spread
                ),
                "They fit the marginal's spread, but a conditional is narrower.": stats.norm(
                    rho * given, 1
                ),
                "They ignore the row before. Each sweep starts where the last one ended, and "
                "updates x first.": stats.norm(np.zeros_like(new), 1),
                "Is y updated first? Each sweep should begin with x.": stats.norm(
                    rho * z[-len(new) :, 1 - i], spread
                ),
            }
            steps_follow(attempt, new, stats.norm(rho * given, spread), mistakes)
    return "For all three targets, each coordinate is drawn from its full conditional."


@exercise("12.2", "mean_and_precision(data, prior_sd, shape, rate, n, rng)", without="ck.*")
def mean_and_precision(attempt: Attempt) -> str:
    """Hints:
    1. With m observations, the log of the joint density is (shape - 1 + m/2) log tau - rate tau -
       tau sum((data - mu)^2) / 2 - mu^2 / (2 prior_sd^2). Keep the terms in one unknown.
    2. mu is normal with precision P = m tau + 1 / prior_sd^2 and mean tau sum(data) / P. tau is
       gamma with shape `shape + m / 2` and rate `rate + sum((data - mu)**2) / 2`.
    """
    for values, prior_sd, shape, rate in [
        ([4.1, 6.3, 5.2], 3, 2, 3),
        ([-1.2, 0.3, -2, -0.9], 0.5, 1, 0.2),
    ]:
        case = attempt.case = f"With data={values}, prior_sd={prior_sd}, shape={shape}, rate={rate}"
        data, m = np.array(values), len(values)
        mu, tau = attempt.draws(data, prior_sd, shape, rate, n=attempt.size(20_000, 1000), dim=2).T
        require(tau.min() > 0, "The second column should hold tau, which is always positive.")

        attempt.case = f"{case}, in the update of mu"
        precision, total = m * tau[:-1] + prior_sd**-2, tau[:-1] * data.sum()
        loose = m * tau[:-1] + 1 / prior_sd
        mistakes = {
            VARIANCE_AS_SD: stats.norm(total / precision, 1 / precision),
            "They fit a flat prior: mu's own prior is one of the factors.": stats.norm(
                data.mean(), (m * tau[:-1]) ** -0.5
            ),
            "They fit `prior_sd` taken for a variance.": stats.norm(total / loose, loose**-0.5),
        }
        steps_follow(attempt, mu[1:], stats.norm(total / precision, precision**-0.5), mistakes)

        attempt.case = f"{case}, in the update of tau"
        rates = rate + ((data - mu[:, np.newaxis]) ** 2).sum(axis=1) / 2
        whole = stats.gamma(shape + m, scale=1 / rates[1:])
        others = {"Each observation adds one half to the shape, not one.": whole}
        _gamma_step(attempt, tau[1:], shape + m / 2, rates[1:], rates[:-1], others)
    return "For both data sets, mu and tau are each drawn from their full conditional."


@exercise("12.3", "best_centre(x, sd)")
def best_centre(attempt: Attempt) -> str:
    """Hints:
    1. The log posterior is -sum((y - a - b (x - centre))^2 / sd^2) / 2. If no term holds both a and
       b, they are independent, and every sweep is a fresh draw.
    2. The term in a times b has the factor sum((x - centre) / sd^2). Make that zero.
    """
    cases = [
        ([2001, 2002, 2003, 2004, 2010], [1, 1, 1, 1, 1]),
        ([1, 2, 3, 4], [0.2, 1, 1, 2]),
        ([-40, -10, 0, 5, 60], [3, 8, 2, 5, 0.9]),
    ]
    for positions, errors in cases:
        attempt.case = f"With x={positions} and sd={errors}"
        x, sd = np.array(positions, dtype=float), np.array(errors, dtype=float)
        centre = attempt.number(x, sd)
        weight = sd**-2 / np.sum(sd**-2)
        offset = weight @ x - centre
        rho = -offset / math.hypot(offset, math.sqrt(weight @ (x - weight @ x) ** 2))
        advice = ""
        if math.isclose(centre, x.mean()):
            advice = " That is the plain mean, but the precise points should count for more."
        elif math.isclose(centre, np.average(x, weights=1 / sd)):
            advice = " A point's weight is 1 over its variance, not over its standard deviation."
        require(
            abs(rho) < 0.02,
            f"At centre {centre:.6g} the correlation of a and b is {rho:.3g}, and it could be "
            f"0.{advice}",
        )
    return "In all three designs a and b are uncorrelated, so every sweep is a fresh draw."


@exercise("12.4", "pump_chain(failures, hours, alpha, n, rng)", without="ck.*")
def pump_chain(attempt: Attempt) -> str:
    """Hints:
    1. Compare the two calls of `rng.gamma`. What does its second argument mean?
    2. Which rates is beta drawn from, this sweep's or the last one's?
    """
    pumps = datasets.pumps()[["failures", "thousand_hours"]].to_numpy().T
    cases = {"the ten pumps": (*pumps, 1.8), "three other pumps": ([0, 2, 7], [0.5, 1, 3], 0.5)}
    for name, (failures, hours, alpha) in cases.items():
        case = attempt.case = f"With {name} and alpha={alpha}"
        y, t, n = np.array(failures, dtype=int), np.array(hours), attempt.size(8000, 500)
        result = parts(attempt.call(y, t, alpha, n, attempt.rng), "rates", "betas")
        rates = numbers(result[0], (n, len(y)), "rates")
        betas = numbers(result[1], n, "betas")
        require(
            np.ptp(rates, axis=0).any(),
            "Every row of `rates` is the same. Are you storing one array again and again?",
        )
        attempt.case = f"{case}, in the update of the rates"
        exposure = t + betas[:, np.newaxis]
        _gamma_step(attempt, rates[2:], alpha + y, exposure[1:-1], exposure[:-2])
        attempt.case = f"{case}, in the update of beta"
        total = 1 + rates.sum(axis=1)
        _gamma_step(attempt, betas[1:], 0.1 + len(y) * alpha, total[1:], total[:-1])
    return "Both bugs are gone: each update draws from its full conditional, at the newest values."


@exercise("12.5", "alpha_steps(rates, beta, step, n, rng)", without="ck.*")
def alpha_steps(attempt: Attempt) -> str:
    """Hints:
    1. With m rates, the log of the full conditional is -alpha + m (alpha log beta - lgamma(alpha))
       + (alpha - 1) sum(log rates). `math.lgamma` is the log of Gamma.
    2. The proposal is not symmetric: its Hastings term is proposed / alpha. Record alpha after
       every step, whether or not it moved.
    """
    for values, beta, step in [([0.2, 3.0], 0.4, 1.2), ([0.6, 2.0, 0.9], 4.0, 0.8)]:
        attempt.case = f"With rates={values}, beta={beta} and step={step}"
        rates, alpha = np.array(values), np.geomspace(1e-12, 60, 8000)
        log_f = partial(_log_conditional, rates, beta)
        f = np.exp(log_f(np.log(alpha))) / alpha
        mistakes = {
            "It fits a chain with no Hastings term, but this proposal is not symmetric.": f / alpha,
            "It fits a Hastings term that is upside down.": f / alpha**2,
            "It fits a conditional that leaves out alpha's own prior.": f * np.exp(alpha),
            "It fits beta used as a scale, and it is a rate.": f
            * beta ** (-2 * len(rates) * alpha),
        }
        curves = {advice: shaped_like(alpha, curve) for advice, curve in mistakes.items()}
        target = shaped_like(alpha, f)
        rate = walk_rate(log_f, np.log(target.ppf(MIDPOINTS)), step)
        metropolis_chain(attempt, (rates, beta, step), target, rate, curves)
    require_start(attempt, (rates, beta, step), 1)
    return "Both chains settle on the full conditional of alpha, and move as often as they should."


def _log_conditional(rates: Floats, beta: float, u: Floats) -> Floats:
    """The log density of u = log(alpha), for which the proposal is a plain random walk."""
    alpha = np.exp(u)
    return alpha * (np.log(beta * rates).sum() - 1) - len(rates) * special.gammaln(alpha) + u
