"""What a student sees before running anything."""

import ipaddress
import socket

from playwright.sync_api import expect
from support.lab import PANEL, PATIENCE


def test_the_course_opens_on_the_first_lecture_with_no_pop_up(open_notebook, server):
    notebook = open_notebook()
    assert notebook.name == "00_start_here.ipynb"
    # The news prompt follows the restoring of the layout, so wait until it would be there.
    notebook.page.evaluate("() => window.jupyterapp.restored")
    notebook.page.wait_for_timeout(3000)
    assert notebook.page.locator(".Toastify__toast, .jp-Dialog").all_inner_texts() == []
    fetched = [url for url in notebook.requests if url.startswith("http")]
    assert fetched and all(url.startswith(server.info["url"]) for url in fetched)


def test_the_server_is_on_loopback_and_wants_its_token(browser, server):
    assert ipaddress.ip_address(socket.gethostbyname(server.info["hostname"])).is_loopback
    url, token = server.info["url"], server.info["token"]
    with browser.new_page() as page:
        page.goto(url)
        assert "/login" in page.url
        assert page.request.get(f"{url}api/contents").status == 403
        assert page.request.get(f"{url}api/contents?token={token}").status == 200


def test_saved_outputs_show_in_an_untrusted_notebook(open_notebook):
    notebook = open_notebook("03_accept_reject.ipynb")
    cells = notebook.cells()
    explorer = next(i for i, cell in enumerate(cells) if "<explorer" in str(cell.get("outputs")))
    check = next(i for i in notebook.cells_showing("text/html") if "check" in cells[i]["source"])
    assert not notebook.page.evaluate(f"i => {PANEL}.content.widgets[i].model.trusted", check)

    picture = notebook.show(explorer).locator(".jp-RenderedImage img")
    expect(picture).to_be_visible(timeout=1000 * PATIENCE)
    assert picture.evaluate("image => image.decode().then(() => image.naturalWidth)") > 500

    box = notebook.show(check).locator(".jp-OutputArea .jp-RenderedHTML > div")
    expect(box).to_contain_text("not attempted", timeout=1000 * PATIENCE)
    expect(box).to_have_css("border-left-width", "5px")
