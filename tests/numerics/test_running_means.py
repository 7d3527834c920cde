import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import coursekit as ck
from coursekit.numerics.log_scale import Exp
from coursekit.numerics.running_means import KEPT, RunningMeans, summarise
from coursekit.reliability.diagnose import Diagnosis
from coursekit.results.estimate import report

cuts = st.lists(st.integers(1, 2999), max_size=5, unique=True).map(sorted)


def merged(blocks):
    means = RunningMeans()
    for block in blocks:
        means.add(x=block)
    return means["x"]


@given(cuts, st.integers(-150, 150), st.sampled_from([0, 1e9]))
def test_any_split_gives_the_moments_and_extremes_of_the_whole(cuts, exponent, offset):
    x = (offset + np.random.default_rng(1).standard_t(2, 3000)) * 10.0**exponent
    whole = merged(np.split(x, cuts))
    assert whole.estimate.value == pytest.approx(x.mean(), rel=1e-12, abs=0)
    assert 3000 * whole.estimate.se**2 == pytest.approx(x.var(ddof=1), rel=1e-6, abs=0)
    assert np.array_equal(np.ldexp(whole.lowest, whole.power), np.sort(x)[:KEPT])
    assert np.array_equal(np.ldexp(whole.highest, whole.power), np.sort(x)[-KEPT:])


@given(cuts, st.floats(-1e5, 1e5))
def test_logs_of_either_sign_and_any_size(cuts, shift):
    x = np.random.default_rng(2).normal(-1, 2, 3000)
    x[:1000] = 0
    with np.errstate(divide="ignore"):
        blocks = [np.sign(b) * Exp(np.log(abs(b)) + shift) for b in np.split(x, cuts)]
    estimate = report(Diagnosis(merged(blocks).estimate, []), 3000)
    assert estimate.log_size == pytest.approx(math.log(-x.mean()) + shift, abs=1e-8)
    assert estimate.relative_error == pytest.approx(x.std(ddof=1) / 3000**0.5 / -x.mean())
    assert f"{estimate}".startswith("-") and math.isnan(estimate.log_value)


def test_blocks_of_wildly_different_sizes():
    logs = np.repeat([-5000.0, -900.0, -3000.0], 10)
    whole = merged(map(Exp, np.split(logs, 3)))
    assert whole.log_size == pytest.approx(special.logsumexp(logs) - math.log(30))
    assert whole.effective_size == pytest.approx(10)


@given(cuts)
def test_a_pair_keeps_the_covariance(cuts):
    x, y = np.random.default_rng(3).standard_t(2, (2, 3000))
    y = 1e-30 * (x + y)
    means = RunningMeans(joint=["x", "y"])
    for a, b in zip(np.split(x, cuts), np.split(y, cuts), strict=True):
        means.add(x=a, y=b)
    covariance = math.ldexp(means.products[0, 1], means["x"].power + means["y"].power) / 2999
    assert covariance == pytest.approx(np.cov(x, y)[0, 1], rel=1e-9, abs=0)


@pytest.mark.parametrize("factor", [3.0, -0.7, 1e-120])
def test_scaling(factor):
    x = np.random.default_rng(4).exponential(size=50)
    scaled = summarise(x).estimate.times(factor)
    assert (scaled.value, 50 * scaled.se**2) == pytest.approx(
        (factor * x.mean(), factor**2 * x.var(ddof=1)), rel=1e-12, abs=0
    )
    assert scaled.se > 0 and scaled.worth == factor


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_terms_must_be_finite(bad):
    for terms in ([1.0, bad], Exp(np.array([1.0, bad]))):
        with pytest.raises(ValueError, match="NaN or infinite"):
            summarise(terms)


def interrupted_after(blocks):
    sizes = []

    def trial(size, rng):
        if len(sizes) == blocks:
            raise KeyboardInterrupt
        sizes.append(size)
        return rng.permutation(size)

    return trial


def test_an_interrupt_gives_the_estimate_so_far():
    with pytest.warns(ck.ReliabilityWarning, match="Interrupted after 750 of 1,000"):
        estimate = ck.simulate(interrupted_after(3), 1000, rng=0)
    assert (estimate.n, estimate.value) == (750, 124.5) and "Interrupted" in repr(estimate)


def test_an_interrupt_with_nothing_to_show_passes_through():
    with pytest.raises(KeyboardInterrupt):
        ck.simulate(interrupted_after(0), 1000, rng=0)
