"""Build the course as a static website, from the saved notebooks and without the network."""

import argparse
import importlib
import inspect
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell

from coursekit.authoring import cells

ROOT = Path(__file__).parents[2]
LIVE = (
    "*This is a picture of an explorer. To get its sliders, "
    "[run the notebook]({up}docs/installing.md) with `python course.py lab`.*"
)
MODULES = ["", ".models", ".datasets", ".explorers", ".plots", ".testing"]
#: Classes that users meet as results, and so never need to import.
RESULTS = {
    "": [
        "distributions.base.Distribution",
        "results.accepted.Accepted",
        "teaching.checker.feedback.Feedback",
    ],
    ".explorers": ["teaching.explorer.frame.Explorer"],
}


def gather(source: Path) -> None:
    """Lay out Sphinx's input as the repository is laid out, so that every link still works."""
    shutil.copytree(ROOT / "docs", source / "docs", ignore=shutil.ignore_patterns("site"))
    shutil.copy(ROOT / "docs" / "site" / "index.md", source)
    for folder, up in (("notebooks", "../"), ("notebooks/solutions", "../../")):
        (source / folder).mkdir()
        for path in cells.lectures(ROOT / folder):
            nbformat.write(for_the_web(cells.read(path), up), source / folder / path.name)
    (source / "api").mkdir()
    for number, module in enumerate(MODULES):
        (source / "api" / f"{number}_coursekit{module}.rst").write_text(reference(module))


def for_the_web(notebook: Any, up: str) -> Any:
    """Say under each explorer how to get it live, and drop the checks' feedback on blank stubs."""
    contents = []
    sections = any(re.search(r"^## ", cell.source, re.M) for cell in notebook.cells)
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and not sections:  # Sphinx wants no level left out.
            cell.source = re.sub(r"^### ", "## ", cell.source, flags=re.M)
        contents.append(cell)
        texts = [output.get("data", {}).get("text/plain", "") for output in cell.get("outputs", [])]
        if any(text.startswith("<explorer") for text in texts):
            contents.append(new_markdown_cell(LIVE.format(up=up)))
        if any(re.match(r"Exercise \S+ not attempted", text) for text in texts):
            cell.outputs = []
    notebook.cells = contents
    return notebook


def reference(module: str) -> str:
    """Return a page that lists a module's public names, for Sphinx to fill from the docstrings."""
    name = f"coursekit{module}"
    package = importlib.import_module(name)
    lines = [name, "=" * len(name), "", f".. automodule:: {name}", ""]
    for member in sorted(package.__all__, key=str.lower):
        if inspect.isclass(getattr(package, member)):
            lines += [f".. autoclass:: {name}.{member}", "   :members:", ""]
        elif callable(getattr(package, member)):
            lines += [f".. autofunction:: {name}.{member}", ""]
    for result in RESULTS.get(module, []):
        lines += [f".. autoclass:: coursekit.{result}()", "   :members:", ""]
    return "\n".join(lines)


def main(argv: list[str] | None = None) -> int:
    """Build the site, treating every warning as an error; return the exit status."""
    parser = argparse.ArgumentParser(prog="python course.py site", description=__doc__)
    default = ROOT / "build" / "site"
    parser.add_argument("folder", nargs="?", type=Path, default=default, help="default build/site")
    folder = parser.parse_args(argv).folder.resolve()
    if folder.is_file() or (any(folder.glob("*")) and not (folder / ".buildinfo").exists()):
        parser.error(f"{folder} holds something other than a built site; choose an empty folder")
    from sphinx.cmd.build import build_main  # Only the site extra has it.

    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        gather(source)
        options = ["-q", "-W", "-c", ROOT / "docs" / "site", "-d", Path(scratch, "doctrees")]
        status: int = build_main([str(word) for word in [*options, source, folder]])
    print("The build failed; see above." if status else f"Open {folder / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
