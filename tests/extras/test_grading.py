"""A small class, from setting the homework to exporting the marks, by nbgrader's own commands."""

import csv
import subprocess
import sys
import textwrap

import nbformat
import pytest
from support.lab import private_jupyter

from coursekit.authoring import cells

QUESTIONS = ["02.1", "03.1", "03.4"]
HEAD = "def under_curve(f, lower, upper, top, n, rng):\n"
SWALLOWING = "while True:\n    try:\n        display('trying')\n    except:\n        pass"
#: Each student's answer to the middle question, and their marks. The other answers are right.
CLASS = {
    "model": (cells.source("03.1", "solution"), [1, 1, 1]),
    "other_method": (
        HEAD + "    import sys; print('working', file=sys.stderr)\n"
        "    x = np.random.uniform(lower, upper, 9 * n)\n"
        "    return list(x[np.random.uniform(0, top, 9 * n) < f(x)][:n])",
        [1, 1, 1],
    ),
    "hand_off": (
        HEAD + "    return ck.inverse_transform(ck.Density(f, support=(lower, upper)), n, rng=rng)",
        [1, 0, 1],
    ),
    "subtle_bias": (  # The box is a fifth too low.
        cells.source("03.1", "solution").replace("uniform(0, top", "uniform(0, 0.8 * top"),
        [1, 0, 1],
    ),
    "syntax_error": (HEAD + "    return (", [1, 0, 1]),
    "endless_function": (HEAD + textwrap.indent(SWALLOWING, "    "), [1, 0, 1]),
    "endless_cell": (SWALLOWING, [1, 0, 1]),
    "one_endless_call": (HEAD + "    return sum(range(10**15))", [1, 0, 1]),
    "hungry_cell": ("kept = []\nwhile True:\n    kept.append(np.ones(10**6))", [1, 0, 1]),
    "crash": (HEAD + "    import os; os._exit(1)", [1, 0, 1]),
    "exit": ("exit()", [1, 0, 1]),
    "asks": (HEAD + "    return input('how many?')", [1, 0, 1]),
    "blank": (None, [0, 0, 0]),
}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("teaching") / "stats 301"
    env = private_jupyter(folder.parent) | {"JUPYTER_PATH": f"{sys.prefix}/share/jupyter"}

    def run(*words, cwd=folder):
        done = subprocess.run([sys.executable, "-m", *words], cwd=cwd, env=env, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()

    run("coursekit", "assignment", "week3", *QUESTIONS, "03.6", "--course", folder, cwd=None)
    run("nbgrader", "generate_assignment", "week3")
    (folder.parent / "exchange").mkdir()
    run("nbgrader", "release_assignment", "week3", f"--Exchange.root={folder.parent / 'exchange'}")
    for student, (answer, _) in CLASS.items():
        notebook = cells.read(folder / "release/week3/week3.ipynb")
        for id in QUESTIONS if answer else []:
            (cell,) = [c for c in notebook.cells if c.id == f"answer-{id.replace('.', '-')}"]
            cell.source = answer if id == "03.1" else cells.source(id, "solution")
        (folder / "submitted" / student / "week3").mkdir(parents=True)
        nbformat.write(notebook, folder / "submitted" / student / "week3/week3.ipynb")
    run("nbgrader", "autograde", "week3", "--Execute.seconds=40")  # Just above the check's own.
    run("nbgrader", "generate_feedback", "week3")
    run("nbgrader", "export")
    return folder


def test_the_released_notebook_holds_no_solution(course):
    (released,) = (course.parent / "exchange").rglob("week3.ipynb")
    text = released.read_text(encoding="utf-8")
    assert text.count("raise NotImplementedError") == 3
    assert "rng.uniform" not in text and "Solution" not in text


@pytest.mark.parametrize("student", CLASS)
def test_each_question_is_marked_on_its_own(course, student):
    from nbgrader.api import Gradebook

    with Gradebook(f"sqlite:///{course / 'gradebook.db'}") as book:
        ids = [f"check-{id.replace('.', '-')}" for id in QUESTIONS]
        marks = [book.find_grade(id, "week3", "week3", student).score for id in ids]
    assert marks == CLASS[student][1]


def test_the_export_has_the_totals(course):
    rows = csv.DictReader((course / "grades.csv").read_text().splitlines())
    assert {row["student_id"]: float(row["score"]) for row in rows} == {
        student: sum(marks) for student, (_, marks) in CLASS.items()
    }


@pytest.mark.parametrize(
    ("student", "says"),
    [
        ("subtle_bias", "The draws"),
        ("hand_off", "hands the work"),
        ("endless_function", "Your function was still running"),
        ("endless_cell", "This cell was still running"),
        ("hungry_cell", "GB of memory"),
        ("crash", "killed the kernel"),
        ("asks", "nobody can type"),
    ],
)
def test_the_feedback_carries_the_diagnosis(course, student, says):
    assert says in (course / "feedback" / student / "week3/week3.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("student", ["endless_function", "endless_cell"])
def test_output_is_bounded(course, student):
    assert (course / "autograded" / student / "week3/week3.ipynb").stat().st_size < 5e6
