import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import coursekit as ck
from coursekit.testing import assert_follows, assert_proportion

LAST = 1 - 2.0**-53
GAMMA = ck.Density(pdf=lambda x: x**1.5 * np.exp(-x), support=(0, math.inf))
CONTINUOUS = [stats.norm(3, 2), stats.cauchy(), stats.t(3), stats.gamma(0.5), stats.beta(2, 3)]
DISCRETE = [
    stats.binom(8, 0.4),
    stats.poisson(3.5),
    stats.poisson(1e7),
    stats.geom(1e-4),
    stats.dlaplace(0.3),
    stats.randint(-5, 10**9),
    stats.betabinom(30, 0.5, 0.5),
    stats.logser(0.9),
    stats.poisson(2, loc=0.5),
    ck.Discrete([0, 1, 2], [0.3, 0.2, 0.5]),
]


def name(dist):
    return dist.dist.name if hasattr(dist, "dist") else type(dist).__name__


class Fixed:
    """A source of uniforms that hands out the numbers it was given."""

    def __init__(self, *numbers):
        self.numbers = numbers

    def random(self, size):
        return np.resize(np.array(self.numbers, dtype=float), size)


@pytest.mark.slow
@pytest.mark.parametrize("dist", [*CONTINUOUS, stats.Normal(mu=1, sigma=3), *DISCRETE], ids=name)
def test_draws_follow_the_distribution(dist):
    assert_follows(ck.inverse_transform(dist, 5000, rng=1), dist, in_random_order=True)


def test_a_density_and_a_quantile_function():
    assert_follows(ck.inverse_transform(GAMMA, 2e4, rng=2), stats.gamma(2.5))
    draws = ck.inverse_transform(lambda u: -math.log(1 - u) / 4, 5000, rng=3)
    assert_follows(draws, stats.expon(scale=1 / 4))
    with pytest.raises(AssertionError):
        assert_follows(draws, stats.expon(scale=4))


def test_each_draw_is_the_quantile_of_one_uniform_from_an_lcg():
    u = ck.LCG.minstd(7).random(100)
    draws = ck.inverse_transform(stats.expon(), 100, rng=ck.LCG.minstd(7))
    assert draws == pytest.approx(-np.log1p(-u))


@pytest.mark.parametrize("dist", [*CONTINUOUS, stats.Normal(), GAMMA, *DISCRETE], ids=name)
def test_the_ends_of_the_unit_interval(dist):
    lower, upper = dist.support()
    quantiles = ck.quantile(dist, [0, 1e-20, 0.5, LAST])
    for x in quantiles, ck.inverse_transform(dist, 3, rng=Fixed(0, 0.5, LAST)):
        assert np.isfinite(x).all() and (x[:-1] <= x[1:]).all()
        assert lower <= x[0] and x[-1] <= upper
    assert ck.quantile(dist, 1) == upper
    assert quantiles[0] == lower or math.isinf(lower)


@pytest.mark.parametrize("function", [special.ndtri, np.log, lambda u: -special.ndtri(1 - u)])
def test_a_uniform_of_zero_gives_a_moderate_draw(function):
    assert -40 < ck.inverse_transform(function, 1, rng=Fixed(0))[0] < -8


def test_a_value_of_probability_zero_is_never_returned():
    assert ck.quantile(stats.binom(4, 0.5), 0) == 0
    assert ck.quantile(stats.binom(4, 1.0), [0, LAST, 1]).tolist() == [4, 4, 4]
    assert ck.quantile(stats.binom(4, 0.0), [0, LAST, 1]).tolist() == [0, 0, 0]
    assert ck.quantile(ck.Discrete([1, 2, 3, 4], [0, 1, 1, 0]), [0, LAST]).tolist() == [2, 3]


@pytest.mark.parametrize("dist", [stats.binom(8, 0.4), stats.poisson(3.5)], ids=name)
def test_a_level_on_a_step_belongs_to_the_lower_value(dist):
    k = np.arange(8)
    assert ck.quantile(dist, dist.cdf(k)).tolist() == k.tolist()
    assert ck.quantile(dist, np.nextafter(dist.cdf(k), 1)).tolist() == (k + 1).tolist()


@pytest.mark.slow
@given(st.floats(0.01, 1e6), st.lists(st.floats(1e-300, LAST), min_size=1, max_size=20))
def test_the_definition(mean, u):
    dist = stats.poisson(mean)
    k = ck.quantile(dist, u)
    assert k.dtype == np.int64
    assert (dist.cdf(k) >= u).all() and (dist.cdf(k - 1) < u).all()


@pytest.mark.slow
def test_a_tail_far_longer_than_any_table():
    draws = ck.inverse_transform(stats.zipf(1.5), 20_000, rng=4)
    for k in 1, 10, 10**5:
        chance = special.zeta(1.5, k + 1) / special.zeta(1.5)
        assert_proportion(int(np.sum(draws > k)), len(draws), chance)
    with pytest.raises(ValueError, match="too many likely values"):
        ck.quantile(stats.betanbinom(5, 1.5, 1), 0.5)


def test_shapes_and_labels():
    for dist in stats.norm(), stats.poisson(2), GAMMA:
        assert np.ndim(ck.quantile(dist, 0.5)) == 0
        assert ck.quantile(dist, np.full((2, 3), 0.5)).shape == (2, 3)
        assert ck.inverse_transform(dist, 0).shape == (0,)
    assert ck.quantile(ck.Discrete(["a", "b"], [1, 3]), [0.2, 0.3]).tolist() == ["a", "b"]


@pytest.mark.parametrize("u", [-0.1, 1.1, math.nan])
def test_levels_must_be_probabilities(u):
    with pytest.raises(ValueError, match="between 0 and 1"):
        ck.quantile(stats.norm(), u)


@pytest.mark.parametrize(
    ("dist", "n", "complaint"),
    [
        (lambda x: np.exp(-(x**2)), 5, "ck.Density"),
        (lambda u: np.log(u - 0.5), 5, "NaN"),
        (lambda u: special.ndtri(special.ndtr(9) + u * special.ndtr(-9)), 5, "ck.truncate"),
        (stats.multivariate_normal([0, 0]), 5, "single variable"),
        (stats.gamma, 5, "whole family"),
        (stats.norm(), 2.5, "whole number"),
        (stats.norm(), 1e13, "GB"),
    ],
)
def test_impossible_requests(dist, n, complaint):
    with pytest.raises(ValueError, match=complaint):
        ck.inverse_transform(dist, n, rng=5)
