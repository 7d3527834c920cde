import errno
from pathlib import Path

import pytest

from coursekit import cli
from coursekit.authoring import cells

LECTURE = "03_accept_reject.ipynb"


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    """The notebooks to be copied, by name, in a folder that also holds some clutter."""
    notebooks = {name: name.encode() for name in ("00_a.ipynb", LECTURE, f"solutions/{LECTURE}")}
    clutter = {"Untitled.ipynb": b"", ".ipynb_checkpoints/00_a-checkpoint.ipynb": b""}
    for name, content in (notebooks | clutter).items():
        path = tmp_path / "shipped" / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
    monkeypatch.setattr(cells, "shipped_notebooks", lambda: tmp_path / "shipped")
    return notebooks


@pytest.fixture(autouse=True)
def opened(monkeypatch):
    calls = []
    monkeypatch.setattr(cli, "open_lab", lambda *arguments: calls.append(arguments))
    return calls


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "my work" / "Monte Carlo é"


def test_init_copies_lectures_and_solutions(shipped, folder, capsys, opened):
    assert cli.main(["init", str(folder)]) == 0
    assert contents(folder) == shipped and opened == []
    assert "3 copied, 0 kept" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["init", "lab"])
@pytest.mark.parametrize("edit", [b"my answers", b""])
def test_an_edit_is_kept_and_a_missing_notebook_is_restored(shipped, folder, capsys, command, edit):
    cli.main(["init", str(folder)])
    (folder / LECTURE).write_bytes(edit)
    (folder / "00_a.ipynb").unlink()
    capsys.readouterr()
    assert cli.main([command, str(folder)]) == 0
    assert contents(folder) == shipped | {LECTURE: edit}
    said = capsys.readouterr().out
    assert said.splitlines()[:2] == ["copied  00_a.ipynb", f"kept    {LECTURE}"]
    assert "1 already up to date" in said


@pytest.mark.parametrize("accident", [KeyboardInterrupt(), OSError(errno.ENOSPC, "Disk full")])
def test_a_copy_cut_short_leaves_no_half_notebook(shipped, folder, monkeypatch, accident):
    write = Path.write_bytes

    def write_half(path, content):
        write(path, content[: len(content) // 2])
        assert list(folder.rglob("*.ipynb")) == []  # All that a power cut now would leave.
        raise accident

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_half)
        assert cli.main(["init", str(folder)]) != 0
    assert contents(folder) == {}
    assert cli.main(["init", str(folder)]) == 0
    assert contents(folder) == shipped


def test_lab_passes_options_on(shipped, tmp_path, monkeypatch, opened):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["lab", "here", "--port", "9999", "--no-browser"]) == 0
    assert opened == [(tmp_path / "here", ["--port", "9999", "--no-browser"])]


@pytest.mark.parametrize("name", ["notes.txt", "notes.txt/inside"])
def test_a_file_in_place_of_the_folder(shipped, tmp_path, capsys, opened, name):
    (tmp_path / "notes.txt").write_text("mine")
    assert cli.main(["lab", str(tmp_path / name)]) == 1
    assert "A file is in the way" in capsys.readouterr().err
    assert (tmp_path / "notes.txt").read_text() == "mine" and opened == []


def test_an_install_without_notebooks_says_so(tmp_path, folder, monkeypatch, capsys):
    monkeypatch.setattr(cells, "shipped_notebooks", lambda: tmp_path)
    assert cli.main(["init", str(folder)]) == 1
    assert "no notebooks" in capsys.readouterr().err


@pytest.mark.parametrize("argv", [[], ["lab"], ["init"], ["lab", "--port", "9999", "here"]])
def test_an_incomplete_command_shows_the_usage(argv, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        cli.main(argv)
    assert "usage: coursekit" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
