"""Copy the notebooks out of the package, without ever replacing a student's work."""

import os
from dataclasses import dataclass
from pathlib import Path

from coursekit.authoring import cells


@dataclass(frozen=True)
class Copy:
    """What became of each notebook, by its path within ``folder``."""

    folder: Path
    copied: list[str]
    #: There already, and different from the shipped one.
    kept: list[str]
    #: There already, and the same.
    unchanged: list[str]

    def __str__(self) -> str:
        lines = [f"copied  {name}" for name in self.copied]
        lines += [f"kept    {name}" for name in self.kept]
        lines.append(
            f"Notebooks in {self.folder}: {len(self.copied)} copied, {len(self.kept)} kept, "
            f"{len(self.unchanged)} already up to date."
        )
        if self.kept:
            lines.append(
                "Those kept differ from the course's. To get a fresh one, rename yours and run "
                "this command again."
            )
        return "\n".join(lines)


def copy_notebooks(folder: Path) -> Copy:
    """Copy into ``folder`` each lecture and solutions notebook that it lacks."""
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
    return Copy(folder, copied, kept, unchanged)


def _write_whole(target: Path, content: bytes) -> None:
    # Half a notebook under its own name would pass for a student's edit, and be kept for ever.
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.stem}.{os.getpid()}.partial")
    try:
        draft.write_bytes(content)
        draft.rename(target)
    finally:
        draft.unlink(missing_ok=True)
