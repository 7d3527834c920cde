"""The numbers in lecture 07: derived here by other routes, and then found in the notebook."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import coursekit as ck
from coursekit import datasets, testing
from coursekit.authoring import cells

POSTERIOR = stats.gamma(20, scale=1 / 2319)


def average(values):
    return ck.Estimate(values.mean(), stats.sem(values), len(values))


def printed():
    notebook = cells.read(cells.shipped_notebooks() / "07_bayesian_simulation.ipynb")
    return "".join(out.get("text", "") for c in notebook.cells for out in c.get("outputs", []))


def test_prior_times_likelihood_is_the_stated_gamma():
    theta, hours = np.linspace(0.002, 0.03, 9), datasets.air_conditioning()["hours"].to_numpy()
    log_likelihood = stats.expon.logpdf(hours[:, None], scale=1 / theta).sum(axis=0)
    log_joint = stats.gamma.logpdf(theta, 5, scale=1 / 500) + log_likelihood
    assert np.ptp(log_joint - POSTERIOR.logpdf(theta)) < 1e-10
    assert "Gamma(20, rate 2319)" in printed()


@pytest.mark.parametrize(
    ("h", "value"),
    [
        (lambda t: t, 0.00862441),
        (lambda t: 1 / t, 122.052632),
        (lambda t: np.exp(-150 * t), 0.285491),
    ],
)
def test_the_aircraft(h, value):
    assert POSTERIOR.expect(h, lb=0, ub=0.1) == pytest.approx(value, rel=2e-6)
    testing.assert_estimates(ck.expectation(h, POSTERIOR, 100_000, rng=0), value)


def test_two_binomials():
    first, second = stats.beta(81, 21), stats.beta(61, 41)
    assert first.mean() - second.mean() == pytest.approx(0.196078, abs=5e-7)
    rng = np.random.default_rng(0)
    difference = first.rvs(100_000, random_state=rng) - second.rvs(100_000, random_state=rng)
    testing.assert_estimates(average(difference), 0.196078)

    def excess(d, level):
        return (
            integrate.fixed_quad(lambda p: first.pdf(p) * second.sf(p - d), 0, 1, n=200)[0] - level
        )

    for level, end in [(0.025, 0.07229), (0.975, 0.31768)]:
        assert optimize.brentq(excess, 0, 0.5, args=(level,)) == pytest.approx(end, abs=5e-6)
        testing.assert_proportion(np.sum(difference <= end), 100_000, level)


def in_order_below(t, deaths):
    """P(betas are in order and below t), in exact fractions: each density is a polynomial."""
    so_far = np.array([Fraction(1)])
    for y in deaths:
        density = [0] * y + [(-1) ** j * math.comb(15 - y, j) for j in range(16 - y)]
        product = np.convolve(so_far, 16 * math.comb(15, y) * np.array(density, object))
        so_far = np.array([Fraction(0), *(c / (k + 1) for k, c in enumerate(product))])
    return sum(c * t**k for k, c in enumerate(so_far))


@pytest.mark.slow
def test_ordered_doses():
    deaths, half = datasets.rats()["deaths"].tolist(), Fraction(1, 2)
    mirrored = [15 - y for y in reversed(deaths)]
    split = [
        in_order_below(half, deaths[:k]) * in_order_below(half, mirrored[: 10 - k])
        for k in range(11)
    ]
    assert sum(split) == in_order_below(1, deaths)
    assert float(sum(split)) == pytest.approx(0.00718007, abs=5e-9)
    mean = sum(k * chance for k, chance in enumerate(split, 1)) / sum(split)
    assert float(mean) == pytest.approx(5.57776, abs=5e-6)

    y = np.array(deaths)
    run = ck.sample_where(
        lambda size, rng: rng.beta(y + 1, 16 - y, (size, 10)),
        lambda p: (np.diff(p) >= 0).all(axis=1),
        3000,
        rng=0,
    )
    testing.assert_proportion(2999, run.n_proposed - 1, 0.00718007)
    testing.assert_estimates(average(1 + (run.samples < 0.5).sum(axis=1)), 5.57776)


def test_the_cost_of_rejection_when_it_fails():
    deaths = datasets.rats()["deaths"].to_numpy()
    for name, counts in {"twenty doses": np.repeat(deaths, 2), "reversed": deaths[::-1]}.items():
        assert (
            f"{name}: one row in {float(1 / in_order_below(1, counts.tolist())):.0e}" in printed()
        )


@pytest.mark.parametrize(
    "value", ["0.00862441", "122.052632", "0.285491", "0.196078", "0.07229", "0.31768", "5.57776"]
)
def test_the_lecture_shows_each_value_beside_an_estimate_that_agrees(value):
    shown = re.search(rf"(\S+) ± (\S+), exact {re.escape(value)}\n", printed())
    testing.assert_estimates(ck.Estimate(float(shown[1]), float(shown[2]), 1), float(value))


def test_the_lecture_shows_the_exact_acceptance_rate():
    assert "exact acceptance rate 0.00718007" in printed()
