import numpy as np
import pytest
from scipy import signal, stats

import coursekit as ck
from coursekit.teaching.checker.attempt import Attempt
from coursekit.teaching.checker.chains import settles_on, steps_follow


def attempt(level=None):
    result = Attempt(None, "f()", np.random.default_rng(0))
    if level:
        result.rejects = lambda p: p < level
    return result


def autoregression(phi, n, seed=1):
    """A stationary chain whose every draw is a standard normal."""
    noise = np.random.default_rng(seed).standard_normal(n)
    noise[1:] *= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], noise)


def step_law(x, phi):
    return stats.norm(phi * x[:-1], np.sqrt(1 - phi**2))


def test_steps_are_judged_however_slowly_the_chain_mixes():
    x = autoregression(0.9999, 2000)
    steps_follow(attempt(), x[1:], step_law(x, 0.9999))


def test_a_wrong_dependence_is_seen_although_every_draw_has_the_right_distribution():
    x = autoregression(0.2, 5000)
    mistakes = {"Not this.": step_law(x, 0.9), "This one.": step_law(x, 0.2)}
    with pytest.raises(AssertionError, match=r"in the wrong way\. This one\.$"):
        steps_follow(attempt(), x[1:], step_law(x, 0.4), mistakes)


@pytest.mark.parametrize(
    ("law", "says"),
    [
        (stats.norm(0.2), "too low"),
        (stats.norm(0, 0.8), "too widely"),
        (stats.norm(0, 1.2), "too narrowly"),
        (stats.norm(0, -1), "no next step"),
    ],
)
def test_a_wrong_step_is_described(law, says):
    with pytest.raises(AssertionError, match=says):
        steps_follow(attempt(), autoregression(0, 5000), law)


@pytest.mark.slow
def test_false_alarms_are_no_commoner_than_stated():
    alarms = np.zeros(2, dtype=int)
    for seed in range(100):
        x = autoregression(0.7, 5000, seed)
        cases = [(settles_on, x, stats.norm()), (steps_follow, x[1:300], step_law(x[:300], 0.7))]
        for i, (judge, *arguments) in enumerate(cases):
            try:
                judge(attempt(level=0.05), *arguments)
            except AssertionError:
                alarms[i] += 1
    assert alarms.max() <= stats.binom.isf(1e-4, 100, 0.05)


@pytest.mark.parametrize(("shift", "scale"), [(0.3, 1), (0, 1.3), (0, 0.75)])
def test_a_wrong_target_is_seen_and_named(shift, scale):
    x = shift + scale * autoregression(0.8, 20_000).reshape(4, -1)
    mistakes = {"Not this.": stats.norm(3), "This one.": stats.norm(shift, scale)}
    with pytest.raises(AssertionError, match=r"wrong distribution.*should\. This one\.$"):
        settles_on(attempt(), x, stats.norm(), mistakes)


@pytest.mark.parametrize(
    ("draws", "dist", "says"),
    [
        (np.ones(5000), stats.norm(), "never moves"),
        (autoregression(0.999, 20_000), stats.norm(), "too few to judge"),
        (autoregression(0.5, 5000), stats.expon(), "where the target is zero"),
    ],
)
def test_a_chain_that_cannot_be_judged_fails(draws, dist, says):
    with pytest.raises(AssertionError, match=says):
        settles_on(attempt(), draws, dist)


def test_discrete_and_unnormalised_targets():
    x = autoregression(0.8, 20_000)
    settles_on(attempt(), x, ck.Density(logpdf=lambda x: -(x**2) / 2))
    counts = stats.poisson(2).ppf(stats.norm.cdf(x))
    settles_on(attempt(), counts, stats.poisson(2))
    with pytest.raises(AssertionError, match="wrong distribution"):
        settles_on(attempt(), counts, stats.poisson(2.5))
