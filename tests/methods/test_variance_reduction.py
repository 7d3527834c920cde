"""Antithetic pairs, control variates and quasi-Monte Carlo: what they share, then each alone."""

import math
import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import coursekit as ck
from coursekit.results.estimate import Replicated
from coursekit.testing import assert_covers, assert_estimates

U, Z = stats.uniform(), stats.norm()


def same(x):
    return x


def controlled(h, dist, n, rng):
    """With a control that is valid for any distribution that is symmetric about 0."""
    return ck.control_variates(
        h, dist, n, controls=lambda x: np.tanh(x.reshape(len(x), -1)[:, 0]), means=0, rng=rng
    )


METHODS = {
    "antithetic": ck.antithetic,
    "control": controlled,
    **{m: partial(ck.quasi_monte_carlo, method=m) for m in ("sobol", "halton", "latin")},
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@pytest.mark.slow
@each_method
def test_a_list_of_distributions_keeps_its_order(method):
    table, ramp = ck.Discrete([1, 5], [3, 1]), ck.Density(pdf=same, support=(0, 3))
    dists = [Z, stats.poisson(3), Z, table, stats.Normal(mu=7, sigma=2), ramp]
    estimate = method(
        lambda x: x[:, 1] * x[:, 2] ** 2 + x[:, 3] * x[:, 4] - x[:, 5], dists, 4096, rng=1
    )
    assert_estimates(estimate, 3 + 2 * 7 - 2)
    assert isinstance(estimate, ck.Estimate) and estimate.se < 0.3


@each_method
@pytest.mark.parametrize("n", [1001, 4096.0, np.int64(70_000)])
def test_n_counts_evaluations(method, n):
    sizes = []
    estimate = method(lambda x: sizes.append(len(x)) or np.sin(x + 1), Z, n, rng=2)
    assert 0.96 * n < sum(sizes) == estimate.n <= n
    assert_estimates(estimate, math.sin(1) * math.exp(-0.5))


@each_method
def test_seeds_and_scalar_functions(method):
    assert method(math.cos, Z, 256, rng=0).value == pytest.approx(
        method(np.cos, Z, 256, rng=0).value
    )
    rng = np.random.default_rng(0)
    assert method(np.cos, Z, 256, rng=rng).value != method(np.cos, Z, 256, rng=rng).value
    with pytest.raises(ValueError, match="NaN at x="):
        method(np.log, Z, 256, rng=0)


@pytest.mark.slow
@each_method
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e200), (0, -1e-200)])
def test_shifting_and_scaling_h(method, shift, scale):
    base = method(lambda x: np.sin(x + 1), Z, 1024, rng=3)
    moved = method(lambda x: shift + scale * np.sin(x + 1), Z, 1024, rng=3)
    assert moved.se / abs(scale) == pytest.approx(base.se, rel=1e-2)
    assert (moved.value - shift) / scale == pytest.approx(base.value, abs=1e-5)


@each_method
def test_no_hits_few_hits_and_no_misses(method):
    with pytest.warns(ck.ReliabilityWarning, match="No hits"):
        estimate = method(lambda x: x > 6, Z, 4096, rng=4)
    independent = 2048 if method is ck.antithetic else 4096
    assert estimate.ci() == pytest.approx((0, 1 - 0.05 ** (1 / independent)))
    assert estimate.n == 4096 and "at most" in repr(estimate)
    with pytest.warns(ck.ReliabilityWarning, match="scored a hit"):
        method(lambda x: x > 3.1, Z, 4096, rng=4)
    with pytest.warns(ck.ReliabilityWarning, match="were hits"):
        assert method(lambda x: x < 6, Z, 4096, rng=4).ci()[0] == pytest.approx(
            1 - estimate.ci()[1]
        )


@each_method
def test_a_constant_is_exact_only_if_it_is_constant_everywhere(method):
    assert method(lambda x: 0 * x + 2, Z, 256, rng=5).ci() == (2, 2)
    with pytest.warns(ck.ReliabilityWarning, match="say nothing"):
        assert method(lambda x: 2 + 1e9 * (x > 6), Z, 256, rng=5).se == math.inf


@each_method
def test_a_cauchy_has_no_mean_however_well_it_cancels(method):
    with pytest.warns(ck.ReliabilityWarning, match="infinite"):
        assert method(same, stats.cauchy(), 2**14, rng=6).warnings


@each_method
def test_an_interrupt_returns_the_estimate_so_far(method):
    calls = []

    def h(x):
        calls.append(len(x))
        if len(calls) == 5:
            raise KeyboardInterrupt
        return np.cos(x)

    with pytest.warns(ck.ReliabilityWarning, match="Interrupted"):
        estimate = method(h, Z, 2**18, rng=7)
    assert estimate.n == sum(calls[:4])
    low, high = estimate.ci(0.9999)
    assert low < math.exp(-0.5) < high


