"""The serum and pump posteriors, with their exact moments by quadrature."""

from functools import cache

import numpy as np
from scipy import integrate, optimize

DOSE = np.array([0.0028, 0.0056, 0.0112, 0.0225, 0.0450])
MICE = 40
SURVIVORS = np.array([5, 19, 31, 34, 39])

FAILURES = np.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
HOURS = np.array([94.320, 15.720, 62.880, 125.760, 5.240, 31.440, 1.048, 1.048, 2.096, 10.480])
RATE_SHAPE = 1.8


def serum_log_posterior(theta):
    """For one point (alpha, beta), or any array of them along the last axis."""
    alpha, beta = theta[..., 0], theta[..., 1]
    logit = alpha[..., None] + beta[..., None] * np.log(DOSE)
    likelihood = (SURVIVORS * logit - MICE * np.logaddexp(0, logit)).sum(axis=-1)
    return likelihood - ((alpha - 10) ** 2 + (beta - 1) ** 2) / 200


@cache
def serum_exact():
    """Means and sds of "alpha", "beta" and "ed50" (as "ed50_sd"), ED50's median, the correlation.

    Strictly, ED50 has no mean, since beta can be near 0. The grid stops at beta = 0.4, below
    which lies a probability of about 1e-12, and which no chain of practical length passes.
    """
    log_ed50, beta = np.meshgrid(np.linspace(-7.5, -3.5, 2001), np.linspace(0.4, 4, 121))
    alpha = -beta * log_ed50
    log_p = serum_log_posterior(np.stack([alpha, beta], axis=-1))
    weight = np.exp(log_p - log_p.max()) * beta  # the Jacobian of the change to log ED50
    weight /= weight.sum()
    exact = {}
    for name, x in {"alpha": alpha, "beta": beta, "ed50": np.exp(log_ed50)}.items():
        exact[name] = (weight * x).sum()
        exact[f"{name}_sd"] = np.sqrt((weight * (x - exact[name]) ** 2).sum())
    covariance = (weight * alpha * beta).sum() - exact["alpha"] * exact["beta"]
    exact["correlation"] = covariance / (exact["alpha_sd"] * exact["beta_sd"])
    marginal = weight.sum(axis=0)
    exact["ed50_median"] = np.exp(np.interp(0.5, marginal.cumsum() - marginal / 2, log_ed50[0]))
    return exact


@cache
def pump_exact(prior_shape=0.1):
    """Means and sds of "rate" and "beta", beta's median, and "prior_mean", which is E[1.8/beta].

    The rates integrate out in closed form, which leaves one integral over beta.
    """
    shape = RATE_SHAPE + FAILURES

    def log_p(beta):
        power = prior_shape - 1 + len(shape) * RATE_SHAPE
        return power * np.log(beta) - beta - shape @ np.log(HOURS + beta)

    def integral(h, upper=30):
        return integrate.quad_vec(lambda b: h(b) * np.exp(log_p(b) - log_p(2.4)), 0, upper)[0]

    total = integral(lambda b: 1.0)
    rate = integral(lambda b: shape / (HOURS + b)) / total
    square = integral(lambda b: shape * (shape + 1) / (HOURS + b) ** 2) / total
    beta = integral(lambda b: b) / total
    return {
        "rate": rate,
        "rate_sd": np.sqrt(square - rate**2),
        "beta": beta,
        "beta_sd": np.sqrt(integral(lambda b: (b - beta) ** 2) / total),
        "beta_median": optimize.brentq(lambda m: integral(lambda b: 1.0, m) / total - 0.5, 1, 5),
        "prior_mean": integral(lambda b: RATE_SHAPE / b) / total,
    }
