"""A verdict or a hint, shown as a coloured box in a notebook and as text elsewhere."""

import html
import re
import sys
from dataclasses import dataclass
from typing import Any

PASSED, FAILED, NOT_ATTEMPTED = "passed", "not yet", "not attempted"
_LOOKS = {PASSED: ("✔", "#009E73"), FAILED: ("✘", "#D55E00"), NOT_ATTEMPTED: ("○", "#888888")}


@dataclass(frozen=True, repr=False)
class Feedback:
    """What `coursekit.check` found. It is true if the answer passed.

    Attributes
    ----------
    exercise : str
        The exercise's id.
    message : str
        The verdict and the reasons for it, as plain text.
    passed : bool
    """

    exercise: str
    _status: str
    _detail: str
    _shown_in_cell: int | None = None

    @property
    def passed(self) -> bool:
        return self._status == PASSED

    @property
    def message(self) -> str:
        return f"Exercise {self.exercise}: {self._status}. {self._detail}"

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self.message

    def _ipython_display_(self) -> None:
        # A check that ends a cell has shown its verdict already.
        if self._shown_in_cell != current_cell():
            show(self.exercise, self._status, self._detail)


def show(exercise: str, status: str, detail: str) -> None:
    """Show one box. Text between backticks is code."""
    title = f"Exercise {exercise}: {status}."
    if current_cell() is None:
        print(title, detail)
        return
    symbol, colour = _LOOKS.get(status, ("?", "#0072B2"))
    body = re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(detail)).replace("\n", "<br>")
    box = (
        f'<div style="border-left: 5px solid {colour}; background: {colour}18; '
        f'padding: 0.5em 0.8em"><b>{symbol} {title}</b> {body}</div>'
    )
    bundle = {"text/plain": f"{title} {detail}", "text/html": box}
    sys.modules["IPython.display"].display(bundle, raw=True)


def notebook_shell() -> Any:
    """The notebook's IPython shell, or None outside a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def current_cell() -> int | None:
    """The running cell's number, or None outside a notebook."""
    return getattr(notebook_shell(), "execution_count", None)
