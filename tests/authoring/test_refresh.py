import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from coursekit.authoring import cells, refresh


def save(path, *contents):
    path.parent.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=list(contents)), path)
    return path


def statement(text):
    return new_markdown_cell(text, metadata={"tags": ["statement:01.1"], "collapsed": True})


@pytest.mark.slow
def test_a_second_run_changes_nothing(tmp_path):
    save(tmp_path / "01_a.ipynb", statement("new words"))
    explorer = new_code_cell("from coursekit import explorers\nexplorers.darts(rng=0)")
    timed = new_code_cell("import time\nprint(time.time())", metadata={"tags": [refresh.TIMED]})
    path = save(tmp_path / "solutions" / "01_a.ipynb", statement("old words"), explorer, timed)
    assert refresh.refresh(path) is None
    once, saved = path.read_bytes(), cells.read(path)
    assert refresh.refresh(path) is None and path.read_bytes() == once
    assert saved.cells[0].source == "new words" and saved.cells[2].outputs
    assert set(saved.cells[1].outputs[0].data) == {"image/png", "text/plain"}


@pytest.mark.slow
def test_a_notebook_that_fails_is_left_as_it_was(tmp_path):
    path = save(tmp_path / "01_a.ipynb", new_code_cell("1 / 0"))
    before = path.read_bytes()
    assert "ZeroDivisionError" in refresh.refresh(path) and path.read_bytes() == before


def test_an_unknown_lecture(capsys):
    with pytest.raises(SystemExit):
        refresh.main(["99"])
    assert "no lecture 99" in capsys.readouterr().err
