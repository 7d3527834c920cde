"""The releases that today's package is held to. To add one:

    python tests/release/releases.py COMMIT

That runs the commit's own code, and writes a folder here with its interface and a homework
notebook. Commit the folder, and never edit it: the tests find it by themselves.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
FORMAT = 1  # of interface.json
HOMEWORK = ["02.1", "03.1", "03.6", "08.1"]  # Three checked answers and a written one.


@dataclass(frozen=True)
class Release:
    folder: Path
    commit: str
    notebooks: list[str]
    interface: dict[str, Any]

    @classmethod
    def load(cls, path):
        saved = json.loads(path.read_text(encoding="utf-8"))
        assert saved.pop("format") == FORMAT
        return cls(path.parent, **saved)

    def read(self, path):
        """A file as it was released. The test is skipped if git can't reach the commit."""
        try:
            git("cat-file", "-e", f"{self.commit}^{{commit}}")
        except (OSError, subprocess.CalledProcessError):
            pytest.skip(
                f"Release {self} is read from git, and this copy lacks that commit or git itself. "
                "In a shallow clone, run git fetch --unshallow; a source archive has no history."
            )
        return git("show", f"{self.commit}:{path}").decode("utf-8")

    def __str__(self):
        return self.folder.name


RELEASES = [Release.load(path) for path in sorted(HERE.glob("*/interface.json"))]


def git(*words):
    return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, check=True).stdout


def add(revision):
    commit = git("rev-parse", f"{revision}^{{commit}}").decode().strip()
    with tempfile.TemporaryDirectory() as scratch:
        tree, environment = Path(scratch), os.environ | {"PYTHONPATH": scratch}
        zipfile.ZipFile(io.BytesIO(git("archive", "--format=zip", commit))).extractall(tree)
        for words in (
            [HERE.resolve() / "interface.py", "interface.json"],
            ["-m", "coursekit", "assignment", "homework", *HOMEWORK],
        ):
            subprocess.run([sys.executable, *words], cwd=tree, env=environment, check=True)
        notebooks = tree.glob("notebooks/**/[0-9][0-9]_*.ipynb")
        saved = {
            "format": FORMAT,
            "commit": commit,
            "notebooks": sorted(path.relative_to(tree).as_posix() for path in notebooks),
            "interface": json.loads((tree / "interface.json").read_text(encoding="utf-8")),
        }
        (folder := HERE / commit[:7]).mkdir()
        text = json.dumps(saved, indent=1, ensure_ascii=False) + "\n"
        (folder / "interface.json").write_text(text, encoding="utf-8", newline="\n")
        shutil.copy(tree / "source/homework/homework.ipynb", folder)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    add(sys.argv[1])
