import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from scipy.stats import sampling

from coursekit import Density
from coursekit.distributions.numerical_inverse import from_density
from coursekit.testing import assert_follows

INF = math.inf
LEVELS = np.concatenate([[1e-9, 1e-5], np.linspace(0.001, 0.999, 500), [1 - 1e-5]])


def gamma_shape(x):
    return x**1.5 * np.exp(-x)


def peaks(centres, sd=1.0):
    return Density(
        logpdf=lambda x: np.logaddexp.reduce([-(((x - c) / sd) ** 2) / 2 for c in centres])
    )


def assert_inverts(dist, cdf, error=1e-9):
    x = dist.ppf(LEVELS)
    assert cdf(x) == pytest.approx(LEVELS, abs=error)
    assert dist.cdf(x) == pytest.approx(cdf(x), abs=error)


def test_every_method_against_a_gamma():
    dist, exact = from_density(Density(pdf=gamma_shape, support=(0, INF))), stats.gamma(2.5)
    x = np.array([-1, 0, 1e-20, 0.5, 2, 30, 400, INF])
    assert dist.log_total == pytest.approx(special.gammaln(2.5), abs=1e-12)
    assert dist.pdf(x[:-1]) == pytest.approx(exact.pdf(x[:-1]), rel=1e-10, abs=0)
    assert dist.cdf(x) == pytest.approx(exact.cdf(x), rel=1e-9, abs=0)
    assert dist.sf(x) == pytest.approx(exact.sf(x), rel=1e-9, abs=0)
    u = np.array([[0, 1e-100, 1e-12], [0.2, 0.9, 1]])
    assert dist.ppf(u) == pytest.approx(exact.ppf(u), rel=1e-8, abs=0)
    assert dist.isf(u) == pytest.approx(exact.isf(u), rel=1e-8, abs=0)
    assert (dist.mean(), dist.var()) == pytest.approx((2.5, 2.5))
    draws = dist.rvs(50_000, rng=1)
    assert_follows(draws, exact, in_random_order=True)
    with pytest.raises(AssertionError):
        assert_follows(draws, stats.gamma(2.4))
    assert pickle.loads(pickle.dumps(dist)).ppf(0.3) == dist.ppf(0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("exact", "error"),
    [
        (stats.norm(1e9, 1), 1e-7),  # Floats are 1e-7 apart there.
        (stats.norm(3.3, 1e-6), 1e-9),
        (stats.norm(0, 1e-30), 1e-9),
        (stats.norm(-5e30, 1e30), 1e-9),
        (stats.cauchy(), 1e-9),
        (stats.t(0.5), 1e-9),
        (stats.lognorm(5), 1e-9),
        (stats.gamma(0.2), 1e-9),
        (stats.gamma(1e5), 1e-9),
        (stats.beta(0.5, 0.5), 1e-8),  # 1e-8 of the mass is within one float of 1.
        (stats.dgamma(0.5), 1e-9),
        (stats.laplace(0.77), 1e-9),
        (stats.triang(0.3, 5, 2), 1e-9),
    ],
    ids=lambda value: value.dist.name if hasattr(value, "dist") else "",
)
def test_far_narrow_wide_heavy_and_unbounded_densities(exact, error):
    density = Density(logpdf=lambda x: exact.logpdf(x) + 5000, support=exact.support())
    assert_inverts(from_density(density), exact.cdf, error)


@pytest.mark.slow
@pytest.mark.parametrize(
    "centres", [[0, 30], [-12345.678, 12345.678], [0, 1e5, 765432.1], 1013.7 * np.arange(10)]
)
def test_no_peak_is_dropped(centres):
    dist = from_density(peaks(centres))
    assert_inverts(dist, lambda x: np.mean([stats.norm.cdf(x, c) for c in centres], axis=0))


def test_a_far_peak_in_a_density_that_underflows_all_round_it():
    dist = from_density(Density(pdf=lambda x: np.exp(-(x**2)) + 3 * np.exp(-((x - 37_500) ** 2))))
    assert dist.cdf(100) == pytest.approx(0.25)


