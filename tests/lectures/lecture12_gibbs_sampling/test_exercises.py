import math

import numpy as np
from scipy import optimize
from support.answers import right, wrong

import coursekit as ck
from coursekit import models


def normal_chain(mean, sd, rho, n, rng, *, stale=False, power=1, ratio=True, order=(0, 1)):
    point, rows = list(mean), []
    for _ in range(n):
        given = point.copy() if stale else point
        for i in order:
            slope = rho * (sd[i] / sd[1 - i] if ratio else 1)
            spread = (sd[i] * math.sqrt(1 - rho**2)) ** power
            point[i] = rng.normal(mean[i] + slope * (given[1 - i] - mean[1 - i]), spread)
        rows.append(point.copy())
    return rows


@wrong("12.1", says="`ck.gibbs`")
def test_the_package_in_standard_units(mean, sd, rho, n, rng):
    updates = {
        "x": lambda state, rng: rng.normal(rho * state["y"], math.sqrt(1 - rho**2)),
        "y": lambda state, rng: rng.normal(rho * state["x"], math.sqrt(1 - rho**2)),
    }
    return mean + sd * ck.gibbs(updates, {"x": 0, "y": 50}, n, chains=1, warmup=0, rng=rng).draws[0]


@wrong("12.1", says="stale values")
def test_simultaneous_update(mean, sd, rho, n, rng):
    return normal_chain(mean, sd, rho, n, rng, stale=True)


@wrong("12.1", says="variance given as a standard deviation")
def test_variance_as_sd(mean, sd, rho, n, rng):
    return normal_chain(mean, sd, rho, n, rng, power=2)


@wrong("12.1", says="ratio of the two")
def test_slope_without_the_sds(mean, sd, rho, n, rng):
    return normal_chain(mean, sd, rho, n, rng, ratio=False)


@wrong("12.1", says="begin with x")
def test_y_first(mean, sd, rho, n, rng):
    return normal_chain(mean, sd, rho, n, rng, order=(1, 0))


@wrong("12.1", says="ignore the row before")
def test_independent_draws(mean, sd, rho, n, rng):
    return mean + sd * rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], n)


def data_chain(data, prior_sd, shape, rate, n, rng, *, root=0.5, sign=-1, half=0.5, stale=False):
    m, mu, tau, rows = len(data), 100.0, 1.0, []
    for z, g in zip(rng.standard_normal(n), rng.gamma(shape + half * m, size=n), strict=True):
        precision, old = m * tau + prior_sd**-2, mu
        mu = tau * sum(data) / precision + z / precision**root
        tau = g * (rate + sum((data - (old if stale else mu)) ** 2) / 2) ** sign
        rows.append((mu, tau))
    return rows


@right("12.2")
def test_standard_draws_rescaled(data, prior_sd, shape, rate, n, rng):
    return data_chain(data, prior_sd, shape, rate, n, rng)


@wrong("12.2", says="variance given as a standard deviation")
def test_no_root(*args):
    return data_chain(*args, root=1)


@wrong("12.2", says="rate given as a scale")
def test_rate_as_scale(*args):
    return data_chain(*args, sign=1)


@wrong("12.2", says="stale values")
def test_old_mean(*args):
    return data_chain(*args, stale=True)


@wrong("12.2", says="one half")
def test_whole_count_in_the_shape(*args):
    return data_chain(*args, half=1)


@wrong("12.2", says="flat prior")
def test_no_prior(data, prior_sd, shape, rate, n, rng):
    return data_chain(data, 1e9, shape, rate, n, rng)


@right("12.3")
def test_a_search_for_zero_covariance(x, sd):
    def covariance(centre):
        design = np.column_stack([np.ones_like(x), x - centre]) / sd[:, None]
        return np.linalg.inv(design.T @ design)[0, 1]

    return optimize.brentq(covariance, x.min(), x.max())


@wrong("12.3", says="plain mean")
def test_unweighted(x, sd):
    return x.mean()


@wrong("12.3", says="1 over its variance")
def test_weights_not_squared(x, sd):
    return np.average(x, weights=1 / sd)


def pumps(failures, hours, alpha, n, rng, *, sign=-1, stale=False):
    rate, beta, rates, betas = failures / hours, 1.0, [], []
    for _ in range(n):
        old, rate = rate, rng.gamma(alpha + failures) / (hours + beta)
        beta = rng.gamma(0.1 + len(hours) * alpha) * (1 + sum(old if stale else rate)) ** sign
        rates.append(rate)
        betas.append(beta)
    return rates, betas


@wrong("12.4", says="`ck.failure_rates`")
def test_the_model(failures, hours, alpha, n, rng):
    fit = models.failure_rates(failures, hours, n, shape=alpha, beta_rate=1, chains=1, rng=rng)
    return fit["rate"][0], fit["beta"][0]


@wrong("12.4", says="not the only fault")
def test_both_bugs(*args):
    return pumps(*args, sign=1, stale=True)


@wrong("12.4", says="stale values")
def test_only_the_scale_mended(*args):
    return pumps(*args, stale=True)


@wrong("12.4", says="rate given as a scale")
def test_only_the_order_mended(*args):
    return pumps(*args, sign=1)


def walk(rates, beta, step, n, rng, *, hastings=1, prior=1):
    """Random-walk Metropolis on log alpha, where the Hastings term appears as a Jacobian."""
    slope = np.log(beta * rates).sum() - prior

    def log_f(u):
        return math.exp(u) * slope - len(rates) * math.lgamma(math.exp(u)) + hastings * u

    u, path = 0.0, []
    for z, e in zip(rng.normal(0, step, n), rng.exponential(size=n), strict=True):
        u += z * (log_f(u + z) - log_f(u) > -e)
        path.append(u)
    return np.exp(path)


@right("12.5")
def test_a_walk_on_the_log(rates, beta, step, n, rng):
    return walk(rates, beta, step, n, rng)


@wrong("12.5", says="no Hastings term")
def test_no_hastings_term(*args):
    return walk(*args, hastings=0)


@wrong("12.5", says="upside down")
def test_hastings_term_inverted(*args):
    return walk(*args, hastings=-1)


@wrong("12.5", says="own prior")
def test_likelihood_only(*args):
    return walk(*args, prior=0)


@wrong("12.5", says="rejected steps left out")
def test_rejections_dropped(*args):
    path = walk(*args)
    return path[1:][np.diff(path) != 0]


@wrong("12.5", says="never repeats")
def test_n_acceptances(rates, beta, step, n, rng):
    path = walk(rates, beta, step, 3 * n, rng)
    return path[1:][np.diff(path) != 0][:n]


@right("12.1")
def test_in_the_original_units(mean, sd, rho, n, rng):
    return normal_chain(mean, sd, rho, n, rng)


@right("12.4")
def test_standard_gammas_rescaled(*args):
    return pumps(*args)


@wrong("12.5", says="proposal in the question")
def test_step_ignored(rates, beta, step, n, rng):
    return walk(rates, beta, 1.0, n, rng)


@wrong("12.5", says="beta used as a scale")
def test_beta_as_a_scale(rates, beta, step, n, rng):
    return walk(rates, 1 / beta, step, n, rng)
