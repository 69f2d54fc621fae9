"""A file of the reader's own: in the panel, in chapter 10, and through the upload button of a real browser."""

import base64
import csv
import datetime
import io
import re

import numpy as np
import papermill
import pytest

import leenb
from leenb import panels
from tools import browser, run

CODE = leenb.peg_code(7, 24, leenb.Ensemble.regular(3, 6), seed=3)
HTML = "<img src=x onerror=alert(1)>"
(CHAPTER,) = run.chapters(["10"])


@pytest.fixture
def content(tmp_path):
    leenb.write_code(CODE, tmp_path / "mine.mtx")
    return (tmp_path / "mine.mtx").read_bytes()


@pytest.fixture
def panel():
    panel = panels.CodePanel()
    yield panel
    panel.close()


def upload(panel, name, content):
    file = {"name": name, "type": "", "size": len(content), "last_modified": datetime.datetime.now()}
    panel.controls["upload"].value = ({**file, "content": memoryview(content)},)
    panel.wait(300)


def page(panel):
    """All the HTML in the panel."""
    return "".join(w.value for w in (panel._facts, panel._counts, panel._status, panel._footer))


def download(panel, name):
    (data,) = re.findall(rf'download="{name}" href="data:[^,]*,([^"]*)"', page(panel))
    return base64.b64decode(data)


def table(panel, name):
    return list(csv.reader(io.StringIO(download(panel, name).decode("utf-8-sig"))))


@pytest.mark.slow
def test_an_upload_gives_facts_downloads_and_a_call(panel, content, tmp_path, monkeypatch):
    upload(panel, "mine.mtx", content)
    assert f"n = 24, 12 checks over Z_7, girth {CODE.girth}, true rate 0.5000" in page(panel)
    assert leenb.read_code(io.BytesIO(download(panel, "code.alist"))) == CODE
    monkeypatch.chdir(tmp_path)
    exec(panel.code, namespace := {})
    assert namespace["figure"].to_csv() == panel.figure.to_csv()
    leenb.write_csv(namespace["points"], "counts.csv")
    assert sorted(table(panel, "counts.csv")) == sorted(
        csv.reader((tmp_path / "counts.csv").read_text().splitlines())
    )


def test_html_in_a_name_or_a_title_stays_text(panel, content):
    upload(panel, HTML, content)
    assert "&lt;img" in panel._facts.value and "&lt;img" in panel.figure.layout.title.text
    assert "<img" not in page(panel) + str(panel.figure.to_dict())
    upload(panel, HTML, f"{HTML} over GF(8)\n1 2 3\n{HTML}\n".encode())
    assert HTML in panel.message and "<img" not in page(panel)


def test_a_formula_in_a_name_or_a_title_stays_text(panel):
    upload(panel, "=1+1.csv", b"=SUM(A1) over Z_7\n1,3,2,0\n0,1,5,1\n")
    curves, counts = table(panel, "curves.csv"), table(panel, "counts.csv")
    assert "'=1+1.csv, BP" in [row[0] for row in curves]
    assert not any(cell.startswith("=") for row in curves + counts for cell in row)


@pytest.mark.slow
def test_missing_q_then_entries_that_are_not_units(panel):
    upload(panel, "H.csv", b"1,2,3,0\n0,1,5,1\n")
    assert panel.message.startswith("No result: cannot read 'H.csv'") and "download=" not in page(panel)
    panel.controls["q"].value = 8
    panel.wait(300)
    assert panel.message == "" and "SMP is left out" in page(panel) and "H[0, 1] = 2" in page(panel)
    assert {row[5] for row in table(panel, "counts.csv")[1:]} == {"BP"}
    panel.controls["graph_only"].value = True
    panel.wait(300)
    assert "left out" not in page(panel) and len({row[5] for row in table(panel, "counts.csv")[1:]}) == 4


