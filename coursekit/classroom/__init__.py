"""Put the notebooks in front of a student: copy them out, and open them in JupyterLab."""

import os
import signal
import sys
from pathlib import Path

from coursekit.authoring import cells

#: Jupyter's own settings files. They open the first lecture, let one Ctrl-C stop the server and
#: turn off the news pop-up. Unlike options, they give way to the user's command line.
SETTINGS = Path(__file__).with_name("jupyter")


def copy_notebooks(folder: Path) -> str:
    """Copy each notebook that ``folder`` lacks, never replacing one, and say what was done."""
    source = cells.shipped_notebooks()
    originals = cells.lectures(source) + cells.lectures(source / "solutions")
    if not originals:
        raise ValueError(f"There are no notebooks in {source}. Install the course again.")
    copied, kept, unchanged = [], [], []
    try:
        for original in originals:
            name, content = original.relative_to(source).as_posix(), original.read_bytes()
            target = folder / name
            if not os.path.lexists(target):
                _write_whole(target, content)
                copied.append(name)
            elif target.is_file() and target.read_bytes() == content:
                unchanged.append(name)
            else:
                kept.append(name)
    except (FileExistsError, NotADirectoryError) as error:
        raise ValueError(
            f"A file is in the way of the folder {error.filename}. Move it, or choose another."
        ) from error
    except OSError as error:
        raise ValueError(
            f"Could not copy the notebooks to {folder} ({error.strerror}). Choose a folder that "
            "you can write to, on a disk with room."
        ) from error
    lines = [f"copied  {name}" for name in copied] + [f"kept    {name}" for name in kept]
    counts = f"{len(copied)} copied, {len(kept)} kept, {len(unchanged)} already up to date"
    lines.append(f"Notebooks in {folder}: {counts}.")
    if kept:
        lines.append(
            "Those kept differ from the course's. To get a fresh one, rename yours and run this "
            "command again."
        )
    return "\n".join(lines)


def _write_whole(target: Path, content: bytes) -> None:
    # Half a notebook under its own name would pass for a student's edit, and be kept for ever.
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.stem}.{os.getpid()}.partial")
    try:
        draft.write_bytes(content)
        draft.rename(target)
    finally:
        draft.unlink(missing_ok=True)


def open_lab(folder: Path, options: list[str]) -> None:
    """Run JupyterLab until it is stopped. Its token and its loopback address are left alone."""
    kernels = Path(sys.prefix, "share", "jupyter")  # Any other python3 kernel would lack coursekit.
    for name, first in [("JUPYTER_CONFIG_PATH", SETTINGS), ("JUPYTER_PATH", kernels)]:
        os.environ[name] = os.pathsep.join(filter(None, [str(first), os.environ.get(name)]))
    # Jupyter tidies up after Ctrl-C only in a POSIX terminal, but after SIGTERM everywhere.
    signal.signal(signal.SIGINT, lambda number, frame: signal.raise_signal(signal.SIGTERM))
    from jupyterlab.labapp import LabApp

    LabApp.launch_instance([f"--ServerApp.root_dir={folder}", *options])
