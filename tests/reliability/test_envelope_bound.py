import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import coursekit as ck

HALF_NORMAL_M = math.sqrt(2 * math.e / math.pi)
BEYOND = stats.truncnorm(2.5, np.inf)


def bumpy(x):
    return np.exp(-(x**2) / 2) * (2 + np.sin(5 * x))


CONSTANTS = {
    "beta from a uniform": (stats.beta(2, 1), stats.uniform(), 2),
    "a table": (ck.Discrete([1, 2, 3, 4], [0.15, 0.55, 0.2, 0.1]), stats.randint(1, 5), 2.2),
    "labels": (ck.Discrete(["a", "b"], [3, 1]), ck.Discrete(["a", "b", "c"], [1, 1, 2]), 3),
    "half-normal": (stats.halfnorm(), stats.expon(), 1.315489),
    "tail at rate 2.5": (BEYOND, stats.expon(2.5, 1 / 2.5), 1.129098),
    "tail at the best rate": (BEYOND, stats.expon(2.5, 1 / 2.850781), 1.052997),
    "t from a Cauchy": (stats.t(2), stats.cauchy(), 1.209200),
    "gamma": (stats.gamma(3), stats.expon(scale=3), 1.827026),
    "a perfect proposal": (stats.norm(3, 2), stats.norm(3, 2), 1),
    "a limit that is never reached": (stats.cauchy(0, 3), stats.cauchy(), 3),
    "a proposal whose log density underflows": (stats.norm(), stats.laplace(), HALF_NORMAL_M),
    "poles that match": (stats.beta(0.5, 2), stats.beta(0.5, 1), 1.5),
    "newer objects": (stats.Normal(), stats.Normal(mu=0, sigma=2), 2),
    "a wavy ratio": (ck.Density(pdf=bumpy), stats.norm(), 3 * math.sqrt(2 * math.pi)),
    "an undeclared edge": (
        ck.Density(pdf=lambda x: 1.0 * (abs(x) < 3)),
        stats.norm(),
        1 / stats.norm.pdf(3),
    ),
    "not vectorised": (
        ck.Density(pdf=lambda x: math.exp(-x * x / 2) if x > 0 else 0),
        stats.expon(),
        math.exp(0.5),
    ),
    "Poisson from a geometric": (
        stats.poisson(4),
        stats.geom(0.2, loc=-1),
        stats.poisson.pmf(5, 4) / (0.2 * 0.8**5),
    ),
    "binomial from a Poisson": (
        stats.Binomial(n=20, p=0.25),
        stats.poisson(5),
        stats.binom.pmf(5, 20, 0.25) / stats.poisson.pmf(5, 5),
    ),
    "correlated normals": (
        stats.multivariate_normal([5, -3], [[1, 0.8], [0.8, 1]]),
        stats.multivariate_normal([5, -3], 2 * np.eye(2)),
        2 / 0.6,
    ),
    "on a simplex": (stats.dirichlet([2, 3, 4]), stats.dirichlet([1, 1, 1]), 35 / 9),
    "in a box": (
        ck.Density(pdf=lambda x: 1 + 0 * x[:, 0], support=([0, 0], [1, 1])),
        stats.multivariate_normal([0, 0]),
        2 * math.pi * math.e,
    ),
    "underflow at a tiny scale": (stats.norm(0, 1e-30), stats.laplace(0, 1e-30), HALF_NORMAL_M),
    "underflow at a huge scale": (stats.norm(0, 12e8), stats.laplace(0, 12e8), HALF_NORMAL_M),
    "ten dimensions": (
        stats.multivariate_normal(np.zeros(10)),
        stats.multivariate_normal(np.zeros(10), 1.2**2),
        1.2**10,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CONSTANTS)
def test_the_best_constant(case):
    target, proposal, exact = CONSTANTS[case]
    assert ck.envelope_constant(target, proposal) == pytest.approx(exact, rel=5e-7)


NO_ENVELOPE = {
    "Cauchy from a normal": (stats.cauchy(), stats.norm(), "infinity"),
    "t from a very wide normal": (stats.t(2), stats.norm(0, 1e4), "infinity"),
    "only slightly wider": (stats.norm(0, 1.001), stats.norm(), "infinity"),
    "shifted right": (stats.norm(0.01), stats.norm(), r"\+infinity"),
    "shifted left": (stats.norm(-0.01), stats.norm(), "-infinity"),
    "growth like a small power": (stats.t(3), stats.t(3.01), "infinity"),
    "growth like x": (stats.gamma(2), stats.expon(), r"\+infinity"),
    "a target that underflows": (
        ck.Density(pdf=lambda x: np.exp(-(x**2) / 2.2)),
        stats.norm(),
        "infinity",
    ),
    "a wavy heavy tail": (
        ck.Density(pdf=lambda x: (2 + np.sin(x)) / (1 + x**2)),
        stats.t(2),
        "infinity",
    ),
    "a pole at 0": (stats.beta(0.5, 1), stats.uniform(), "near x=0"),
    "a very weak pole": (stats.gamma(0.9999), stats.expon(scale=2), "near x=0"),
    "a pole on a face": (stats.dirichlet([0.9, 3, 4]), stats.dirichlet([1, 1, 1]), r"near x=\(0,"),
    "a pole at 7": (stats.beta(2, 0.9, 4, 3), stats.uniform(4, 3), "near x=7"),
    "a pole inside": (
        ck.Density(pdf=lambda x: abs(x - 0.3) ** -0.5, support=(0, 1)),
        stats.uniform(),
        "x=0.3",
    ),
    "a proposal that vanishes at the edge": (stats.halfnorm(), stats.gamma(2), "near x=0"),
    "a proposal that vanishes inside": (stats.norm(1), stats.dgamma(2, loc=1), "x=1"),
    "half the support missed": (stats.norm(), stats.expon(), "never lands at x=-"),
    "a far tail missed": (stats.halfnorm(), stats.uniform(0, 12), "never lands at x=12"),
    "a value missed": (stats.binom(3, 0.5), ck.Discrete([0, 1, 3], [1, 1, 1]), "x=2"),
    "zero missed": (stats.poisson(4), stats.geom(0.2), "never lands at x=0"),
    "a discrete tail": (stats.geom(0.5), stats.poisson(2), r"\+infinity"),
    "one direction of two": (
        stats.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]]),
        stats.multivariate_normal([0, 0], 1.7),
        r"direction \(-?1, -?1\)",
    ),
    "t from a normal in space": (
        stats.multivariate_t([0, 0], df=5),
        stats.multivariate_normal([0, 0], 25),
        "direction",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", NO_ENVELOPE)
def test_no_finite_envelope_says_where(case):
    target, proposal, where = NO_ENVELOPE[case]
    with pytest.raises(ck.EnvelopeError, match=where):
        ck.envelope_constant(target, proposal)


@pytest.mark.slow
@given(
    place=st.floats(-1e5, 1e5),
    log_scale=st.floats(-4, 6),
    wider=st.floats(1.05, 20),
    offset=st.floats(-2, 2),
)
def test_any_location_and_scale(place, log_scale, wider, offset):
    sd = 10**log_scale
    target = ck.Density(logpdf=lambda x: -(((x - place) / sd) ** 2) / 2)
    exact = math.sqrt(2 * math.pi) * sd * wider * math.exp(offset**2 / (2 * (wider**2 - 1)))
    found = ck.envelope_constant(target, stats.norm(place + offset * sd, wider * sd))
    assert found == pytest.approx(exact, rel=1e-5)


@pytest.mark.slow
@given(shape=st.floats(1.01, 200), log_scale=st.floats(-6, 6))
def test_any_gamma_from_the_exponential_with_its_mean(shape, log_scale):
    scale = 10**log_scale
    exact = math.exp(shape * math.log(shape) + 1 - shape - math.lgamma(shape))
    found = ck.envelope_constant(stats.gamma(shape, scale=scale), stats.expon(scale=shape * scale))
    assert found == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("target", "proposal", "complaint"),
    [
        (stats.norm.pdf, stats.norm(), r"ck\.Density"),
        (stats.poisson(3), stats.expon(), "discrete proposal"),
        (stats.norm(), ck.Density(pdf=np.exp), "only a formula"),
        (stats.norm(), stats.multivariate_normal([0, 0]), "dimensions"),
        (ck.Density(pdf=lambda x: 0 * x), stats.norm(), "zero at every point"),
        (ck.Density(logpdf=lambda x: 5000 - x**2), stats.norm(), "no float can hold"),
    ],
)
def test_bad_input(target, proposal, complaint):
    with pytest.raises(ValueError, match=complaint):
        ck.envelope_constant(target, proposal)
