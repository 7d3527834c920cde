"""The Metropolis explorer's film controls, whose link to the slider lives in the browser."""

import json
from pathlib import Path

import nbformat
import pytest
from support import lab

SOURCE = "from coursekit import explorers\n\nexplorer = explorers.metropolis(rng=0)\nexplorer"


class Film:
    def __init__(self, notebook):
        self.notebook, self.explorer = notebook, next(notebook.explorers())
        self.slider = self.explorer.sliders.filter(has_text="steps taken")
        buttons = self.explorer.root.locator(".widget-play button")
        self.play, self.rewind = buttons.nth(0), buttons.nth(1)
        self.next = self.explorer.root.get_by_role("button", name="Next")

    def step(self):
        return int(self.explorer.value(self.slider).replace(",", ""))

    def caption(self):
        self.explorer.settled()
        return self.explorer.root.locator(".widget-html-content").inner_text()

    def run(self, code):
        request = f"requestExecute({{code: {json.dumps(code)}, silent: true}})"
        self.notebook.page.evaluate(
            f"() => {{ {lab.PANEL}.sessionContext.session.kernel.{request} }}"
        )


@pytest.fixture(scope="module")
def notebook(browser, server):
    page = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SOURCE)])
    page.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(page, Path(server.info["root_dir"], "play.ipynb"))
    opened = lab.Notebook(browser, server, "play.ipynb")
    opened.run_all()
    yield opened
    opened.close()


@pytest.fixture
def film(notebook):
    film = Film(notebook)
    film.rewind.click()
    assert "Step 1 " in film.caption()
    yield film
    assert notebook.problems() == []


def test_next_takes_one_step(film):
    picture = film.explorer.settled()
    film.next.click()
    assert "Step 2 " in film.caption() and film.step() == 2
    assert film.explorer.picture() != picture


def test_play_shows_frames_and_pause_leaves_the_picture_of_the_slider(film):
    pictures = set()
    film.play.click()
    lab.wait_for(lambda: pictures.add(film.explorer.picture()) or len(pictures) > 4, "five frames")
    film.play.click()
    played, step = film.explorer.settled(), film.step()
    assert step >= 5

    film.rewind.click()
    assert film.explorer.settled() != played
    film.run(f"explorer.set(step={step})")
    assert film.explorer.settled() == played and film.step() == step


def test_play_goes_on_from_the_slider_and_stops_at_the_end(film):
    film.explorer.press(film.slider, "End")
    film.explorer.press(film.slider, "ArrowLeft", times=4)
    last_but_four, seen = film.explorer.settled(), []
    film.play.click()
    lab.wait_for(lambda: seen.append(film.step()) or seen[-1] == 2000, "the end")
    assert min(seen) >= 1800 and film.explorer.settled() != last_but_four
    film.play.locator(".fa-play").wait_for()
    assert film.step() == 2000


def test_a_busy_kernel_drops_frames_and_does_not_drag_the_slider_back(film):
    seen = []
    film.play.click()
    film.run("import time; time.sleep(1.5)")
    lab.wait_for(lambda: seen.append(film.step()) or seen[-1] >= 12, "step 12")
    film.play.click()
    assert seen == sorted(seen)
    caption, step = film.caption(), film.step()
    assert step >= 100 or f"Step {step} " in caption
