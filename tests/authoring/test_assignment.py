import ast
import re

import pytest

import coursekit as ck
from coursekit.authoring import cells
from coursekit.authoring.assignment import answer_cell
from coursekit.cli import main
from coursekit.teaching.checker.registry import all_exercises

CUT = re.compile(r" *### BEGIN SOLUTION.*### END SOLUTION", re.S)


def assignment(course, *words):
    return main(["assignment", *words, "--course", str(course)])


@pytest.mark.slow
@pytest.mark.parametrize("task", all_exercises().values(), ids=lambda task: task.id)
def test_cutting_the_solution_leaves_only_the_stub(task):
    stub, solution = cells.source(task.id, "stub"), cells.source(task.id, "solution")
    cell = answer_cell(task.name, stub, solution)
    assert ast.dump(ast.parse(CUT.sub("    raise NotImplementedError", cell))) == ast.dump(
        ast.parse(stub)
    )
    original = ast.parse(solution).body
    (moved,) = ast.parse(cell).body
    if len(original) == 1:
        body = original[0].body[ast.get_docstring(original[0]) is not None :]
        assert list(map(ast.dump, moved.body[1:])) == list(map(ast.dump, body))
    else:
        namespace = {}
        exec(f"{cells.PRELUDE}\n{cell}", namespace)
        assert ck.check(task.id, namespace[task.name]).passed


def test_it_writes_a_notebook_and_a_configuration(tmp_path):
    assert assignment(tmp_path / "my course", "week3", "03.1", "03.6") == 0
    notebook = cells.read(tmp_path / "my course/source/week3/week3.ipynb")
    by_id = {cell.metadata.nbgrader.grade_id: cell for cell in notebook.cells}
    assert by_id["statement-03-1"].source == cells.source("03.1", "statement")
    assert by_id["answer-03-6"].source.startswith("**Solution.**")
    assert [id for id, c in by_id.items() if c.metadata.nbgrader.grade] == [
        "check-03-1",
        "answer-03-6",
    ]
    assert '"my-course"' in (tmp_path / "my course/nbgrader_config.py").read_text()


def test_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "nbgrader_config.py").write_text("mine")
    assert assignment(tmp_path, "week3", "03.1") == 0
    assert "configure(c)" in capsys.readouterr().out
    before = (tmp_path / "source/week3/week3.ipynb").read_bytes()
    assert assignment(tmp_path, "week3", "03.2") == 1
    assert "exists already" in capsys.readouterr().err
    assert (tmp_path / "source/week3/week3.ipynb").read_bytes() == before
    assert (tmp_path / "nbgrader_config.py").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["week3", "03.1", "3.2"], 'nearest are "03.1", "03.2"'),
        (["week3", "99.1"], "no exercise '99.1'"),
        (["week3", "03.1", "03.1"], "listed twice"),
        (["02.1", "03.1"], "name comes before"),
        (["../week3", "03.1"], "can't name"),
    ],
)
def test_a_bad_request_writes_nothing(tmp_path, capsys, words, complaint):
    assert assignment(tmp_path, *words) == 1
    assert complaint in capsys.readouterr().err and not list(tmp_path.iterdir())
