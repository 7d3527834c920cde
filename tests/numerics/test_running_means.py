import math
from functools import reduce
from operator import add

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import coursekit as ck
from coursekit.numerics.engine import accumulate, conclude
from coursekit.numerics.running_means import KEPT, Pair, Summary, in_units

cuts = st.lists(st.integers(1, 2999), max_size=5, unique=True).map(sorted)


@given(cuts, st.integers(-150, 150), st.sampled_from([0, 1e9]))
def test_any_split_gives_the_moments_and_extremes_of_the_whole(cuts, exponent, offset):
    x = (offset + np.random.default_rng(1).standard_t(2, 3000)) * 10.0**exponent
    whole = reduce(add, map(Summary.of, np.split(x, cuts)))
    assert whole.value == pytest.approx(x.mean(), rel=1e-12, abs=0)
    assert whole.variance == pytest.approx(x.var(ddof=1), rel=1e-6, abs=0)
    assert np.array_equal(np.ldexp(whole.lowest, whole.power), np.sort(x)[:KEPT])
    assert np.array_equal(np.ldexp(whole.highest, whole.power), np.sort(x)[-KEPT:])


@given(cuts, st.floats(-1e5, 1e5))
def test_logs_of_either_sign_and_any_size(cuts, shift):
    x = np.random.default_rng(2).normal(-1, 2, 3000)
    x[:1000] = 0
    with np.errstate(divide="ignore"):
        blocks = [Summary.of_logs(np.log(abs(b)) + shift, np.sign(b)) for b in np.split(x, cuts)]
    estimate = conclude(reduce(add, blocks), 3000)
    assert estimate.log_size == pytest.approx(math.log(-x.mean()) + shift, abs=1e-8)
    assert estimate.relative_error == pytest.approx(x.std(ddof=1) / 3000**0.5 / -x.mean())
    assert f"{estimate}".startswith("-") and math.isnan(estimate.log_value)


def test_blocks_of_wildly_different_sizes():
    logs = np.repeat([-5000.0, -900.0, -3000.0], 10)
    whole = reduce(add, map(Summary.of_logs, np.split(logs, 3)))
    assert whole.log_size == pytest.approx(special.logsumexp(logs) - math.log(30))
    assert whole.effective_size == pytest.approx(10)


@given(cuts)
def test_a_pair_keeps_the_covariance(cuts):
    x, y = np.random.default_rng(3).standard_t(2, (2, 3000))
    y = 1e-30 * (x + y)
    blocks = zip(np.split(x, cuts), np.split(y, cuts), strict=True)
    pair = reduce(add, (Pair.of(in_units(a), in_units(b)) for a, b in blocks))
    covariance = math.ldexp(pair.cross, pair.first.power + pair.second.power) / 2999
    assert covariance == pytest.approx(np.cov(x, y)[0, 1], rel=1e-9, abs=0)


@pytest.mark.parametrize("factor", [3.0, -0.7, 1e-120])
def test_scaling(factor):
    x = np.random.default_rng(4).exponential(size=50)
    scaled = Summary.of(x).times(factor)
    assert (scaled.value, scaled.variance) == pytest.approx(
        (factor * x.mean(), factor**2 * x.var(ddof=1)), rel=1e-12, abs=0
    )
    assert np.ldexp(scaled.highest, scaled.power) == pytest.approx(np.sort(factor * x), abs=0)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_terms_must_be_finite(bad):
    for summarise in (Summary.of, Summary.of_logs):
        with pytest.raises(ValueError, match="NaN or infinite"):
            summarise([1.0, bad])


def interrupted_after(blocks):
    sizes = []

    def block(size):
        if len(sizes) == blocks:
            raise KeyboardInterrupt
        sizes.append(size)
        return Summary.of(np.arange(size))

    return block


def test_an_interrupt_gives_the_estimate_so_far():
    with pytest.warns(ck.ReliabilityWarning, match="Interrupted after 300 of 1,000"):
        estimate = conclude(accumulate(interrupted_after(3), 1000, size=100), 1000)
    assert (estimate.n, estimate.value) == (300, 49.5) and "Interrupted" in repr(estimate)


def test_an_interrupt_with_nothing_to_show_passes_through():
    with pytest.raises(KeyboardInterrupt):
        accumulate(interrupted_after(0), 1000)
