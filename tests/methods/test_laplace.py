import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from support.posteriors import serum_log_posterior

import coursekit as ck
from coursekit.testing import assert_follows


@given(st.floats(-6, 6), st.floats(-6, 6), st.floats(-0.999, 0.999), st.floats(-1e3, 1e3))
def test_a_normal_is_recovered_in_any_units(log_sd1, log_sd2, rho, distance):
    sd, correlation = 10.0 ** np.array([log_sd1, log_sd2]), np.array([[1, rho], [rho, 1]])
    mean, precision = sd * [distance, 5], np.linalg.inv(correlation)

    def log_density(x):
        z = (x - mean) / sd
        return 1e4 - ((z @ precision) * z).sum(axis=1) / 2

    fit = ck.laplace(log_density, [0, 0], vectorized=True)
    assert (fit.loc - mean) / sd == pytest.approx(0, abs=1e-4)
    assert fit.shape / np.outer(sd, sd) == pytest.approx(correlation, abs=1e-4)


@pytest.mark.parametrize("start", [[0, 0], [-50, 30], [100, -100]])
def test_the_serum_mode(start):
    mode = optimize.minimize(lambda x: -serum_log_posterior(x), [9, 2], method="BFGS").x
    assert ck.laplace(serum_log_posterior, start).loc == pytest.approx(mode, rel=1e-4)


def test_the_fit_is_a_multivariate_t():
    fit = ck.laplace(serum_log_posterior, [0, 0], df=7)
    reference, x = stats.multivariate_t(fit.loc, fit.shape, df=7), fit.rvs(5000, rng=1)
    assert fit.logpdf(x) == pytest.approx(reference.logpdf(x))
    assert_follows(x, reference)


@pytest.mark.parametrize("start", [1e-6, 1, 1e4])
def test_one_dimension_with_an_edge(start):
    fit = ck.laplace(stats.gamma(5).logpdf, start, vectorized=True)
    assert fit.ppf([0.1, 0.5]) == pytest.approx(stats.t(5, 4, 2).ppf([0.1, 0.5]), abs=1e-3)


def test_a_start_in_a_valley_reaches_a_peak():
    fit = ck.laplace(lambda x: np.logaddexp(-((x - 5) ** 2) / 2, -((x + 5) ** 2) / 2), 0)
    assert abs(fit.median()) == pytest.approx(5)


@pytest.mark.parametrize(
    "log_density",
    [
        lambda x: x,
        lambda x: x * x,
        lambda x: 0,
        lambda x: -((x - 1) ** 4),
        lambda x: -x if x > 0 else -np.inf,
    ],
)
def test_no_peak_is_an_error(log_density):
    with pytest.raises(ValueError, match="No smooth peak"):
        ck.laplace(log_density, 1)


@pytest.mark.parametrize("log_density", [lambda x: -abs(x), lambda x: -(x**4) - x**2 / 100])
def test_a_peak_far_from_normal_is_reported(log_density):
    with pytest.warns(ck.ReliabilityWarning, match="far from normal"):
        ck.laplace(log_density, 0)


@pytest.mark.parametrize("d", [2, 5])
def test_rounding_errors_do_not_change_the_draws(d):
    first, second = (
        ck.laplace(lambda x, c=c: c - (x**2).sum() / 2, [0.3] * d).rvs(50, random_state=1)
        for c in (0, 0.1)
    )
    assert np.allclose(first, second, atol=1e-5)
