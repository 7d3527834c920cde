import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import coursekit as ck
from coursekit import testing
from coursekit.distributions.conversions import tilts_of
from coursekit.distributions.numerical_tilts import Computed

Gamma = stats.make_distribution(stats.gamma)
LEVELS = [0.001, 0.2, 0.5, 0.9, 0.9999]


def assert_same(found, exact, rtol=1e-7):
    x = exact.ppf(LEVELS)
    logs = exact.logpmf(x) if found.discrete else exact.logpdf(x)
    np.testing.assert_allclose(found.logpdf(x), logs, rtol=rtol, atol=rtol)
    with np.errstate(over="ignore"):  # in a branch that scipy then discards
        below = exact.cdf(x)
    np.testing.assert_allclose(found.cdf(x), below, atol=rtol)
    assert found.mean() == pytest.approx(exact.mean(), rel=rtol, abs=rtol)
    assert found.var() == pytest.approx(exact.var(), rel=10 * rtol)


@pytest.mark.parametrize(
    ("dist", "t", "exact"),
    [
        (stats.norm, -2, stats.norm(-2)),
        (stats.norm(10, 2), 1.5, stats.norm(16, 2)),
        (stats.norm(10, scale=2), 1.5, stats.norm(16, 2)),
        (stats.norm(scale=2, loc=1e9), 1.5, stats.norm(1e9 + 6, 2)),
        (stats.Normal(mu=10, sigma=2), 1.5, stats.norm(16, 2)),
        (10 - 2 * stats.Normal(), 1.5, stats.norm(16, 2)),
        (stats.expon(3, 0.5), 1.5, stats.expon(3, 2)),
        (stats.expon(scale=0.5), -2, stats.expon(0, 0.25)),
        (stats.gamma(0.3, -1, 4), 0.125, stats.gamma(0.3, -1, 8)),
        (stats.gamma(scale=4, a=3), 0.125, stats.gamma(3, 0, 8)),
        (4 * Gamma(a=3) - 1, 0.125, stats.gamma(3, -1, 8)),
        (stats.erlang(3, scale=4), 0.125, stats.gamma(3, 0, 8)),
        (stats.chi2(5, scale=2), 0.125, stats.gamma(2.5, 0, 8)),
        (stats.binom(10, 0.2, 7), math.log(4), stats.binom(10, 0.5, 7)),
        (stats.binom(p=0.2, n=10), math.log(4), stats.binom(10, 0.5)),
        (stats.Binomial(n=10, p=0.2), math.log(4), stats.binom(10, 0.5)),
        (stats.bernoulli(0.2, loc=-1), math.log(4), stats.bernoulli(0.5, -1)),
        (stats.poisson(3, 2), math.log(4), stats.poisson(12, 2)),
        (stats.poisson(mu=3), -math.log(3), stats.poisson(1)),
    ],
)
def test_closed_forms_however_the_parameters_were_passed(dist, t, exact):
    assert not isinstance(tilts_of(dist), Computed)
    assert_same(ck.tilt(dist, t), exact, rtol=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "t", "exact"),
    [
        (ck.Density(pdf=lambda x: np.exp(-(x**2) / 2)), 5, stats.norm(5)),
        (ck.Density(logpdf=lambda x: -(x**2) / 2 - 5000), 60, stats.norm(60)),
        (ck.Density(logpdf=lambda x: -((x - 1e6) ** 2) / 8), -3, stats.norm(1e6 - 12, 2)),
        (
            ck.Density(pdf=lambda x: x**2 * np.exp(-x), support=(0, np.inf)),
            0.8,
            stats.gamma(3, 0, 5),
        ),
        (ck.Density(pdf=lambda x: 1.0 * (x > 0) * (x < 1)), -3, stats.truncexpon(3, scale=1 / 3)),
        (stats.Uniform(a=0, b=1), -3, stats.truncexpon(3, scale=1 / 3)),
        (stats.halfnorm(), 2, stats.truncnorm(-2, np.inf, loc=2)),
        (ck.truncate(stats.norm(), -1, 2), 3, stats.truncnorm(-4, -1, loc=3)),
        (stats.invgauss(1), 0.375, stats.invgauss(2)),
        (stats.levy(), -0.5, stats.invgauss(1)),  # A heavy tail can be tilted away from.
        # scipy's Laplace density underflows at 745, well inside this tilt.
        (stats.laplace(), 0.999, stats.laplace_asymmetric(1999**-0.5, scale=0.001999**-0.5)),
        (stats.geom(0.75), math.log(2), stats.geom(0.5)),
        (stats.nbinom(3, 0.6, loc=4), math.log(2), stats.nbinom(3, 0.2, loc=4)),
        (stats.skellam(3, 2), math.log(4), stats.skellam(12, 0.5)),
        (stats.hypergeom(60, 30, 20), math.log(3), stats.nchypergeom_fisher(60, 30, 20, 3)),
    ],
)
def test_numerical_tilts_with_known_answers(dist, t, exact):
    assert_same(ck.tilt(dist, t), exact)


