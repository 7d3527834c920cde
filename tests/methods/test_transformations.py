import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import coursekit as ck
from coursekit.testing import assert_follows

MEAN, COV = [-2, 3], [[1, 0.5], [0.5, 1]]
UNEVEN = np.array([[4, -3, 1], [-3, 9, 0.5], [1, 0.5, 1]])
SAMPLERS = {
    "normal": (ck.box_muller, (), stats.norm()),
    "gamma": (ck.gamma_from_exponentials, (5, 1), stats.gamma(5)),
    "gamma with a rate": (ck.gamma_from_exponentials, (3, 40), stats.gamma(3, scale=1 / 40)),
    "binomial": (ck.binomial_from_bernoulli, (3, 0.5), stats.binom(3, 0.5)),
    "skewed binomial": (ck.binomial_from_bernoulli, (40, 0.07), stats.binom(40, 0.07)),
    "pair": (ck.multivariate_normal, (MEAN, COV), stats.multivariate_normal(MEAN, COV)),
    "triple": (
        ck.multivariate_normal,
        ([1, 0, -50], UNEVEN),
        stats.multivariate_normal([1, 0, -50], UNEVEN),
    ),
}
each_sampler = pytest.mark.parametrize(("sampler", "args", "dist"), SAMPLERS.values(), ids=SAMPLERS)


class Constant:
    def __init__(self, u):
        self.u = u

    def random(self, size):
        return np.full(size, self.u)


@each_sampler
def test_draws_follow_the_distribution_from_numpy_and_from_an_lcg(sampler, args, dist):
    assert_follows(sampler(*args, 1e4, rng=0), dist, in_random_order=True)
    assert_follows(sampler(*args, 1e4, rng=ck.LCG.java(1)), dist, in_random_order=True)


@pytest.mark.slow
def test_the_classic_mistakes_would_be_caught():
    z = ck.box_muller(30_000, rng=0).reshape(-1, 3)
    for draws, name in [
        (z[:, 0] / np.sqrt(2), "normal"),
        (np.repeat(z[:, 0], 2), "normal"),
        (ck.gamma_from_exponentials(3, 1 / 40, 1e4, rng=0), "gamma with a rate"),
        (ck.binomial_from_bernoulli(39, 0.07, 3e5, rng=0), "skewed binomial"),
        ([1, 0, -50] + z @ np.linalg.cholesky(UNEVEN), "triple"),
    ]:
        with pytest.raises(AssertionError):
            assert_follows(draws, SAMPLERS[name][2], in_random_order=True)


@each_sampler
def test_a_longer_run_starts_with_the_shorter_one(sampler, args, dist):
    long = sampler(*args, np.int64(70_001), rng=0)
    assert len(long) == 70_001 and sampler(*args, 0, rng=0).shape == (0, *long.shape[1:])
    np.testing.assert_allclose(sampler(*args, 7, rng=0), long[:7], rtol=1e-13)


@each_sampler
@pytest.mark.parametrize("u", [0.0, 1 - 2**-53])
def test_uniforms_at_either_end_give_finite_draws(sampler, args, dist, u):
    assert np.isfinite(sampler(*args, 4, rng=Constant(u))).all()


def test_an_lcg_that_returns_exactly_zero():
    def source():
        return ck.LCG(1103515245, 12345, 2**31, 2088216195)

    assert source().random(1)[0] == 0
    assert np.isfinite(ck.box_muller(10, rng=source())).all()


def test_the_squared_radius_is_exponential_and_the_angle_uniform():
    x, y = ck.box_muller(80_000, rng=1).reshape(-1, 2).T
    assert_follows(x**2 + y**2, stats.expon(scale=2))
    assert_follows(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi))


@pytest.mark.parametrize(("terms", "n"), [(1, 40_000), (7, 10_000), (2**15, 2), (70_001, 3)])
def test_blocks_use_each_uniform_once_and_in_order(terms, n):
    u = np.random.default_rng(2).random((n, terms))
    gammas = ck.gamma_from_exponentials(terms, 3, n, rng=2)
    np.testing.assert_allclose(gammas, stats.expon(scale=1 / 3).ppf(u).sum(axis=1))
    counts = ck.binomial_from_bernoulli(terms, 0.3, n, rng=2)
    assert counts.dtype == np.int64 and (counts == (u < 0.3).sum(axis=1)).all()


def test_a_shape_at_which_the_product_of_uniforms_underflows():
    assert np.random.default_rng(0).random(1000).prod() == 0
    assert_follows(ck.gamma_from_exponentials(1000, 2, 3000, rng=0), stats.gamma(1000, scale=0.5))


