import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import coursekit as ck
from coursekit import testing
from coursekit.distributions.scipy_adapters import as_distribution

TOP = 1 - 2**-53
ALIKE = [
    (stats.Normal(mu=3, sigma=2), stats.norm(3, 2)),
    (2 * stats.Normal() + 3, stats.norm(3, 2)),
    (stats.Binomial(n=4, p=0.3), stats.binom(4, 0.3)),
    (stats.norm, stats.norm()),
    (stats.rv_discrete(values=([0, 1], [0.7, 0.3]))(loc=2), stats.bernoulli(0.3, loc=2)),
    (ck.Discrete([2, 0, 1, 1, 7], [1, 1, 1, 1, 0]), stats.binom(2, 0.5)),
]


@pytest.mark.parametrize(("given_as", "scipy"), ALIKE)
def test_every_kind_looks_the_same(given_as, scipy):
    dist, x, u = as_distribution(given_as), np.arange(-1.0, 6), np.array([0.01, 0.4, 0.9])
    assert dist.discrete == hasattr(scipy, "pmf")
    assert dist.pdf(x) == pytest.approx(scipy.pmf(x) if dist.discrete else scipy.pdf(x))
    for method, at in [("cdf", x), ("sf", x), ("logsf", x), ("ppf", u), ("isf", u)]:
        assert getattr(dist, method)(at) == pytest.approx(getattr(scipy, method)(at))
    assert (dist.mean(), dist.std()) == pytest.approx((scipy.mean(), scipy.std()))
    assert dist.support() == scipy.support()
    assert dist.rvs((2, 3), rng=0).shape == (2, 3) and np.ndim(dist.rvs(rng=0)) == 0
    testing.assert_follows(dist.rvs(1e4, rng=0), scipy)


@pytest.mark.parametrize(
    "scipy",
    [
        stats.multivariate_normal([1, 2, 3], [[2, 1, 0], [1, 2, 0], [0, 0, 1]]),
        stats.dirichlet([2, 3, 4]),
        stats.multinomial(5, [0.2, 0.3, 0.5]),
    ],
)
@pytest.mark.parametrize("n", [1, 3, 4])
def test_vectors_are_rows_whatever_the_count(scipy, n):
    dist = as_distribution(scipy)
    x = dist.rvs(n, rng=0)
    one_by_one = [scipy.logpmf(row) if dist.discrete else scipy.logpdf(row) for row in x]
    assert x.shape == (n, 3) and dist.logpdf(x) == pytest.approx(np.array(one_by_one))


@pytest.mark.parametrize(
    ("dist", "complaint"),
    [
        (np.exp, r"ck\.Density\(pdf=f\)"),
        (stats.gamma, "whole family"),
        (stats.Normal, "Call it"),
        (stats.norm(0, -1), "impossible parameters"),
        (stats.norm([0, 1]), "array of parameters"),
        (stats.wishart(3, np.eye(2)), "matrices"),
        ([0.5, 0.5], "must be a distribution"),
    ],
)
def test_what_is_not_a_distribution(dist, complaint):
    with pytest.raises(ValueError, match=complaint):
        as_distribution(dist)


weights = st.lists(st.sampled_from([0, 1e-300, 1e-9, 0.1, 1, 3, 1e308]), min_size=1).filter(any)


@given(weights, st.floats(0, TOP))
def test_discrete_never_gives_a_value_of_weight_zero(weights, u):
    table = ck.Discrete(range(len(weights)), weights)
    assert all(weights[value] > 0 for value in table.ppf([0, u, TOP]))


@given(st.lists(st.integers(0, 9), min_size=1, max_size=200).filter(any), st.integers(0, 99))
def test_the_guide_table_agrees_with_a_plain_search(weights, seed):
    cumulative = np.cumsum(weights) / sum(weights)
    u = np.append(np.random.default_rng(seed).random(200), cumulative[cumulative > 0])
    assert (ck.Discrete(range(len(weights)), weights).ppf(u) == cumulative.searchsorted(u)).all()


def test_discrete_takes_float32_weights_and_labels():
    coin = ck.Discrete(["tails", "heads"], np.float32([0.10000001, 0.9]))
    testing.assert_proportion(np.sum(coin.rvs(5000, rng=0) == "heads"), 5000, 0.9)


@pytest.mark.parametrize(
    ("weights", "complaint"),
    [
        ([1, np.nan], r"weights\[1\] is nan"),
        ([-1, 2], r"weights\[0\] is -1"),
        ([np.inf, 2], "finite"),
        ([0, 0], "all zero"),
        ([1, 1, 1], "2 values and 3 weights"),
        (["a", "b"], "numbers"),
        ([], "at least one"),
    ],
)
def test_bad_weights(weights, complaint):
    with pytest.raises(ValueError, match=complaint):
        ck.Discrete([0, 1], weights)


def test_a_density_is_called_only_inside_its_support():
    density = ck.Density(logpdf=math.log, support=(1, 3))
    assert density.pdf([-1, 2, 4]) == pytest.approx([0, 2, 0])
    assert density.pdf(2) == pytest.approx(2)
    box = ck.Density(pdf=lambda x: x[0] * x[1], support=([0, 0], [1, 2]))
    assert box.pdf([[0.5, 1.5], [1.5, 0.5]]) == pytest.approx([0.75, 0])


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: ck.Density(), "one function"),
        (lambda: ck.Density(np.exp, np.exp), "one function"),
        (lambda: ck.Density(np.exp, support=(1, 0)), "lower < upper"),
        (lambda: ck.Density(np.exp, support=3), "lower < upper"),
        (lambda: ck.Density(lambda x: -(x**2)).logpdf([2.0]), "negative at x=2.*logpdf="),
        (lambda: ck.Density(np.sqrt).logpdf([1, -4]), "NaN at x=-4"),
    ],
)
def test_bad_densities(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()
