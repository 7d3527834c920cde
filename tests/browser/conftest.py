import pytest
from support import lab


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with lab.serve(tmp_path_factory.mktemp("lab")) as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    with lab.chromium() as running:
        yield running


@pytest.fixture
def open_notebook(browser, server):
    """A function that opens a notebook, by name, in a tab that is closed after the test."""
    opened = []

    def open_(name=None, **options):
        opened.append(lab.Notebook(browser, server, name, **options))
        return opened[-1]

    yield open_
    for notebook in opened:
        notebook.close()
