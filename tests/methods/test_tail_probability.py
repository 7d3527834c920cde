import itertools
import math
import re
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import coursekit as ck
from coursekit import testing
from coursekit.distributions import tilted as families
from coursekit.distributions.conversions import tilts_of
from coursekit.methods import tilting

TOWN = stats.binom(10_000, 0.01)
DIE = ck.Discrete(range(1, 7), [1] * 6)


def log_binomial_tail(trials, p, k):
    return special.logsumexp(stats.binom.logpmf(np.arange(k, trials + 1), trials, p))


def uniform_sum_tail(terms, a):
    """The Irwin-Hall formula, in exact arithmetic."""
    x = terms - Fraction(a)
    parts = ((-1) ** k * math.comb(terms, k) * (x - k) ** terms for k in range(int(x) + 1))
    return float(sum(parts) / math.factorial(terms))


def dice_tail(terms, a):
    chances = np.ones(1)
    for _ in range(terms):
        chances = np.convolve(chances, [0, 1, 1, 1, 1, 1, 1]) / 6
    return chances[a:].sum()


def relative_sd(estimate):
    return estimate.relative_error * math.sqrt(estimate.n)


@pytest.fixture
def repeats(monkeypatch):
    """Many independent runs, with a numerical tilt set up only once."""

    def run(times, dist, a, n, **options):
        tilts, solved = tilts_of(dist), {}
        solve = tilts.solve
        tilts.solve = lambda *goal: solved.get(goal) or solved.setdefault(goal, solve(*goal))
        monkeypatch.setattr(tilting, "tilts_of", lambda _: tilts)
        rng = np.random.default_rng(9)
        return [ck.tail_probability(dist, a, n, rng=rng, **options) for _ in range(times)]

    return run


@pytest.mark.slow
def test_the_best_shift_for_five_sigma():
    p = stats.norm.sf(5)
    best = optimize.brentq(lambda b: 2 * b - stats.norm.pdf(5 + b) / stats.norm.sf(5 + b), 1, 9)
    assert (p, best) == pytest.approx((2.866516e-7, 5.097184), rel=2e-7)
    for t, gain in (None, 614_475.8), (best, 617_931.6):
        g = ck.tilt(stats.norm(), t or 5)

        def moment(power, g=g):
            def integrand(x):
                return np.exp(power * (stats.norm.logpdf(x) - g.logpdf(x) - np.log(p))) * g.pdf(x)

            return integrate.quad(integrand, 5, 15)[0]

        assert (1 - p) / p / (moment(2) - 1) == pytest.approx(gain, abs=0.06)
        estimate = ck.tail_probability(stats.norm(), 5, 1e6, t=t, rng=1)
        testing.assert_estimates(estimate, p)
        error = math.sqrt(moment(4) / estimate.n) / (moment(2) - 1)  # of a variance, at most
        assert p * (1 - p) / (estimate.n * estimate.se**2) == pytest.approx(gain, rel=4 * error)


def test_the_rare_disease():
    k = np.arange(500, 10_001)
    log_p = log_binomial_tail(10_000, 0.01, 500)
    assert math.exp(log_p) == pytest.approx(1.071212e-181, rel=1e-6, abs=0)

    def log_moment(q, power):
        g = ck.tilt(TOWN, special.logit(q) - special.logit(0.01))
        return special.logsumexp(power * (TOWN.logpmf(k) - g.logpmf(k) - log_p) + g.logpmf(k))

    assert math.sqrt(math.expm1(log_moment(0.05, 2))) == pytest.approx(6.007, abs=5e-4)
    assert log_moment(0.9, 2) / 2 / math.log(10) == pytest.approx(4331, abs=1)
    estimate = ck.tail_probability(TOWN, 500, 1e6, rng=2)
    testing.assert_estimates(estimate, 1.071212e-181)
    error = math.exp(log_moment(0.05, 4) / 2) / 1000 / 6.007**2 / 2
    assert relative_sd(estimate) == pytest.approx(6.007, rel=4 * error + 4 * 0.006)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "a", "terms", "log_truth"),
    [
        (stats.norm(), 40, 1, -804.608442),
        (TOWN, 1000, 1, -1449.018496),
        (stats.binom(1000, 0.4), 1_240_000, 3000, log_binomial_tail(3_000_000, 0.4, 1_240_000)),
        (stats.bernoulli(0.01), 1000, 10_000, -1449.018496),
        (ck.Discrete([0, 1], [99, 1]), 1000, 10_000, -1449.018496),
        (ck.Density(logpdf=lambda x: -(x**2) / 2), 40, 1, -804.608442),
        (stats.norm(1e9, 1e-2), 1e9 + 0.5, 1, stats.norm.logsf(50)),
        (stats.Normal(mu=1, sigma=2), 1e12 + 8e7, 1e12, -804.608442),
        (stats.expon(3, 2), 2003, 1, -1000),
        (stats.laplace(), 900, 1, -900 - math.log(2)),
        (stats.weibull_min(2), 30, 1, -900),
        (stats.geom(0.5), 1201, 1, 1200 * math.log(0.5)),
    ],
)
def test_below_the_smallest_float(dist, a, terms, log_truth):
    estimate = ck.tail_probability(dist, a, 100_000, terms=terms, rng=3)
    testing.assert_estimates(estimate, log_truth=log_truth)
    assert estimate.value == 0 and estimate.relative_error < 0.15
    assert f"e{math.floor(estimate.log_value / math.log(10))} ± " in str(estimate)


