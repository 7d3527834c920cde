import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import coursekit as ck
from coursekit import testing

TABLE = ck.Discrete([1, 2, 3, 4], [0.15, 0.55, 0.2, 0.1])
TILTED = stats.multivariate_normal([5, -3], [[1, 0.8], [0.8, 1]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "proposal"),
    [
        (stats.halfnorm(), stats.expon()),
        (stats.truncnorm(2.5, np.inf), stats.expon(2.5, 0.4)),
        (stats.t(2), stats.cauchy()),
        (stats.gamma(0.01), stats.gamma(0.01, scale=2)),
        (TABLE, stats.randint(1, 5)),
        (stats.poisson(4), stats.geom(0.2, loc=-1)),
        (TILTED, stats.multivariate_t([5, -3], df=4)),
    ],
)
def test_draws_follow_the_target_at_the_rate_one_over_m(target, proposal):
    run = ck.accept_reject(target, proposal, 5e4, rng=0)
    testing.assert_follows(run.samples, target, in_random_order=True)
    testing.assert_proportion(50_000, run.n_proposed, 1 / run.bound)
    assert run.acceptance_rate == 50_000 / run.n_proposed


@pytest.mark.slow
@settings(max_examples=15)
@given(place=st.floats(-1e6, 1e6), log_sd=st.floats(-3, 5), shift=st.floats(-5000, 5000))
def test_an_unnormalised_target_anywhere(place, log_sd, shift):
    sd = 10**log_sd
    target = ck.Density(logpdf=lambda x: shift - ((x - place) / sd) ** 2 / 2)
    run = ck.accept_reject(target, stats.cauchy(place, sd), 5000, rng=1)
    testing.assert_follows(run.samples, stats.norm(place, sd))
    assert run.log_bound == pytest.approx(shift + math.log(2 * math.pi * sd) - 0.5, abs=1e-5)


def test_a_multivariate_density():
    target = ck.Density(logpdf=lambda x: -(x[:, 0] ** 2) / 2 - (x[:, 1] - x[:, 0]) ** 2 / 2)
    run = ck.accept_reject(target, stats.multivariate_normal([0, 0], 4), 20_000, rng=2)
    testing.assert_follows(run.samples, stats.multivariate_normal([0, 0], [[1, 1], [1, 2]]))


@pytest.mark.slow
def test_the_wait_for_one_draw_is_geometric():
    rng = np.random.default_rng(3)
    runs = [
        ck.sample_where(lambda size, rng: rng.random(size), lambda u: u < 0.2, 1, rng=rng)
        for _ in range(1000)
    ]
    testing.assert_follows([run.n_proposed for run in runs], stats.geom(0.2))


def test_a_generous_bound_is_used_as_given():
    run = ck.accept_reject(stats.beta(2, 1), stats.uniform(), 20_000, bound=5, rng=4)
    assert run.bound == pytest.approx(5)
    testing.assert_proportion(20_000, run.n_proposed, 0.2)
    testing.assert_follows(run.samples, stats.beta(2, 1))


def test_a_bound_typed_to_seven_digits_is_accepted():
    run = ck.accept_reject(stats.halfnorm(), stats.expon(), 1e5, bound=1.315489, rng=5)
    assert "M = 1.315489" in repr(run)


def test_a_low_bound_is_refused_even_if_no_proposal_would_show_it():
    with pytest.raises(ck.EnvelopeError, match="bound=1.999 is too small: f/g reaches 2 at x=1"):
        ck.accept_reject(stats.beta(2, 1), stats.uniform(), 1, bound=1.999, rng=6)


SPIKE = (0.612345, 0.612365)
SPIKED = ck.Density(pdf=lambda x: 1 + 49.0 * ((x > SPIKE[0]) & (x < SPIKE[1])), support=(0, 1))


@pytest.mark.slow
def test_a_peak_that_the_search_missed_restarts_the_run():
    assert ck.envelope_constant(SPIKED, stats.uniform()) == 1  # or this would test nothing
    run = ck.accept_reject(SPIKED, stats.uniform(), 200_000, rng=7)
    assert run.bound == pytest.approx(50)
    inside = np.sum((run.samples > SPIKE[0]) & (run.samples < SPIKE[1]))
    testing.assert_proportion(inside, 200_000, 50 * 2e-5 / (1 + 49 * 2e-5))


