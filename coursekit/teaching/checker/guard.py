"""Stop a student's code when it has used too much processor time or memory.

This guards against accidents. It is no sandbox: the code runs with the user's own rights.
"""

import ctypes
import math
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

import psutil

T = TypeVar("T")

#: Seconds of processor time, and bytes of new memory, for one run of a check.
TIME_LIMIT, MEMORY_LIMIT = 30.0, 1e9
#: Seconds between two looks at the meter.
TICK = 0.05


class Overrun(Exception):
    """The code passed a limit and was stopped. The message says which."""


class Meter:
    """What a process has used from now on."""

    def __init__(self, pid: int | None = None) -> None:
        self._process, self._started = psutil.Process(pid), time.perf_counter()
        self._processor, self._memory = self._readings()

    def seconds(self) -> float:
        """Processor time, so that a busy computer costs an answer nothing."""
        wall, processor = time.perf_counter() - self._started, self._readings()[0] - self._processor
        # Code that only sleeps or waits uses none, and must be stopped too.
        if processor < wall / 50:
            return 0.6 * wall
        return min(processor, wall)  # numpy's threads can be counted many times over.

    def excess(self, seconds: float, memory: float) -> str:
        """Say which limit has been passed, if either has."""
        if self._readings()[1] - self._memory > memory:
            return f"had taken {memory / 1e9:g} GB of memory"
        return f"was still running after {seconds:g} seconds" if self.seconds() > seconds else ""

    def _readings(self) -> tuple[float, int]:
        return sum(self._process.cpu_times()[:2]), self._process.memory_info().rss


class Guard:
    """Runs one function, and raises `Overrun` if it had to be stopped.

    A watchdog thread raises an exception inside the function, because Windows has no alarm
    signal. That stops any Python loop, but must wait for a call into compiled code to return.
    """

    def __init__(self) -> None:
        self.meter, self._excess, self._looked = Meter(), "", -math.inf
        self._entry: FrameType | None = None  # The frame of `run`, while the function is running.
        self._finished, self._raised, guard = threading.Event(), 0, self

        class Stop(BaseException):
            def __init__(self) -> None:
                if guard._raised > 2:  # The earlier ones were caught, and perhaps kept.
                    guard._trace_from(sys._getframe().f_back)

            def __del__(self) -> None:
                # Discarded while the function is running, it was swallowed by a bare `except:`.
                guard._trace_from(sys._getframe().f_back)

        self._stop = Stop

    def run(self, function: Callable[[], T]) -> T:
        """Return ``function()``."""
        watchdog = threading.Thread(target=self._watch, args=[threading.get_ident()], daemon=True)
        debugger, self._entry = sys.gettrace(), sys._getframe()
        try:
            try:
                try:
                    watchdog.start()
                except RuntimeError:  # With no threads to be had, look between lines instead.
                    sys.settrace(self._trace)
                return function()
            finally:
                self._entry = None  # First, because Python delivers nothing before a plain store.
                self._stand_down(watchdog, debugger)
        except BaseException:
            if not self._excess:
                raise
            self._stand_down(watchdog, debugger)  # The last exception may have cut it short.
        raise Overrun(self._excess)

    def _stand_down(self, watchdog: threading.Thread, debugger: Any) -> None:
        sys.settrace(debugger)
        self._finished.set()
        if watchdog.ident:
            watchdog.join()

    def _overrun(self) -> bool:
        if not self._excess and time.perf_counter() > self._looked + TICK / 2:
            self._looked = time.perf_counter()
            self._excess = self.meter.excess(TIME_LIMIT, MEMORY_LIMIT)
        return bool(self._excess and self._entry)

    def _watch(self, thread: int) -> None:
        while not self._finished.wait(TICK):
            if self._overrun():
                stop, self._raised = ctypes.py_object(self._stop), self._raised + 1
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), stop)

    def _trace_from(self, frame: FrameType | None) -> None:
        """Raise again at the very next line, which is outside the `try` that caught the last."""
        if self._entry:
            while frame and frame is not self._entry:
                frame.f_trace, frame = self._trace, frame.f_back
            sys.settrace(self._trace)

    def _trace(self, frame: FrameType, event: str, arg: Any) -> Any:
        if event == "line" and frame.f_globals is not globals() and self._overrun():
            raise self._stop
        return self._trace
