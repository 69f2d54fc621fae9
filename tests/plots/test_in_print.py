"""What `plots.save` writes, compiled by pdflatex or drawn by Chrome, and then measured and read."""

import html
import importlib.util
import re
import shutil
import subprocess

import nbformat
import numpy as np
import plotly.graph_objects as go
import pytest

from leenb import plots
from leenb.plots import markup, style
from tools import browser, refresh, run

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("pdftotext"), reason="no poppler")]
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex")
needs_chrome = pytest.mark.skipif(
    not (browser.find() and importlib.util.find_spec("kaleido")), reason="no Chrome, or no kaleido"
)
TEXT = r"[50%] \bye $5 or $6 & #1 {x}"
POINTS_PER_INCH = 72.27  # TeX's


def compiled(folder, items, options="twocolumn", **how):
    """The text of a document with these figures and tables, the width of each, and that of its column."""
    body = []
    for i, item in enumerate(items):
        plots.save(item, folder / f"item{i}.tex", **how)
        body.append(rf"\sbox0{{\input{{item{i}}}}}\typeout{{width \the\wd0}}\noindent\usebox0\par")
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{amsmath,amssymb,booktabs,pgfplots}}"
    lines = [preamble, r"\begin{document}", *body, r"\typeout{width \the\linewidth}\end{document}"]
    (folder / "paper.tex").write_text("\n".join(lines))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    log = (folder / "paper.log").read_text(errors="replace")
    assert "Missing character" not in log and "has been dropped" not in log
    *widths, column = map(float, re.findall(r"^width ([\d.]+)pt", log, re.MULTILINE))
    return text_of(folder / "paper.pdf"), widths, column


def text_of(pdf):
    """With no white space, which a PDF does not keep reliably."""
    return "".join(subprocess.check_output(["pdftotext", "-raw", pdf, "-"], encoding="utf-8").split())


def says(text, *labels):
    return all("".join(label.split()) in text for label in labels)


def outputs(chapter, folder):
    """Those of the run that `make notebooks` has left, or else of a short one."""
    (path,) = run.chapters([f"{chapter}_"])
    target = run.OUTPUT / path.name
    digests = [refresh.digest(nbformat.read(each, 4)) for each in (path, target) if each.exists()]
    if digests != [digests[0]] * 2:
        target = folder / path.name
        result = run.execute(path, target, run.quick(path))
        assert result.ok, result.log
    cells = nbformat.read(target, 4).cells
    return [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]


def chapter_7s_figure(folder):
    views = [data[style.MIME] for data in outputs("07", folder) if style.MIME in data]
    view = next(view for view in views if view["layout"]["title"]["text"].startswith("Figure 3, recomputed"))
    return go.Figure(view["data"], view["layout"])


def chapter_6s_table(folder):
    pages = [data.get("text/html", "") for data in outputs("06", folder)]
    page = next(page for page in pages if "<th>BP</th>" in page and "<th>Shannon limit</th>" in page)
    header, *rows = (
        [html.unescape(cell) for cell in re.findall("<t[hd]>(.*?)</t[hd]>", row)]
        for row in re.findall("<tr>(.*?)</tr>", page)
    )
    return plots.table(header, rows)


def eight_curves():
    counts = {f"decoder number {i}": [(0, 1000), (i + 1, 1000), (500, 1000)] for i in range(7)}
    title = "A title that is far too long to stand on one line of a column, however small the type is"
    return plots.counted_rates([0.1, 0.2, 0.3], counts | {TEXT: [(1, 9)] * 3}, title, style.DELTA_AXIS)


@needs_latex
def test_the_main_results_fit_a_column(tmp_path):
    figure = chapter_7s_figure(tmp_path)
    table = chapter_6s_table(tmp_path)
    text, widths, column = compiled(tmp_path, [figure, table])
    assert all(0.9 * column < width < column + 0.1 for width in widths)
    assert says(text, "δ, the mean Lee weight of an error symbol", "RCU bound", "no errors: upper limit")
    assert says(text, *re.findall(r"0\.\d+", repr(table)))
    source = (tmp_path / "item0.tex").read_text()
    assert r"\mathbb{Z}_{7}" in source and "seed 1" in source and "+= (0," in source


