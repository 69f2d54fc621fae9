"""One small notebook through a reader's day, in real JupyterLab with no network, and through a batch run."""

import subprocess
import sys
import time

import nbformat
import pytest

from tools import browser, run

pytestmark = [pytest.mark.slow, pytest.mark.skipif(browser.find() is None, reason=browser.MISSING)]
ALT = 'A line, </script> & "all"'
CELLS = [
    f"from leenb import panels, plots\nplots.lines([0, 1], {{'y': [0, 1]}}).describe({ALT!r}).show()",
    "tanner = panels.TannerPanel(delta=0.101, errors='1:1 5:2 9:-1 12:1 17:1 22:-1 24:-1')\ntanner",
    "panels.MessagePanel(delta=0)",
]
# How many labels the plot's data holds, and how many its SVG shows.
LABELS = """plot => [
    plot.data.flatMap(trace => trace.text ?? []).filter(Boolean).length,
    [...plot.querySelectorAll('.textpoint text')].filter(text => text.textContent).length,
]"""


def write(path, sources=CELLS):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    cells = list(map(nbformat.v4.new_code_cell, sources))
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)
    return path


@pytest.fixture
def lab(tmp_path):
    """The notebook after Run All in a 1280 × 720 window, and its address. JupyterLab has its own defaults."""
    write(tmp_path / "day.ipynb")
    with browser.server(tmp_path, "dark", browser.LAB) as address, browser.page(1280, 720) as page:
        browser.visit(page, address.format("lab/tree/day.ipynb"))
        browser.run_cells(page)
        yield page, address.format("lab/tree/day.ipynb")


def execute(page, code):
    page.evaluate(f"code => {{ {browser.KERNEL}.requestExecute({{code}}) }}", code)


def step(panel, key="ArrowRight"):
    panel.locator(".noUi-handle").last.press(key)


def wait_until(page, condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        page.wait_for_timeout(100)


def check_export(page, notebook, title):
    subprocess.run([sys.executable, "-m", "nbconvert", "--to", "html", notebook], check=True)
    assert notebook.stat().st_size < 2.6e6  # plotly.js, once
    page.goto(notebook.with_suffix(".html").as_uri())
    page.get_by_role("img", name=ALT).locator(".scatterlayer path").first.wait_for(state="attached")
    page.locator(".gtitle", has_text=title).wait_for()
    text = page.inner_text("body")
    assert (
        text.count("A still of a panel") == 2 and "choose a larger δ" in text and "<TannerPanel>" not in text
    )
    assert page.locator(".js-plotly-plot").count() == 2


def test_planting_and_stepping(lab):
    page, _ = lab
    panel, refusing = page.locator(".leenb-panel").all()
    assert page.locator(browser.ERRORS).count() == 0 and "A still of" not in page.inner_text(".jp-Notebook")
    assert panel.locator(".widget-readout").nth(1).inner_text() == "0.101"
    assert "invert" in page.get_by_role("img", name=ALT).evaluate("plot => getComputedStyle(plot).filter")
    assert (
        "choose a larger δ" in refusing.inner_text() and not refusing.locator(".main-svg").first.is_visible()
    )
    assert panel.bounding_box()["height"] <= page.locator(".jp-Notebook").bounding_box()["height"]

    for iteration, key in (1, "ArrowRight"), (2, "ArrowRight"), (3, "ArrowRight"), (0, "Home"):
        step(panel, key)
        panel.locator(".gtitle", has_text=f"iteration {iteration}").wait_for()
        held, shown = panel.locator(".js-plotly-plot").evaluate(LABELS)
        assert held == shown > 0

    panel.locator("input[type=text]").fill("")
    panel.locator("input[type=text]").press("Enter")
    panel.locator(".gtitle", has_text="decoded").wait_for()
    symbol = panel.locator(".subplot.x2y2 .point").nth(5)
    symbol.scroll_into_view_if_needed()
    box = symbol.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)
    for expected in "5:1", "5:-1":  # the mouse stays where it is
        page.wait_for_timeout(500)
        page.mouse.down()
        page.mouse.up()
        page.wait_for_function(
            f"document.querySelector('.leenb-panel input[type=text]').value === '{expected}'"
        )
        browser.settle(page)
    panel.get_by_text("iteration 0: wrong symbols 1, failed checks 3").wait_for()
    step(panel)
    panel.get_by_text("iteration 1: decoded").wait_for()

    page.set_viewport_size({"width": 1000, "height": 720})
    page.wait_for_function(
        "document.querySelector('.leenb-panel .main-svg').getBoundingClientRect().right < 1000"
    )


