import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import coursekit as ck
from coursekit import plots


@pytest.fixture(autouse=True)
def close_figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def outline(ax):
    return ax.collections[0].get_paths()[0].vertices.T


def test_draws_left_out_still_count_in_the_heights():
    ax = plots.histogram((np.arange(1000) + 0.5) / 250, limits=np.array([0, 1]))
    assert outline(ax)[1].max() == pytest.approx(1 / 4)


def test_an_unnormalised_density_is_scaled_to_the_draws():
    x = stats.norm.ppf((np.arange(10_000) + 0.5) / 10_000)
    ax = plots.histogram(x, ck.Density(logpdf=lambda x: 2000 - x**2 / 2), limits=(0, 2))
    grid, f = ax.lines[0].get_data()
    assert f == pytest.approx(stats.norm.pdf(grid), rel=0.01)


def test_a_density_that_misses_the_draws_is_drawn_at_zero():
    ax = plots.histogram([-3.0, -2.0], ck.Density(pdf=lambda x: x, support=(0, 1)))
    assert not ax.lines[0].get_ydata().any()


@pytest.mark.parametrize("draws", [[3, 4, 4, 4], [False, True, True, True], list("abbb")])
def test_counts_and_labels_get_one_bar_a_value(draws):
    assert [bar.get_height() for bar in plots.histogram(draws).patches] == [0.25, 0.75]


def test_bars_of_close_values_do_not_overlap():
    bars = plots.histogram([0.1, 0.2, 0.3], ck.Discrete([0.1, 0.2, 0.3], [1, 1, 1])).patches
    assert [bar.get_width() for bar in bars] == pytest.approx([0.08] * 3)


def test_a_value_never_drawn_keeps_its_place():
    ax = plots.histogram([0, 1], ck.Discrete([0, 0.5, 1], [1, 1, 1]))
    assert ax.lines[0].get_xdata().tolist() == [0, 0.5, 1]


def test_many_whole_numbers_are_pooled_on_the_scale_of_their_masses():
    ax = plots.histogram(np.arange(5000), stats.randint(0, 5000))
    assert outline(ax)[1].max() == pytest.approx(1 / 5000)
    assert ax.lines[0].get_ydata() == pytest.approx(1 / 5000)


@pytest.mark.parametrize(
    ("draws", "options", "says"),
    [
        ([1, np.nan, np.inf], {}, "2 of the 3 draws are NaN or infinite"),
        ([], {}, "flat array"),
        ([0.5], {"limits": (1, 0)}, "low < high"),
        ([0.5], {"dist": stats.multivariate_normal([0, 0])}, "2 dimensions"),
    ],
)
def test_bad_input_is_explained(draws, options, says):
    with pytest.raises(ValueError, match=says):
        plots.histogram(draws, **options)
