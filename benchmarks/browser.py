"""From a key press on a slider to the new picture, in JupyterLab and Chromium."""

import ast
import statistics
import tempfile
from pathlib import Path

import nbformat
from support import lab

from benchmarks import ROOT, report
from benchmarks.timing import require
from coursekit import explorers
from coursekit.authoring.cells import KERNEL

GOALS = {"median": 5, "slowest": 3}
PICTURE = ".jp-OutputArea img"

# The page keeps the time itself, from the key going down to the screen refresh that follows the
# decoding of a new picture. Then it lets the kernel fall idle, so that no move waits for another.
STOPWATCH = f"""() => {{
    const picture = () => document.querySelector("{PICTURE}");
    const old = picture().src;
    window.lap = new Promise((resolve, reject) => {{
        let pressed;
        addEventListener("keydown", key => pressed = key.timeStamp, {{capture: true, once: true}});
        const watcher = new MutationObserver(async () => {{
            if (!picture() || picture().src === old) return;
            watcher.disconnect();
            await picture().decode();
            await new Promise(requestAnimationFrame);
            const seconds = (performance.now() - pressed) / 1000;
            const kernel = {lab.PANEL}.sessionContext.session.kernel;
            await kernel.requestKernelInfo();
            setTimeout(() => resolve(seconds), 100 + 17 * Math.random());
        }});
        const changes = {{subtree: true, childList: true, attributeFilter: ["src"]}};
        watcher.observe(document.querySelector(".jp-OutputArea"), changes);
        setTimeout(() => reject(new Error("No new picture came.")), 30000);
    }});
}}"""
AS_BASE64 = """image => {
    const [width, height] = [image.naturalWidth, image.naturalHeight];
    const canvas = Object.assign(document.createElement("canvas"), {width, height});
    canvas.getContext("2d").drawImage(image, 0, 0);
    return canvas.toDataURL().split(",")[1];
}"""


def ask(notebook: lab.Notebook, expression: str):
    """The value of an expression in the notebook's kernel."""
    reply = notebook.page.evaluate(
        f"""async answer => {{
            const request = {{code: "", user_expressions: {{answer}}, store_history: false}};
            const kernel = {lab.PANEL}.sessionContext.session.kernel;
            return (await kernel.requestExecute(request).done).content.user_expressions.answer;
        }}""",
        expression,
    )
    require(reply["status"] == "ok", f"The kernel raised {reply.get('evalue')}")
    return ast.literal_eval(reply["data"]["text/plain"])


def show(notebook: lab.Notebook, name: str, peer: bool) -> None:
    source = f"from benchmarks.sliders import Page\npage = Page({name!r}, peer={peer})"
    cell = f"{lab.PANEL}.content.model.cells.get(0).sharedModel"
    notebook.page.evaluate(f"source => {cell}.setSource(source)", source)
    notebook.run_all()
    require(not notebook.problems(), f"{name}: {notebook.problems()}")
    notebook.wait(f"document.querySelector('{PICTURE}')?.naturalWidth")


def latency(notebook: lab.Notebook, plan: dict) -> float:
    page, laps = notebook.page, []
    page.locator(".widget-slider:visible .noUi-handle").nth(plan["position"]).focus()
    for key in plan["keys"]:
        page.evaluate(STOPWATCH)
        page.keyboard.press(key)
        laps.append(page.evaluate("() => window.lap"))
    shown = page.locator(PICTURE).evaluate(AS_BASE64)
    wrong = ask(notebook, f"page.mismatch({shown!r})")
    require(wrong == 0, f"The picture for {plan['label']!r} is wrong in {wrong:.1%} of its ink.")
    return statistics.median(laps)


def measure(names: list[str], moves: int) -> tuple[dict[str, tuple[str, float, float]], str]:
    """For each explorer: its slider's label, its seconds and its peer's. Also the browser."""
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        (home / "course").mkdir()
        blank = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell()], metadata=KERNEL)
        nbformat.write(blank, home / "course" / "sliders.ipynb")
        with lab.serve(home, env={"PYTHONPATH": str(ROOT)}) as server, lab.chromium() as browser:
            notebook = lab.Notebook(browser, server, "sliders.ipynb", size=(1400, 1200))
            for name in names:
                show(notebook, name, peer=False)
                plan = ask(notebook, f"page.plan({moves})")
                ours = latency(notebook, plan)
                show(notebook, name, peer=True)
                results[name] = plan["label"], ours, latency(notebook, plan)
            notebook.close()
            return results, f"Chromium {browser.version}"


def run(quick: bool) -> str:
    results, browser = measure(explorers.__all__[:2] if quick else explorers.__all__, moves=7)
    leads = {name: theirs / ours for name, (_, ours, theirs) in results.items()}
    slowest, least = max(results, key=lambda name: results[name][1]), min(leads, key=leads.get)
    summary = [
        ["median", *report.against(statistics.median(leads.values()), GOALS["median"])],
        [f"slowest, `{slowest}`", *report.against(leads[slowest], GOALS["slowest"])],
        [f"least lead, `{least}`", *report.against(leads[least], GOALS["slowest"])],
    ]
    rows = [
        [f"`{name}`", label, *map(report.duration, seconds), report.times(leads[name])]
        for name, (label, *seconds) in results.items()
    ]
    return "\n\n".join(
        [
            report.table(["explorer", "lead", "goal", "met"], summary),
            report.table(["explorer", "slider", "course", "`interact`", "lead"], rows),
            f"With {browser}, {report.versions('jupyterlab', 'ipywidgets', 'matplotlib')}.",
        ]
    )
