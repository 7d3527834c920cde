"""What the lecture says that its explorer shows."""

import math

from scipy import stats

import coursekit as ck


def study(source, truth, m=10, level=0.95, *, n):
    c = stats.t.ppf((1 + level) / 2, m - 1)

    def trial(size, rng):
        x = source.rvs(size=(size, m), random_state=rng)
        half = c * x.std(axis=1, ddof=1) / math.sqrt(m)
        return abs(x.mean(axis=1) - truth) <= half

    return ck.simulate(trial, n, rng=0)


def test_skew_is_slow_to_fade():
    assert 0.925 < study(stats.expon(), 1, m=30, n=200_000).value < 0.935
    assert study(stats.lognorm(1.5), math.exp(1.125), m=100, n=20_000).ci(0.9999)[1] < 0.9


def test_at_a_low_level_the_cauchy_is_covered_too_seldom():
    assert study(stats.cauchy(), 0, level=0.5, n=20_000).ci(0.9999)[1] < 0.5
