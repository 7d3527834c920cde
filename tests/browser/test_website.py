"""The website, built with warnings as errors and read in a browser that can reach no other host."""

import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import coursekit
from coursekit.authoring import cells, website

LECTURES = cells.lectures(cells.shipped_notebooks())
OFFLINE = """
import socket, sys
def refuse(*args, **options): raise SystemExit("The build tried to use the network.")
socket.socket.connect = socket.getaddrinfo = refuse
from coursekit.authoring.website import main
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-c", OFFLINE, folder], check=True)
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def phone(browser):
    page = browser.new_page(viewport={"width": 390, "height": 800})
    yield page
    page.close()


@pytest.mark.parametrize("folder", ["notebooks", "notebooks/solutions"])
@pytest.mark.parametrize("lecture", LECTURES, ids=lambda path: path.stem)
def test_a_page_is_typeset_and_fits_a_phone(site, phone, folder, lecture):
    requests = []
    phone.on("request", lambda request: requests.append(request.url))
    assert phone.goto(f"{site}{folder}/{lecture.stem}.html").ok
    if formulas := phone.locator(".math").count():
        phone.wait_for_function(f"document.querySelectorAll('mjx-container').length >= {formulas}")
    assert not phone.locator("mjx-merror").count()
    assert "$" not in "".join(phone.locator("article p").all_inner_texts())
    assert phone.evaluate("document.documentElement.scrollWidth") <= 390
    assert phone.evaluate("[...document.images].every(image => image.naturalWidth)")
    assert [url for url in requests if not url.startswith((site, "data:"))] == []
    if folder == "notebooks":
        assert phone.get_by_text("To get its sliders").count()


def test_search_finds_a_lecture(site, phone):
    phone.goto(f"{site}search.html?q=Neyman")
    phone.locator("#search-results a", has_text="Stratified sampling").first.wait_for()


def test_the_reference_has_every_public_name(site, phone):
    phone.goto(f"{site}api/0_coursekit.html")
    assert [
        n for n in coursekit.__all__ if not phone.locator(f'[id="coursekit.{n}"]').count()
    ] == []


def test_it_builds_over_nothing_but_its_own_output(tmp_path, capsys):
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(SystemExit):
        website.main([str(tmp_path)])
    assert "empty folder" in capsys.readouterr().err
