"""Run a student's code without letting it hang the notebook or flood it with output.

This guards against accidents. It is no sandbox: the code runs with the user's own rights.
"""

import ctypes
import io
import threading
from collections.abc import Callable
from typing import Any


class OutOfTime(BaseException):
    """Not an ``Exception``, so that ``except Exception`` in the student's loop lets it through."""


def call_with_time_limit(function: Callable[[], Any], seconds: float) -> Any:
    """Return ``function()``, or raise `OutOfTime` inside it once the time is up.

    A watchdog thread does the raising, because alarm signals don't exist on Windows. It can
    stop any Python loop, but must wait for a single long call into compiled code to return.
    """
    caller, finished = ctypes.c_ulong(threading.get_ident()), threading.Event()

    def watch() -> None:
        wait = seconds
        while not finished.wait(wait):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(caller, ctypes.py_object(OutOfTime))
            wait = 0.1

    watchdog = threading.Thread(target=watch, daemon=True)
    watchdog.start()
    try:
        return function()
    finally:
        finished.set()
        watchdog.join()


class Excerpt(io.StringIO):
    """A stream that keeps the first few hundred characters written to it."""

    def write(self, text: str) -> int:
        super().write(text[: max(0, 400 - self.tell())])
        return len(text)
