import ast
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import coursekit

PACKAGE = Path(coursekit.__file__).parent
#: Each room may import only itself and those before it.
ROOMS = [
    "core",
    "numerics",
    "distributions",
    "reliability",
    "results",
    "methods",
    "datasets",
    "models",
    "testing",
]
ROOMS += ["teaching", "lectures", "plots", "explorers", "authoring", "classroom", "cli"]
METHODS = [name for name in coursekit.__all__ if ".methods." in getattr(coursekit, name).__module__]


def imports(layer):
    for path in [*PACKAGE.glob(f"{layer}/**/*.py"), *PACKAGE.glob(f"{layer}.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path.name} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("room", ROOMS)
def test_imports_point_one_way(room):
    names = [name.split(".") + [""] for name in imports(room)]
    assert names
    used = {name[1] for name in names if name[0] == "coursekit"}
    assert used <= set(ROOMS[: ROOMS.index(room) + 1])
    if room not in ("teaching", "lectures"):
        assert not {name[0] for name in names} & {"matplotlib", "ipywidgets"}


def test_every_folder_is_a_room():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(ROOMS)


def test_no_lecture_imports_another():
    for folder in PACKAGE.glob("lectures/lecture*"):
        names = [name.split(".") for name in imports(f"lectures/{folder.name}")]
        assert {name[2] for name in names if name[:2] == ["coursekit", "lectures"]} <= {folder.name}


@pytest.mark.parametrize("name", METHODS)
def test_a_method_is_listed_short_and_gives_its_sources(name):
    method, listing = getattr(coursekit, name), coursekit.methods.__doc__.replace(",", "").split()
    assert name in listing and method.__module__.rpartition(".")[2] in listing
    assert "References\n" in method.__doc__
    if inspect.isfunction(method):
        source = inspect.getsource(method)
        body = source.splitlines()[ast.parse(source).body[0].body[0].end_lineno :]
        assert len([line for line in body if line]) <= 26


@pytest.mark.slow
def test_importing_the_package_loads_no_graphics():
    script = (
        "import sys; from coursekit import *; from coursekit.teaching.checker import registry; "
        "registry.all_exercises(); check('00.1', None); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "coursekit.core" in loaded and not {"matplotlib", "ipywidgets"} & set(loaded)


@pytest.mark.parametrize("module", ["", ".datasets", ".explorers", ".models", ".plots", ".testing"])
def test_public_functions_are_documented(module):
    package = importlib.import_module(f"coursekit{module}")
    assert [name for name in package.__all__ if not getattr(package, name).__doc__] == []