SOUND = [
    (stats.norm(), 5, 1, stats.norm.sf(5)),
    (TOWN, 500, 1, 1.071212e-181),
    (stats.gamma(2.5, -1, 3), 290, 10, stats.gamma.sf(100, 25)),
    (stats.poisson(0.3, 2), 54.5, 20, stats.poisson.sf(14, 6)),
    (DIE, 500, 100, dice_tail(100, 500)),
    (stats.uniform(), 5.5, 6, uniform_sum_tail(6, 5.5)),
    (stats.nbinom(2, 0.5), 60, 3, stats.nbinom.sf(59, 6, 0.5)),
    (stats.norm(), 0, 1, 0.5),
    (stats.norm(), -5, 1, stats.norm.cdf(5)),
    (stats.poisson(20), 8, 1, stats.poisson.sf(7, 20)),
    (stats.lognorm(1), 0.1, 1, stats.lognorm.sf(0.1, 1)),
]


@pytest.mark.slow
@pytest.mark.parametrize(("dist", "a", "terms", "truth"), SOUND)
def test_intervals_cover_and_none_warns(repeats, dist, a, terms, truth):
    estimates = repeats(400, dist, a, 3000, terms=terms)
    testing.assert_covers(estimates, truth)
    errors = np.array([estimate.value / truth - 1 for estimate in estimates])
    assert abs(errors.mean()) < 4 * errors.std() / 20


@pytest.mark.slow
def test_coverage_below_the_smallest_float(repeats):
    estimates = repeats(400, stats.norm(), 40, 10_000)
    ratios = [(math.exp(e.log_value + 804.608442), e.relative_error) for e in estimates]
    testing.assert_covers([ck.Estimate(r, r * error, 10_000) for r, error in ratios], 1)


@pytest.mark.slow
def test_the_checks_catch_a_strict_inequality(repeats):
    with pytest.raises(AssertionError):
        testing.assert_covers(repeats(50, TOWN, 501, 3000), 1.071212e-181)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "a", "t", "advice"),
    [
        (TOWN, 500, special.logit(0.9) - special.logit(0.01), "too strong"),
        (TOWN, 500, special.logit(0.06) - special.logit(0.01), "too strong"),
        (TOWN, 500, 1, "No hits.*too weak"),
        (stats.norm(), 5, 9, "too strong"),
        (stats.norm(), 5, 1.5, "too weak"),
        (stats.norm(), 6, 0, "No hits"),
        (stats.norm(), 5, -5, "No hits"),
        (stats.norm(), -5, 1e-6, "much the same score"),
        (stats.expon(), 0.1, -1.5, "variance is infinite"),
        (ck.Density(pdf=lambda x: np.exp(-(x**2) / 2)), 45, None, "logpdf="),
        (stats.expon(), 1e6, None, "many more draws"),
        # The rule reaches a mean of 1 through the value 1000, and skips the value that matters.
        (ck.Discrete([0, 1, 1000], [1, 1e-6, 1e-12]), 1, None, "many more draws"),
    ],
)
def test_every_bad_run_warns(repeats, dist, a, t, advice):
    with pytest.warns(ck.ReliabilityWarning):
        estimates = repeats(30, dist, a, 10_000, t=t)
    for estimate in estimates:
        assert re.search(advice, " ".join(estimate.warnings))
        assert estimate.se > 0 or estimate.relative_error > 0


