import itertools
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import coursekit as ck
from coursekit.testing import assert_covers, assert_estimates, assert_proportion

NORMAL = stats.norm()
both = pytest.mark.parametrize("allocation", ["proportional", "neyman"])


def repeat(times, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ck.ReliabilityWarning)
        return [ck.stratified(*args, **options, rng=seed) for seed in range(times)]


def warned(estimates):
    return np.mean([bool(estimate.warnings) for estimate in estimates])


def excess_over(a):
    return lambda z: np.maximum(z - a, 0)


def mean_excess(a):
    return NORMAL.pdf(a) - a * NORMAL.sf(a)


@pytest.mark.parametrize(
    ("weights", "sds", "n", "counts"),
    [
        ([1 / 3] * 3, [1, 1, 1], 100, [34, 33, 33]),
        ([0.98, 0.01, 0.01], [1, 1, 1], 20, [16, 2, 2]),
        ([0.5, 0.3, 0.2], [0, 2, 3], 100, [2, 49, 49]),
        ([0.7, 0.3], [0, 0], 100, [70, 30]),
        ([1, 0], [0, 5], 10, [8, 2]),
        ([8500, 1300, 200], [1, 1, 1], 4e2, [340, 52, 8]),
        ([1e300, 1e300], [1e300, 3e300], 4e12, [1e12, 3e12]),
        ([1e-300, 1e-300], [1e-300, 3e-300], np.int32(40), [10, 30]),
    ],
)
def test_allocations(weights, sds, n, counts):
    found = ck.allocate(weights, sds, n)
    assert found.dtype == np.int64 and found.tolist() == counts


@pytest.mark.slow
@given(st.lists(st.floats(1e-3, 1e3), min_size=1, max_size=4), st.integers(0, 12))
def test_no_split_into_whole_numbers_is_better(sds, spare):
    k, sds = len(sds), np.array(sds)
    weights = np.arange(1, k + 1)
    extras = itertools.combinations_with_replacement(range(k), spare)
    every = 2 + np.array([np.bincount(np.array(e, dtype=int), minlength=k) for e in extras])
    counts = ck.allocate(weights, sds, 2 * k + spare)
    assert counts.sum() == 2 * k + spare and counts.min() >= 2
    terms = (weights * sds) ** 2
    assert np.sum(terms / counts) == pytest.approx((terms / every).sum(axis=1).min(), rel=1e-12)


@pytest.mark.parametrize(
    ("weights", "sds", "n", "complaint"),
    [
        ([1, 1, 1], [1, 1, 1], 5, "at least 6"),
        ([1, 1], [1, 1, 1], 50, "list of 2"),
        ([1, -1], [1, 1], 50, r"weights\[1\]"),
        ([0, 0], [1, 1], 50, "all zero"),
        ([1, 1], [1, np.nan], 50, r"sds\[1\]"),
        ([1, 1], [1, 1], 50.5, "whole number"),
        ([1, 1], [1, 1], 1e30, "more draws than"),
    ],
)
def test_impossible_allocations(weights, sds, n, complaint):
    with pytest.raises(ValueError, match=complaint):
        ck.allocate(weights, sds, n)


def test_the_variances_of_the_lecture():
    def moment(power, a, b):
        return integrate.quad(lambda z: np.exp(power * z - z**2 / 2), a, b)[0] / np.sqrt(2 * np.pi)

    strata = list(itertools.pairwise(NORMAL.ppf(np.linspace(0, 1, 11))))
    m1, m2, m3, m4 = (10 * np.array([moment(p, *ends) for ends in strata]) for p in (1, 2, 3, 4))
    variances, n = m2 - m1**2, 1_000_000
    assert (m1.mean(), m2.mean() - m1.mean() ** 2) == pytest.approx((1.648721, 4.670774), abs=1e-6)
    assert variances.mean() == pytest.approx(1.547106, abs=1e-6)
    counts = ck.allocate(np.ones(10), np.sqrt(variances), n)
    assert n * np.sum(variances / 100 / counts) == pytest.approx(0.242069, abs=1e-6)

    noise = np.sqrt(np.sum(m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4 - variances**2) / 10 / n)
    proportional = ck.stratified(np.exp, NORMAL, n, rng=0)
    assert n * proportional.se**2 == pytest.approx(1.547106, abs=4 * noise)
    neyman = ck.stratified(np.exp, NORMAL, n, allocation="neyman", rng=0)
    assert n * neyman.se**2 == pytest.approx(0.242069, rel=0.1)  # The pilot costs a little.
    for estimate in (proportional, neyman):
        assert_estimates(estimate, 1.648721)
        assert estimate.n == n