@pytest.mark.slow
def test_a_table_of_shifts_needs_its_lift(panel, tmp_path, monkeypatch):
    content = b"0 -1 1 9\n1 0 -1 3\n"
    upload(panel, "base.txt", content)
    assert "fill in the box lift above for circulants" in panel.message
    panel.controls["lift"].value = 7
    panel.wait(300)
    assert "n = 28, 14 checks over Z_2" in page(panel) and "taken modulo 7" in page(panel)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "base.txt").write_bytes(content)
    with pytest.warns(UserWarning, match="modulo 7"):
        exec(panel.code, namespace := {})
    assert namespace["code"] == leenb.quasi_cyclic_code([[0, -1, 1, 2], [1, 0, -1, 3]], 7, 2)


def two_matrices():
    np.savez(file := io.BytesIO(), G=np.eye(2), H=[[1, 1, 1, 0], [0, 1, 1, 1]], q=2)
    return file.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "label", "control", "value"),
    [
        (b"2 4\n3 2\n3 3\n1 2 2 1\n1 2 3\n2 3 4\n1\n1 2\n1 2\n2", "box transpose", "transpose", True),
        (b"0: 0 1 2\n1: 1 2 3", "menu layout", "table", "positions from 0"),
        (b"0,1,2,3\n1,1,1,0\n0,1,1,1\n# q = 2", "menu layout above to 'headings'", "table", "headings"),
        (two_matrices(), "box variable", "variable", "H"),
        (b"1 1 1 0\n0 1 1 1", "box q", "q", 2),
        (b"# GF(4)\n1 2 3 0\n0 1 1 1", "box graph_only", "graph_only", True),
        (b"0 0 0 -1\n-1 0 0 0", "box lift", "lift", 1),
    ],
)
def test_a_refusal_names_the_control_that_cures_it(panel, content, label, control, value):
    upload(panel, "mine", content)
    assert label in panel.message and not re.search(r"\w=|read_code|\bpass\b", panel.message)
    assert panel.controls[control].layout.display != "none"
    panel.controls[control].value = value
    panel.wait(300)
    assert leenb.read_code(io.BytesIO(download(panel, "code.alist"))) == leenb.Code(
        [[1, 1, 1, 0], [0, 1, 1, 1]], 2
    )


@pytest.mark.parametrize("q", [-3, 1, 257, 10**9])
def test_a_q_out_of_range_is_a_sentence(panel, q):
    panel.controls["q"].value = q
    panel.wait(300)
    assert panel.message.startswith("No result") and str(q) in panel.message


def test_a_missing_file_is_a_sentence(tmp_path):
    panel = panels.CodePanel(tmp_path / "absent.alist")
    panel.wait(300)
    assert "No such file" in panel.message


@pytest.mark.slow
def test_the_chapter_saves_what_it_read_and_nothing_else(tmp_path):
    (tmp_path / "H.csv").write_text("1,2,3,0\n0,1,5,1\n")
    given = run.quick(CHAPTER) | {"path": "H.csv", "q": 8, "save_to": "kept"}
    papermill.execute_notebook(CHAPTER, tmp_path / "out.ipynb", given, cwd=tmp_path, progress_bar=False)
    assert panels.collect(tmp_path / "out.ipynb")["decoders"] == ["BP"]
    assert {path.name for path in tmp_path.iterdir()} == {"H.csv", "kept", "out.ipynb"}
    code, curves = sorted((tmp_path / "kept").iterdir())
    assert leenb.read_code(code) == leenb.Code([[1, 2, 3, 0], [0, 1, 5, 1]], 8)
    assert ",BP," in curves.read_text()


@pytest.mark.slow
@pytest.mark.skipif(browser.find() is None, reason=browser.MISSING)
def test_the_upload_button(content, tmp_path):
    papermill.execute_notebook(CHAPTER, tmp_path / CHAPTER.name, run.quick(CHAPTER), prepare_only=True)
    with browser.lab(tmp_path / CHAPTER.name) as tab:
        panel = tab.locator(".leenb-panel")
        with tab.expect_file_chooser() as chooser:
            panel.locator(".widget-upload").click()
        chooser.value.set_files({"name": HTML, "mimeType": "text/plain", "buffer": content})
        panel.get_by_text(f"{HTML}: n = 24").wait_for()
        browser.settle(tab)
        assert panel.locator(".gtitle").text_content().startswith(HTML)
        assert panel.locator("img").count() == 0
        with tab.expect_download() as started:
            panel.get_by_text("Download the code").click()
        assert leenb.read_code(started.value.path()) == CODE
