import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import coursekit as ck
from coursekit.testing import assert_follows

INF = math.inf
LEVELS = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])


@pytest.mark.slow
@pytest.mark.parametrize("normal", [stats.norm(), stats.Normal()], ids=["frozen", "modern"])
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("lower", "upper", "mean"),
    [(2.5, INF, 2.822745), (10, 11, 10.098068), (38, INF, 38.026279), (40, INF, 40.024969)],
)
def test_normal_tails(normal, side, lower, upper, mean):
    limits = sorted([side * lower, side * upper])
    tail, exact = ck.truncate(normal, *limits), stats.truncnorm(*limits)
    assert tail.support() == tuple(limits)
    assert tail.mean() == pytest.approx(side * mean, abs=5e-7)
    x = exact.ppf(LEVELS)
    assert tail.ppf(LEVELS) == pytest.approx(x, rel=1e-9)
    assert tail.isf(1 - LEVELS) == pytest.approx(x, rel=1e-9)
    assert tail.cdf(x) == pytest.approx(LEVELS, rel=1e-5)
    assert tail.sf(x) == pytest.approx(1 - LEVELS, rel=1e-5)
    assert tail.logpdf(x) == pytest.approx(exact.logpdf(x), abs=1e-9)
    assert_follows(tail.rvs(5000, rng=1), exact)


def test_moving_stray_draws_to_the_limit_would_be_noticed():
    clipped = np.maximum(np.random.default_rng(1).standard_normal(5000), 0.5)
    with pytest.raises(AssertionError):
        assert_follows(clipped, ck.truncate(stats.norm(), 0.5))


def test_the_mass_kept_is_known_even_below_the_smallest_float():
    assert math.exp(ck.truncate(stats.norm(), 2.5).log_mass) == pytest.approx(0.00620967, abs=5e-9)
    assert ck.truncate(stats.norm(), 40).log_mass == pytest.approx(-804.608442, abs=1e-6)
    rare = ck.truncate(stats.binom(10_000, 0.01), 1000)
    assert rare.log_mass == pytest.approx(-1449.018496, abs=1e-6)


def test_limits_are_in_the_units_of_the_data():
    part = ck.truncate(stats.norm(-0.14, 0.19), -0.52, -0.25)
    exact = stats.truncnorm(-2, -0.11 / 0.19, -0.14, 0.19)
    assert part.mean() == pytest.approx(-0.348248, abs=5e-7)
    assert part.var() == pytest.approx(exact.var())
    assert_follows(part.rvs(20_000, rng=2), exact)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "lower", "upper", "exact"),
    [
        (stats.expon(scale=3), 2, INF, stats.expon(2, 3)),
        (stats.expon(scale=3), 1e4, INF, stats.expon(1e4, 3)),
        (stats.expon(scale=3), -5, 6, stats.truncexpon(2, scale=3)),
        (stats.logistic(), -INF, -900, stats.weibull_max(1, -900)),
        (stats.pareto(3), 1e20, INF, stats.pareto(3, scale=1e20)),
        (stats.gamma(3), 0, 1e-30, stats.powerlaw(3, scale=1e-30)),
        (stats.cauchy(), 0, INF, stats.halfcauchy()),
        (stats.Uniform(a=0, b=8), 2, 5, stats.uniform(2, 3)),
        (stats.norm(), 1, 1 + 2**-30, stats.uniform(1, 2**-30)),
        (stats.norm(), -1e-20, 1e-20, stats.uniform(-1e-20, 2e-20)),
        (ck.Density(pdf=lambda x: x**2), 0, 2, stats.powerlaw(3, scale=2)),
        (ck.truncate(stats.norm(), -1, 3), 0, 9, stats.truncnorm(0, 3)),
    ],
)
def test_other_families_far_tails_and_narrow_intervals(dist, lower, upper, exact):
    part = ck.truncate(dist, lower, upper)
    assert exact.cdf(part.ppf(LEVELS)) == pytest.approx(LEVELS, abs=3e-7)
    assert part.pdf(exact.median()) == pytest.approx(exact.pdf(exact.median()), rel=1e-6)
    assert part.mean() == pytest.approx(exact.mean(), rel=1e-7, abs=1e-33)
    assert part.var() == pytest.approx(exact.var(), rel=1e-6, abs=0)
    assert_follows(part.rvs(5000, rng=3), exact)


def test_a_family_whose_tail_is_one_minus_its_cdf():
    class Careless(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-x)

        def _cdf(self, x):
            return 1 - np.exp(-x)

        def _ppf(self, u):
            return -np.log(1 - u)

    for lower in 5, 35:
        tail = ck.truncate(Careless(a=0)(), lower)
        assert_follows(tail.rvs(5000, rng=4), stats.expon(lower))
        assert np.isfinite(ck.quantile(tail, 1 - 2**-53))