@pytest.mark.parametrize(
    ("dist", "t", "exact", "wrong"),
    [
        (stats.norm(1, 2), 1, stats.norm(5, 2), stats.norm(3, 2)),
        (stats.halfnorm(), 1, stats.truncnorm(-1, np.inf, loc=1), stats.halfnorm(1)),
        (stats.geom(0.75), math.log(2), stats.geom(0.5), stats.geom(0.375)),
    ],
)
def test_the_draws(dist, t, exact, wrong):
    draws = ck.tilt(dist, t).rvs(20_000, rng=1)
    testing.assert_follows(draws, exact)
    with pytest.raises(AssertionError):
        testing.assert_follows(draws, wrong)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.dictionaries(st.integers(-20, 20), st.floats(0.01, 1), min_size=1, max_size=6),
    st.floats(-3, 3),
    st.floats(-3, 3),
    st.sampled_from([0, 10**9]),
)
def test_a_table_is_exact_and_tilts_add(table, s, t, shift):
    values, weights = np.array(sorted(table.items())).T
    twice = ck.tilt(ck.tilt(ck.Discrete(values + shift, weights), s), t)
    exact = special.softmax(np.log(weights) + (s + t) * values)
    assert isinstance(twice, ck.Discrete)
    np.testing.assert_allclose(twice.pmf(values + shift), exact, rtol=1e-9)


def test_a_second_peak_beyond_a_deep_valley_is_kept():
    def logpdf(x):
        return np.logaddexp(-(x**2) / 2, -((x - 1e5) ** 2) / 2 - 10)

    assert ck.tilt(ck.Density(logpdf=logpdf), 1e-4).sf(5e4) == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("dist", [stats.binom(5, 1), stats.binom(0, 0.3, 5), stats.poisson(0, 5)])
def test_a_constant_stays_put(dist):
    assert ck.tilt(dist, 3).pmf(5) == 1


def test_a_familiar_name_is_not_enough():
    class Flat(stats.rv_continuous):
        def _pdf(self, x):
            return np.ones_like(x)

    assert ck.tilt(Flat(a=0, b=1, name="norm")(), 1).mean() == pytest.approx(1 / (math.e - 1))
    # The moments of this one would also suit a normal.
    assert isinstance(tilts_of(stats.truncate(stats.Normal(), ub=9)), Computed)


@pytest.mark.parametrize("t", [1e-200, 1e-3, 2])
@pytest.mark.parametrize(
    "dist",
    [
        stats.cauchy(),
        stats.lognorm(1),
        stats.lognorm(0.01, scale=1e-6),
        stats.exp(stats.Normal()),
        stats.t(300),
        stats.pareto(3),
        stats.weibull_min(0.99),
        stats.zipf(3),
        ck.Density(pdf=lambda x: np.exp(-np.sqrt(abs(x)))),
    ],
)
def test_a_heavy_tail_has_no_tilt(dist, t):
    with pytest.raises(ValueError, match="right tail is heavier than any exponential"):
        ck.tilt(dist, t)


@pytest.mark.parametrize(
    ("dist", "t", "advice"),
    [
        (stats.expon(scale=1 / 3), 3, "below 3"),
        (stats.gamma(2, 5, 4), 1, "below 0.25"),
        (stats.laplace(), 1, "below 1"),
        (stats.logistic(scale=2), -0.6, "above -0.5"),
        (stats.geom(0.5), 0.7, "below 0.6931"),
        (stats.cauchy(), -1, "left tail is heavier"),
        (ck.Density(pdf=lambda x: np.exp(-(x**2) / 2)), 36, "logpdf="),
        (stats.poisson(1), 800, "too large"),
        (stats.multivariate_normal([0, 0]), 1, "one variable"),
        (ck.Discrete(["a", "b"], [1, 1]), 1, "Only numbers"),
        (stats.norm(), np.nan, "single number"),
        (stats.norm(), [1, 2], "single number"),
        (stats.norm(), np.inf, "finite"),
    ],
)
def test_refusals_name_the_fix(dist, t, advice):
    with pytest.raises(ValueError, match=advice):
        ck.tilt(dist, t)


def test_every_distribution_has_the_tilt_zero():
    assert ck.tilt(stats.cauchy(), 0).sf(1) == pytest.approx(0.25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "mean"),
    [
        (stats.norm(3, 2), 40),
        (stats.gamma(3, 1, 2), 1.5),
        (stats.binom(100, 0.01, 5), 90),
        (stats.poisson(3), 0.01),
        (stats.uniform(), 0.999),
        (stats.logistic(), 50),
        (stats.nbinom(3, 0.5), 200),
        (ck.Discrete([0, 1], [1, 1e-100]), 0.5),
    ],
)
def test_the_rule_puts_the_mean_at_the_threshold(dist, mean):
    tilts = tilts_of(dist)
    tilted = tilts.member(tilts.solve((mean - tilts.loc) / tilts.scale))
    assert tilted.mean() == pytest.approx(mean, abs=1e-3 * tilted.std())
