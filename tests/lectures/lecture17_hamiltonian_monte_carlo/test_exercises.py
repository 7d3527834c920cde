import numpy as np
from scipy import stats
from support.answers import right, wrong

import coursekit as ck


@right("17.1")
def test_gradient_by_differences(beta, x, y, sd):
    def log_f(b):
        return stats.poisson.logpmf(y, np.exp(x @ b)).sum() + stats.norm.logpdf(b, 0, sd).sum()

    return [(log_f(beta + h) - log_f(beta - h)) / 2e-5 for h in 1e-5 * np.eye(len(beta))]


@wrong("17.1", says="prior's term is missing")
def test_likelihood_alone(beta, x, y, sd):
    return (y - np.exp(x @ beta)) @ x


@wrong("17.1", says="sign is reversed")
def test_gradient_of_the_potential(beta, x, y, sd):
    return (np.exp(x @ beta) - y) @ x + beta / sd**2


def merged(gradient, x, p, mass, step, steps):
    p = p + step / 2 * gradient(x)
    for i in range(steps):
        x = x + step * p / mass
        p = p + step * gradient(x) / (2 if i == steps - 1 else 1)
    return x, p


@right("17.2")
def test_half_kicks_merged(gradient, x, p, mass, step, steps):
    return merged(gradient, x, p, mass, step, steps)


@wrong("17.2", says="mass is not used")
def test_no_mass(gradient, x, p, mass, step, steps):
    return merged(gradient, x, p, 1, step, steps)


@wrong("17.2", says="not p * mass")
def test_mass_upside_down(gradient, x, p, mass, step, steps):
    return merged(gradient, x, p, 1 / mass, step, steps)


@right("17.3")
def test_limit_by_trying_steps(cov):
    precision, low, high = np.linalg.inv(cov), 0, 10
    for _ in range(14):
        step = (low + high) / 2
        x, _ = merged(lambda x: -precision @ x, np.ones(len(cov)), np.arange(len(cov)), 1, step, 99)
        low, high = (step, high) if abs(x).max() < 1e4 else (low, step)
    return low


@wrong("17.3", says="need not be an axis")
def test_marginal_widths(cov):
    return 2 * np.diag(cov).min() ** 0.5


@wrong("17.3", says="take its root")
def test_variance_for_width(cov):
    return 2 * np.linalg.eigvalsh(cov)[0]


def chain(log_f, gradient, step, steps, n, rng, jitter=True, kinetic=1, test=True):
    x, states = 0.0, []
    for p in rng.standard_normal(n):
        y, q = merged(gradient, x, p, 1, step, rng.integers(1, 2 * steps) if jitter else steps)
        if not test or np.log(rng.random()) < log_f(y) - log_f(x) + kinetic * (p**2 - q**2) / 2:
            x = y
        states.append(x)
    return states


@wrong("17.4", says="`ck.hmc`")
def test_by_the_package(log_f, gradient, step, steps, n, rng):
    options = {"chains": 6, "warmup": 50, "vectorized": True, "rng": rng}
    return ck.hmc(log_f, gradient, 0, n // 6, step_size=step, steps=steps, **options)["x"].ravel()


@wrong("17.4", says="left out the momentum")
def test_no_kinetic_energy(*args):
    return chain(*args, kinetic=0)


@wrong("17.4", says="jitter the number")
def test_no_jitter(*args):
    return chain(*args, jitter=False)


@wrong("17.4", says="wrong distribution")
def test_no_acceptance_test(*args):
    return chain(*args, test=False)


@right("17.5")
def test_slope_by_differences(log_f, gradient, u):
    def log_g(u):
        return np.log(np.exp(log_f(np.exp(u))) * np.exp(u))

    return log_g(u), (log_g(u + 1e-5) - log_g(u - 1e-5)) / 2e-5


@wrong("17.5", says="Jacobian")
def test_no_jacobian(log_f, gradient, u):
    return log_f(np.exp(u)), gradient(np.exp(u)) * np.exp(u)


@wrong("17.5", says="chain rule")
def test_no_chain_rule(log_f, gradient, u):
    return log_f(np.exp(u)) + u, gradient(np.exp(u)) + 1


@right("17.4")
def test_merged_kicks(*args):
    return chain(*args)


@right("17.4")
def test_the_step_jittered_instead(log_f, gradient, step, steps, n, rng):
    x, states = 0.0, []
    for p, size in zip(rng.standard_normal(n), step * rng.uniform(0.5, 1.5, n), strict=True):
        y, q = merged(gradient, x, p, 1, size, steps)
        if np.log(rng.random()) < log_f(y) - log_f(x) + (p**2 - q**2) / 2:
            x = y
        states.append(x)
    return states


@wrong("17.4", says="never call `gradient`")
def test_a_random_walk(log_f, gradient, step, steps, n, rng):
    return chain(log_f, lambda x: 0, step, steps, n, rng)


@wrong("17.4", says="jitter the number")
def test_a_fixed_length_that_misses_the_period(log_f, gradient, step, steps, n, rng):
    return chain(log_f, gradient, step, steps + 1, n, rng, jitter=False)