@pytest.mark.slow
@each_method
def test_memory_is_flat(method):
    def peak(n):
        tracemalloc.start()
        extra = {"replicates": 2} if isinstance(method, partial) else {}
        method(np.cos, Z, n, rng=8, **extra)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(2**20) < 1.3 * peak(2**17)


@each_method
@pytest.mark.parametrize(
    ("dist", "n", "says"),
    [
        ([], 100, "empty list"),
        ([Z, 3], 100, r"dist\[1\] must be a distribution"),
        ([stats.multivariate_normal([0, 0])], 100, "describes 2 variables"),
        (Z, 100.5, "whole number"),
        (Z, 2, "at least|too few"),
    ],
)
def test_impossible_requests(method, dist, n, says):
    with pytest.raises(ValueError, match=says):
        method(np.cos, dist, n, rng=0)


@pytest.mark.parametrize("method", [ck.antithetic, ck.quasi_monte_carlo])
def test_dependent_coordinates_have_no_quantiles(method):
    with pytest.raises(ValueError, match=r"\[stats.norm\(\)\] \* 2"):
        method(np.sum, stats.multivariate_normal([0, 0]), 100)


@pytest.mark.slow
def test_the_variances_for_exp_of_a_uniform():
    n, u = 10**6, (np.arange(10**5) + 0.5) / 10**5
    y, exact = np.exp(u), (0.242036, 0.00391250, 0.00394022)
    terms = y, (y + y[::-1]) / 2, y - np.polyval(np.polyfit(u, y, 1), u)
    runs = [
        (ck.expectation(np.exp, U, n, rng=9), n),
        (ck.antithetic(np.exp, U, n, rng=9), n // 2),
        (ck.control_variates(np.exp, U, n, controls=same, means=0.5, rng=9), n),
    ]
    for term, variance, (run, size) in zip(terms, exact, runs, strict=True):
        assert term.var() == pytest.approx(variance, rel=2e-6)
        error = math.sqrt((stats.kurtosis(term) + 2) / size)
        assert size * run.se**2 == pytest.approx(variance, rel=4 * error)
        assert_estimates(run, math.e - 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("h", "dist", "truth"),
    [
        (np.exp, U, math.e - 1),
        (np.square, Z, 1),
        (lambda x: x > 1, Z, Z.sf(1)),
        (lambda x: x.max(axis=1), [stats.expon(scale=2)] * 3, 11 / 3),
    ],
)
def test_antithetic_intervals_cover(h, dist, truth):
    assert_covers([ck.antithetic(h, dist, 2000, rng=seed) for seed in range(400)], truth)


def test_pooling_the_members_of_pairs_would_not_cover():
    y = np.random.default_rng(10).normal(size=(400, 500)) ** 2
    with pytest.raises(AssertionError, match="coverage"):
        assert_covers([ck.Estimate(row.mean(), row.std() / 1000**0.5, 1000) for row in y], 1)


@pytest.mark.parametrize("dist", [Z, stats.uniform(3, 4), stats.binom(4, 0.5), stats.beta(3, 3)])
def test_pairs_that_always_cancel_are_exact(dist):
    estimate = ck.antithetic(same, dist, 1000, rng=11)
    assert_estimates(estimate, dist.mean())
    assert estimate.se < 1e-10


@pytest.mark.parametrize("h", [lambda x: x > 1e-5, lambda x: x + 1e6 * (x > 5)])
def test_pairs_that_cancel_by_luck_are_not(h):
    with pytest.warns(ck.ReliabilityWarning, match="came out alike"):
        assert ck.antithetic(h, Z, 1000, rng=12).se == math.inf


def test_a_remainder_that_rests_on_a_few_draws():
    with pytest.warns(ck.ReliabilityWarning, match="Among the pairs"):
        ck.antithetic(lambda x: x + (x > 3.3), Z, 8000, rng=13)
    with pytest.warns(ck.ReliabilityWarning, match="only 6 pairs"):
        ck.antithetic(np.exp, U, 12, rng=13)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("h", "dist", "controls", "means", "truth"),
    [
        (np.exp, U, same, 0.5, math.e - 1),
        (np.exp, U, [same, np.square], [1 / 2, 1 / 3], math.e - 1),
        (
            lambda x: x > 3,
            stats.expon(scale=2),
            [same, lambda x: x > 2],
            [2, 1 / math.e],
            math.e**-1.5,
        ),
        (
            lambda x: x.max(axis=1),
            stats.multivariate_normal([0, 0]),
            lambda x: x[:, 0],
            0,
            math.pi**-0.5,
        ),
    ],
)
def test_controlled_intervals_cover(h, dist, controls, means, truth):
    run = partial(ck.control_variates, h, dist, 1000, controls=controls, means=means)
    assert_covers([run(rng=seed) for seed in range(400)], truth)


