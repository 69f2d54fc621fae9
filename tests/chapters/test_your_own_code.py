"""Chapter 10's things to try, on its own panel, and what its text says of the sample."""

from datetime import datetime

import nbformat
import numpy as np
import pytest

import leenb
from leenb import panels
from leenb.plots import markup
from tools import run

pytestmark = pytest.mark.slow


def uploading(content):
    file = {"name": "mine.txt", "type": "text/plain", "last_modified": datetime(2020, 1, 1)}
    return (file | {"size": len(content), "content": memoryview(content)},)


def move(panel, **values):
    """Set controls together, and return all the text that the panel then shows."""
    with panel.hold():
        for name, value in values.items():
            panel.controls[name].value = value
    panel.wait(300)
    return " ".join(str(getattr(child, "value", "")) for child in panel.children)


def curves(panel):
    return {markup.plain(trace.name): trace for trace in panel.figure.data if trace.mode == "lines+markers"}


@pytest.fixture(scope="module")
def chapter():
    """The names that the chapter's cells leave, but for the panel's."""
    (path,) = run.chapters(["10_"])
    names = {}
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code" and "Panel(" not in cell.source:
            exec(cell.source, names)
    yield names
    names["scratch"].cleanup()


def crossing(points, rate):
    seen = [point for point in points if point.errors and point.bler < 0.5]
    rates, deltas = np.transpose(sorted((point.bler, point.delta) for point in seen))
    return np.interp(np.log(rate), np.log(rates), deltas)


def test_the_sample_keeps_its_graph_and_the_larger_ring_bears_five_times_the_noise():
    panel = panels.CodePanel()
    graphs = []
    halfway = []
    for q in 2, 16:
        assert f"over Z_{q}" in move(panel, q=q)
        assert f"peg_code({q}, 120, leenb.Ensemble.regular(3, 6), seed=1)" in panel.code
        graphs.append(leenb.peg_code(q, 120, leenb.Ensemble.regular(3, 6), seed=1).H.toarray() != 0)
        bp = curves(panel)["sample, BP"]
        halfway.append(min(x for x, y in zip(bp.x, bp.y, strict=True) if y > 0.3))
    assert (graphs[0] == graphs[1]).all()
    assert 4.5 < halfway[1] / halfway[0] < 6.5


def test_a_spreadsheet_needs_its_ring_and_a_2_leaves_only_bp():
    panel = panels.CodePanel()
    assert "box q" in move(panel, upload=uploading(b"1,2,1,0,3,0\r\n0,1,1,1,0,5\r\n1,0,0,7,1,1\r\n"))
    assert "SMP is left out" in move(panel, q=8)
    assert list(curves(panel)) == ["mine.txt, BP"]


def test_fifteen_numbers_become_a_code_of_length_155():
    panel = panels.CodePanel()
    move(panel, upload=uploading(b"1 2 4 8 16\n5 10 20 9 18\n25 19 7 14 28\n"))
    assert "n = 155, 93 checks over Z_2, girth 8" in move(panel, lift=31, q=2)
    assert "n = 155, 93 checks over Z_7, girth 8" in move(panel, graph_only=True, q=7)
    assert len(curves(panel)) == 3


def test_drawn_labels_match_peg_and_ones_fail_far_sooner(chapter):
    ones, drawn, peg = (crossing(curve, 0.05) for curve in chapter["curves"].values())
    assert drawn == pytest.approx(peg, rel=0.1) and ones < 0.75 * drawn


def test_the_distance_guarantees_4_and_bp_corrects_most_errors_of_18(chapter):
    distance = chapter["distance"]
    assert distance.stop == "words" and (distance.low - 1) // 2 == 4 and distance.high > 2 * distance.low
    point = leenb.simulate(
        chapter["code"], leenb.LeeChannel(7, 18 / 120), leenb.BP(), max_frames=1000, seed=2
    )
    assert point.interval[1] < 0.1


def test_the_job_agrees_with_simulate_and_a_failure_seldom_spares_the_message(chapter):
    standard = chapter["standard"]
    assert (standard.n, standard.k) == (144, 64) and list(standard.message_positions) != list(range(64))
    assert standard.variable_degrees[:16].min() > standard.variable_degrees[16:].max()
    words, messages = (np.array(pairs)[:, 0] for pairs in chapter["counts"].values())
    assert (messages <= words).all() and messages.sum() > 0.9 * words.sum()
    point = leenb.simulate(
        standard, chapter["link"](2), leenb.BP(20), max_frames=5000, max_errors=None, seed=2
    )
    assert abs(point.errors - words[chapter["levels"].index(2)]) < 4 * np.sqrt(2 * point.errors)
    assert "+= (0," in (chapter["paper"] / "punctured-rates.tex").read_text(encoding="utf-8")
    assert [float(line[0]) for line in chapter["summary"].lines[1:]] == chapter["levels"]
