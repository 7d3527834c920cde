import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import signal

import coursekit as ck
from coursekit import plots

PLOTS = [plots.trace, plots.autocorrelation, plots.pairs]


@pytest.fixture(autouse=True)
def close_figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def chains():
    rng = np.random.default_rng(1)
    return ck.Chains({"beta": rng.normal(size=(4, 500)), "rate": rng.gamma(2, size=(4, 500, 2))})


def test_trace_draws_each_chain_of_each_parameter(chains):
    paths = plots.trace(chains).axes[::2]
    assert [ax.get_ylabel() for ax in paths] == ["beta", "rate[0]", "rate[1]"]
    assert np.array_equal([line.get_ydata() for line in paths[2].lines], chains["rate"][..., 1])


@pytest.mark.slow
def test_names_choose_blocks_or_elements(chains):
    for names, shown in [("rate", "rate[0] rate[1]"), (["rate[1]", "beta"], "rate[1] beta")]:
        assert [ax.get_ylabel() for ax in plots.trace(chains, names).axes[::2]] == shown.split()


def test_autocorrelation_of_an_autoregression():
    n, phi = 20_000, 0.8
    x = signal.lfilter([1], [1, -phi], np.random.default_rng(2).normal(size=n))
    rho = plots.autocorrelation(x, lags=10).axes[0].lines[0].get_ydata()
    bartlett = np.sqrt((1 + phi**2) / (1 - phi**2) / n)
    assert rho == pytest.approx(phi ** np.arange(11), abs=4 * bartlett)


def test_pairs_put_each_parameter_on_its_labelled_axis(chains):
    axes = {(ax.get_xlabel(), ax.get_ylabel()): ax for ax in plots.pairs(chains).axes}
    dots = axes["beta", "rate[1]"].lines[0]
    assert np.array_equal(dots.get_xdata(), chains["beta"].ravel())
    assert np.array_equal(dots.get_ydata(), chains["rate[1]"].ravel())


def test_many_chains_are_cut_down_and_the_legend_says_so():
    figure = plots.trace(np.random.default_rng(3).normal(size=(256, 50)))
    assert len(figure.axes[0].lines) == 6
    assert figure.legends[0].get_texts()[-1].get_text() == "of 256"


@pytest.mark.parametrize("plot", PLOTS)
def test_frozen_chains_can_be_drawn(plot):
    figure = plot(np.zeros((4, 100)), title="stuck")
    figure.canvas.draw()
    assert "stuck" in (figure.get_suptitle(), figure.axes[0].get_title("left"))


@pytest.mark.parametrize("plot", PLOTS)
def test_bad_choices_are_explained(plot, chains):
    with pytest.raises(ValueError, match="chosen from beta, rate"):
        plot(chains, "alpha")
    with pytest.raises(ValueError, match="too many"):
        plot(np.zeros((2, 10, 40)))
