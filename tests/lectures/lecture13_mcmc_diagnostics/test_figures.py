import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import linalg

from coursekit import plots


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_totals_are_those_of_the_variance_formula():
    k = np.arange(1, 30)
    total = 30 + 2 * np.sum((30 - k) * 0.9**k)
    titles = [ax.get_title() for ax in plots.covariance_bands(0, 0.9).axes[:2]]
    assert titles == ["φ = 0: total 30", f"φ = 0.9: total {total:.0f}"]


def test_the_sum_over_every_lag_is_zero():
    x = np.random.default_rng(0).normal(size=500).cumsum()
    running = plots.summed_correlations(x, 0.9).axes[1].lines[0].get_ydata()
    d = x - x.mean()
    assert running[0] == pytest.approx(1 + 2 * d[1:] @ d[:-1] / (d @ d))
    assert running[-1] == pytest.approx(0, abs=1e-9)


def test_the_cost_of_thinning_matches_the_covariance_matrix():
    cov = linalg.toeplitz(0.8 ** np.arange(2000))
    curve = plots.thinning_cost([1, 20], [1, 0.4], 0.8).axes[0].lines[0].get_ydata()
    for k in (1, 5, 20):
        assert curve[k - 1] == pytest.approx(cov.mean() / cov[::k, ::k].mean(), rel=0.005)


def test_a_gallery_has_a_panel_for_each_run():
    x = np.arange(20.0).reshape(2, 10)
    axes = plots.trace_gallery({"a": x, "b": -x, "c": x[0]}).axes
    assert [(ax.get_title(), len(ax.lines)) for ax in axes] == [("a", 2), ("b", 2), ("c", 1)]


def test_the_funnel_puts_v_upright():
    draws = np.random.default_rng(0).normal(size=(2, 50, 3))
    x, v = plots.funnel_draws({"run": draws}).axes[0].lines[0].get_data()
    assert np.array_equal(v, draws[..., 0].ravel()) and np.array_equal(x, draws[..., 1].ravel())
