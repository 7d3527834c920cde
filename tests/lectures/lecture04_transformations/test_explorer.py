import numpy as np
import pytest
from scipy import linalg, stats

from coursekit import explorers, testing
from coursekit.lectures.lecture04_transformations.explorer import PAIRS, POOR


@pytest.mark.slow
@pytest.mark.parametrize("u", [0, 0.37, 0.8])
def test_the_image_of_the_box_has_the_normal_probability_of_its_area(u):
    readout = explorers.box_muller(rng=0).set(u=u, v=0.6).readout
    ring = np.diff(stats.rayleigh.cdf([readout["inner_radius"], readout["outer_radius"]]))[0]
    assert ring * 0.2 == pytest.approx(readout["area_of_box"])
    testing.assert_proportion(round(readout["share_of_points"] * PAIRS), PAIRS, ring * 0.2)


def test_a_poor_generator_is_a_lesson():
    assert "spiral" in explorers.box_muller(rng=0).set(source=POOR).note


@pytest.mark.slow
@pytest.mark.parametrize(("rho", "sd"), [(0.5, 1), (-0.8, 1.5), (0, 0.3)])
def test_both_roots_against_scipy(rho, sd):
    explorer = explorers.covariance_roots(rng=0).set(correlation=rho, sd=sd)
    cov = np.array([[1, rho * sd], [rho * sd, sd**2]])
    cholesky, symmetric = linalg.cholesky(cov, lower=True), linalg.sqrtm(cov)
    np.testing.assert_allclose(explorer._frame.factors, [cholesky, symmetric], atol=1e-12)
    turn = np.linalg.solve(symmetric, cholesky)
    assert explorer.readout["turn_in_degrees"] == pytest.approx(np.degrees(np.arcsin(turn[1, 0])))
    for name in ("correlation_of_Lz", "correlation_of_Sz"):
        assert abs(np.arctanh(explorer.readout[name]) - np.arctanh(rho)) < 4 / np.sqrt(800 - 3)


@pytest.mark.slow
def test_the_roots_of_the_lecture():
    cholesky, symmetric = explorers.covariance_roots(rng=0)._frame.factors
    assert cholesky[1] == pytest.approx([0.5, 0.866025], abs=1e-6)
    assert symmetric[0] == pytest.approx([0.965926, 0.258819], abs=1e-6)


@pytest.mark.slow
def test_perfect_correlation():
    explorer = explorers.covariance_roots(rng=0).set(correlation=-1)
    assert explorer.readout["correlation_of_Sz"] == pytest.approx(-1)
    assert "no density" in explorer.note
