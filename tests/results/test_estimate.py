import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import coursekit as ck
from coursekit.core.formatting import with_error


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [
        (3.14159, 0.0996, "3.14 ± 0.10"),
        (333_412.7, 912.3, "333410 ± 910"),
        (-0.00004, 0.02, "0.000 ± 0.020"),
        (1e9 + 0.5012, 0.0029, "1000000000.5012 ± 0.0029"),
        (1.0712e-181, 2.03e-183, "1.071e-181 ± 2.0e-183"),
    ],
)
def test_only_supported_digits_are_shown(value, se, text):
    estimate = ck.Estimate(value, se, 100)
    assert f"{estimate}" == text and text in repr(estimate) and text in estimate._repr_html_()


@given(st.floats(-1, 1), st.floats(-12, 2), st.integers(-250, 250))
def test_rounding_loses_little_beside_the_error(fraction, log_error, power):
    value, error = fraction * 10.0**power, 10.0 ** (log_error + power)
    shown, shown_error = map(float, with_error(value, error).split(" ± "))
    assert abs(shown - value) <= 0.06 * error or abs(value) < error
    assert shown_error == pytest.approx(error, rel=0.051, abs=0)


def test_below_the_smallest_float():
    estimate = ck.Estimate.from_log(math.log(9.9996) - 400 * math.log(10), 0.02, 1000)
    assert f"{estimate}" == "1.00e-399 ± 2%"
    assert estimate.draws_needed(relative=0.01) == 4000


def test_the_interval():
    assert ck.Estimate(5, 2, 100).ci(0.99) == pytest.approx(stats.norm(5, 2).interval(0.99))
    with pytest.raises(ValueError, match="such as 0.95"):
        ck.Estimate(5, 2, 100).ci(95)


@pytest.mark.parametrize("goal", [{}, {"se": 0}, {"se": 1, "relative": 1}, {"relative": -1}])
def test_draws_needed_wants_one_goal(goal):
    with pytest.raises(ValueError, match="one positive goal"):
        ck.Estimate(5, 2, 100).draws_needed(**goal)