def test_a_ratio_that_keeps_rising_ends_the_restarts():
    calls = itertools.count()
    rising = ck.Density(logpdf=lambda x: 0 * x + next(calls), support=(0, 1))
    with pytest.raises(ck.EnvelopeError, match="keeps reaching new heights"):
        ck.accept_reject(rising, stats.uniform(), 10, rng=7)


def test_a_peak_above_a_given_bound_is_an_error():
    with pytest.raises(ck.EnvelopeError, match="reaches 50 at x=0.6123"):
        ck.accept_reject(SPIKED, stats.uniform(), 200_000, bound=2, rng=7)


def test_hopeless_acceptance_is_refused_with_its_cost():
    with pytest.raises(ValueError, match=r"about 1e\+12 proposals, so 100 would take about 1e\+14"):
        ck.accept_reject(stats.norm(0, 1e-12), stats.norm(), 100, rng=8)
    narrow = ck.Density(logpdf=lambda x: -((x / 1e-12) ** 2))
    with pytest.raises(ValueError, match="would take over"):
        ck.accept_reject(narrow, stats.norm(), 1e5, rng=8)


def test_a_condition_that_is_never_met():
    with pytest.raises(ValueError, match="None of the first .* or for ever"):
        ck.sample_where(lambda size, rng: rng.random(size), lambda u: u > 1, 1, rng=9)


@pytest.mark.parametrize("condition", [lambda x: x[:, 0] < x[:, 1], lambda x: x[0] < x[1]])
def test_sample_where_keeps_whole_rows(condition):
    run = ck.sample_where(lambda size, rng: rng.random((size, 2)), condition, 10_000, rng=10)
    testing.assert_follows(run.samples[:, 0], stats.beta(1, 2))
    testing.assert_follows(run.samples[:, 1], stats.beta(2, 1))
    testing.assert_proportion(10_000, run.n_proposed, 0.5)


def test_an_interrupt_hands_back_the_draws_so_far():
    sizes = []

    def draw(size, rng):
        if len(sizes) == 2:
            raise KeyboardInterrupt
        sizes.append(size)
        return rng.random(size)

    with pytest.warns(ck.ReliabilityWarning, match="Interrupted"):
        run = ck.sample_where(draw, lambda u: u < 0.5, 1e6, rng=11)
    assert run.cut_short and "cut short" in repr(run) and run.n_proposed == sum(sizes)
    testing.assert_follows(run.samples, stats.uniform(0, 0.5))


def test_one_seed_gives_one_sample():
    first, again, other = (
        ck.accept_reject(TABLE, stats.randint(1, 5), 100, rng=seed).samples for seed in (0, 0, 1)
    )
    assert (first == again).all() and (first != other).any()


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: ck.accept_reject(stats.norm(), stats.cauchy(), 10, bound=-1), "positive"),
        (lambda: ck.accept_reject(stats.norm(), stats.cauchy(), 10, bound=np.nan), "positive"),
        (lambda: ck.accept_reject(stats.norm(), stats.cauchy(), 0), "at least 1"),
        (lambda: ck.accept_reject(stats.norm(), stats.cauchy(), 1e13), "GB"),
        (lambda: ck.accept_reject(stats.cauchy(), stats.norm(), 9, bound=99), "without limit"),
        (lambda: ck.accept_reject(ck.Density(pdf=np.sqrt), stats.uniform(-1, 2), 9), "never lands"),
        (
            lambda: ck.accept_reject(
                ck.Density(pdf=np.sqrt, support=(-1, 1)), stats.uniform(-1, 2), 9, rng=0
            ),
            "NaN at x=-",
        ),
        (lambda: ck.sample_where(lambda size, rng: np.ones((2, size)), np.isfinite, 9), "a row"),
        (lambda: ck.sample_where(lambda size, rng: rng.random(size), np.exp, 9), "True or False"),
        (lambda: ck.sample_where(stats.norm(), np.isfinite, 9), "must be a function"),
    ],
)
def test_bad_input(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()


def test_what_the_stray_constant_does_to_the_tail():
    a, too_high = 2.5, math.sqrt(2 * math.pi)

    def faulty(y):
        return np.exp(-a * (y - a)) * np.minimum(1, too_high * np.exp(-((y - a) ** 2) / 2))

    y = np.linspace(a, a + 10, 200_001)
    assert np.trapezoid(y * faulty(y), y) / np.trapezoid(faulty(y), y) == pytest.approx(2.878496)
    with pytest.raises(ck.EnvelopeError, match="too small"):
        tail = stats.truncnorm(a, np.inf)
        ck.accept_reject(tail, stats.expon(a, 1 / a), 10, bound=1.129098 / too_high)
