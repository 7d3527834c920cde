import numpy as np
import pytest
from scipy import stats

import coursekit as ck
from coursekit import testing

N = 20_000
LINKED = stats.multivariate_normal([0, 5], [[1, 0.5], [0.5, 1]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "repeats"),
    [(stats.gamma(0.3), 200), (stats.poisson(2), 200), (stats.dirichlet([2, 3]), 30)],
)
def test_false_alarms_are_no_commoner_than_the_level(dist, repeats):
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(repeats):
        draws = dist.rvs(size=500, random_state=rng)
        try:
            testing.assert_follows(draws, dist, level=0.1, in_random_order=True)
        except AssertionError:
            alarms += 1
    assert alarms <= stats.binom(repeats, 0.1).isf(1e-3)


@pytest.mark.parametrize("dist", [stats.beta(0.01, 0.01), stats.cauchy(1e9, 1e-3), LINKED])
def test_awkward_but_right(dist):
    testing.assert_follows(dist.rvs(size=N, random_state=np.random.default_rng(1)), dist)


WRONG = {
    "run too high": (lambda r: r.normal(0.06, 1, N), stats.norm()),
    "run too low": (lambda r: r.poisson(3.9, N), stats.poisson(4)),
    "spread too narrowly": (lambda r: r.normal(0, 0.95, N), stats.norm()),
    "spread too widely": (lambda r: r.normal(0, 1.05, N), stats.norm()),
    "wrong shape. .*% of them are": (lambda r: r.standard_t(20, N), stats.norm()),
    "wrong shape": (lambda r: r.laplace(0, 0.5**0.5, N), stats.norm()),
    "0% of them are (above|below)": (lambda r: r.normal(size=N).clip(-2.7, 2.7), stats.norm()),
    "never takes, such as -": (lambda r: r.exponential(size=N) - 0.001, stats.expon()),
    "never takes, such as .*.5": (lambda r: r.poisson(4, N) + 0.5, stats.poisson(4)),
    "repeats": (lambda r: r.random(N).round(3).clip(1e-4, 1 - 1e-4), stats.uniform()),
    "not independent": (lambda r: np.sort(r.normal(size=N)), stats.norm()),
    "Columns 0 and 1": (lambda r: r.normal([0, 5], 1, (N, 2)), LINKED),
    "Column 1": (lambda r: LINKED.rvs(N, r) + [0, 0.3], LINKED),
    r"shape \(n, 2\)": (lambda r: LINKED.rvs(N, r).T, LINKED),
    "NaN": (lambda r: np.append(r.random(N), np.nan), stats.uniform()),
    "too few": (lambda r: [], stats.uniform()),
    "real numbers": (lambda r: None, stats.uniform()),
}


@pytest.mark.slow
@pytest.mark.parametrize("complaint", WRONG)
def test_a_wrong_sample_is_told_how_it_is_off(complaint):
    sample, dist = WRONG[complaint]
    with pytest.raises(AssertionError, match=complaint):
        testing.assert_follows(sample(np.random.default_rng(2)), dist, in_random_order=True)


def test_a_bare_density_can_be_the_reference():
    rng, density = np.random.default_rng(3), ck.Density(pdf=lambda x: x, support=(0, 1))
    testing.assert_follows(rng.beta(2, 1, N), density)
    with pytest.raises(AssertionError, match="too high"):
        testing.assert_follows(rng.beta(2.2, 1, N), density)


@pytest.mark.parametrize(
    "estimate",
    [ck.Estimate(1.5, 0.1, 9), ck.Estimate(1.1, 0, 9), ck.Estimate(1, np.inf, 9), 1.0, None],
)
def test_an_estimate_that_misses_or_says_nothing(estimate):
    with pytest.raises(AssertionError):
        testing.assert_estimates(estimate, 1)


def test_estimates_beyond_the_range_of_floats():
    estimate = ck.Estimate.from_log(-2000, 0.01, 100)
    testing.assert_estimates(estimate, log_truth=-2000.03)
    with pytest.raises(AssertionError, match="above"):
        testing.assert_estimates(estimate, log_truth=-2000.05)
    with pytest.raises(AssertionError):
        testing.assert_estimates(estimate, 0.0)


@pytest.mark.parametrize("claimed", [0.7, 1.6])
def test_error_bars_too_narrow_or_too_wide(claimed):
    values = np.random.default_rng(4).normal(size=500)
    with pytest.raises(AssertionError, match="coverage of the 95% interval"):
        testing.assert_covers([ck.Estimate(x, claimed, 100) for x in values], 0)


@pytest.mark.parametrize(
    ("dist", "wild"), [(stats.norm(), 50), (stats.norm(), -9), (stats.poisson(2), 40)]
)
def test_a_single_wild_draw_is_caught(dist, wild):
    draws = dist.rvs(size=N, random_state=np.random.default_rng(0))
    testing.assert_follows(draws, dist)
    with pytest.raises(AssertionError, match=f"One draw is {wild}, too far out"):
        testing.assert_follows(np.append(draws, wild), dist)


def test_a_draw_rounded_on_to_the_edge_is_not_wild():
    testing.assert_follows(np.append(np.random.default_rng(0).random(N), [0, 1]), stats.uniform())


def test_rounding_in_a_singular_distribution_is_no_fault():
    dist = stats.multivariate_normal([0, 1], [[1, 1], [1, 1]], allow_singular=True)
    z = np.random.default_rng(0).standard_normal(3000)
    testing.assert_follows(np.column_stack([z, z + 1]), dist)
    with pytest.raises(AssertionError):
        testing.assert_follows(np.column_stack([z, z + 1]) * [2, 2] - [0, 1], dist)
