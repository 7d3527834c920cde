"""The numbers in lecture 11: derived here by other routes, and then found in the notebook."""

import re

import numpy as np
import pytest
from scipy import integrate, stats
from support.posteriors import serum_log_posterior

import coursekit as ck
from coursekit import testing
from coursekit.authoring import cells


def shown(pattern):
    notebook = cells.read(cells.shipped_notebooks() / "11_metropolis_hastings.ipynb")
    text = "".join(out.get("text", "") for c in notebook.cells for out in c.get("outputs", []))
    return [float(number) for number in re.search(pattern, text).groups()]


@pytest.fixture(scope="module")
def posterior():
    """A grid in (alpha, beta) itself, so that it needs no Jacobian, unlike the lecture's."""
    alpha, beta = np.meshgrid(np.linspace(1, 21, 301), np.linspace(0.4, 4.2, 401))
    mass = np.exp(serum_log_posterior(np.stack([alpha, beta], axis=-1)))
    return mass / mass.sum(), {"alpha": alpha, "beta": beta, "ed50": np.exp(-alpha / beta)}


@pytest.mark.parametrize(
    ("name", "mean", "sd"),
    [("alpha", 9.39691, 1.26745), ("beta", 1.87111, 0.25696), ("ed50", 0.00660826, 0.00069724)],
)
def test_the_serum_posterior(posterior, name, mean, sd):
    mass, x = posterior[0], posterior[1][name]
    assert np.sum(mass * x) == pytest.approx(mean, rel=5e-6)
    assert np.sqrt(np.sum(mass * (x - mean) ** 2)) == pytest.approx(sd, rel=2e-5)
    value, se, *exact = shown(rf"{name} +chains (\S+) ± (\S+), +exact (\S+), sd (\S+)")
    assert exact == pytest.approx([mean, sd], rel=5e-5)
    testing.assert_estimates(ck.Estimate(value, se, 40_000), mean)


def test_the_median_and_the_correlation():
    assert shown(r"median of ED50 (\S+)\n.*beta (\S+)") == [0.0065865, 0.98860]


def test_the_report_is_beyond_the_luck_of_a_poor_chain():
    highest, sd = shown(r"200 means, from \S+ to (\S+), with sd (\S+)")
    assert highest < 0.00686 and 5 * sd < 0.00686 - 0.00660826


def test_the_integrand_of_the_mean_explodes_as_beta_nears_zero():
    beta = -np.array([1e-2, 1e-3, 1e-4])
    points = np.column_stack([np.full(3, 0.5), beta])
    # Even after multiplying by the width of the stretch, its logarithm grows without limit.
    log_area = serum_log_posterior(points) - 0.5 / beta + np.log(-beta)
    assert (np.diff(log_area) > 100).all() and log_area[-1] > 1000


def test_the_two_bugs_give_the_means_that_the_text_derives():
    value, se = shown(r"no Hastings term: mean (\S+) ± (\S+),")
    testing.assert_estimates(ck.Estimate(value, se, 40_000), 1)
    x = np.linspace(0, 30, 601)
    f = stats.gamma(2).pdf(x)
    leaving = integrate.trapezoid(np.minimum.outer(f, f) * stats.norm.pdf(x[:, None], x, 5), x)
    assert shown(r"accepted points only: mean (\S+)") == [round(x @ leaving / leaving.sum(), 1)]
