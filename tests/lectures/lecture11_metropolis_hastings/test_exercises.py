import math

import numpy as np
import pytest
from scipy import optimize, stats
from support.answers import right, wrong

import coursekit as ck
from coursekit import models
from coursekit.teaching.checker.chains import MIDPOINTS, walk_rate


def matrix(f, g, power=1, keep_rejections=True):
    p = np.zeros(g.shape)
    for x, y in np.ndindex(g.shape):
        chance = min(1, f[y] / f[x] * (g[y, x] / g[x, y]) ** power)
        p[x, y] += g[x, y] * chance
        p[x, x] += g[x, y] * (1 - chance) * keep_rejections
    return p


@right("11.1")
def test_entry_by_entry(f, g):
    return matrix(f, g).tolist()


@wrong("11.1", says="no Hastings term")
def test_matrix_without_hastings(f, g):
    return matrix(f, g, power=0)


@wrong("11.1", says="upside down")
def test_matrix_with_hastings_inverted(f, g):
    return matrix(f, g, power=-1)


@wrong("11.1", says="rejected steps left out")
def test_matrix_without_rejections(f, g):
    return matrix(f, g, keep_rejections=False)


@wrong("11.1", says="transpose")
def test_columns_for_rows(f, g):
    return matrix(f, g).T


def chain(log_w, propose, x, n, rng, repeats=True):
    states = []
    while len(states) < n:
        y = propose(x)
        accepted = math.log(rng.random()) < log_w(y) - log_w(x)
        x = y if accepted else x
        if accepted or repeats:
            states.append(x)
    return states


def cauchy_chain(log_f, scale, n, rng, power=1, repeats=True):
    def log_w(x):
        return log_f(x) + power * math.log1p((x / scale) ** 2)

    return chain(log_w, lambda x: scale * rng.standard_cauchy(), 0.0, n, rng, repeats)


@wrong("11.2", says="`ck.Independence`")
def test_the_package(log_f, scale, n, rng):
    proposal = ck.Independence(stats.cauchy(0, scale))
    return ck.metropolis(log_f, 0.0, n, proposal=proposal, chains=1, rng=rng)["x"][0]


@wrong("11.2", says="no Hastings term")
def test_cauchy_taken_for_symmetric(log_f, scale, n, rng):
    return cauchy_chain(log_f, scale, n, rng, power=0)


@wrong("11.2", says="upside down")
def test_weights_multiplied(log_f, scale, n, rng):
    return cauchy_chain(log_f, scale, n, rng, power=-1)


@wrong("11.2", says="rejected steps left out")
def test_n_accepted_points(log_f, scale, n, rng):
    return cauchy_chain(log_f, scale, n, rng, repeats=False)


@wrong("11.2", says="rejected steps left out")
def test_accepted_points_of_n_steps(log_f, scale, n, rng):
    return list(dict.fromkeys(cauchy_chain(log_f, scale, n, rng)))


@wrong("11.2", says="subtract the logs")
def test_densities_underflow(log_f, scale, n, rng):
    return cauchy_chain(lambda x: np.log(np.exp(log_f(x))), scale, n, rng)


@wrong("11.2", says="proposal in the question")
def test_a_random_walk_instead(log_f, scale, n, rng):
    return chain(log_f, lambda x: x + scale * rng.standard_normal(), 0.0, n, rng)


@wrong("11.3", says="Use trial runs")
def test_width_from_the_fall_of_the_log_density(log_f, start, rng):
    return 2 * optimize.brentq(lambda h: log_f(start) - log_f(start + h) - 1, 1e-9, 1e6)


@wrong("11.3", says="never call `log_f`")
def test_one_step_for_all(log_f, start, rng):
    return 2.4


@right("11.2")
def test_scipys_cauchy_at_every_step(log_f, scale, n, rng):
    def log_w(x):
        return log_f(x) - stats.cauchy.logpdf(x, scale=scale)

    return chain(log_w, lambda x: stats.cauchy.rvs(scale=scale, random_state=rng), 0.0, n, rng)


def step_that_accepts(goal, log_f, start, rng):
    low, high = 1e-5, 1e5
    for _ in range(12):
        step = math.sqrt(low * high)
        states = chain(log_f, lambda x, step=step: rng.normal(x, step), start, 1500, rng)
        low, high = (step, high) if np.mean(np.diff(states) != 0) > goal else (low, step)
    return step