def test_blocks_give_the_regression_on_all_the_draws():
    seen = []
    estimate = ck.control_variates(
        lambda x: seen.append(x) or np.exp(x), U, 80_000, controls=same, means=0.5, rng=14
    )
    x = np.concatenate(seen)
    line = stats.linregress(x - 0.5, np.exp(x))
    assert (estimate.value, estimate.se) == pytest.approx((line.intercept, line.intercept_stderr))


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(-100, 100), st.integers(-100, 100), st.sampled_from([1e-100, 1.0, 1e100]))
def test_redundant_and_constant_controls_change_nothing(a, b, scale):
    alone = ck.control_variates(np.exp, U, 500, controls=same, means=0.5, rng=15)
    controls = [same, lambda u: scale * (a + b * u), lambda u: 7]
    means = [0.5, scale * (a + b / 2), 7]
    crowd = ck.control_variates(np.exp, U, 500, controls=controls, means=means, rng=15)
    assert (crowd.value, crowd.se) == pytest.approx((alone.value, alone.se))


@pytest.mark.parametrize(
    ("controls", "means", "says"),
    [
        (same, 0.52, "the control is 0.52"),
        ([same, np.square], [0.5, 0.25], r"controls\[1\] is 0.25"),
        ([same, np.square], [0.5, 0.339], "vary together"),
        ([same, lambda u: 2 * u], [0.5, 1.001], "vary together"),
        (lambda u: 0 * u + 1, 2, "the control is 2"),
    ],
)
def test_a_wrong_mean_is_reported_and_not_used(controls, means, says):
    with pytest.warns(ck.ReliabilityWarning, match=says):
        estimate = ck.control_variates(np.exp, U, 20_000, controls=controls, means=means, rng=16)
    assert_estimates(estimate, math.e - 1)


@pytest.mark.slow
def test_a_skewed_control_with_the_right_mean_is_believed():
    run = partial(ck.control_variates, np.tanh, Z, 100, controls=np.exp, means=math.exp(0.5))
    assert not any(run(rng=seed).warnings for seed in range(400))


@pytest.mark.parametrize("dist", [Z, [Z, U], stats.multivariate_normal([0, 1])])
def test_a_perfect_control_is_exact_only_if_it_is_perfect_everywhere(dist):
    def first(x):
        return x.reshape(len(x), -1)[:, 0]

    run = partial(ck.control_variates, dist=dist, n=1000, controls=first, means=0, rng=17)
    estimate = run(lambda x: 3 + 2 * first(x))
    assert_estimates(estimate, 3)
    assert estimate.se < 1e-10
    with pytest.warns(ck.ReliabilityWarning, match="came out alike"):
        run(lambda x: first(x) + 1e6 * (first(x) > 5))


@pytest.mark.slow
def test_long_tailed_residuals_are_doubted_only_if_their_variance_is_infinite():
    run = partial(ck.control_variates, controls=[same, np.square], means=[0, 1])
    assert not any(run(lambda x: np.exp(x / 4), Z, 1000, rng=seed).warnings for seed in range(100))
    with pytest.warns(ck.ReliabilityWarning, match="Among the residuals"):
        dists, first = [Z, stats.cauchy()], lambda x: x[:, 0]
        run(lambda x: x @ [1, 1e-9], dists, 100_000, controls=first, means=0, rng=0)


def test_bad_controls():
    run = partial(ck.control_variates, np.exp, U, 30, rng=18)
    for controls in ([], 3, np.arange(30)):
        with pytest.raises(ValueError, match="must be a function"):
            run(controls=controls, means=0.5)
    for means in ([0.5, 1], np.nan, "half", None):
        with pytest.raises(ValueError, match="one finite number for each"):
            run(controls=same, means=means)
    with pytest.warns(ck.ReliabilityWarning, match="too few to fit"):
        run(controls=same, means=0.5)


def wave(u):
    return np.cos(u.sum(axis=1))


WAVE = (((np.exp(1j) - 1) / 1j) ** 3).real


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sobol", "halton", "latin"])
def test_three_replicates_cover_thanks_to_students_t(method):
    run = partial(ck.quasi_monte_carlo, wave, [U] * 3, 192, method=method, replicates=3)
    runs = [run(rng=seed) for seed in range(400)]
    assert_covers(runs, WAVE)
    with pytest.raises(AssertionError, match="coverage"):
        assert_covers([ck.Estimate(run.value, run.se, run.n) for run in runs], WAVE)