TABLE = ck.Discrete([-1.5, 0, 2, 7], [0.13, 0.41, 0.33, 0.13])
SOUND = {
    "smooth": (np.exp, NORMAL, 10, np.exp(0.5)),
    "indicator": (lambda z: z > 1.5, NORMAL, 10, NORMAL.sf(1.5)),
    "flat in most strata": (excess_over(0.6), NORMAL, 5, mean_excess(0.6)),
    "unequal strata": (np.sin, stats.norm(1, 2), [-1, 0, 4], np.sin(1) * np.exp(-2)),
    "discrete": (lambda x: x, TABLE, 5, 1.375),
}


@pytest.mark.slow
@both
@pytest.mark.parametrize(("h", "dist", "strata", "truth"), SOUND.values(), ids=SOUND)
def test_sound_runs_cover_and_are_not_doubted(h, dist, strata, truth, allocation):
    estimates = repeat(300, h, dist, 5000, strata=strata, allocation=allocation)
    assert_covers(estimates, truth)
    assert warned(estimates) <= 0.02


@pytest.mark.slow
def test_a_short_run_on_a_skewed_stratum_covers_as_little_as_documented():
    estimates = repeat(2000, np.exp, NORMAL, 1000)
    low, high = np.transpose([estimate.ci() for estimate in estimates])
    too_low, too_high = np.sum(high < np.exp(0.5)), np.sum(low > np.exp(0.5))
    assert_proportion(int(too_low + too_high), 2000, 0.08)
    assert too_low > 3 * too_high


@pytest.mark.slow
def test_the_error_of_plain_sampling_would_fail_that_test():
    plain_se = np.sqrt(np.e * (np.e - 1) / 5000)
    estimates = repeat(300, np.exp, NORMAL, 5000, allocation="neyman")
    with pytest.raises(AssertionError, match="coverage"):
        assert_covers([ck.Estimate(e.value, plain_se, e.n) for e in estimates], np.exp(0.5))


@pytest.mark.slow
def test_a_rare_event_covers_and_is_not_doubted():
    estimates = repeat(300, excess_over(7), NORMAL, 2000, strata=[7, 7.3], allocation="neyman")
    assert_covers(estimates, mean_excess(7))
    assert warned(estimates) <= 0.02


def test_the_pilot_is_counted_and_kept_out():
    calls = []

    def h(z):
        calls.append(len(z))
        return np.arctan(z) + 1000 * (len(calls) <= 4)

    estimate = ck.stratified(h, NORMAL, 2000, strata=4, allocation="neyman", rng=0)
    assert calls[:4] == [50] * 4 and sum(calls) == estimate.n == 2000
    assert_estimates(estimate, 0)


@pytest.mark.slow
def test_a_stratum_whose_pilot_saw_no_spread_still_gets_draws():
    rare = []

    def h(z):
        if z[0] < 0:
            rare.append(abs(z + 0.7) < 0.001)
        return 30 * (abs(z + 0.7) < 0.001) + np.maximum(z, 0)

    window = NORMAL.cdf(-0.699) - NORMAL.cdf(-0.701)
    estimates, blind = [], 0
    for seed in range(60):
        rare.clear()
        with warnings.catch_warnings(action="ignore", category=ck.ReliabilityWarning):
            run = ck.stratified(h, NORMAL, 150_000, strata=2, allocation="neyman", rng=seed)
        if not rare[0].any():
            blind += 1
            assert sum(map(len, rare[1:])) > 6500
        estimates.append(run)
    assert_proportion(blind, 60, (1 - 2 * window) ** len(rare[0]))
    assert blind
    assert_covers(estimates, 30 * window + NORMAL.pdf(0))


