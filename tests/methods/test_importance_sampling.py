import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import coursekit as ck
from coursekit.testing import assert_covers, assert_estimates

normal, plane = stats.norm(), stats.multivariate_normal
bell = ck.Density(logpdf=lambda x: -(x**2) / 2 - 1500)
ball = ck.Density(logpdf=lambda x: -(x**2).sum(axis=1) / 2)
two_peaks = ck.Density(pdf=lambda x: np.exp(-(x**2) / 2) + np.exp(-((x - 20) ** 2) / 2))
disease = (lambda k: k >= 500, stats.binom(10_000, 0.01))


def itself(x):
    return x


def first_squared(x):
    return x[:, 0] ** 2


def beyond(a):
    return lambda x: x > a


SOUND = {
    "rare": (beyond(4), normal, stats.norm(4), 3.167124e-5),
    "only on the event": (beyond(4), normal, stats.expon(4, 1 / 3), 3.167124e-5),
    "either sign": (itself, stats.norm(-1, 2), stats.t(4, 0, 3), -1),
    "self-normalised": (np.square, bell, stats.t(4, 1, 2), 1),
    "self-normalised probability": (beyond(1), bell, stats.cauchy(), normal.sf(1)),
}
ALSO_SOUND = {
    "very rare": (*disease, stats.binom(10_000, 0.05), 1.071212e-181),
    "discrete": (itself, stats.poisson(3), stats.geom(0.2, -1), 3),
    "labels": (
        lambda x: x == "a",
        ck.Discrete(["a", "b"], [1, 99]),
        ck.Discrete(["a", "b"], [1, 1]),
        0.01,
    ),
    "poles": (itself, stats.gamma(0.5), stats.gamma(0.4), 0.5),
    "h fails off the target": (np.sqrt, stats.expon(), stats.cauchy(), 0.886227),
    "nothing left out that matters": (np.square, normal, stats.uniform(-10, 20), 1),
    "normal fit to a near-normal": (itself, stats.gamma(200), stats.norm(199, 14.1), 200),
    "exp(Z)": (np.exp, bell, normal, math.exp(0.5)),
    "far from 0": (itself, stats.norm(1e6, 0.01), stats.t(5, 1e6, 0.01), 1e6),
    "periodic formula": (np.square, stats.vonmises(50), stats.t(5, 0, 0.2), 0.0202045),
    "a far tail": (beyond(20), normal, stats.norm(20), normal.sf(20)),
    "both ways": (
        lambda x: x.max(axis=1) > 4.5,
        plane([0, 0]),
        plane([0, 0], 9),
        2 * normal.sf(4.5),
    ),
    "vectors": (first_squared, ball, stats.multivariate_t([0, 0], df=5), 1),
    "rare vectors": (lambda x: x.sum(axis=1) > 6, plane([0, 0]), plane([3, 3]), normal.sf(18**0.5)),
}
UNSOUND = {
    "rate 10": (itself, stats.expon(), stats.expon(scale=0.1)),
    "rate 3": (itself, stats.expon(), stats.expon(scale=1 / 3)),
    "narrow": (np.square, normal, stats.norm(0, 0.5)),
    "narrow, self-normalised": (np.square, bell, stats.norm(0, 0.5)),
    "light tails": (np.square, stats.t(3), normal),
    "collapsed": (*disease, stats.binom(10_000, 0.9)),
    "far off": (itself, bell, stats.norm(4)),
    "a peak unseen": (itself, two_peaks, stats.norm(0, 1.5)),
    "no hits": (beyond(6), normal, stats.norm(-1)),
    "one of two far tails": (lambda x: abs(x) > 20, normal, stats.norm(20)),
    "one of two ways": (lambda x: x.max(axis=1) > 4.5, plane([0, 0]), plane([4.5, 0])),
    "narrow vectors": (first_squared, ball, plane([0, 0], 0.25)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_coverage_with_no_false_alarm(name):
    *problem, truth = SOUND[name]
    assert_estimates(ck.importance(*problem, 2e5, rng=0), truth)
    assert_covers([ck.importance(*problem, 2000, rng=i) for i in range(300)], truth)


@pytest.mark.slow
@pytest.mark.parametrize("name", ALSO_SOUND)
def test_awkward_but_sound(name):
    *problem, truth = ALSO_SOUND[name]
    for seed in range(10):
        assert_estimates(ck.importance(*problem, 5000, rng=seed), truth)


@pytest.mark.slow
@pytest.mark.parametrize("name", UNSOUND)
def test_unsound_runs_are_doubted(name):
    for seed in range(25):
        with pytest.warns(ck.ReliabilityWarning):
            assert "Unreliable" in repr(ck.importance(*UNSOUND[name], 2000, rng=seed))


def test_the_variance_for_three_sigma():
    estimate = ck.importance(beyond(3), normal, stats.norm(4), 1e6, rng=0)
    assert_estimates(estimate, 0.00134990)
    # The squared terms have a relative standard deviation of 3.7 a draw.
    assert estimate.n * estimate.se**2 == pytest.approx(9.55033e-6, rel=4 * 3.7e-3)


@pytest.mark.slow
def test_memory_is_flat():
    peaks = []
    for n in (4e5, 4e6):
        tracemalloc.start()
        ck.importance(np.square, bell, stats.norm(0, 2), n, rng=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_below_the_smallest_float():
    estimate = ck.importance(beyond(40), normal, stats.norm(40), 1e5, rng=0)
    assert_estimates(estimate, log_truth=-804.608442)
    assert "e-350 ± " in repr(estimate)


@pytest.mark.parametrize(
    ("h", "target", "proposal", "truth"),
    [
        (itself, stats.expon(), stats.gamma(2), 1),
        (beyond(4), normal, ck.truncate(normal, lower=4), normal.sf(4)),
        (lambda x: 3, bell, stats.cauchy(), 3),
    ],
)
def test_zero_variance(h, target, proposal, truth):
    estimate = ck.importance(h, target, proposal, 1000, rng=0)
    assert estimate.value == pytest.approx(truth, rel=1e-12) and estimate.relative_error < 1e-13


@pytest.mark.parametrize(
    ("h", "target", "proposal"),
    [
        (np.square, normal, stats.expon()),
        (beyond(3), normal, stats.uniform(3, 1)),
        (beyond(4), bell, stats.expon(4)),
        (itself, stats.poisson(3), stats.binom(6, 0.5)),
        (itself, ck.Discrete([1, 2, 3], [1, 1, 1]), ck.Discrete([1, 2], [1, 1])),
        (first_squared, stats.multinomial(3, [0.5, 0.5]), stats.multivariate_hypergeom([2, 2], 3)),
    ],
)
def test_a_proposal_that_misses_the_support(h, target, proposal):
    with pytest.warns(ck.ReliabilityWarning) as caught:
        ck.importance(h, target, proposal, 1000, rng=0)
    assert "never lands" in str(caught[0].message)


def test_all_hits_is_not_a_perfect_proposal():
    with pytest.warns(ck.ReliabilityWarning, match="say nothing about the error"):
        assert ck.importance(lambda z: z < 6, normal, normal, 1000, rng=0).se == math.inf


def test_a_false_claim_to_be_normalised():
    target = ck.Density(pdf=lambda x: np.exp(-(x**2) / 2), normalized=True)
    with pytest.warns(ck.ReliabilityWarning, match="area seems to be far from 1"):
        ck.importance(np.square, target, stats.t(5), 1000, rng=0)


def test_the_area_under_an_unnormalised_curve():
    area = ck.importance(lambda x: 1, bell, stats.t(5), 1e4, self_normalize=False, rng=0)
    assert_estimates(area, log_truth=math.log(2 * math.pi) / 2 - 1500)


@pytest.mark.slow
def test_self_normalising_follows_the_formula_across_blocks():
    sample = ck.weighted_sample(bell, stats.t(3, 1), 1e5, rng=0)
    x = sample.samples
    w = normal.pdf(x) / stats.t(3, 1).pdf(x)
    w /= w.sum()
    value = w @ x**2
    se = np.sqrt(w**2 @ (x**2 - value) ** 2)
    assert sample.weights == pytest.approx(w) and sample.ess == pytest.approx(1 / (w @ w))
    for estimate, offset in [
        (sample.estimate(np.square), 0),
        (sample.reweight(normal).estimate(np.square, self_normalize=True), 0),
        (sample.estimate(lambda x: 1e9 + x**2), 1e9),
    ]:
        assert (estimate.value - offset, estimate.se) == pytest.approx((value, se), rel=1e-4)


def test_a_perfect_proposal():
    for target in (normal, bell):
        sample = ck.weighted_sample(target, normal, 5000, rng=0)
        assert sample.ess == pytest.approx(5000) and sample.pareto_k == -np.inf
        assert "5,000" in sample._repr_html_() and "Unreliable" not in repr(sample)


def test_bounded_weights_show_no_heavy_tail_however_the_smallest_straggle():
    for seed in range(5):
        sample = ck.weighted_sample(ck.truncate(normal, 3), stats.expon(3, 0.28), 4000, rng=seed)
        assert sample.pareto_k < 0


def test_uneven_weights_are_judged_by_their_use():
    sample = ck.weighted_sample(normal, stats.norm(4), 1e4, rng=0)
    assert sample.ess < 100
    assert_estimates(sample.estimate(beyond(4)), 3.167124e-5)
    with pytest.warns(ck.ReliabilityWarning):
        sample.estimate(itself)
    with pytest.warns(ck.ReliabilityWarning):
        assert "Unreliable" in repr(sample.reweight(bell))


@pytest.mark.slow
def test_reweighting_covers():
    proposal, target = stats.gamma(4), ck.Density(pdf=stats.gamma(5).pdf, support=(0, np.inf))
    samples = [ck.weighted_sample(proposal, proposal, 1000, rng=i) for i in range(200)]
    assert_covers([sample.reweight(target).estimate(beyond(5)) for sample in samples], 0.440493)


def test_reweighting_cannot_reach_beyond_the_draws():
    sample = ck.weighted_sample(stats.expon(), stats.expon(), 1000, rng=0)
    with pytest.warns(ck.ReliabilityWarning, match="never lands near x=-"):
        sample.reweight(bell)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: ck.importance(itself, normal.pdf, normal, 100), r"ck\.Density"),
        (lambda: ck.importance(itself, stats.poisson(3), normal, 100), "discrete"),
        (lambda: ck.importance(itself, plane([0, 0]), normal, 100), "dimensions"),
        (lambda: ck.importance(itself, normal, normal, 100, self_normalize="no"), "True, False"),
        (lambda: ck.importance(itself, ck.Density(logpdf=np.log), normal, 100), "NaN at x=-"),
        (lambda: ck.importance(itself, stats.gamma(1e-4), stats.gamma(1e-4), 100), "pole"),
        (
            lambda: ck.importance(itself, stats.expon(50), normal, 100, self_normalize=True),
            "weight 0",
        ),
        (lambda: ck.weighted_sample(stats.expon(50), normal, 100), "weight 0"),
        (lambda: ck.weighted_sample(normal, normal, 1e13), "GB"),
    ],
)
def test_bad_input(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()
