"""A label with dollar signs shows as it was written: in JupyterLab, in a panel, and in an exported page."""

import subprocess
import sys

import nbformat
import pytest

from tools import browser

pytestmark = [pytest.mark.slow, pytest.mark.skipif(browser.find() is None, reason=browser.MISSING)]
LABEL = "cost $5 or $6 each, 50%{x}"
TITLE = "from $1 to $2"
CELLS = [
    f"""from leenb import panels, plots

def costs(top):
    return plots.lines([0, 1], {{{LABEL!r}: [0, top]}}, {TITLE!r})

costs(1)""",
    "panels.Panel(costs, top=panels.controls.integer('top', 1, 1, 5))",
    f"plots.table(['label'], [[{LABEL!r}]])",
]


def check(page):
    for selector, text in (".legendtext", LABEL), (".gtitle", TITLE):
        shown = page.locator(f"{selector}:visible")
        shown.nth(1).wait_for(timeout=60_000)
        assert shown.all_text_contents() == [text, text]
    assert page.locator("td").all_text_contents() == [LABEL]


def test_dollars_stay(tmp_path):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    cells = [nbformat.v4.new_markdown_cell("$x^2$ loads MathJax."), *map(nbformat.v4.new_code_cell, CELLS)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "costs.ipynb")
    with browser.lab(tmp_path / "costs.ipynb") as page:
        page.locator("mjx-container").first.wait_for()
        check(page)
        command = [sys.executable, "-m", "nbconvert", "--execute", "--to", "html", "costs.ipynb"]
        subprocess.run(command, cwd=tmp_path, check=True)
        page.goto((tmp_path / "costs.html").as_uri())
        check(page)
