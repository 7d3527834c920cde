import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import coursekit as ck
from coursekit import testing
from coursekit.core.blocks import BLOCK
from coursekit.numerics.modular import prime_factors

EDGES = [2**k + d for k in (31, 32, 48, 53, 54, 63, 64, 65, 128) for d in (-1, 0, 1)]


def loop(a, c, m, x, n):
    return [x := (a * x + c) % m for _ in range(n)]


def walked_period(a, c, m, x):
    seen = {}
    while x not in seen:
        seen[x] = len(seen)
        x = (a * x + c) % m
    return len(seen) - seen[x]


@st.composite
def generators(draw, moduli):
    m = draw(moduli)
    a, c, seed = (draw(st.integers(0, m - 1) | st.just(m - 1)) for _ in range(3))
    assume(c or seed)
    return a, c, m, seed


ANY = generators(st.sampled_from(EDGES) | st.integers(2, 2**70))


def test_known_sequences():
    assert ck.LCG(13, 0, 31, 1).states(4).tolist() == [13, 14, 27, 10]
    assert ck.LCG(3, 2, 4, 1).states(3).tolist() == [1, 1, 1]
    assert ck.LCG(1103515245, 12345, 2**30, 0).states(3).tolist() == [12345, 333190782, 654583775]
    assert ck.LCG.minstd(1).states(10_000)[-1] == 1043618065


def test_java_repeats_an_output_without_cycling():
    java = ck.LCG.java(18698324575379)
    assert [java.state >> 16, *(java.states(2) >> 16)] == [285313790, 285313790, 291085024]


def test_randu_lies_on_fifteen_planes():
    x = ck.LCG.randu(1).states(100_000)
    plane, remainder = np.divmod(9 * x[:-2] - 6 * x[1:-1] + x[2:], 2**31)
    assert not remainder.any() and set(plane) == set(range(-5, 10))


@given(ANY, st.integers(0, 70), st.integers(0, 70))
def test_states_equal_pythons_integers_across_calls(numbers, first, second):
    lcg = ck.LCG(*numbers)
    assert lcg.states(first).tolist() + lcg.states(second).tolist() == loop(
        *numbers, first + second
    )


