"""The notebooks as saved: what a reader sees with no kernel."""

import copy
import re

import pytest

from coursekit.authoring import cells, refresh
from coursekit.teaching.checker.registry import all_exercises

FOLDER = cells.shipped_notebooks()
LECTURES = cells.lectures(FOLDER)
EVERY = LECTURES + cells.lectures(FOLDER / "solutions")


def name(path):
    return path.relative_to(FOLDER).as_posix()


@pytest.mark.parametrize("path", EVERY, ids=name)
def test_saved_from_one_clean_run(path):
    notebook = cells.read(path)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    for output in (output for cell in code for output in cell.outputs):
        assert output.output_type != "error" and output.get("name") != "stderr"
        text = output.get("text") or output.data.get("text/plain", "")
        assert not re.search(r"site-packages|ipykernel_|\b0x[0-9a-f]{8}|np\.float64", text)
    normalised = copy.deepcopy(notebook)
    refresh.normalise(normalised)
    assert normalised == notebook, "run: python course.py refresh"


@pytest.mark.parametrize("path", EVERY, ids=name)
def test_links_lead_somewhere(path):
    prose = "\n".join(c.source for c in cells.read(path).cells if c.cell_type == "markdown")
    links = re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)[^)]*\)", prose)
    assert links and [link for link in links if not (path.parent / link).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize("path", LECTURES, ids=name)
def test_lecture_solutions_and_checks_agree(path):
    lecture, solutions = cells.read(path), cells.read(FOLDER / "solutions" / path.name)
    checked = list(all_exercises(path.name[:2]))
    assert list(cells.tagged(lecture, "stub")) == checked
    assert list(cells.tagged(solutions, "solution")) == checked
    assert len(checked) >= (1 if path == LECTURES[0] else 4)
    asked, answered = (
        {id: cell.source for id, cell in cells.tagged(notebook, "statement").items()}
        for notebook in (lecture, solutions)
    )
    assert asked == answered
    for id in checked:
        assert f"Exercise {id}: not attempted" in str(lecture)
        assert f"Exercise {id}: passed" in str(solutions)


@pytest.mark.parametrize("path", LECTURES, ids=name)
def test_a_lecture_has_slides_and_shows_its_explorers(path):
    notebook = cells.read(path)
    assert notebook.cells[0].metadata.slideshow.slide_type == "slide"
    assert all("slideshow" in cell.metadata for cell in notebook.cells)
    shown = [c for c in notebook.cells if c.cell_type == "code" and "explorers." in c.source]
    assert shown and all("image/png" in cell.outputs[-1].data for cell in shown)
