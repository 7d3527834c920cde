"""The list of exercises, filled by the ``@exercise`` decorator in each lecture's module."""

import difflib
import importlib
import inspect
import pkgutil
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from coursekit.teaching.checker.attempt import Attempt

Judge: TypeAlias = Callable[[Attempt], str]


@dataclass(frozen=True)
class Exercise:
    """One exercise's check. Its statement and its solution live in the notebooks."""

    id: str
    signature: str
    hints: tuple[str, ...]
    judge: Judge
    #: The calls that would do the exercise for the student, as `hand_offs` names them.
    without: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """What the student's function is called in the notebooks."""
        return self.signature.partition("(")[0]


_EXERCISES: dict[str, Exercise] = {}


def exercise(id: str, signature: str, *, without: str = "") -> Callable[[Judge], Judge]:
    """Register a judge: it raises an ``AssertionError``, or returns a sentence on what passed.

    Its docstring holds the exercise's hints, as a numbered list.
    """

    def register(judge: Judge) -> Judge:
        items = re.split(r"^\d\. ", inspect.getdoc(judge) or "", flags=re.MULTILINE)[1:]
        hints = tuple(" ".join(item.split()) for item in items)
        _EXERCISES[id] = Exercise(id, signature, hints, judge, tuple(without.split()))
        return judge

    return register


def all_exercises(lecture: str = "") -> dict[str, Exercise]:
    """Return the exercises in order, by id: all of them, or those of a lecture such as "03"."""
    for module in pkgutil.iter_modules([str(Path(__file__).parents[2] / "lectures")]):
        if module.name.startswith(f"lecture{lecture}"):
            importlib.import_module(f"coursekit.lectures.{module.name}.exercises")
    return {id: _EXERCISES[id] for id in sorted(_EXERCISES) if id.startswith(lecture)}


def find(id: str) -> Exercise:
    """Return the exercise with this id, or raise an error that lists the near ones."""
    lecture = str(id).partition(".")[0].zfill(2)
    known = all_exercises(lecture) or all_exercises()
    if isinstance(id, str) and id in known:
        return known[id]
    near = sorted(difflib.get_close_matches(str(id), list(known), n=6, cutoff=0))
    raise ValueError(
        f"There is no exercise {id!r}. An id is text, in quotes; the nearest are "
        + ", ".join(f'"{other}"' for other in near)
        + "."
    )