def test_gaps_get_no_draws():
    dist = from_density(Density(pdf=lambda x: (abs(x - 0.6) < 0.5) + 3 * (abs(x - 7.3) < 0.5)))
    assert_inverts(dist, lambda x: (np.clip(x - 0.1, 0, 1) + 3 * np.clip(x - 6.8, 0, 1)) / 4)
    assert (dist.pdf(dist.rvs(50_000, rng=2)) > 0).all()


def test_a_wrong_polynomial_inverse_is_caught_by_the_quadrature(monkeypatch):
    class Skewed:
        def __init__(self, *args, **keywords):
            self.ppf = lambda u: np.clip(u, 0, 1) ** 2

    monkeypatch.setattr(sampling, "NumericalInversePolynomial", Skewed)
    assert_inverts(from_density(peaks([0])), stats.norm.cdf)


@pytest.mark.parametrize(
    ("density", "exact"),
    [
        (Density(pdf=lambda x: np.exp(x) / (1 + np.exp(x)) ** 2), stats.logistic()),
        (Density(pdf=lambda x: x**-5 * np.exp(-1 / x), support=(0, INF)), stats.invgamma(4)),
        (Density(pdf=lambda x: x / x * np.exp(-(x**2) / 2)), stats.norm()),
        (Density(pdf=lambda x: math.exp(-x) if x > 0 else 0), stats.expon()),
    ],
    ids=["overflow far out", "overflow at the edge", "a lone 0/0", "not vectorised"],
)
def test_formulas_as_people_write_them(density, exact):
    assert_inverts(from_density(density), exact.cdf)


def test_moments_that_do_not_exist():
    assert math.isnan(from_density(Density(logpdf=stats.cauchy.logpdf)).mean())
    assert from_density(Density(logpdf=stats.t(2).logpdf)).var() == INF
    assert from_density(Density(logpdf=stats.t(3).logpdf)).var() == pytest.approx(3)


@pytest.mark.slow
@settings(max_examples=25)
@given(st.floats(-1e4, 1e4), st.floats(-20, 20), st.floats(-5000, 5000))
def test_place_scale_and_constant_make_no_difference(place, log_scale, constant):
    sd = 10**log_scale
    dist = from_density(Density(logpdf=lambda x: constant - (x / sd - place) ** 2 / 2))
    assert_inverts(dist, stats.norm(place * sd, sd).cdf, 2e-9)


@pytest.mark.parametrize(
    ("density", "complaint"),
    [
        (Density(pdf=np.ones_like), "falls too slowly"),
        (Density(logpdf=lambda x: x), "falls too slowly"),
        (Density(pdf=lambda x: (1 + x**10) ** -0.1), "falls too slowly"),
        (Density(pdf=lambda x: 1 / x, support=(1, INF)), "falls too slowly"),
        (Density(pdf=lambda x: 1 / x, support=(0, 1)), "rises so fast towards x=0"),
        (Density(pdf=lambda x: 1 / (2 - x), support=(0, 2)), "rises so fast towards x=2"),
        (Density(pdf=lambda x: 1 / abs(x), support=(-1, 1)), "can't be integrated"),
        (Density(logpdf=lambda x: -((x - 1e20) ** 2)), "can't be integrated"),
        (Density(pdf=lambda x: x**-0.99, support=(0, 1)), "too close to x=0"),
        (Density(pdf=lambda x: np.exp(1000 - x**2)), "logpdf="),
        (Density(pdf=lambda x: np.exp(-1000 - x**2)), "zero at every point"),
        (Density(pdf=lambda x: 1 - x**2), "negative"),
        (Density(pdf=gamma_shape), "NaN"),
        (Density(pdf=np.sum, support=([0, 0], [1, 1])), "one continuous variable"),
    ],
)
def test_densities_that_cannot_be_inverted(density, complaint):
    with pytest.raises(ValueError, match=complaint):
        from_density(density)