def test_waiting_saving_restarting_and_reopening(lab, tmp_path):
    page, address = lab
    panel = page.locator(".leenb-panel").first
    execute(page, "import os, time\nwhile not os.path.exists('go'): time.sleep(0.05)")
    step(panel)
    answer = panel.locator(".gtitle", has_text="iteration 1")
    panel.locator(".leenb-stale").get_by_text("Waiting for the kernel").or_(answer).first.wait_for()
    (tmp_path / "go").touch()
    answer.wait_for()
    browser.settle(page)
    assert panel.locator(".leenb-stale").count() == 0

    page.wait_for_function(f"JSON.stringify({browser.NOTEBOOK}.model.toJSON()).includes('iteration = 1')")
    panel.locator("input[type=text]").press("Control+s")
    wait_until(page, lambda: "iteration = 1" in (tmp_path / "day.ipynb").read_text(encoding="utf-8"))
    page.evaluate(f"{browser.NOTEBOOK}.sessionContext.restartKernel()")
    panel.locator(".leenb-stale").get_by_text("Run this cell again").wait_for()

    browser.visit(page, address)
    page.locator(".gtitle", has_text="iteration 1").wait_for()
    page.get_by_text("model not found").first.wait_for(state="attached")
    text = page.inner_text(".jp-Notebook")
    assert text.count("A still of a panel") == 2 and "model not found" not in text
    check_export(page, tmp_path / "day.ipynb", "iteration 1")


SIMULATING = """import pathlib, leenb
code = leenb.peg_code(7, 256, leenb.Ensemble.regular(3, 6), seed=1)
while not pathlib.Path("enough").exists():
    leenb.simulate(code, leenb.LeeChannel(7, 0.2), leenb.BP(), max_frames=2000, seed=1, progress=False)
    pathlib.Path("simulating").touch()
"""


def test_chapter_6s_panel_answers_during_run_all(tmp_path):
    """The last cell ends only once the panel has answered. A deaf panel would run into the timeout."""
    chapter = nbformat.read(run.chapters(["06"])[0], 4)
    call = next(cell.source for cell in chapter.cells if cell.source.startswith("panels.StaircasePanel("))
    write(tmp_path / "day.ipynb", ["from leenb import panels", call, SIMULATING])
    command = [sys.executable, "-m", "leenb", "lab", "."]
    with browser.server(tmp_path, command=command) as address, browser.page(1280, 900) as page:
        browser.visit(page, address.format("lab/tree/day.ipynb"))
        page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
        panel = page.locator(".leenb-panel")
        title = panel.locator(".gtitle", has_text="δ")
        title.wait_for()
        wait_until(page, (tmp_path / "simulating").exists)
        try:
            for _ in range(3):
                before = title.text_content()
                start = time.monotonic()
                step(panel)
                title.filter(has_not_text=before).wait_for(timeout=60_000)
                print(f"answered in {time.monotonic() - start:.2f} s")
            assert page.locator(".jp-InputPrompt").nth(2).inner_text() == "[*]:"
        finally:
            (tmp_path / "enough").touch()
        assert page.locator(browser.ERRORS).all_inner_texts() == []
    written = [*tmp_path.glob(".settings/**/*.*"), *tmp_path.glob(".config/**/*.*")]
    assert not any("Subshells" in path.read_text() for path in written)


def test_a_batch_run_exports_with_its_figures(tmp_path):
    result = run.execute(write(tmp_path / "day.ipynb"), tmp_path / "out.ipynb")
    assert result.ok, result.log
    with browser.page() as page:
        check_export(page, tmp_path / "out.ipynb", "iteration 0")
