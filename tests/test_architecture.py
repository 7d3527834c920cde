import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import coursekit

PACKAGE = Path(coursekit.__file__).parent
NUMERICAL = {"core", "numerics", "distributions", "reliability", "results", "methods"}
MAY_IMPORT = dict.fromkeys([*NUMERICAL, "testing"], NUMERICAL) | {
    "datasets": set(),
    "models": NUMERICAL | {"datasets"},
    "teaching": NUMERICAL | {"testing"},
    "lectures": NUMERICAL | {"datasets", "models", "testing", "teaching"},
    "authoring": {"teaching"},
}


def imports(layer):
    for path in [*PACKAGE.glob(f"{layer}/**/*.py"), *PACKAGE.glob(f"{layer}.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path.name} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    names = [name.split(".") + [""] for name in imports(layer)]
    assert names
    assert {name[1] for name in names if name[0] == "coursekit"} <= MAY_IMPORT[layer] | {layer}
    if layer not in ("teaching", "lectures"):
        assert not {name[0] for name in names} & {"matplotlib", "ipywidgets"}


def test_importing_the_package_loads_no_graphics():
    script = "import sys; from coursekit import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "coursekit.core" in loaded and not {"matplotlib", "ipywidgets"} & set(loaded)


@pytest.mark.parametrize("module", ["", ".datasets", ".explorers", ".models", ".plots", ".testing"])
def test_public_functions_are_documented(module):
    package = importlib.import_module(f"coursekit{module}")
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []
