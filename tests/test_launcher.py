"""course.py, on a small clone whose pip is a stand-in. tests/installation uses the real one."""

import ast
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PINS = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
PIP = """
import os, sys
print(*sys.argv[1:], file=open("pip.log", "a"), flush=True)
status = int(os.environ.get("PIP_STATUS", 0))
os.kill(os.getpid(), -status) if status < 0 else sys.exit(status)
"""
REPORT = """
import json, os, sys
print(json.dumps(dict(os.environ, argv=sys.argv[1:], prefix=sys.prefix, cwd=os.getcwd())))
sys.exit(7)
"""
posix = pytest.mark.skipif(os.name == "nt", reason="needs signals or symbolic links")


def load(clone):
    """Import a clone's launcher, and have it build environments that hold only stand-ins."""
    spec = importlib.util.spec_from_file_location("course", clone / "course.py")
    course = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(course)
    real_call = course.call

    def call(*command, **options):
        if command[1:3] != ("-m", "venv"):
            return real_call(*command, **options)
        venv.create(course.VENV, symlinks=os.name != "nt")
        site = Path(sysconfig.get_path("purelib", "venv", {"base": course.VENV}))
        for name, source in {"pip": PIP, "pytest": REPORT, "coursekit": REPORT}.items():
            (site / name).mkdir()
            (site / name / "__main__.py").write_text(source)
        return 0

    course.call = call
    return course


@pytest.fixture
def course(tmp_path):
    clone = tmp_path / "my clone"
    clone.mkdir()
    for name in ("course.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, clone)
    return load(clone)


def installs(course):
    return (course.ROOT / "pip.log").read_text().splitlines()


def append(path, text):
    path.write_text(path.read_text(encoding="utf-8") + text, encoding="utf-8")


def launch(course, *arguments, **env):
    command = [sys.executable, course.ROOT / "course.py", *arguments]
    return subprocess.run(
        command, cwd=course.ROOT.parent, env=os.environ | env, capture_output=True, text=True
    )


def test_it_installs_once_and_again_only_when_the_pins_change(course):
    course.main(["install"])
    append(course.ROOT / "pyproject.toml", "\n[tool.other]\nsetting = 1\n")
    course.main(["install"])
    assert installs(course) == ["install -c constraints.txt -e .[test]"]
    append(course.ROOT / "constraints.txt", "another==1\n")
    course.main(["install"])
    assert len(installs(course)) == 2


def test_extras_add_up(course):
    for extras in (["site"], ["grading"], ["site"], []):
        course.main(["install", *extras])
    assert [line.split()[-1] for line in installs(course)] == [
        ".[site,test]",
        ".[grading,site,test]",
    ]


@pytest.mark.parametrize(
    ("argv", "message"), [(["lba"], "no command 'lba'"), (["install", "sight"], "Choose.*site")]
)
def test_a_slip_of_the_keyboard_installs_nothing(course, argv, message):
    with pytest.raises(SystemExit, match=message):
        course.main(argv)
    assert not course.VENV.exists()


@posix
def test_an_install_that_is_killed_is_done_again_from_nothing(course, monkeypatch):
    course.main(["install"])
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="again"):
        patch.setenv("PIP_STATUS", "-9")
        course.main(["install", "site"])
    (course.VENV / "half a package").mkdir()
    course.main(["install"])
    assert len(installs(course)) == 3 and not (course.VENV / "half a package").exists()


def test_ctrl_c_while_making_the_environment(course):
    def interrupted(*command):
        (course.VENV / "lib").mkdir()
        raise KeyboardInterrupt

    course.call = interrupted
    with pytest.raises(SystemExit, match="same command again"):
        course.main(["lab"])
    load(course.ROOT).main(["install"])
    assert len(installs(course)) == 1


def test_an_extra_that_cannot_be_fetched_leaves_the_course_working(course, monkeypatch):
    course.main(["install"])
    monkeypatch.setenv("PIP_STATUS", "1")
    for _ in range(2):
        with pytest.raises(SystemExit, match="network"):
            course.main(["install", "site"])
    assert launch(course, "lab").returncode == 7
    assert len(installs(course)) == 3


