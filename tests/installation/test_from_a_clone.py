"""A new user's first commands, with the real pip."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import lab

pty = pytest.importorskip("pty", reason="Ctrl-C is sent as a POSIX signal")


@pytest.fixture
def home(tmp_path):
    """Jupyter settings of a user who already has a python3 kernel, which is of no use here."""
    spec = tmp_path / "data/kernels/python3/kernel.json"
    spec.parent.mkdir(parents=True)
    argv = [sys.executable, "-c", "raise SystemExit(1)"]
    spec.write_text(json.dumps({"argv": argv, "display_name": "Other", "language": "python"}))
    return tmp_path


def course(clone, home, *arguments):
    env = lab.private_jupyter(home) | {"JUPYTER_PREFER_ENV_PATH": "0"}
    command = [sys.executable, clone / "course.py", *arguments]
    return subprocess.run(command, cwd=home, env=env, capture_output=True, text=True, timeout=900)


@pytest.fixture(scope="module")
def installed(clone, tmp_path_factory):
    """The clone, after a first install that was killed part way and a second that finished."""
    home = tmp_path_factory.mktemp("first")
    with (home / "log").open("w") as log:
        command = [sys.executable, clone / "course.py", "lab"]
        first = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
    try:
        lab.wait_for(lambda: "Installing the pinned" in (home / "log").read_text(), "pip to start")
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.wait()
    result = course(clone, home, "install")
    assert result.returncode == 0, result.stdout + result.stderr
    return clone


@pytest.mark.parametrize("connect", [pty.openpty, lambda: os.pipe()[::-1]], ids=["tty", "pipe"])
def test_lab_uses_its_own_kernel_and_stops_at_one_ctrl_c(installed, home, connect):
    keyboard, terminal = connect()
    command = [sys.executable, installed / "course.py", "lab"]
    with (
        open(keyboard, "w"),
        open(terminal) as stdin,
        lab.serve(home, command, {"JUPYTER_PREFER_ENV_PATH": "0"}, stdin) as server,
    ):
        assert Path(server.info["root_dir"]) == installed / "notebooks"
        assert server.ask("api/kernelspecs/python3")["spec"]["display_name"] != "Other"
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(lab.PATIENCE) == 0
    log = server.log.read_text()
    assert "Traceback" not in log and "Installing" not in log
    assert list((home / "runtime").glob("jpserver-*")) == []


def test_the_install_has_no_heavy_extras_and_no_copy_of_the_notebooks(installed):
    (site,) = installed.glob(".venv/lib/*/site-packages")
    present = {path.name for path in site.iterdir()}
    assert "jupyterlab" in present
    assert not present & {"coursekit", "dask", "emcee", "nbgrader", "playwright", "sphinx"}


def test_refresh_and_test_use_their_own_kernel_and_notice_an_edit(installed, home):
    path = installed / "notebooks/00_start_here.ipynb"
    arguments = ["test", "-n", "0", "notebooks/00_start_here.ipynb"]
    assert course(installed, home, "refresh", "00").returncode == 0
    once = path.read_bytes()
    assert course(installed, home, "refresh", "00").returncode == 0
    assert path.read_bytes() == once
    assert course(installed, home, *arguments).returncode == 0

    notebook = json.loads(once)
    first = next(cell for cell in notebook["cells"] if cell["cell_type"] == "code")
    first["source"].append("\nprint('my edit')")
    path.write_text(json.dumps(notebook))
    result = course(installed, home, *arguments)
    assert result.returncode == 1 and "edited notebooks" in result.stdout
