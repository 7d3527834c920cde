"""Every lecture as a slide show. Set SLIDE_PICTURES to a folder to keep screenshots."""

import os
from pathlib import Path

import pytest
from support.lab import PANEL, LiveExplorer

from coursekit.authoring import cells

WIDTH, HEIGHT = 1920, 1080
MEASURE = """async () => {
    const shown = [...document.querySelectorAll(".jp-Cell.jp-deck-mod-onscreen")];
    const inside = selector => shown.flatMap(cell => [...cell.querySelectorAll(selector)]);
    inside("details").forEach(answer => { answer.open = true });
    await Promise.all(inside("img").map(image => image.decode()));
    await new Promise(resolve => setTimeout(resolve, 150));
    const boxes = ".cm-scroller, .jp-OutputArea-output, .jp-MarkdownOutput, pre";
    const size = element => parseFloat(getComputedStyle(element).fontSize);
    return {
        height: shown.reduce((sum, cell) => sum + cell.getBoundingClientRect().height, 0),
        too_wide: inside(boxes).some(box => box.scrollWidth > box.clientWidth + 2),
        caption_cut: inside(".widget-html").some(box => box.scrollHeight > box.clientHeight + 2),
        smallest_type: Math.min(30, ...inside("p, li, td, .cm-line, .widget-label").map(size)),
        bad_maths: inside("mjx-merror").length > 0,
    };
}"""


@pytest.fixture
def start_show(open_notebook):
    """Run a lecture and present it. JupyterLab remembers a show that is not ended, so end it."""
    started = []

    def start(name):
        notebook = open_notebook(name, size=(WIDTH, HEIGHT))
        notebook.run_all()
        assert notebook.problems() == []
        notebook.page.set_default_timeout(30_000)
        notebook.show(0).locator("h1").click()
        started.append(notebook)
        notebook.command("deck:start")
        notebook.wait("document.querySelector('.jp-deck-mod-visible h1')")
        return notebook

    yield start
    for notebook in started:
        with notebook.page.expect_response(lambda reply: "jupyterlab-deck" in reply.url):
            notebook.command("deck:stop")


def active(notebook):
    return notebook.page.evaluate(f"() => {PANEL}.content.activeCellIndex")


@pytest.mark.parametrize("path", cells.lectures(cells.shipped_notebooks()), ids=lambda p: p.stem)
def test_a_clicker_reaches_every_screen_each_fits_and_its_sliders_work(start_show, path):
    kinds = [cell.metadata.slideshow.slide_type for cell in cells.read(path).cells]
    steps = [index for index, kind in enumerate(kinds) if kind not in ("skip", "notes")]
    notebook, faults, moved = start_show(path.name), [], 0
    for index, following in zip(steps, [*steps[1:], None], strict=True):
        notebook.wait(f"{PANEL}.content.activeCellIndex === {index}")
        cell = notebook.page.locator(f'.jp-deck-mod-visible[data-windowed-list-index="{index}"]')
        cell.wait_for(state="attached")
        for root in cell.locator(".coursekit-explorer").all():
            explorer = LiveExplorer(notebook, root, index)
            before, slider = explorer.settled(), explorer.sliders.first
            at_start = slider.locator(".noUi-handle").evaluate(
                "handle => handle.ariaValueNow === handle.ariaValueMin"
            )
            explorer.press(slider, "End" if at_start else "Home")
            assert explorer.settled() != before and active(notebook) == index
            slider.locator(".noUi-handle").blur()
            moved += 1
        if following is None or kinds[following] == "slide":
            screen = notebook.page.evaluate(MEASURE)
            flaws = [flaw for flaw in ("too_wide", "caption_cut", "bad_maths") if screen[flaw]]
            if flaws or not 0 < screen["height"] <= HEIGHT - 20 or screen["smallest_type"] < 20:
                faults.append(f"the screen that ends at cell {index}: {screen}")
            if folder := os.environ.get("SLIDE_PICTURES"):
                notebook.page.screenshot(path=Path(folder, f"{path.stem[:2]}_{index:03}.png"))
        notebook.page.keyboard.press("PageDown")
    assert not faults, "\n".join(faults)
    assert moved


def test_space_and_the_arrows_turn_the_page(start_show):
    notebook = start_show("00_start_here.ipynb")
    for key, index in [("Space", 1), ("ArrowRight", 2), ("Shift+Space", 1), ("ArrowLeft", 0)]:
        notebook.page.keyboard.press(key)
        notebook.wait(f"{PANEL}.content.activeCellIndex === {index}")
    for index in (1, 2):
        notebook.page.keyboard.press("Space")
        notebook.wait(f"{PANEL}.content.activeCellIndex === {index}")
    notebook.page.locator(".jp-CodeCell.jp-deck-mod-visible .cm-line").first.click()
    before = notebook.cells()[2]["source"]
    notebook.page.keyboard.press("Space")  # In an editor it must still type a space.
    assert len(notebook.cells()[2]["source"]) == len(before) + 1 and active(notebook) == 2