@pytest.mark.parametrize(
    ("dist", "a", "terms", "log_truth"),
    [
        (stats.uniform(), 3, 3, -np.inf),
        (stats.binom(10, 0.3), 10.5, 1, -np.inf),
        (stats.norm(), np.inf, 1, -np.inf),
        (stats.poisson(2), np.inf, 1, -np.inf),
        (stats.poisson(2), -np.inf, 1, 0),
        (stats.expon(2), 6, 3, 0),
        (stats.poisson(2), 0, 5, 0),
        (stats.poisson(0), 0, 5, 0),
        (stats.poisson(0), 0.5, 5, -np.inf),
        (stats.poisson(20), 1e-9, 1, math.log1p(-math.exp(-20))),
        (stats.binom(10, 0.3, 1), 21.001, 2, 20 * math.log(0.3)),
        (stats.randint(1, 7), 6000, 1000, -1000 * math.log(6)),
        (ck.Discrete([0.1, 0.7], [1, 1]), 2.1, 3, -3 * math.log(2)),
        (ck.Discrete([0, 1, math.pi], [1, 1, 2]), 6, 2, -2 * math.log(2)),
    ],
)
def test_the_ends_of_the_support_are_exact(dist, a, terms, log_truth):
    estimate = ck.tail_probability(dist, a, 1000, terms=terms, rng=0)
    assert estimate.log_value == pytest.approx(log_truth, rel=1e-12, abs=0)
    assert (estimate.se, estimate.n, estimate.warnings) == (0, 0, ())


@pytest.mark.parametrize("values", [["0.1", "0.3", "0.7"], ["0.1", "0.7", "1.23456789"]])
@pytest.mark.parametrize("a", ["0.9", "1.5", "1.6", "2.1"])
def test_a_sum_that_equals_the_threshold_counts(values, a):
    sums = [sum(map(Fraction, three)) for three in itertools.product(values, repeat=3)]
    truth = np.mean([total >= Fraction(a) for total in sums])
    dist = ck.Discrete([float(value) for value in values], [1, 1, 1])
    testing.assert_estimates(ck.tail_probability(dist, float(a), 20_000, terms=3, rng=4), truth)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "a", "options"),
    [
        (stats.cauchy(), -3, {}),
        (stats.cauchy(), 10, {"t": 0}),
        (stats.pareto(0.5), 1.01, {}),
        (stats.levy_l(), -0.02, {}),
        (stats.norm(3, 2), 13, {"t": 2}),
        (stats.norm(), -1, {"t": -0.3}),
        (stats.norm(), -1000, {}),
        (stats.beta(2, 3), 1 - 1e-6, {}),
        (ck.truncate(stats.t(3), -5, 50), 49, {}),
    ],
)
def test_awkward_thresholds_and_tails(dist, a, options):
    testing.assert_estimates(ck.tail_probability(dist, a, 20_000, rng=5, **options), dist.sf(a))


@pytest.mark.parametrize(
    ("dist", "a", "options", "advice"),
    [
        (stats.cauchy(), 100, {}, "heavier.*t=0"),
        (stats.lognorm(1), 100, {"terms": 5}, "heavier"),
        (stats.pareto(0.5), 1e6, {}, "heavier"),
        (stats.expon(), 10, {"t": 1}, "below 1"),
        (stats.norm(), np.nan, {}, "a must be a single number"),
        (stats.norm(), 3, {"terms": 0}, "terms must be at least 1"),
        (stats.norm(), 3, {"terms": 2.5}, "whole number"),
        (stats.poisson(1e15), 2e15, {}, "too large"),
    ],
)
def test_refusals(dist, a, options, advice):
    with pytest.raises(ValueError, match=advice):
        ck.tail_probability(dist, a, 1000, **options)


def peak_memory(dist, a, n, terms):
    tracemalloc.start()
    try:
        ck.tail_probability(dist, a, n, terms=terms, rng=6)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_memory_grows_with_neither_draws_nor_terms():
    assert peak_memory(stats.norm(), 5, 5e6, 1) < 1.1 * peak_memory(stats.norm(), 5, 1e5, 1)
    wide = ck.Discrete(range(100_000), np.ones(100_000))
    few, many = (peak_memory(wide, 5e4 * m + 1e4 * m**0.5, 100, m) for m in (1000, 30_000))
    assert many < 1.1 * few


def test_an_interrupt_returns_the_estimate_so_far(monkeypatch):
    draw, calls = families.Normal.draw_sums, itertools.count()

    def interrupted(*args):
        if next(calls) == 3:
            raise KeyboardInterrupt
        return draw(*args)

    monkeypatch.setattr(families.Normal, "draw_sums", interrupted)
    with pytest.warns(ck.ReliabilityWarning, match="Interrupted"):
        estimate = ck.tail_probability(stats.norm(), 5, 1e9, rng=7)
    assert estimate.n < 1e6
    testing.assert_estimates(estimate, stats.norm.sf(5))


def test_a_seed_fixes_the_result():
    first, again, other = (ck.tail_probability(DIE, 50, 1000, terms=10, rng=s) for s in (0, 0, 1))
    assert first.value == again.value != other.value
