"""Lecture 03, run from top to bottom, and its first explorer under mouse and keyboard."""

import pytest
from support import lab


@pytest.fixture(scope="module")
def lecture(browser, server):
    notebook = lab.Notebook(browser, server, "03_accept_reject.ipynb")
    notebook.run_all()
    yield notebook
    notebook.close()


@pytest.fixture
def explorer(lecture):
    yield next(lecture.explorers())
    assert lecture.problems() == []


def test_the_lecture_runs_from_top_to_bottom(lecture):
    counts = [cell["execution_count"] for cell in lecture.cells() if cell["cell_type"] == "code"]
    assert lecture.problems() == []
    assert counts and counts == list(range(1, len(counts) + 1))


def test_dragging_a_slider_changes_the_picture(explorer):
    slider = explorer.sliders.first
    value, picture = explorer.value(slider), explorer.settled()
    explorer.drag(slider, 0.85)
    assert explorer.settled() != picture
    assert explorer.value(slider) != value


def test_a_burst_of_moves_ends_on_the_last_picture_and_the_page_keeps_still(explorer):
    slider = explorer.sliders.first
    explorer.press(slider, "Home")
    first = explorer.settled()
    explorer.root.evaluate(
        """root => {
            window.heights = new Set([root.offsetHeight]);
            new ResizeObserver(() => window.heights.add(root.offsetHeight)).observe(root);
        }"""
    )
    explorer.press(slider, "ArrowRight", times=30)
    after_burst, last = explorer.settled(), explorer.value(slider)
    assert after_burst != first

    # The random numbers are fixed, so one jump to the same value must give the same pixels.
    explorer.press(slider, "Home")
    assert explorer.settled() == first
    explorer.type(slider, last)
    assert explorer.settled() == after_burst
    assert len(explorer.notebook.page.evaluate("() => [...window.heights]")) == 1
