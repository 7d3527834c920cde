import math
import warnings

import numpy as np
import pytest
from scipy import stats

import coursekit as ck
from coursekit import testing
from coursekit.distributions.multivariate import Normals

tail = stats.norm.sf
COV = np.array([[4, 1.5, -1], [1.5, 1, 0], [-1, 0, 9]])
CORRELATED = stats.multivariate_normal([10, -3, 100], COV)


def normals(d):
    return stats.multivariate_normal(np.zeros(d))


def total(x):
    return x.sum(axis=1)


def repeats(count, *problem):
    with warnings.catch_warnings(action="ignore", category=ck.ReliabilityWarning):
        return [ck.cross_entropy(*problem, rng=seed) for seed in range(count)]


def warned(estimates):
    return sum(bool(estimate.warnings) for estimate in estimates)


SOUND = {
    "one input": (lambda x: x, stats.expon(scale=3), 90, math.exp(-30)),
    "lower tail": (lambda x: -x, stats.gamma(3), -0.01, stats.gamma(3).cdf(0.01)),
    "heavy tail": (lambda x: x, stats.cauchy(), 1e9, stats.cauchy.sf(1e9)),
    "counts that tie": (total, [stats.binom(1, 0.1)] * 8, 8, 1e-8),
    "unlike counts": (total, [stats.poisson(1), stats.poisson(3)], 20, stats.poisson(4).sf(19)),
    "written for a point": (
        lambda x: x[0] - x[1],
        [stats.norm(1, 3), stats.Normal(sigma=4)],
        26,
        tail(5),
    ),
    "singular": (
        total,
        stats.multivariate_normal([0, 0], np.ones((2, 2)), allow_singular=True),
        10,
        tail(5),
    ),
    "fifty inputs": (total, normals(50), 5 * 50**0.5, tail(5)),
    "a corner": (lambda x: x.min(axis=1), normals(4), 2, tail(2) ** 4),
    "a slit": (lambda x: -abs(x[:, 0] - 3), normals(2), -1e-3, tail(2.999) - tail(3.001)),
    "very rare": (total, normals(4), 50, tail(25)),
    "not rare": (total, normals(2), 0, 0.5),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_known_probabilities(name):
    *problem, exact = SOUND[name]
    estimate = ck.cross_entropy(*problem, 20_000, rng=1)
    testing.assert_estimates(estimate, exact)
    assert isinstance(estimate, ck.Estimate) and estimate.relative_error < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "exact", "count", "most_warned"),
    [
        ((total, CORRELATED, 107 + 5 * COV.sum() ** 0.5, 3000), tail(5), 300, 3),
        ((total, [stats.expon()] * 3, 20, 10_000), stats.gamma(3).sf(20), 150, 7),
    ],
)
def test_coverage_and_false_alarms(problem, exact, count, most_warned):
    estimates = repeats(count, *problem)
    testing.assert_covers(estimates, exact)
    assert warned(estimates) <= most_warned
    values = np.array([estimate.value for estimate in estimates])
    testing.assert_estimates(ck.Estimate(values.mean(), stats.sem(values), count), exact)
    with pytest.raises(AssertionError):
        testing.assert_covers([ck.Estimate(e.value, e.se / 2, e.n) for e in estimates], exact)


@pytest.mark.slow
def test_two_routes_that_the_stages_can_see_are_both_covered():
    estimates = repeats(200, lambda x: x.max(axis=1), normals(2), 5, 10_000)
    testing.assert_covers(estimates, 2 * tail(5) - tail(5) ** 2)
    assert warned(estimates) <= 10


@pytest.mark.slow
@pytest.mark.parametrize(("d", "count"), [(2, 60), (20, 10)])
def test_a_route_that_the_stages_lose_is_reported(d, count):
    estimates = repeats(
        count, lambda x: np.maximum(x[:, 0], 10 * x[:, 1] - 45), normals(d), 5, 5000
    )
    assert np.median([estimate.value for estimate in estimates]) < 0.6 * 2 * tail(5)
    assert all("another route" in repr(estimate) for estimate in estimates)


