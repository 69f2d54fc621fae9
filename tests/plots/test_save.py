"""What `plots.save` writes, read as text. test_in_print.py compiles and draws it."""

import csv
import dataclasses
import io
import pickle
import re
import sys

import numpy as np
import plotly.graph_objects as go
import pytest
from scipy.stats import binomtest

import leenb
from leenb import plots
from leenb.plots import markup
from leenb.plots.export import printing, tex

POINT = re.compile(r"\(([^(),]+),([^(),]+)\)(?: \+= \(0,([^)]+)\) -= \(0,([^)]+)\))?")


@pytest.fixture
def saved(tmp_path):
    def save(item, suffix, **options):
        plots.save(item, tmp_path / f"saved{suffix}", **options)
        return (tmp_path / f"saved{suffix}").read_bytes().decode()

    return save


@pytest.fixture(scope="module")
def points():
    code = leenb.Code([[1, -1, 0], [0, 1, -1]], 2)
    channels = [leenb.LeeChannel(2, delta) for delta in (1e-5, 0.2, 0.3)]
    return leenb.sweep(code, channels, leenb.LSF(), max_frames=500, seed=77, progress=False, workers=1)


def rows(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def curves(source):
    """The points of each plot, as rows of x, y, and the lengths of the bar above and below."""
    blocks = re.findall(r"coordinates \{(.*?)\};", source, re.DOTALL)
    return [np.array([[float(n or 0) for n in point] for point in POINT.findall(block)]) for block in blocks]


def test_tex_has_the_points_intervals_limits_counts_and_seed(saved, points):
    clean, *seen = points
    source = saved(plots.error_rates(points), ".tex")
    limit, curve = curves(source)
    x, y, above, below = curve.T
    assert np.allclose([x, y], [[p.delta for p in seen], [p.bler for p in seen]], rtol=1e-5)
    assert np.allclose(np.transpose([y - below, y + above]), [p.interval for p in seen], rtol=1e-5)
    assert np.allclose(limit, [[1e-5, clean.interval[1], 0, 0]], rtol=1e-5)
    assert all(f"% {p.errors} / {p.frames}\n" in source for p in points)
    assert re.search(rf"^%.*{re.escape(clean.settings)}.*seed 77$", source, re.MULTILINE)
    assert "ymode=log" in source and r"xlabel={$\delta$, the mean" in source
    assert len(source.splitlines()) < 50


def test_a_named_curve_claims_no_settings_that_only_some_points_have(saved, points):
    mixed = [dataclasses.replace(point, settings=f"SMP({i})") for i, point in enumerate(points)]
    source = saved(plots.error_rates({"tuned": mixed}), ".tex")
    assert "settings for each point" in source and "SMP(" not in source


def test_csv_has_intervals_and_an_upper_limit_is_no_rate(saved, points):
    header, *body = rows(saved(plots.error_rates(points), ".csv"))
    assert header == ["curve", "delta", "block_error_rate", "low", "high", "errors", "frames", "source"]
    for row, point in zip(sorted(body, key=lambda row: float(row[1])), points, strict=True):
        assert row[2] == (repr(point.bler) if point.errors else "")
        assert list(map(float, row[3:7])) == pytest.approx([*point.interval, point.errors, point.frames])
        assert row[7].endswith("seed 77")


@pytest.mark.parametrize(
    "bars, ends",
    [
        ({"array": [1]}, [9, 11]),
        ({"array": [1], "arrayminus": [2]}, [8, 11]),
        ({"array": [1], "arrayminus": [2], "symmetric": True}, [9, 11]),
        ({"type": "constant", "value": 3}, [7, 13]),
        ({"type": "percent", "value": 20, "valueminus": 10}, [9, 12]),
    ],
)
def test_any_plotly_figure_keeps_its_error_bars(saved, bars, ends):
    header, row = rows(saved(go.Figure(go.Scatter(x=[1], y=[10], error_y=bars)), ".csv"))
    assert header == ["curve", "x", "y", "low", "high"] and list(map(float, row[3:])) == ends


def test_counted_rates_have_exact_intervals(saved):
    figure = plots.counted_rates([3, 1, 2], {"mine": [(0, 50), (20, 50), (1, 40)]}, x_label="Eb/N0 (dB)")
    header, *body = rows(saved(figure, ".csv"))
    assert header[1] == "eb_n0_db" and [row[1] for row in body] == ["1.0", "2.0", "3.0"]
    for row in body:
        exact = binomtest(int(row[5]), int(row[6])).proportion_ci()
        assert list(map(float, row[3:5])) == pytest.approx(exact)


@pytest.mark.parametrize("pairs", [[(3, 2)], [(0, 0)], [(0.5, 2)], [0.1], [(1, 2), (1, 2)]])
def test_counted_rates_refuse_what_are_no_counts(pairs):
    with pytest.raises(ValueError, match=r"counts\['mine'\]"):
        plots.counted_rates([1], {"mine": pairs})


def test_a_table_as_csv_has_numbers_as_numbers_and_two_ends_to_an_interval(saved):
    body = [("=1+1", (3, 6), -0.12, (0.1, 0.25)), ("a\r=b", (4, 8), 0.1262, None)]
    assert rows(saved(plots.table(["@a", "ensemble", "δ", "interval"], body), ".csv")) == [
        ["'@a", "ensemble", "δ", "interval low", "interval high"],
        ["'=1+1", "(3, 6)", "-0.1200", "0.10", "0.25"],
        ["a\r=b", "(4, 8)", "0.1262", "", ""],
    ]


@pytest.mark.parametrize("end", ["\r", "\n", "\r\n"])
def test_a_line_end_in_a_label_starts_no_row(saved, end):
    label = f"a{end}=1+1"
    figure = plots.lines([1], {label: [2]}, x_label=label)
    assert rows(figure.to_csv()) == [["curve", label, "y"], [label, "1", "2"]]
    assert rows(saved(figure, ".csv"))[1:] == [[label, "1", "2", "", ""]]


def test_a_line_end_in_a_name_ends_no_comment(saved, points):
    renamed = [dataclasses.replace(p, decoder="a\r\\bye", settings="b\n\\bye") for p in points]
    lines = saved(plots.error_rates(renamed), ".tex").splitlines()
    assert {line[0] for line in lines if "\\bye" in line} == {"%"}


def test_no_text_becomes_a_command():
    rng = np.random.default_rng(1)
    escapes = r"\$\\\$\$|\\[#%&_{}]|\\text(backslash|asciitilde|asciicircum)\{\}"
    for _ in range(300):
        text = "".join(rng.choice(list("\\{}$&#%_~^ab \r\n"), 12))
        assert re.fullmatch("[ab ]*", re.sub(escapes, "", tex.text(text)))


def test_wrapping_keeps_the_text_and_the_room():
    rng = np.random.default_rng(2)
    words = ["Z<sub>7</sub>", "&lt;i&gt;", "a", "<b>two words</b>", "W" * 30, "threshold"]
    for _ in range(50):
        label = " ".join(rng.choice(words, 6))
        wrapped = markup.wrap(label, 9)
        assert markup.width(wrapped) <= 9
        assert markup.plain(wrapped).replace(" ", "") == markup.plain(label).replace(" ", "")


def test_gaps_stay_gaps_and_only_points_far_out_of_view_go(saved):
    (gapped,) = curves(saved(plots.lines([1, 2, 3], {"y": [1, np.nan, 3]}), ".tex"))
    assert np.isnan(gapped[:, 1]).tolist() == [False, True, False]
    bound = plots.error_bounds([1, 2, 3, 4, 5], {"converse": [0, 1e-200, 1e-9, 1e-3, 0.5]}, 5, floor=1e-4)
    assert curves(saved(bound, ".tex"))[0][:, :2].tolist() == [[3, 1e-9], [4, 1e-3], [5, 0.5]]


def test_a_bar_down_to_zero_leaves_a_logarithmic_axis_at_its_foot(saved):
    figure = plots.lines([1, 2], {"y": [0.1, 0.01]}, log_y=True).update_yaxes(range=[-6, 0])
    figure.update_traces(error_y={"array": [0.1, 0.1], "arrayminus": [0.05, 0.01]})
    _, rest = curves(saved(figure, ".tex"))
    assert rest[0, :2].tolist() == [2, 0.01] and rest[1, 0] == 2 and 0 < rest[1, 1] < 1e-6


def test_curves_that_only_colour_parts_get_looks_of_their_own():
    figure = plots.lines([0, 1], {str(i): [0, i] for i in range(20)})
    before = figure.to_json()
    printed = printing.for_print(figure, 3.5).data
    assert len({(trace.line.dash, trace.mode != "lines" and trace.marker.symbol) for trace in printed}) == 20
    assert figure.to_json() == before


def test_a_pickled_figure_is_written_like_a_fresh_one(saved):
    figure = plots.bars(np.arange(3), {"y": np.array([0.1, 0.2, 0.4])}, q=5)
    for suffix in ".tex", ".csv":
        assert saved(pickle.loads(pickle.dumps(figure)), suffix) == saved(figure, suffix)


@pytest.mark.parametrize(
    "figure",
    [
        lambda: plots.lee_circle(5),
        lambda: plots.lee_ball(5, 1),
        lambda: plots.tanner_graph(leenb.Code([[1, 1]], 2)),
        lambda: go.Figure(go.Heatmap(z=[[1]])),
        lambda: go.Figure(go.Bar(x=[1], y=[1], orientation="h")),
        lambda: go.Figure(go.Scatter(x=["2026-01-01"], y=[1])),
        lambda: go.Figure(go.Scatter(x=[1], y=[1], fill="tozeroy")),
        lambda: plots.lines([1], {"y": [1]}).add_vrect(0, 1),
        lambda: plots.lines([1], {"符号": [1]}),
        lambda: plots.lines(range(10_001), {"y": np.ones(10_001)}),
    ],
)
def test_what_tex_cannot_draw_points_to_pdf_and_leaves_the_old_file(figure, tmp_path):
    path = tmp_path / "old.tex"
    path.write_text("mine")
    with pytest.raises(ValueError, match="as PDF"):
        plots.save(figure(), path)
    assert path.read_text() == "mine" and list(tmp_path.iterdir()) == [path]


def test_without_kaleido_the_error_names_the_extra_and_tex_still_works(saved, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "kaleido", None)
    figure = plots.lines([1], {"y": [1]})
    with pytest.raises(ImportError, match=r"kaleido.*leenb\[images\]"):
        saved(figure, ".pdf")
    assert not list(tmp_path.iterdir()) and "tikzpicture" in saved(figure, ".TEX")


def test_wrong_arguments(saved, points):
    figure = plots.lines([1], {"y": [1]})
    with pytest.raises(TypeError, match="plots.error_rates"):
        saved(points, ".tex")
    with pytest.raises(ValueError, match=r"\.tex, \.csv, \.pdf"):
        saved(figure, ".eps")
    with pytest.raises(ValueError, match="for a table"):
        saved(plots.table(["a"], []), ".pdf")
    with pytest.raises(ValueError, match="inches"):
        saved(figure, ".tex", width=700)
    with pytest.raises(ValueError, match="no curves"):
        saved(go.Figure(go.Heatmap(z=[[1]])), ".csv")


def test_a_table_that_must_shrink_much_says_what_width_it_needs(saved):
    wide = plots.table(range(14), [[0.1234] * 14])
    with pytest.warns(UserWarning, match=r"needs about width=5\.") as caught:
        saved(wide, ".tex")
    assert caught[0].filename == __file__
    assert "resizebox" not in saved(wide, ".tex", width=7)
