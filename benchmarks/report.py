"""Turn measurements into Markdown, and put it in its place on a page."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

NO_GOAL = ["none", "–"]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    if any(len(line) != len(header) for line in lines):
        raise ValueError(f"Each row needs one cell for each of {header}.")
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def rounded(x: float, digits: int = 2) -> str:
    """Timings seldom repeat to more than two significant figures."""
    x = float(f"{x:.{digits}g}")
    return f"{x:,.0f}" if x >= 10 ** (digits - 1) else f"{x:#.{digits}g}"


def duration(seconds: float) -> str:
    return f"{rounded(1000 * seconds)} ms" if seconds < 0.995 else f"{rounded(seconds)} s"


def times(ratio: float) -> str:
    return f"{rounded(ratio)}×"


def verdict(met: bool) -> str:
    return "yes" if met else "**no**"


def against(lead: float, goal: float | None) -> list[str]:
    """Three cells: how many times quicker the course is, the goal, and whether it was met."""
    return [times(lead), *(NO_GOAL if goal is None else [f"{goal:g}×", verdict(lead >= goal)])]


def versions(*packages: str) -> str:
    return ", ".join(f"{name} {version(name)}" for name in packages)


def cores() -> int:
    """Those that this process may use, which in a container can be fewer than the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def hardware() -> str:
    about = Path("/proc/cpuinfo")
    named = about.exists() and re.search(r"model name\s*: (.+)", about.read_text())
    processor = named[1] if named else platform.processor() or platform.machine()
    return (
        f"*{processor}, {cores()} cores, {platform.system()}; "
        f"Python {platform.python_version()}, {versions('numpy', 'scipy')}.*"
    )


def write(page: Path, section: str, text: str) -> None:
    """Replace what lies between a section's two marker comments, and nothing else."""
    begin, end = f"<!-- begin {section} -->", f"<!-- end {section} -->"
    old = page.read_text(encoding="utf-8")
    if not (old.count(begin) == old.count(end) == 1 and old.index(begin) < old.index(end)):
        raise ValueError(f"{page.name} must hold {begin} and then {end}, once each.")
    new = f"{old.partition(begin)[0]}{begin}\n\n{text}\n\n{end}{old.partition(end)[2]}"
    page.write_text(new, encoding="utf-8", newline="\n")
