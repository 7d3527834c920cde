"""How often the warnings fire, on terms that deserve them and on terms that don't."""

import numpy as np
import pytest
from scipy import stats

from coursekit.numerics.running_means import summarise
from coursekit.reliability.diagnose import chief_problem
from coursekit.reliability.heavy_tails import pareto_k


def tilted(a):
    """The terms for P(Z > a) from N(a, 1), which span many powers of ten below a ceiling."""
    return lambda r, n: np.exp(-a * r.exponential(1.25, n)) * (r.random(n) < 0.5)


SOUND = {
    "normal": lambda r, n: r.normal(size=n),
    "exponential": lambda r, n: r.exponential(size=n),
    "exp(Z)": lambda r, n: r.lognormal(size=n),
    "-exp(Z), far from 0": lambda r, n: 1e9 - r.lognormal(size=n),
    "t, 4 df": lambda r, n: r.standard_t(4, n),
    "U-shaped": lambda r, n: r.beta(0.1, 0.1, n),
    "bounded spike": lambda r, n: r.random(n) ** 20,
    "Poisson": lambda r, n: r.poisson(0.1, n),
    "geometric": lambda r, n: r.geometric(0.2, n),
    "40 hits": lambda r, n: r.random(n) < 40 / n,
    "40 misses": lambda r, n: r.random(n) > 40 / n,
    "option": lambda r, n: np.maximum(r.lognormal(0, 0.3, n) - 1.6, 0),
    "tilted to 5": tilted(5),
    "tilted to 20": tilted(20),
}
UNSOUND = {
    "Cauchy": lambda r, n: r.standard_cauchy(n),
    "x^-0.9": lambda r, n: r.random(n) ** -0.9,
    "-1/x, far from 0": lambda r, n: 1e9 - 1 / r.random(n),
    "St Petersburg": lambda r, n: 2.0 ** r.geometric(0.5, n),
    "2 hits": lambda r, n: r.random(n) < 2 / n,
    "2 misses": lambda r, n: r.random(n) > 2 / n,
    "2 exceptions": lambda r, n: 7 + 100 * (r.random(n) < 2 / n),
    "collapsed": lambda r, n: r.lognormal(0, 6, n),
}


def alarms(terms, n, runs):
    rng = np.random.default_rng(8)
    return sum(bool(chief_problem(summarise(terms(rng, n)))) for _ in range(runs))


@pytest.mark.slow
@pytest.mark.parametrize("n", [2000, 20_000])
@pytest.mark.parametrize("name", SOUND)
def test_sound_terms_are_hardly_ever_doubted(name, n):
    assert alarms(SOUND[name], n, 300) <= 2


@pytest.mark.slow
@pytest.mark.parametrize("name", UNSOUND)
def test_unsound_terms_are_nearly_always_doubted(name):
    assert alarms(UNSOUND[name], 20_000, 200) >= 190


@pytest.mark.parametrize("k", [-0.5, 0, 0.3, 0.7, 1.5])
def test_pareto_k_is_recovered_on_either_side(k):
    x = stats.genpareto(k).rvs(100_000, random_state=1)
    error = (1 + max(k, 0)) / (3 * len(x) ** 0.5) ** 0.5
    assert pareto_k(summarise(x)) == pytest.approx(k, abs=4 * error)
    assert pareto_k(summarise(-x)) == pytest.approx(pareto_k(summarise(x)))


def test_pareto_k_agrees_with_arviz():
    from arviz_stats.base import array_stats

    x = np.random.default_rng(1).random(40_000) ** -0.7
    theirs = array_stats.pareto_khat(x[np.newaxis], r_eff=1, tail="right")
    assert pareto_k(summarise(x)) == pytest.approx(float(theirs), abs=0.02)


@pytest.mark.parametrize("n", range(1, 10))
def test_a_handful_of_draws(n):
    assert chief_problem(summarise(np.arange(n) + 1.0))