def test_the_lost_route_is_named_in_the_inputs_units():
    inputs = [stats.norm(), stats.norm(1000, 100)]
    with pytest.warns(ck.ReliabilityWarning, match=r"another route, near x=\(.*, 1[56]00\)"):
        ck.cross_entropy(lambda x: np.maximum(x[:, 0], x[:, 1] - 1495), inputs, 5, 5000, rng=0)


def test_a_fit_that_never_settles_is_reported():
    estimates = repeats(1, lambda x: x.min(axis=1), normals(20), 0.5, 2000)
    assert all("never settled" in repr(e) for e in estimates)


@pytest.mark.slow
def test_a_negligible_route_raises_no_alarm():
    estimates = repeats(40, lambda x: np.maximum(x[:, 0], 10 * x[:, 1] - 65), normals(2), 5, 5000)
    assert warned(estimates) == 0


def test_a_narrow_fit_leaves_the_weights_bounded_on_the_event():
    g = ck.cross_entropy(lambda x: x, stats.norm(), 4, 2000, rng=0).proposal
    assert g.sds.min() == pytest.approx(stats.truncnorm(4, np.inf).std(), rel=0.15)
    z = np.linspace(4, 30, 200)
    assert (np.diff(stats.norm.logpdf(z) - g.logpdf(z[:, None]))[10:] < 0).all()
    narrow = stats.norm(g.mean()[0], g.sds.min())
    assert (np.diff(stats.norm.logpdf(z) - narrow.logpdf(z))[10:] > 0).all()


def test_the_stages_climb_to_the_best_mean_and_stay_out_of_the_estimate():
    sizes = []

    def score(x):
        sizes.append(len(x))
        return x

    estimate = ck.cross_entropy(score, stats.norm(10, 2), 20, 777, pilot=5000, rng=0)
    thresholds = [stage.threshold for stage in estimate.stages]
    assert thresholds == sorted(thresholds) and thresholds[-1] == 20
    assert sizes[: len(thresholds) + 1] == [5000] * len(thresholds) + [777]
    assert estimate.n == 777 and estimate.n_scored == sum(sizes)
    best = stats.truncnorm(5, np.inf, 10, 2)
    assert estimate.stages[-1].centre == pytest.approx(best.mean(), abs=5 * best.std() / 1000**0.5)


def test_the_proposal_draws_from_its_own_density():
    axes = np.array([[0.6, -0.8], [0.8, 0.6]])
    g, exact = (
        Normals([1, 2], [0.5, 3], axes),
        stats.multivariate_normal([1, 2], axes * [0.25, 9] @ axes.T),
    )
    z = g.rvs(5000, rng=0)
    testing.assert_follows(z, exact)
    assert g.logpdf(z) == pytest.approx(exact.logpdf(z))


@pytest.mark.parametrize(
    ("score", "inputs", "level"),
    [
        (total, [stats.uniform()] * 2, 3),
        (total, [stats.binom(3, 0.5)] * 2, 7),
        (lambda x: -(x**2), stats.norm(), 1),
        (np.arctan, stats.norm(), 2),
        (lambda x: x > 7, stats.norm(), 1),
        (lambda x: x, stats.expon(), np.inf),
        (lambda x: np.full(len(x), -np.inf), stats.norm(), 0),
    ],
)
def test_an_unreachable_level_is_an_error(score, inputs, level):
    with pytest.raises(ValueError, match="did not reach"):
        ck.cross_entropy(score, inputs, level, 1000, rng=0)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"inputs": []}, "list of independent"),
        ({"inputs": stats.multivariate_t([0, 0])}, "list of independent"),
        ({"inputs": [stats.norm(), 3]}, r"inputs\[1\]"),
        ({"level": np.nan}, "level must be"),
        ({"pilot": 10}, "pilot must be at least"),
        ({"score": lambda x: np.log(x[:, 0])}, "score gave NaN"),
    ],
)
def test_bad_arguments(change, says):
    with pytest.raises(ValueError, match=says):
        ck.cross_entropy(**{"score": total, "inputs": normals(2), "level": 5, "n": 100} | change)