@pytest.mark.parametrize("scale", [1, -1, 1e200, -1e-200])
def test_skewed_averages_lengthen_the_interval_on_their_side_only(scale):
    sets = []
    run = ck.quasi_monte_carlo(lambda z: sets.append(z) or scale * np.exp(z), Z, 4096, rng=24)
    assert run.skewness == pytest.approx(np.sign(scale) * stats.skew(np.exp(sets).mean(axis=1)))
    near, far = sorted((end - run.value) / run.se * np.sign(scale) for end in run.ci())
    assert near == pytest.approx(stats.t.ppf(0.025, 31)) and far > -near


@pytest.mark.slow
def test_allowing_for_skewness_mends_an_interval_that_students_t_leaves_short():
    # In one dimension, a set's error for an exponential is nearly that of its last point alone.
    averages = np.random.default_rng(25).exponential(size=(10_000, 32))
    columns = averages.mean(axis=1), stats.sem(averages, axis=1), stats.skew(averages, axis=1)
    runs = [
        Replicated(value, se, 32, replicates=32, skewness=skewness)
        for value, se, skewness in zip(*columns, strict=True)
    ]
    assert_covers(runs, 1)
    with pytest.raises(AssertionError, match="coverage"):
        assert_covers([replace(run, skewness=0) for run in runs], 1)


@pytest.mark.slow
def test_the_default_interval_covers_for_an_indicator():
    run = partial(ck.quasi_monte_carlo, lambda u: (u**2).sum(axis=1) < 1, [U] * 2, 2048)
    assert_covers([run(rng=seed) for seed in range(200)], math.pi / 4)


@pytest.mark.parametrize(("method", "gain"), [("sobol", 30), ("halton", 10), ("latin", 3)])
def test_the_error_is_far_below_plain_monte_carlo(method, gain):
    estimate = ck.quasi_monte_carlo(wave, [U] * 3, 2**16, method=method, rng=19)
    plain = ck.expectation(lambda u: np.cos(u), stats.irwinhall(3), 2**16, rng=19)
    assert_estimates(estimate, WAVE)
    assert estimate.se < plain.se / gain


def test_sobol_sets_are_whole_powers_of_two():
    sets = []
    estimate = ck.quasi_monte_carlo(lambda u: sets.append(u) or u**2, U, 10_000, rng=20)
    assert (estimate.n, estimate.replicates) == (9984, 39)
    assert all((np.sort(u * 256).astype(int) == np.arange(256)).all() for u in sets)


@pytest.mark.parametrize("cut", [0.25, 0.25001, 0.2501, 0.3])
def test_sets_that_agree_on_a_step_do_not_claim_to_be_exact(cut):
    estimate = ck.quasi_monte_carlo(lambda u: u < cut, U, 2**13, rng=21)
    assert_estimates(estimate, cut)
    assert estimate.se == pytest.approx(0.5 / 256 / 32**0.5, rel=0.02)


@pytest.mark.slow
def test_the_methods_agree_on_an_asian_option():
    t, normals = np.arange(1, 13) / 12, [Z] * 12

    def payoff(average, z):
        prices = 100 * np.exp(0.03 * t + 0.2 * np.cumsum(z, axis=1) / 12**0.5)
        return math.exp(-0.05) * np.maximum(average(prices, axis=1) - 100, 0)

    asian, geometric = partial(payoff, np.mean), partial(payoff, stats.gmean)
    spread = 0.2 * np.minimum.outer(t, t).mean() ** 0.5
    mean_price = stats.lognorm(spread, scale=100 * math.exp(0.03 * t.mean()))
    known = math.exp(-0.05) * mean_price.expect(lambda g: g - 100, lb=100, ub=500)
    best = ck.control_variates(asian, normals, 2**16, controls=geometric, means=known, rng=22)
    assert best.se < 0.001
    for method in (ck.antithetic, ck.quasi_monte_carlo):
        other = method(asian, normals, 2**16, rng=23)
        assert_estimates(ck.Estimate(other.value, math.hypot(other.se, best.se), 1), best.value)


def test_bad_plans():
    with pytest.raises(ValueError, match='"sobol", "halton" or "latin"'):
        ck.quasi_monte_carlo(np.exp, U, 1024, method="grid")
    with pytest.raises(ValueError, match="replicates must be at least 2"):
        ck.quasi_monte_carlo(np.exp, U, 1024, replicates=1)
    with pytest.raises(ValueError, match="level"):
        ck.quasi_monte_carlo(np.exp, U, 1024, rng=0).ci(95)