@pytest.mark.parametrize("sampler", [ck.gamma_from_exponentials, ck.binomial_from_bernoulli])
@pytest.mark.parametrize(("terms", "n"), [(4e6, 1), (2000, 2000)])
def test_memory_does_not_grow_with_the_number_of_terms(sampler, terms, n):
    tracemalloc.start()
    sampler(terms, 0.5, n, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6  # All the uniforms at once would take 32 MB.


def test_binomials_that_are_certain():
    assert not ck.binomial_from_bernoulli(5, 0, 3, rng=Constant(0.0)).any()
    assert (ck.binomial_from_bernoulli(5, 1, 3, rng=Constant(1 - 2**-53)) == 5).all()
    assert ck.binomial_from_bernoulli(0, 0.5, 3).tolist() == [0, 0, 0]


def root_used(cov):
    d = len(cov)
    z = ck.box_muller(4 * d * d, rng=0).reshape(-1, d)
    return np.linalg.lstsq(z, ck.multivariate_normal(np.zeros(d), cov, 4 * d, rng=0))[0].T


def test_the_root_is_the_cholesky_factor():
    np.testing.assert_allclose(root_used(COV), [[1, 0], [0.5, 0.866025]], atol=1e-6)


@given(st.integers(1, 7), st.integers(1, 8), st.integers(0, 99), st.sampled_from(["f4", "f8"]))
def test_any_covariance_is_reproduced_whatever_its_rank_and_units(d, rank, seed, dtype):
    rng = np.random.default_rng(seed)
    factor = (rng.normal(size=(d, rank)) * 10.0 ** rng.integers(-9, 9, (d, 1))).astype(dtype)
    cov = factor @ factor.T
    sd = np.sqrt(np.diag(cov).astype(float))
    root = root_used(cov) / sd[:, np.newaxis]
    tolerance = 1e4 * np.finfo(dtype).eps if dtype == "f8" else 1e-5
    np.testing.assert_allclose(root @ root.T, cov / np.outer(sd, sd), atol=tolerance)


@pytest.mark.parametrize("variance", [1, 2, 0.3])
def test_a_singular_covariance_puts_the_draws_on_a_line(variance):
    x = ck.multivariate_normal([0, 0], np.full((2, 2), variance), 5000, rng=0)
    np.testing.assert_allclose(x[:, 0], x[:, 1], rtol=8 * np.finfo(float).eps)
    assert_follows(x[:, 0], stats.norm(0, variance**0.5))


def test_a_nearly_singular_covariance_keeps_its_thin_direction():
    x = ck.multivariate_normal([0, 0], [[1, 1 - 1e-12], [1 - 1e-12, 1]], 5000, rng=0)
    assert_follows(x[:, 0] - x[:, 1], stats.norm(0, 2e-12**0.5))


def test_constant_coordinates_and_a_single_one():
    x = ck.multivariate_normal([7, 1], [[0, 0], [0, 4]], 5000, rng=0)
    assert (x[:, 0] == 7).all()
    assert_follows(x[:, 1], stats.norm(1, 2))
    assert (ck.multivariate_normal([7, 1], np.zeros((2, 2)), 3) == [7, 1]).all()
    assert ck.multivariate_normal(1, 4, 3).shape == (3, 1)


@pytest.mark.parametrize(
    ("mean", "cov", "complaint"),
    [
        ([0, 0], [[1, 2], [2, 1]], "product of the two sds"),
        ([0, 0], [[1e-20, 2e-20], [2e-20, 1e-20]], "product of the two sds"),
        ([0, 0], [[0, 1e-9], [1e-9, 1]], "product of the two sds"),
        ([0, 0], [[1, 0], [0.5, 1]], "symmetric"),
        ([0, 0], [[1e12, 0], [0, -1e-12]], "can't be negative"),
        ([0, 0, 0], [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "negative variance"),
        ([0, 0], [1, 1], r"np\.diag"),
        ([0, 0, 0], COV, r"\(3, 3\)"),
        ([[0], [0]], COV, "flat list"),
        ([0, np.nan], COV, "finite"),
        ([0, 0], [[1, 0], [0]], "square table"),
    ],
)
def test_impossible_means_and_covariances(mean, cov, complaint):
    with pytest.raises(ValueError, match=complaint):
        ck.multivariate_normal(mean, cov, 10)


@pytest.mark.parametrize(
    ("sampler", "args", "complaint"),
    [
        (ck.box_muller, (2.5,), "whole number"),
        (ck.box_muller, (1e13,), "GB"),
        (ck.multivariate_normal, (MEAN, COV, 1e13), "GB"),
        (ck.gamma_from_exponentials, (2.5, 1, 10), "inverse_transform"),
        (ck.gamma_from_exponentials, (0, 1, 10), "at least 1"),
        (ck.gamma_from_exponentials, (2, 0, 10), "positive"),
        (ck.gamma_from_exponentials, (2, np.nan, 10), "positive"),
        (ck.gamma_from_exponentials, (2, [1, 2], 10), "single number"),
        (ck.gamma_from_exponentials, (1e12, 1, 10), r"rng\.gamma"),
        (ck.binomial_from_bernoulli, (1e9, 0.5, 1e4), r"rng\.binomial"),
        (ck.binomial_from_bernoulli, (0.5, 3, 10), "trials must be a whole number"),
        (ck.binomial_from_bernoulli, (3, 50, 10), "probability"),
        (ck.binomial_from_bernoulli, (3, np.nan, 10), "probability"),
    ],
)
def test_bad_arguments(sampler, args, complaint):
    with pytest.raises(ValueError, match=complaint):
        sampler(*args)