@right("11.3")
def test_bisection(log_f, start, rng):
    return step_that_accepts(0.45, log_f, start, rng)


@wrong("11.3", says="too small")
def test_aiming_for_high_acceptance(log_f, start, rng):
    return step_that_accepts(0.8, log_f, start, rng)


@pytest.mark.parametrize("step", [0.3, 2.4, 10])
def test_the_long_run_rate_matches_its_closed_form(step):
    rate = walk_rate(stats.norm.logpdf, stats.norm.ppf(MIDPOINTS), step)
    assert rate == pytest.approx(2 / np.pi * np.arctan(2 / step), abs=1 / len(MIDPOINTS))


def multiplying(shape, step, n, rng, hastings=1, repeats=True):
    def log_w(x):
        return (shape - 1 + hastings) * math.log(x) - x

    return chain(log_w, lambda x: x * math.exp(step * rng.normal()), shape, n, rng, repeats)


@right("11.4")
def test_a_walk_on_the_log_scale(shape, step, n, rng):
    logs = chain(lambda v: shape * v - math.exp(v), lambda v: rng.normal(v, step), 0.0, n, rng)
    return np.exp(logs)


@wrong("11.4", says="rejected steps left out")
def test_both_bugs(shape, step, n, rng):
    return multiplying(shape, step, n, rng, hastings=0, repeats=False)


@wrong("11.4", says="rejected steps left out")
def test_only_the_hastings_term_mended(shape, step, n, rng):
    return multiplying(shape, step, n, rng, repeats=False)


@wrong("11.4", says="no Hastings term")
def test_only_the_repeats_mended(shape, step, n, rng):
    return multiplying(shape, step, n, rng, hastings=0)


@wrong("11.4", says="upside down")
def test_x_over_y(shape, step, n, rng):
    return multiplying(shape, step, n, rng, hastings=-1)


def log_posterior(theta, dose, trials, successes, prior):
    logit = theta[..., :1] + theta[..., 1:] * np.log(dose)
    log_likelihood = logit @ successes - np.logaddexp(0, logit) @ trials
    return log_likelihood - prior * ((theta - [10, 1]) ** 2).sum(axis=-1) / 200


def log_dose_at(log_odds, dose, trials, successes, rng, prior=1):
    def log_f(theta):
        return log_posterior(theta, dose, trials, successes, prior)

    options = {"proposal": ck.Independence(ck.laplace(log_f, [0, 1])), "vectorized": True}
    alpha, beta = ck.metropolis(log_f, [0, 1], 2000, rng=rng, **options).draws.T
    return np.median((log_odds - alpha) / beta)


@wrong("11.5", says="`ck.dose_response`")
def test_the_ready_made_model(dose, trials, successes, rng):
    fit = models.dose_response(dose, trials, successes, 200, rng=rng)
    return np.exp(np.median((np.log(9) - fit["alpha"]) / fit["beta"]))


@wrong("11.5", says="That is the ED50")
def test_the_ed50(dose, trials, successes, rng):
    return np.exp(log_dose_at(0, dose, trials, successes, rng))


@wrong("11.5", says="log(9), not 0.9")
def test_probability_for_log_odds(dose, trials, successes, rng):
    return np.exp(log_dose_at(0.9, dose, trials, successes, rng))


@wrong("11.5", says="log of the dose")
def test_left_in_logs(dose, trials, successes, rng):
    return log_dose_at(np.log(9), dose, trials, successes, rng)


@right("11.5")
def test_a_fitted_proposal(dose, trials, successes, rng):
    return np.exp(log_dose_at(np.log(9), dose, trials, successes, rng))


@wrong("11.5", says="prior left out")
def test_a_flat_prior(dose, trials, successes, rng):
    return np.exp(log_dose_at(np.log(9), dose, trials, successes, rng, prior=0))


@wrong("11.5", says="same numbers on every call")
def test_maximum_likelihood(dose, trials, successes, rng):
    alpha, beta = optimize.fmin(lambda t: -log_posterior(t, dose, trials, successes, 0), [0, 1])
    return np.exp((np.log(9) - alpha) / beta)


@wrong("11.2", says="Leave out the starting point")
def test_the_start_counted_as_a_state(log_f, scale, n, rng):
    return [0, *cauchy_chain(log_f, scale, n - 1, rng)]