@pytest.mark.slow
@both
@pytest.mark.parametrize(
    ("h", "strata", "truth"),
    [
        (lambda z: z > 1.2815, 10, NORMAL.sf(1.2815)),
        (lambda z: z * (z > 3.9), [4], NORMAL.pdf(3.9)),
        (lambda z: z * (z < -9.9), [-10], -NORMAL.pdf(9.9)),
        (lambda z: 1000 * (z < -3.5) + (z > 0.4), 10, 1000 * NORMAL.sf(3.5) + NORMAL.sf(0.4)),
        (lambda z: z > 6, 10, NORMAL.sf(6)),
    ],
)
def test_a_sliver_that_the_draws_miss_is_doubted_and_allowed_for(h, strata, truth, allocation):
    estimates = repeat(20, h, NORMAL, 1000, strata=strata, allocation=allocation)
    assert warned(estimates) == 1
    for estimate in estimates:
        assert_estimates(estimate, truth)


def test_a_sliver_beyond_the_range_of_floats():
    with pytest.warns(ck.ReliabilityWarning, match="near its edge"):
        ck.stratified(lambda z: z * (z > 39.9), NORMAL, 1000, strata=[40], allocation="neyman")


@pytest.mark.slow
@both
@pytest.mark.parametrize("power", [1, 2 / 3])
def test_infinite_variance_is_doubted(power, allocation):
    estimates = repeat(100, lambda z: special.ndtr(z) ** -power, NORMAL, 1e4, allocation=allocation)
    assert warned(estimates) >= 0.9
    assert "may be infinite" in next(e for e in estimates if e.warnings).warnings[0]


@pytest.mark.parametrize(
    ("h", "n", "strata", "says"),
    [
        (excess_over(5), 1e4, [5, 5.5], 'allocation="neyman"'),
        (lambda z: z, 20, 10, "handful"),
        (lambda z: abs(z - 0.4) < 1e-9, 1000, 10, "No hits"),
        (lambda z: abs(z - 0.4) > 1e-9, 1000, 10, "No misses"),
    ],
)
def test_too_little_to_judge_the_error_by(h, n, strata, says):
    with pytest.warns(ck.ReliabilityWarning, match=says):
        estimate = ck.stratified(h, NORMAL, n, strata=strata, rng=0)
    assert estimate.se > 0 and "Unreliable" in repr(estimate)


@both
@pytest.mark.parametrize(
    ("h", "dist", "strata", "truth"),
    [
        (lambda z: 3, NORMAL, 10, 3),
        (lambda z: z > 0, NORMAL, 10, 0.5),
        (lambda z: z >= 6, NORMAL, [6], NORMAL.sf(6)),
        (lambda x: x, TABLE, [-1.5, 0, 2], 1.375),
        (lambda x: x**2, stats.binom(3, 0.5), 8, 3),
        (lambda x: x <= 2, stats.poisson(3), [2], stats.poisson.cdf(2, 3)),
    ],
)
def test_strata_that_leave_nothing_to_chance(h, dist, strata, truth, allocation):
    estimate = ck.stratified(h, dist, 500, strata=strata, allocation=allocation, rng=0)
    assert estimate.se == 0 and estimate.value == pytest.approx(truth, rel=1e-12, abs=0)


@pytest.mark.slow
@both
@pytest.mark.parametrize(
    ("dist", "strata", "mean"),
    [
        (stats.gamma(3, loc=-50, scale=4), 7, -38),
        (stats.gamma(3, loc=-50, scale=4), [-np.inf, -50, -45, -30, np.inf], -38),
        (stats.Normal(mu=5, sigma=3), (0, 6), 5),
        (stats.poisson(30), 6, 30),
        (stats.poisson(3), np.array([0, 2, 4.5]), 3),
        (stats.binom(9, 0.3, loc=-2.5), [-0.5, 1.5], 0.2),
        (TABLE, [0], 1.375),
        (ck.truncate(NORMAL, 10, 11), [10.05, 10.2], 10.098068),
        (ck.Density(logpdf=lambda x: 900 + 2 * np.log(x) - x, support=(0, np.inf)), 4, 3),
        (ck.Density(pdf=lambda x: 5 * x, support=(0, 3)), [1, 2.5], 2),
        (NORMAL, 1, 0),
        (NORMAL, 1e3, 0),
    ],
)
def test_kinds_of_distribution_and_strata(dist, strata, mean, allocation):
    estimate = ck.stratified(lambda x: x, dist, 20_000, strata=strata, allocation=allocation, rng=0)
    assert_estimates(estimate, mean)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("a", [10, 40])
