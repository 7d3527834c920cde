"""Find an exercise's cells in the notebooks, which are their only source.

A lecture has cells tagged ``statement:03.1`` and ``stub:03.1``. The notebook of the same name
under ``solutions`` has one tagged ``solution:03.1``.
"""

from itertools import takewhile
from pathlib import Path
from typing import Any

import nbformat

#: All that a statement, a stub or a solution may assume has been run before it.
PRELUDE = "import numpy as np\nfrom scipy import stats\n\nimport coursekit as ck"
#: Notebook metadata that names no particular computer's Python.
KERNEL = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def shipped_notebooks() -> Path:
    """The folder of lectures: beside the package in a clone, inside it when installed."""
    package = Path(__file__).parents[1]
    inside = package / "notebooks"
    return inside if inside.is_dir() else package.parent / "notebooks"


def lectures(folder: Path) -> list[Path]:
    """The numbered notebooks in a folder, in order."""
    return sorted(folder.glob("[0-9][0-9]_*.ipynb"))


def read(path: Path) -> Any:
    return nbformat.read(path, as_version=4)


def tagged(notebook: Any, role: str) -> dict[str, Any]:
    """Return the cells that have a role such as "statement", by exercise id."""
    return {
        tag.removeprefix(f"{role}:"): cell
        for cell in notebook.cells
        for tag in cell.metadata.get("tags", [])
        if tag.startswith(f"{role}:")
    }


def source(exercise: str, role: str) -> str:
    """Return the text of an exercise's "statement", "stub" or "solution"."""
    folder = shipped_notebooks() / "solutions" if role == "solution" else shipped_notebooks()
    (path,) = folder.glob(f"{exercise.partition('.')[0]}_*.ipynb")
    return str(tagged(read(path), role)[exercise].source)


def written_answer(exercise: str) -> str:
    """Return the worked answer to an exercise that has no automatic check, or else ""."""
    paths = lectures(shipped_notebooks() / "solutions")
    paths = [path for path in paths if exercise.startswith(f"{path.name[:2]}.")]
    if not paths or exercise in tagged(notebook := read(paths[0]), "solution"):
        return ""
    statements = tagged(notebook, "statement")
    if exercise not in statements:
        return ""
    rest = notebook.cells[notebook.cells.index(statements[exercise]) + 1 :]
    answer = takewhile(lambda cell: cell not in statements.values(), rest)
    return "\n\n".join(cell.source for cell in answer if cell.cell_type == "markdown")