@pytest.mark.parametrize("accident", ["moved", "python gone", "record cut short"])
def test_a_broken_environment_is_rebuilt(course, accident):
    course.main(["install"])
    if accident == "moved":
        course = load(course.ROOT.rename(course.ROOT.with_name("elsewhere")))
    elif accident == "python gone":
        course.PYTHON.unlink()
    else:
        course.RECORD.write_text('{"root": ')
    course.main(["install"])
    assert len(installs(course)) == 2


@pytest.mark.parametrize("kind", ["folder", "file", "venv", pytest.param("link", marks=posix)])
def test_a_venv_that_is_something_else_is_never_deleted(course, tmp_path, kind):
    if kind == "link":
        venv.create(tmp_path / "shared", symlinks=True)
        course.VENV.symlink_to(tmp_path / "shared")
    if kind == "venv":
        venv.create(course.VENV)
    precious = course.VENV if kind == "file" else course.VENV / "thesis.tex"
    precious.parent.mkdir(exist_ok=True)
    precious.write_text("mine")
    with pytest.raises(SystemExit, match="Move it away"):
        course.main(["install"])
    assert precious.read_text() == "mine"


def test_a_second_launcher_leaves_a_running_install_alone(course):
    with open(course.ROOT / ".venv.lock", "a") as file:
        course.lock(file)
        assert "Another course.py" in launch(course, "lab").stderr
    assert not course.VENV.exists()


def test_lab_hands_over_its_arguments_and_gets_the_status(course):
    course.main(["install"])
    result = launch(course, "lab", "--port", "a b", PYTHONPATH="other packages")
    seen = json.loads(result.stdout)
    assert seen["argv"] == ["lab", str(course.ROOT / "notebooks"), "--port", "a b"]
    assert Path(seen["prefix"]) == course.VENV and "PYTHONPATH" not in seen
    assert result.returncode == 7


def test_test_runs_strict_nbval_in_the_clone_on_one_thread(course):
    course.main(["install"])
    seen = json.loads(launch(course, "test", "-k", "x", OPENBLAS_NUM_THREADS="8").stdout)
    assert {"--nbval", "--nbval-current-env", "loadscope"} <= set(seen["argv"])
    assert seen["argv"][-2:] == ["-k", "x"] and Path(seen["cwd"]) == course.ROOT
    assert (seen["OPENBLAS_NUM_THREADS"], seen["COURSEKIT_PROGRESS"]) == ("1", "0")


def test_an_old_python_gets_a_message_rather_than_a_syntax_error():
    source = (ROOT / "course.py").read_text(encoding="utf-8")
    tree = ast.parse(source, feature_version=(3, 4))
    assert not any(isinstance(node, ast.JoinedStr) for node in ast.walk(tree))
    pretend = "import runpy, sys; sys.version_info = (3, 10, 0); runpy.run_path('course.py')"
    result = subprocess.run([sys.executable, "-c", pretend], cwd=ROOT, capture_output=True)
    assert result.returncode == 1 and b"3.11 or later, and this is Python 3.10" in result.stderr


def test_the_constraints_are_exact_pins_with_no_url():
    assert [pin for pin in PINS if not re.fullmatch(r"[\w.-]+==[\w.!]+( ; [^/@]+)?", pin)] == []


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
@pytest.mark.parametrize("platform", ["linux", "darwin", "win32"])
def test_every_dependency_has_one_pin_that_satisfies_it(python, platform):
    machine = {"python_version": python, "python_full_version": f"{python}.0"}
    machine["sys_platform"] = platform

    def applying(lines):
        return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(machine)]

    pins = applying(PINS)
    for need in applying(sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])):
        if need.name != PROJECT["name"]:
            found = [str(p.specifier)[2:] for p in pins if p.name == canonicalize_name(need.name)]
            assert len(found) == 1 and found[0] in need.specifier, need


def test_conda_users_get_what_the_launcher_installs(course):
    conda = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    python, pip, packages = conda["dependencies"]
    assert (conda["name"], pip) == (PROJECT["name"], "pip")
    assert python.removeprefix("python=") in SpecifierSet(PROJECT["requires-python"])
    extras = course.COMMANDS["lab"][0]
    assert set(extras) <= set(PROJECT["optional-dependencies"])
    assert packages["pip"] == ["--constraint constraints.txt", f"--editable .[{','.join(extras)}]"]
