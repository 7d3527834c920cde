"""The ``coursekit`` command.

A subcommand is a function of the parsed options, and a few lines in `parser`. It reports a
user's mistake by raising ValueError.
"""

import argparse
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from coursekit.authoring.assignment import PROTECTION, is_protected, write_assignment
from coursekit.classroom.copying import copy_notebooks
from coursekit.classroom.lab import open_lab


def init(options: argparse.Namespace) -> None:
    """Copy the notebooks into DIR. A notebook that is there already is never overwritten."""
    print(copy_notebooks(options.folder))


def lab(options: argparse.Namespace) -> None:
    """Copy any notebooks that DIR lacks, then open it in JupyterLab."""
    print(copy_notebooks(options.folder), flush=True)
    open_lab(options.folder, options.jupyter)


def assignment(options: argparse.Namespace) -> None:
    """Write an nbgrader source notebook from the course's exercises. Nothing is overwritten."""
    for path in write_assignment(options.name, options.exercises, options.course):
        print(f"wrote  {path}")
    if not is_protected(options.course):
        print(
            "Your nbgrader configuration is left as it is. So that an answer which kills the "
            f"kernel costs only its own question, end nbgrader_config.py with:\n\n{PROTECTION}"
        )
    print(f"Next, in {options.course}, run: nbgrader generate_assignment {options.name}")


def parser() -> argparse.ArgumentParser:
    """Describe the command line."""
    top = argparse.ArgumentParser(prog="coursekit", description="The Monte Carlo course.")
    top.add_argument("--version", action="version", version=version("monte-carlo-course"))
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(run: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
        command = commands.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        command.set_defaults(run=run)
        return command

    command = add(init)
    command.add_argument("folder", metavar="DIR", type=_folder, help="made if it is missing")

    command = add(lab)
    command.add_argument("folder", metavar="DIR", type=_folder, help="made if it is missing")
    jupyter = command.add_argument(
        "jupyter", nargs=argparse.REMAINDER, metavar="...", help="options for JupyterLab, after DIR"
    )
    jupyter.required = False  # Or argparse lists it as missing whenever DIR is.

    command = add(assignment)
    command.add_argument("name", metavar="NAME", help="the assignment's name, such as week3")
    command.add_argument("exercises", metavar="ID", nargs="+", help="exercises, such as 03.1")
    command.add_argument(
        "--course", metavar="DIR", type=_folder, default=".", help="nbgrader's folder; default ."
    )
    return top


def main(argv: list[str] | None = None) -> int:
    """Run one subcommand and return the exit status."""
    options = parser().parse_args(argv)
    try:
        options.run(options)
    except (ValueError, OSError) as error:
        print(f"coursekit: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\ncoursekit: stopped.", file=sys.stderr)
        return 130
    return 0


def _folder(text: str) -> Path:
    return Path(text).expanduser().absolute()  # Windows shells leave ~ as it is.
