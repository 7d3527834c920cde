import numpy as np
from scipy import special
from support.answers import right, wrong

import coursekit as ck


def polar(squared_radius, v):
    return np.sqrt(squared_radius) * np.array([np.cos(2 * np.pi * v), np.sin(2 * np.pi * v)])


@right("04.1")
def test_inversion(u, v, mean, variance):
    return mean + variance**0.5 * special.ndtri(np.maximum([u, v], 1e-300))


@wrong("04.1", says="use its square root")
def test_variance_as_sd(u, v, mean, variance):
    return mean + variance * polar(-2 * np.log(1 - u), v)


@wrong("04.1", says="its 2 missing")
def test_radius_too_short(u, v, mean, variance):
    return mean + variance**0.5 * polar(-np.log(1 - u), v)


@wrong("04.1", says="exactly 0")
def test_log_of_zero(u, v, mean, variance):
    return mean + variance**0.5 * polar(-2 * np.log(u), v)


@wrong("04.1", says="not independent")
def test_uncorrelated_but_dependent(u, v, mean, variance):
    z = variance**0.5 * polar(-2 * np.log(1 - u), v)[0]
    return mean + z, mean + z * np.sign(v - 0.5)


@wrong("04.2", says="`rng.gamma`")
def test_through_a_gamma(df, n, rng):
    return rng.standard_normal(n) / np.sqrt(rng.gamma(df / 2, 2 / df, n))


@wrong("04.2", says="independent of them")
def test_normal_used_twice(df, n, rng):
    z = rng.standard_normal((n, df))
    return z[:, 0] / np.sqrt((z**2).mean(axis=1))


@wrong("04.2", says="Divide the chi-square")
def test_df_forgotten(df, n, rng):
    return rng.standard_normal(n) / np.linalg.norm(rng.normal(size=(df, n)), axis=0)


@wrong("04.3", says="`rng.gamma`")
def test_numpy(shape, rate, n, rng):
    return rng.gamma(shape, 1 / rate, n)


@wrong("04.3", says="underflows to 0")
def test_log_of_a_product(shape, rate, n, rng):
    return -np.log((1 - rng.random((n, shape))).prod(axis=1)) / rate


@wrong("04.3", says="hides the underflow")
def test_product_with_a_floor(shape, rate, n, rng):
    return -np.log(rng.random((n, shape)).prod(axis=1) + 1e-300) / rate


@wrong("04.3", says="you multiplied")
def test_rate_as_scale(shape, rate, n, rng):
    return rng.exponential(rate, (shape, n)).sum(axis=0)


@wrong("04.4", says="`ck.multivariate_normal`")
def test_the_package(mean, cov, n, rng):
    return ck.multivariate_normal(mean, cov, n, rng=rng)


@wrong("04.4", says="transpose")
def test_transpose_missing(mean, cov, n, rng):
    return mean + rng.standard_normal((n, len(mean))) @ np.linalg.cholesky(cov)


@wrong("04.4", says="root of each entry")
def test_root_of_each_entry(mean, cov, n, rng):
    return mean + rng.standard_normal((n, len(mean))) @ np.sqrt(cov)


@wrong("04.4", says="seem to be independent")
def test_covariances_ignored(mean, cov, n, rng):
    return rng.normal(mean, np.sqrt(np.diag(cov)), (n, len(mean)))


@wrong("04.4", says="changes the distribution")
def test_diagonal_inflated(mean, cov, n, rng):
    root = np.linalg.cholesky(cov + 1e-4 * np.eye(len(mean)))
    return mean + rng.standard_normal((n, len(mean))) @ root.T


@right("04.5")
def test_sorting_two_draws(a, n, rng):
    return np.sort(rng.power(a, (2, n)), axis=0)


@wrong("04.5", says="not from its own marginal")
def test_two_marginals(a, n, rng):
    return rng.power(a, (2, n)).min(axis=0), rng.power(2 * a, n)


@wrong("04.5", says="not the marginal")
def test_marginal_read_off_the_joint(a, n, rng):
    y = rng.power(a, n)
    return y * rng.power(a, n), y


@wrong("04.5", says="y is right")
def test_one_uniform_for_both(a, n, rng):
    u = rng.random(n)
    return u ** (1.5 / a), u ** (0.5 / a)


@wrong("04.1", says="no other random numbers")
def test_uniforms_ignored(u, v, mean, variance):
    return np.random.normal(mean, variance**0.5, (2, len(u)))


@right("04.2")
def test_legacy_normals(df, n, rng):
    z = np.random.randn(df + 1, n)
    return z[0] * df**0.5 / np.linalg.norm(z[1:], axis=0)


@wrong("04.2", says="`rng.standard_t`")
def test_numpys_t(df, n, rng):
    return rng.standard_t(df, n)


@right("04.3")
def test_a_sum_of_exponentials(shape, rate, n, rng):
    return sum(rng.exponential(1 / rate, n) for _ in range(shape))


@right("04.4")
def test_singular_values(mean, cov, n, rng):
    u, s, _ = np.linalg.svd(cov)
    return mean + (u * s**0.5 @ rng.normal(size=(len(mean), n))).T


@wrong("04.4", says="slightly negative")
def test_eigenvalues_not_clipped(mean, cov, n, rng):
    values, vectors = np.linalg.eigh(cov)
    return mean + rng.standard_normal((n, len(mean))) @ (vectors * np.sqrt(values)).T
