"""The static site, built from a small project of the same shape."""

import functools
import http.server
import threading

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from leenb import plots
from tools import browser
from tools.book import links, pages
from tools.book.__main__ import build

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
ALT = 'A line, and "</script>".'
PROSE = """# 1. One

See [below](#Table-I,-again), [the manual](../docs/page.md#a-heading) and [the front](../README.md).

| Size | Meaning |
|---|---|
| $|C|$ | all words |

<details><summary>Solution</summary>

It is $x^2$.

</details>
"""


@pytest.fixture
def project(tmp_path):
    for folder in "notebooks", "docs", "executed":
        (tmp_path / folder).mkdir()
    (tmp_path / "README.md").write_text("# Front\n\n[One](notebooks/01_one.ipynb), [terms](LICENSE)")
    (tmp_path / "LICENSE").write_text("MIT")
    (tmp_path / "docs/install.md").write_text("# Installing")
    (tmp_path / "docs/page.md").write_text("# Page\n\n## A heading\n\nA zebra.")
    cells = [new_markdown_cell(PROSE), new_code_cell("figure"), new_markdown_cell("## Table I, again")]
    cells[1].outputs = [new_output("stream", name="stdout", text="saved")]
    nbformat.write(new_notebook(cells=cells), tmp_path / "notebooks/01_one.ipynb")
    figure = plots.lines([0, 1, 2], {"line": [0, 1, 2]}).describe(ALT)
    cells[1].outputs = [new_output("display_data", figure._repr_mimebundle_())]
    for cell in cells:
        cell.metadata.papermill = {"status": "completed"}
    nbformat.write(new_notebook(cells=cells), tmp_path / "executed/01_one.ipynb")
    return tmp_path


@pytest.mark.parametrize(
    "change", [{"source": "other code"}, {"metadata": {"papermill": {"status": "failed"}}}]
)
def test_only_a_whole_run_of_the_present_code_is_used(project, change):
    path, executed = project / "notebooks/01_one.ipynb", project / "executed"
    assert 'class="plot"' in pages.chapter(path, executed).cells[1].outputs[0].data["text/html"]
    notebook = nbformat.read(executed / path.name, 4)
    notebook.cells[1].update(change)
    nbformat.write(notebook, executed / path.name)
    assert pages.last_run(path, executed) is None
    assert pages.chapter(path, executed).cells[1].outputs[0].text == "saved"


def test_the_link_check_finds_each_kind_of_fault(tmp_path):
    (tmp_path / "a.html").write_text('<p id="é"><a href="#%C3%A9"></a><a href="https://example.org"></a>')
    (tmp_path / "b.html").write_text(
        '<a href="a.html#é"></a><a href="a.html#e"></a><img src="c.png"><script src="//example.org/x.js"></script>'
    )
    assert links.broken(tmp_path) == [
        "b.html links to a missing heading, a.html#e",
        "b.html links to a missing file, c.png",
        "b.html loads //example.org/x.js",
    ]


@pytest.mark.slow
def test_a_broken_link_fails_the_build(project, monkeypatch):
    monkeypatch.setattr(pages, "MODULES", [])
    (project / "docs/page.md").write_text("# Page\n\n## Renamed")
    assert any("a-heading" in problem for problem in build(project, project / "executed", project / "site"))


@pytest.mark.slow
@pytest.mark.skipif(browser.find() is None, reason=browser.MISSING)
def test_the_site_in_a_browser(project):
    assert build(project, project / "executed", project / "site") == []
    reference = (project / "site/reference/leenb.html").read_text(encoding="utf-8")
    assert 'id="leenb.LeeChannel.capacity"' in reference and 'id="leenb.Decoder.decode"' in reference
    assert "add_traits" not in (project / "site/reference/leenb.panels.html").read_text(encoding="utf-8")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=project / "site")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, browser.page() as tab:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        home, requests = f"http://127.0.0.1:{server.server_port}/", []
        tab.on("request", lambda request: requests.append(request.url))
        for width in 1200, 375:
            tab.set_viewport_size({"width": width, "height": 1500})
            tab.goto(home + "notebooks/01_one.html")
            tab.locator("td mjx-container").wait_for()
            assert tab.locator("td").nth(1).inner_text() == "all words"
            assert not tab.get_by_text("It is").is_visible()
            area = tab.get_by_role("img", name=ALT).locator(".nsewdrag")
            area.hover()
            assert "(1, 1)" in tab.locator(".hovertext").text_content()
            assert tab.evaluate("document.documentElement.scrollWidth") == width
        box = area.bounding_box()
        tab.mouse.down()
        tab.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 0.9 * box["height"], steps=3)
        tab.mouse.up()
        tab.wait_for_function("document.querySelector('.js-plotly-plot').layout.xaxis.range[0] > 0.9")
        for word, found in ("zebra", "docs/page.html"), ("peg_code", "reference/leenb.html"):
            tab.goto(f"{home}search.html?q={word}")
            tab.locator(f"#search-results a[href^='{found}']").first.wait_for()
        server.shutdown()
    assert all(url.startswith(home) for url in requests)
