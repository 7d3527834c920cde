"""How long each lecture's Run All takes, and how long ``import coursekit`` does."""

import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

from benchmarks import ROOT, report

GOAL = 30  # seconds
IMPORTS = ["import coursekit", "from coursekit import explorers, plots", "import scipy.stats"]


def run_all(path: Path) -> float:
    """Seconds from the first cell to the last, in a new kernel. A cell that fails is an error."""
    marks = []
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(
            nbformat.read(path, as_version=4),
            timeout=600,
            config=Config({"KernelManager": {"transport_encryption": "auto"}}),
            on_cell_execute=lambda **cell: marks.append(time.perf_counter()),
            on_cell_executed=lambda **cell: marks.append(time.perf_counter()),
        ).execute(cwd=folder)
    return marks[-1] - marks[0]


def import_time(statement: str) -> float:
    script = f"from time import perf_counter as now; t = now(); {statement}; print(now() - t)"
    return float(subprocess.check_output([sys.executable, "-c", script]))


def run(quick: bool) -> str:
    rounds = [[import_time(statement) for statement in IMPORTS] for _ in range(1 if quick else 3)]
    imports = [
        [f"`{statement}`", report.duration(statistics.median(seconds)), *report.NO_GOAL]
        for statement, *seconds in zip(IMPORTS, *rounds, strict=True)
    ]
    found = sorted((ROOT / "notebooks").glob("*.ipynb"))
    paths, rows = [path for path in found if re.fullmatch(r"\d\d_\w+", path.stem)], []
    for path in paths[:2] if quick else paths:
        seconds = run_all(path)
        goal = [f"under {GOAL} s", report.verdict(seconds < GOAL)]
        rows.append([f"`{path.stem}`", report.duration(seconds), *goal])
    return "\n\n".join(
        [
            report.table(["lecture", "Run All", "goal", "met"], rows),
            report.table(["in a new interpreter", "time", "goal", "met"], imports),
        ]
    )
