"""Keep what a student's code prints, shows, asks and seeds from reaching the notebook."""

import builtins
import io
import random
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any

import numpy as np

from coursekit.teaching.checker.feedback import notebook_shell


class Excerpt(io.StringIO):
    """A stream that keeps the first few hundred characters written to it."""

    def write(self, text: str) -> int:
        super().write(text[: max(0, 400 - self.tell())])
        return len(text)


def replace(stack: ExitStack, namespace: dict[str, Any], name: str, value: Any) -> None:
    """Give a name another value until the stack closes."""
    if name in namespace:
        stack.callback(namespace.__setitem__, name, namespace[name])
    else:
        stack.callback(namespace.pop, name)
    namespace[name] = value


@contextmanager
def contained(printed: Excerpt, seed: int) -> Iterator[None]:
    """Send output to ``printed``, and seed the global generators; undo it all afterwards."""

    def publish(data: dict[str, Any], *args: Any, **keywords: Any) -> None:
        print(data.get("text/plain", ""), file=printed)

    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(printed))
        # nbgrader gives no marks to a cell that writes to stderr, if only a progress bar.
        stack.enter_context(redirect_stderr(Excerpt()))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.enter_context(np.errstate(all="ignore"))
        replace(stack, vars(builtins), "input", _no_input)
        if shell := notebook_shell():
            replace(stack, vars(shell.display_pub), "publish", publish)
        stack.callback(_close_figures, keep=_figures())
        # So an answer that uses these gets the same verdict each time, like one that uses `rng`.
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        stack.callback(random.setstate, random.getstate())
        np.random.seed(seed)  # noqa: NPY002
        random.seed(seed)
        yield


def _no_input(prompt: object = "") -> str:
    raise RuntimeError("nobody can type during a check. Use the function's arguments.")


def _figures() -> set[int]:
    pyplot = sys.modules.get("matplotlib.pyplot")
    return set(pyplot.get_fignums() if pyplot else ())


def _close_figures(keep: set[int]) -> None:
    for number in _figures() - keep:
        sys.modules["matplotlib.pyplot"].close(number)
