"""Settings shared by the unit tests, the doctests and the notebooks."""

import os
import re
import subprocess

from hypothesis import HealthCheck, settings

os.environ["COURSEKIT_PROGRESS"] = "0"

# These need the network, a browser or an extra, so they run only when named on the command line.
collect_ignore = ["tests/installation", "tests/browser", "tests/extras"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_ignore_collect(collection_path):
    """Leave a student's own notebooks and copies alone."""
    if collection_path.suffix == ".ipynb" and not re.fullmatch(r"\d\d_\w+", collection_path.stem):
        return True
    return None


def pytest_terminal_summary(terminalreporter, config):
    """After a failure, point out edited notebooks: the tests expect them as they were shipped."""
    if not terminalreporter.stats.get("failed"):
        return
    command = ["git", "diff", "--name-only", "HEAD", "--", "notebooks"]
    try:
        edited = subprocess.run(command, cwd=config.rootpath, capture_output=True, text=True)
    except OSError:
        return
    if edited.returncode == 0 and edited.stdout:
        terminalreporter.section("edited notebooks")
        terminalreporter.line(
            f"{edited.stdout}These differ from the last commit. Working in a notebook can fail its "
            "tests although nothing is broken: see docs/installing.md."
        )
