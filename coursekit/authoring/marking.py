"""Run a homework under nbgrader so that a cell which hangs or kills the kernel costs only itself.

A course's ``nbgrader_config.py`` calls `configure`.
"""

import threading
from typing import Any

import psutil
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_output
from nbgrader import preprocessors, utils
from nbgrader.converters import Autograde
from traitlets import Float

from coursekit.teaching.checker.guard import MEMORY_LIMIT, TICK, TIME_LIMIT, Meter

__all__ = ["configure"]

#: A cell keeps this many characters of what it prints and displays. An error is always kept.
_MOST_OUTPUT = 1_000_000


def configure(c: Any) -> None:
    """Have ``nbgrader autograde`` run the notebooks with this module's `Execute`."""
    usual = Autograde.class_traits()["autograde_preprocessors"].default()
    c.Autograde.autograde_preprocessors = [
        Execute if step is preprocessors.Execute else step for step in usual
    ]
    # A limit by the clock would fail a right answer on a busy computer.
    c.Execute.timeout = None


class Execute(preprocessors.Execute):
    """Ends the kernel if a cell passes a limit, and starts again without a cell that ended it."""

    seconds = Float(3 * TIME_LIMIT, help="Processor time for one cell.").tag(config=True)
    memory = Float(3 * MEMORY_LIMIT, help="Bytes of new memory for one cell.").tag(config=True)

    def preprocess(self, nb: Any, resources: Any = None, km: Any = None) -> Any:
        self._settled: set[int] = set()  # Cells that are marked already, or must not run again.
        while True:
            try:
                return super().preprocess(nb, resources, km)
            except DeadKernelError:
                self.log.warning("A cell %s. Going on without it.", self._fault)

    def preprocess_cell(self, cell: Any, resources: Any, index: int) -> Any:
        if index in self._settled or cell.cell_type != "code":
            return cell, resources
        self._fault, self._shown, finished = "", 0, threading.Event()
        watchdog = threading.Thread(target=self._watch, args=[self.km.provisioner.pid, finished])
        watchdog.start()
        try:
            super().preprocess_cell(cell, resources, index)
            if self._fault:
                raise DeadKernelError(self._fault)
        except DeadKernelError:
            self._fault = self._fault or "killed the kernel"
            text = f"This cell {self._fault}. The rest of the notebook was run without it."
            cell.outputs.append(new_output("error", ename="Stopped", evalue=text, traceback=[text]))
            self._settled.add(index)
            raise
        finally:
            finished.set()
            watchdog.join()
        if utils.is_grade(cell) and not utils.is_solution(cell):
            self._settled.add(index)
        return cell, resources

    def on_cell_executed(self, **report: Any) -> None:
        super().on_cell_executed(**report)
        # After exit() the kernel still replies, and the next cell would get the blame.
        requests = report["execute_reply"]["content"].get("payload", [])
        if any(request.get("source") == "ask_exit" for request in requests):
            self._fault = "called exit()"

    def output(self, outs: Any, msg: Any, display_id: Any, cell_index: int) -> Any:
        content = msg["content"]
        self._shown += len(str(content))
        if self._shown > _MOST_OUTPUT:
            if msg["msg_type"] != "error":
                return None
            content.update(evalue=content["evalue"][:1000], traceback=[content["ename"]])
        return super().output(outs, msg, display_id, cell_index)

    def _watch(self, pid: int, finished: threading.Event) -> None:
        try:
            meter = Meter(pid)
            while not finished.wait(TICK):
                if excess := meter.excess(self.seconds, self.memory):
                    self._fault = f"{excess}, and was stopped"
                    return psutil.Process(pid).kill()
        except psutil.Error:
            pass  # The kernel has died by itself, which nbclient will notice.
