"""Turn exercises into a source notebook for nbgrader, which does all the marking."""

import ast
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from coursekit.authoring import cells
from coursekit.teaching.checker.registry import find

INSTRUCTIONS = """# {name}

Write each answer where it says YOUR CODE HERE or YOUR ANSWER HERE. The cell after a function is \
the check that marks it: run it as often as you like. It tests your results statistically, so your \
numbers need not match anyone's. Where a question says what you may use, the check looks at \
that too.

Before you hand this in, choose **Kernel ▸ Restart Kernel and Run All Cells**, and save. Keep the \
file's name as it is."""

#: Without these lines, a cell that hangs or kills the kernel can cost a student every question.
PROTECTION = """from coursekit.authoring.marking import configure

configure(c)
"""
CONFIG = '''"""nbgrader's settings for this course."""

from pathlib import Path

c = get_config()  # noqa: F821

c.CourseDirectory.course_id = "{course_id}"
c.CourseDirectory.root = str(Path(__file__).resolve().parent)

# A cell that hangs or kills the kernel costs only its own question.
{protection}'''


def write_assignment(name: str, exercises: Sequence[str], course: Path) -> list[Path]:
    """Write ``source/NAME/NAME.ipynb``, and a configuration if there is none; list what is new."""
    if not re.fullmatch(r"\w[\w-]*", name):
        raise ValueError(
            f"{name!r} can't name an assignment. The name comes before the exercises, and is made "
            "of letters, digits, - and _, such as week3."
        )
    if repeated := [id for id in exercises if exercises.count(id) > 1]:
        raise ValueError(f"Exercise {repeated[0]} is listed twice.")
    text = nbformat.writes(source_notebook(name, exercises)) + "\n"

    folder, config = course / "source" / name, course / "nbgrader_config.py"
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ValueError(f"{folder} exists already, and is left as it is. Choose another name.")
    folder.mkdir(parents=True, exist_ok=True)
    files = {folder / f"{name}.ipynb": text}
    if not config.exists() and not config.with_suffix(".json").exists():
        course_id = re.sub(r"[^\w-]+", "-", course.resolve().name) or "course"
        files[config] = CONFIG.format(course_id=course_id, protection=PROTECTION)
    for path, contents in files.items():
        with path.open("x", encoding="utf-8", newline="\n") as file:
            file.write(contents)
    return list(files)


def is_protected(course: Path) -> bool:
    """Whether the course's configuration has the lines in `PROTECTION`."""
    config = course / "nbgrader_config.py"
    return config.is_file() and b"coursekit.authoring.marking" in config.read_bytes()


def source_notebook(name: str, exercises: Sequence[str]) -> Any:
    """Return the lecturer's version of the homework, with its solutions marked for removal."""
    contents = [
        _marked(new_markdown_cell(INSTRUCTIONS.format(name=name)), "instructions"),
        _marked(new_code_cell(cells.PRELUDE), "setup"),
        *(cell for id in exercises for cell in _question(id)),
    ]
    return new_notebook(cells=contents, metadata=nbformat.from_dict(cells.KERNEL))


def answer_cell(name: str, stub: str, solution: str) -> str:
    """Put a solution inside its stub, between the markers where nbgrader cuts.

    The solution's imports and helper functions move inside too, so that they are cut with it.
    """
    template, function = (_definition(name, source) for source in (stub, solution))
    heading = stub.splitlines()[: template.body[-1].lineno - 1]
    lines, start = solution.splitlines(), function.body[ast.get_docstring(function) is not None]
    first = min([start.lineno, *(d.lineno for d in getattr(start, "decorator_list", []))]) - 1
    while lines[first - 1].lstrip().startswith("#"):
        first -= 1
    others = "\n".join(lines[: function.lineno - 1] + lines[function.end_lineno :]).strip()
    helpers = [textwrap.indent(others, "    "), ""] if others else []
    body = [*helpers, *lines[first : function.end_lineno]]
    return "\n".join([*heading, "    ### BEGIN SOLUTION", *body, "    ### END SOLUTION"])


def _question(id: str) -> Iterator[Any]:
    written = cells.written_answer(id)
    task = None if written else find(id)
    label = id.replace(".", "-")
    # The homework travels without the lectures, so a link to one would lead nowhere.
    statement = re.sub(
        r"\[([^\]]+)\]\((?!https?:)[^)]+\.ipynb[^)]*\)", r"\1", cells.source(id, "statement")
    )
    yield _marked(new_markdown_cell(statement), f"statement-{label}")
    if task is None:
        yield _marked(new_markdown_cell(written), f"answer-{label}", solution=True, grade=True)
        return
    answer = answer_cell(task.name, cells.source(id, "stub"), cells.source(id, "solution"))
    yield _marked(new_code_cell(answer), f"answer-{label}", solution=True)
    test = f'assert ck.check("{id}", {task.name}).passed, "see the feedback above"'
    yield _marked(new_code_cell(test), f"check-{label}", grade=True)


def _marked(cell: Any, id: str, solution: bool = False, grade: bool = False) -> Any:
    cell.id = id
    cell.metadata.nbgrader = {
        "schema_version": 3,
        "grade_id": id,
        "solution": solution,
        "grade": grade,
        "locked": not solution,
        "task": False,
    } | ({"points": 1} if grade else {})
    return cell


def _definition(name: str, source: str) -> ast.FunctionDef:
    nodes = ast.parse(source).body
    return next(node for node in nodes if isinstance(node, ast.FunctionDef) and node.name == name)
