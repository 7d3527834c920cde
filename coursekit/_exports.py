"""Find a package's public names in the ``__all__`` lists of its modules."""

import importlib
import re
from pathlib import Path
from typing import Any


def exports(package: str, *folders: str) -> dict[str, str]:
    """Map each public name to the module that defines it."""
    root = Path(__file__).parent
    names = {}
    for path in sorted(p for folder in folders for p in (root / folder).glob("[a-z]*.py")):
        listed = re.search(r"^__all__ = \[(.*?)\]", path.read_text(encoding="utf-8"), re.M | re.S)
        for name in re.findall(r'"(\w+)"', listed[1] if listed else ""):
            names[name] = f"coursekit.{path.parent.name}.{path.stem}"
    return names


def load(names: dict[str, str], name: str) -> Any:
    """Import and return one public name."""
    if name not in names:
        raise AttributeError(name)
    return getattr(importlib.import_module(names[name]), name)