def test_far_tail_strata_on_either_side(a, side):
    cuts = sorted([side * a, side * (a + 1 / a)])
    estimate = ck.stratified(
        lambda z: side * z * (side * z > a), NORMAL, 4000, strata=cuts, allocation="neyman", rng=0
    )
    assert_estimates(estimate, log_truth=NORMAL.logpdf(a))
    assert estimate.relative_error < 1e-3


def test_a_far_tail_stratum_of_a_discrete_distribution():
    dist, values = stats.binom(10_000, 0.01), np.arange(1000, 1100)
    estimate = ck.stratified(
        lambda x: x * (x >= 1000), dist, 2000, strata=[999], allocation="neyman", rng=0
    )
    assert_estimates(estimate, log_truth=special.logsumexp(dist.logpmf(values), b=values))


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-200), (0, -1e200)])
def test_the_error_follows_a_shift_or_a_scale(shift, scale):
    options = {"n": 2000, "allocation": "neyman", "rng": 0}
    moved = ck.stratified(lambda z: shift + scale * z, NORMAL, **options)
    assert moved.se / abs(scale) == pytest.approx(
        ck.stratified(lambda z: z, NORMAL, **options).se, rel=1e-4
    )
    assert_estimates(moved, shift)


def test_labels_and_a_function_that_is_not_vectorised():
    weather = ck.Discrete(["dry", "rain", "snow"], [0.55, 0.33, 0.12])
    cost = ck.stratified(lambda day: {"dry": 0, "rain": 2, "snow": 9}[day], weather, 2000, rng=0)
    assert_estimates(cost, 1.74)
    assert_estimates(ck.stratified(lambda z: z if z > 0 else 0, NORMAL, 500, rng=0), NORMAL.pdf(0))


@pytest.mark.slow
def test_memory_is_flat():
    peaks = []
    for n in (4e5, 4e6):
        tracemalloc.start()
        ck.stratified(np.abs, NORMAL, n, strata=4, allocation="neyman", rng=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0] < 5e6


def test_an_interrupt_leaves_an_estimate_from_every_stratum():
    calls = itertools.count()

    def h(z):
        if next(calls) == 7:
            raise KeyboardInterrupt
        return np.cos(z)

    with pytest.warns(ck.ReliabilityWarning, match="Interrupted"):
        estimate = ck.stratified(h, NORMAL, 1e9, strata=[-1, 2], rng=0)
    assert estimate.n < 1e6
    assert_estimates(estimate, np.exp(-0.5))


@pytest.mark.parametrize(
    ("dist", "options", "complaint"),
    [
        (NORMAL, {"strata": 0}, "at least 1"),
        (NORMAL, {"strata": 1.5}, "in a list"),
        (NORMAL, {"strata": 1e6}, "too many"),
        (NORMAL, {"strata": 600}, "at least 1,200"),
        (NORMAL, {"strata": 200, "allocation": "neyman"}, "pilot"),
        (NORMAL, {"strata": [1, 0]}, "increasing"),
        (NORMAL, {"strata": [0, np.nan]}, "increasing"),
        (NORMAL, {"strata": ["low", "high"]}, "must be numbers"),
        (NORMAL, {"allocation": "optimal"}, '"neyman"'),
        (stats.uniform(5, 1), {"strata": [0.2, 0.5]}, "values of X"),
        (stats.poisson(3), {"strata": [2.2, 2.7]}, "no probability"),
        (stats.multivariate_normal([0, 0]), {}, "one variable"),
        (NORMAL.pdf, {}, r"ck\.Density"),
        (stats.norm(-5, 1), {}, "NaN at x="),
    ],
)
def test_bad_arguments(dist, options, complaint):
    with pytest.raises(ValueError, match=complaint):
        ck.stratified(np.sqrt, dist, 1000, **options, rng=0)