@pytest.mark.slow
@pytest.mark.parametrize("m", [2**31 - 1, 2**32 - 5, 2**48, 2**61 - 1, 2**64, 10**30])
@pytest.mark.parametrize("n", [2 * BLOCK, 3 * BLOCK + 7])
def test_states_across_blocks(m, n):
    numbers = (m * 5 // 7 | 1, m - 3, m, m - 1)
    assert ck.LCG(*numbers).states(n).tolist() == loop(*numbers, n)


def test_numpy_integers_do_not_overflow():
    numbers = (25214903917, 11, 2**61 - 1, 2**60)
    assert ck.LCG(*np.array(numbers)).states(np.int32(50)).tolist() == loop(*numbers, 50)


@given(ANY, st.integers(0, 300))
def test_jump_skips_states(numbers, k):
    assert ck.LCG(*numbers).jump(k).states(2).tolist() == loop(*numbers, k + 2)[k:]


def test_a_very_long_jump():
    assert ck.LCG.minstd(7).jump(10**40).state == 7 * pow(16807, 10**40, 2**31 - 1) % (2**31 - 1)


@pytest.mark.parametrize("m", [*EDGES, 10**400])
def test_random_is_state_over_m_and_never_one(m):
    u = ck.LCG(1, m - 1, m, 0).random(3)  # counts down from m - 1
    assert u.dtype == float and u.tolist() == [min((m - k) / m, 1 - 2**-53) for k in (1, 2, 3)]


def test_random_takes_sizes_as_numpy_does():
    flat = ck.LCG.minstd(5).random(6e0)
    assert np.array_equal(ck.LCG.minstd(5).random((2, 3)), flat.reshape(2, 3))
    assert ck.LCG.minstd(5).random() == flat[0] == 5 * 16807 / (2**31 - 1)
    assert ck.LCG.minstd(5).random(0).shape == (0,)


def test_random_can_be_exactly_zero():
    assert ck.LCG(1103515245, 12345, 2**31, 2088216195).random() == 0


def test_it_drives_a_sampler():
    testing.assert_follows(
        ck.inverse_transform(stats.expon(), 5000, rng=ck.LCG.java(1)), stats.expon()
    )


@pytest.mark.parametrize(
    ("lcg", "period"),
    [
        (ck.LCG(13, 0, 31, 1), 30),
        (ck.LCG(3, 2, 4, 1), 1),
        (ck.LCG.minstd(1), 2**31 - 2),
        (ck.LCG.randu(1), 2**29),
        (ck.LCG.randu(8), 2**26),
        (ck.LCG.java(0), 2**48),
        (ck.LCG(5, 1, 2**128, 0), 2**128),
        (ck.LCG(2, 0, 2**61 - 1, 1), 61),
        (ck.LCG(2, 0, 2**100, 1), 1),
        (ck.LCG(2, 0, 2**40 * (2**31 - 1), 1), 31),
        (ck.LCG(1, 1, (2**32 - 5) * (2**32 - 17), 0), (2**32 - 5) * (2**32 - 17)),
    ],
)
def test_known_periods(lcg, period):
    before = lcg.state
    assert lcg.period() == period and lcg.state == before


@pytest.mark.slow
def test_every_small_period():
    for m in range(2, 13):
        for a, c, seed in np.ndindex(m, m, m):
            if c or seed:
                assert ck.LCG(a, c, m, seed).period() == walked_period(a, c, m, seed)


@given(generators(st.integers(2, 5000)))
def test_period_equals_a_walk(numbers):
    assert ck.LCG(*numbers).period() == walked_period(*numbers)


@pytest.mark.slow
@pytest.mark.parametrize("m", [2**127 - 1, (2**61 - 1) ** 2, 2**4000 + 1], ids=range(3))
def test_a_period_out_of_reach_is_refused(m):
    with pytest.raises(ValueError, match="period can't be found"):
        ck.LCG(3, 0, m, 1).period()


@given(st.lists(st.sampled_from([2, 3, 997, 1009, 1013, 65537, 999983]), max_size=5))
def test_prime_factors(primes):
    assert prime_factors(math.prod(primes)) == set(primes)


def test_a_composite_that_fools_nine_witnesses():
    assert prime_factors(149491 * 747451 * 34233211) == {149491, 747451, 34233211}


def test_a_stuck_generator_gives_no_uniforms():
    with pytest.raises(ValueError, match="stuck"):
        ck.LCG(3, 2, 4, 1).random(5)


def test_running_past_the_period_warns():
    assert len(set(ck.LCG(13, 0, 31, 1).random(30))) == 30
    with pytest.warns(ck.ReliabilityWarning, match="period is only 30"):
        ck.LCG(13, 0, 31, 1).random(31)
    with pytest.warns(ck.ReliabilityWarning, match="period is only 1"):
        ck.LCG(2, 0, 16, 1).random(9)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: ck.LCG.minstd(0), "stuck at 0"),
        (lambda: ck.LCG.minstd(2**31 - 1), "stuck at 0"),
        (lambda: ck.LCG(5, 1, 1, 0), "m must be at least 2"),
        (lambda: ck.LCG(5.5, 1, 8, 0), "a must be a whole number"),
        (lambda: ck.LCG(5, 1, 8, -1), "seed must be at least 0"),
        (lambda: ck.LCG(5, 1, 8, None), "seed must be a whole number"),
        (lambda: ck.LCG(5, 1, 2.0**61 - 1, 0), "is a float"),
        (lambda: ck.LCG.java(1).jump(-1), "k must be at least 0"),
        (lambda: ck.LCG.java(1).states(1e15), "GB"),
        (lambda: ck.LCG.java(1).random((-2, -3)), "size must be at least 0"),
    ],
)
def test_bad_input(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()