@needs_latex
def test_each_kind_of_figure_compiles_at_its_width_and_text_stays_text(tmp_path):
    curves = {"converse": [0, 1e-30, 1e-3], "RCU, exact volumes": [1e-300, 1e-9, 0.1]}
    bounds = {q: plots.error_bounds([0.1, 0.2, 0.3], curves, q, shannon_limit=0.35) for q in (5, 7)}
    heights = {"first": [1, 20], "second": [300, 4000]}
    figures = [
        eight_curves(),
        plots.by_ring(bounds, TEXT),
        plots.bars(["one", "two"], heights, 5, log_y=True),
        plots.bars([1, 2], heights, 5).update_layout(barmode="stack").add_vline(1.5, annotation_text="here"),
        plots.lines([1, 10, 100], {7: [-1e-7, np.nan, 3e-7]}, y_label="α ≤ 10⁻³, é", log_x=True),
        go.Figure(go.Scatter(x=[1, 1], y=[1e9, 1e9], line_color="crimson")),
    ]
    table = plots.table([TEXT, "b"], [("* star", -1.5e-7), ("[a_b~c^d]", 0.3)])
    text, widths, _ = compiled(tmp_path, [*figures, table], options="onecolumn", width=4)
    assert all(3.8 < width / POINTS_PER_INCH <= 4 for width in widths[:-1]), widths
    assert text.count("".join(TEXT.split())) == 3
    assert says(text, "decoder number 6", "Shannon limit", "two", "here", "* star", "−1.5·10−7")


@needs_chrome
def test_a_pdf_has_its_width_small_type_and_every_word(tmp_path):
    figure = eight_curves()
    plots.save(figure, tmp_path / "figure.pdf")
    names = [markup.plain(trace.name) for trace in figure.data if trace.showlegend is not False]
    assert len(names) == 9
    assert says(text_of(tmp_path / "figure.pdf"), *names, figure.layout.title.text, style.DELTA_AXIS)
    page = subprocess.check_output(["pdftotext", "-bbox", tmp_path / "figure.pdf", "-"], encoding="utf-8")
    ((width, height),) = re.findall(r'<page width="(.*?)" height="(.*?)"', page)
    boxes = np.array(re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)"', page), float)
    assert float(width) == pytest.approx(3.5 * 72, abs=1)
    assert boxes.min() >= 0 and boxes[:, 2].max() <= float(width) and boxes[:, 3].max() <= float(height)
    assert 8 <= np.median(boxes[:, 3] - boxes[:, 1]) <= 10  # a line of 8 pt type


@needs_chrome
def test_png_and_svg_state_their_width(tmp_path):
    plots.save(plots.lee_ball(5, 2), tmp_path / "ball.png", width=2)
    png = (tmp_path / "ball.png").read_bytes()
    dots = int.from_bytes(png[16:20])
    dots_per_metre = int.from_bytes(png.partition(b"pHYs")[2][:4])
    assert dots / dots_per_metre == pytest.approx(2 * 0.0254, rel=1e-3)
    plots.save(plots.lines([0, 1], {"cost $5 or $6": [0, 1]}), tmp_path / "line.svg", width=7)
    svg = (tmp_path / "line.svg").read_text(encoding="utf-8")
    assert f'width="{7 * 96}"' in svg.partition(">")[0] and ">cost $5 or $6<" in svg


@needs_latex
def test_the_manuals_example_compiles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = dict(
        re.findall(r"```(\w+)\n(.*?)```", (run.ROOT / "docs/saving.md").read_text("utf-8"), re.DOTALL)
    )
    exec(blocks["python"], {})
    (tmp_path / "paper.tex").write_text(blocks["latex"])
    log = subprocess.check_output(["pdflatex", "-interaction=nonstopmode", "paper.tex"], text=True)
    assert "Overfull" not in log and says(text_of("paper.pdf"), "block error rate", "95% interval")