def test_a_gamma_tail_against_quadrature():
    def moment(k):
        return integrate.quad(lambda y: y**k * (2000 + y) ** 2 * np.exp(-y), 0, INF)[0]

    assert ck.truncate(stats.gamma(3), 2000).mean() - 2000 == pytest.approx(moment(1) / moment(0))


@pytest.mark.parametrize(
    ("dist", "reference", "lower", "upper", "values"),
    [
        (stats.poisson(3), None, 2, 5, range(2, 6)),
        (stats.poisson(3), None, 1.5, 5.5, range(2, 6)),
        (stats.poisson(3), None, 4, 4, [4]),
        (stats.poisson(3), None, 500, INF, range(500, 600)),
        (stats.poisson(5000), None, -INF, 10, range(11)),
        (stats.poisson(3, loc=0.5), None, 1, 4, [1.5, 2.5, 3.5]),
        (stats.dlaplace(0.5), None, -INF, -3, range(-200, -2)),
        (stats.Binomial(n=8, p=0.4), stats.binom(8, 0.4), 6, 20, range(6, 9)),
        (ck.Discrete([1, 2.5, 7, 9], [1, 2, 3, 4]), None, 2.5, 7, [2.5, 7]),
    ],
)
def test_discrete_limits_are_inclusive(dist, reference, lower, upper, values):
    values = np.array(values)
    chance = special.softmax((reference or dist).logpmf(values))
    part = ck.truncate(dist, lower, upper)
    assert part.discrete
    assert part.pmf(values) == pytest.approx(chance)
    assert part.cdf(values) == pytest.approx(np.cumsum(chance))
    assert part.mean() == pytest.approx(chance @ values)
    assert part.var() == pytest.approx(chance @ (values - chance @ values) ** 2)
    assert_follows(part.rvs(5000, rng=5), ck.Discrete(values, chance))


@pytest.mark.slow
def test_discrete_tails_too_long_for_a_table():
    tail = ck.truncate(stats.zipf(3.5), 3)
    total, first, second = special.zeta([3.5, 2.5, 1.5], 3)
    assert tail.ppf(0) == 3
    assert tail.sf(9) == pytest.approx(special.zeta(3.5, 10) / total)
    assert tail.mean() == pytest.approx(first / total)
    assert tail.var() == pytest.approx(second / total - (first / total) ** 2)
    waits = ck.truncate(stats.geom(1e-7), 10**9 + 1)
    assert_follows(waits.rvs(2000, rng=6) - 10**9, stats.geom(1e-7))
    with pytest.raises(ValueError, match="estimate it from draws"):
        waits.mean()


@pytest.mark.slow
@given(st.floats(-60, 60), st.floats(1e-6, 30), st.floats(0, 1, exclude_max=True))
def test_quantiles_stay_inside_and_invert_the_cdf(lower, width, u):
    part = ck.truncate(stats.norm(), lower, lower + width)
    x = part.ppf(u)
    assert lower <= x <= lower + width
    assert part.cdf(x) == pytest.approx(u, abs=1e-7)
    assert part.cdf(x) + part.sf(x) == pytest.approx(1)


def test_outside_the_limits():
    part = ck.truncate(stats.norm(), 1, 2)
    assert part.pdf([0.9, 2.1]).tolist() == [0, 0]
    assert part.cdf([0.9, 2.1]).tolist() == [0, 1]
    assert part.sf([0.9, 2.1]).tolist() == [1, 0]
    assert repr(part) == "truncate(norm(), 1, 2)"


@pytest.mark.parametrize(
    ("dist", "lower", "upper", "complaint"),
    [
        (stats.norm(), 2, 1, "no greater than"),
        (stats.norm(), math.nan, 1, "no greater than"),
        (stats.norm(), None, 1, "leave that limit out"),
        (stats.norm(), 1, 1, "no probability"),
        (stats.expon(), -3, -1, "no probability"),
        (stats.poisson(3), 1.2, 1.8, "no probability"),
        (stats.binom(5, 1.0), 0, 3, "no probability"),
        (ck.Discrete([1, 5], [1, 1]), 2, 4, "no probability"),
        (stats.norm(), 1e9, INF, "too far out"),
        (stats.multivariate_normal([0, 0]), 0, 1, "one variable"),
        (ck.Density(pdf=lambda x: 1 / x), 1, INF, "integral is infinite"),
        (np.exp, 0, 1, "ck.Density"),
    ],
)
def test_impossible_requests(dist, lower, upper, complaint):
    with pytest.raises(ValueError, match=complaint):
        ck.truncate(dist, lower, upper)
