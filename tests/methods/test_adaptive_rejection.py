import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import coursekit as ck
from coursekit import testing
from coursekit.numerics.concave_hull import Hull


def in_logs(logpdf, *support):
    return ck.Density(logpdf=logpdf, support=support or (-np.inf, np.inf))


SOUND = {
    "normal": (stats.norm(3, 2), None),
    "newer object": (stats.Normal(mu=-4, sigma=0.1), None),
    "skewed": (stats.gumbel_r(-50, 7), None),
    "zero at both edges": (stats.beta(2, 5, 10, 3), None),
    "kink": (stats.laplace(7, 0.01), None),
    "straight": (in_logs(lambda x: -3 * x, 2, np.inf), stats.expon(2, 1 / 3)),
    "straight, rising": (in_logs(lambda x: x, -np.inf, 0), stats.weibull_max(1)),
    "flat": (in_logs(lambda x: 0.0, -3, 8), stats.uniform(-3, 11)),
    "flat, limits unstated": (ck.Density(pdf=lambda x: (x > 1) & (x < 4)), stats.uniform(1, 3)),
    "flat with cliffs": (stats.gennorm(50), None),
    "mode at an edge": (in_logs(lambda x: -x * x / 2, 38, np.inf), stats.truncnorm(38, np.inf)),
    "log in the thousands": (in_logs(lambda x: 5000 - x * x / 2), stats.norm()),
    "log in minus thousands": (in_logs(lambda x: -9000 - x * x / 2), stats.norm()),
    "cancellation": (in_logs(lambda x: 1e7 * np.log(x) - x, 0, np.inf), stats.gamma(1e7 + 1)),
    "far and narrow": (in_logs(lambda x: -((x - 1e9) ** 2) * 5e3), stats.norm(1e9, 0.01)),
    "tiny": (in_logs(lambda x: -((x * 1e30) ** 2) / 2), stats.norm(0, 1e-30)),
    "vast": (in_logs(lambda x: -((x / 1e30 - 4) ** 2) / 2), stats.norm(4e30, 1e30)),
    "underflowing pdf": (ck.Density(pdf=lambda x: math.exp(-x * x / 2)), stats.norm()),
    "support unstated": (in_logs(lambda x: 2 * np.log(x) - x), stats.gamma(3)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_draws_follow_the_target(name):
    target, exact = SOUND[name]
    run = ck.adaptive_rejection(target, 20_000, rng=1)
    testing.assert_follows(run.samples, exact or target, in_random_order=True)
    assert len(run.samples) == 20_000 and run.acceptance_rate > 0.98


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(-1e6, 1e6), st.floats(-6, 12), st.floats(1, 8), st.floats(-1e5, 1e5))
def test_any_place_scale_and_height(loc, power, shape, height):
    scale = 10.0**power
    target = in_logs(lambda x: height - abs((x - loc) / scale) ** shape)
    draws = ck.adaptive_rejection(target, 2000, rng=2).samples
    testing.assert_follows((draws - loc) / scale, stats.gennorm(shape))


@pytest.mark.slow
def test_a_fresh_sampler_for_each_draw():
    rng, target = np.random.default_rng(3), in_logs(lambda x: -x * x / 2)
    draws = [ck.adaptive_rejection(target, 1, rng=rng).samples[0] for _ in range(600)]
    testing.assert_follows(draws, stats.norm(), in_random_order=True)


def test_a_loose_hull_is_wrong_without_the_rejection_step_and_right_with_it():
    nodes, rng = np.array([-2.0, -0.5, 0.2, 2.5]), np.random.default_rng(4)
    hull = Hull(nodes, -(nodes**2) / 2, -40, 40)
    y = hull.draw(50_000, rng)
    with pytest.raises(AssertionError):
        testing.assert_follows(y[:5000], stats.norm())
    keep = rng.random(len(y)) < np.exp(-(y**2) / 2 - hull.above(y))
    testing.assert_follows(y[keep], stats.norm())
    x = np.linspace(-40, 40, 400_001)
    area = integrate.trapezoid(np.exp(hull.above(x)), x)
    assert math.exp(hull.log_area) == pytest.approx(area, rel=1e-3)
    testing.assert_proportion(keep.sum(), len(y), math.sqrt(2 * math.pi) / area)


@pytest.mark.parametrize(
    "target",
    [
        in_logs(lambda x: np.logaddexp(-((x - 1.2) ** 2) / 2, -((x + 1.2) ** 2) / 2)),
        in_logs(lambda x: np.logaddexp(-(x**2) / 2, -((x - 1e4) ** 2) / 2 - 5)),
        ck.Density(pdf=lambda x: abs(x) > 1, support=(-2, 2)),
        stats.cauchy(1e6, 1e-3),
        stats.t(30),
        stats.lognorm(0.5),
        stats.gamma(0.9),
        stats.beta(0.5, 0.5),
    ],
)
def test_what_is_not_log_concave_is_refused_before_the_first_draw(target):
    with pytest.raises(ck.EnvelopeError, match="not log-concave"):
        ck.adaptive_rejection(target, 1, rng=0)


@pytest.mark.parametrize("height", [3, -3])
def test_a_flaw_that_only_the_proposals_meet_is_refused(height):
    target = in_logs(lambda x: -x * x / 2 + height * (abs(x - 0.7312) < 2e-4))
    assert len(ck.adaptive_rejection(target, 1, rng=0).samples) == 1
    with pytest.raises(ck.EnvelopeError, match="not log-concave"):
        ck.adaptive_rejection(target, 200_000, rng=0)


@pytest.mark.parametrize(
    ("target", "says"),
    [
        (in_logs(lambda x: 0 * x), "area seems to be infinite"),
        (in_logs(lambda x: -x), "area seems to be infinite"),
        (in_logs(lambda x: x * x), "area seems to be infinite"),
        (in_logs(lambda x: -np.logaddexp(0, x)), "area seems to be infinite"),
        (ck.Density(pdf=lambda x: 1 / x, support=(1, np.inf)), "area seems to be infinite"),
        (ck.Density(pdf=lambda x: np.exp(5000 - x * x)), "overflow"),
        (ck.Density(pdf=lambda x: np.exp(-5000 - x * x)), "logpdf="),
        (in_logs(lambda x: np.where(x < 1, -x * x, np.nan)), "NaN"),
        (stats.norm(1e9, 1e-8), "too narrow"),
        (stats.poisson(3), "continuous"),
        (stats.multivariate_normal([0, 0]), "one variable"),
        (lambda x: -x * x, "ck.Density"),
    ],
)
def test_impossible_requests_name_the_cause(target, says):
    with pytest.raises(ValueError, match=says):
        ck.adaptive_rejection(target, 10, rng=0)


def test_the_seed_fixes_the_draws():
    a, b, c = (ck.adaptive_rejection(stats.norm(), 1e2, rng=s).samples for s in (0, 0, 1))
    assert (a == b).all() and (a != c).all()
