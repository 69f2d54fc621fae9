import csv
import io
import re

import numpy as np
import plotly.io as pio
import pytest

import leenb
from leenb import plots
from leenb.plots import markup, style


def test_rings_and_decoders_can_be_told_apart():
    assert len({style.colour(q) for q in range(2, 17)}) == 15
    looks = [style.curve(7, name) for name in ("BP", "SMP", "ring-aware SMP", "LSF (reconstruction)")]
    assert len({look["line"]["dash"] for look in looks}) == 4
    assert len({look["marker"]["symbol"] for look in looks}) == 4


def test_a_figure_saves_as_svg_and_has_no_cloud_button():
    config = plots.lee_circle(5)._repr_mimebundle_()[style.MIME]["config"]
    assert config["toImageButtonOptions"]["format"] == "svg" and config["showSendToCloud"] is False


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@a", "\t=1"])
def test_csv_keeps_text_as_text_and_numbers_whole(name):
    text = plots.lines([-1.5], {name: [1 / 3], "<b>a, b</b>": [2]}).to_csv()
    rows = list(csv.reader(io.StringIO(text)))
    assert rows[1:] == [["'" + name, "-1.5", repr(1 / 3)], ["<b>a, b</b>", "-1.5", "2"]]


def test_a_table_rounds_inside_a_dict():
    assert plots.table(["a"], [[{"x": 1 / 3, 0.123456: [2 / 3]}]]).lines[1] == (
        "x: 0.3333; 0.1235: (0.6667)",
    )


def test_alt_text_tells_a_subtitle_from_an_exponent():
    assert style.figure("10<sup>3</sup><br>words<br><sup>23 runs</sup>").alt == "10^3 words: 23 runs."


def test_a_table_escapes_its_text():
    page = plots.table(["<i>"], [["<script>"]])._repr_html_()
    assert "<i>" not in page and "&lt;script&gt;" in page
    with pytest.raises(ValueError, match="rows"):
        plots.table(["a"], [[1, 2]])


@pytest.mark.parametrize("q, radius", [(2, 0), (5, 2), (8, 5), (8, 8)])
def test_the_drawn_ball_has_the_counted_size(q, radius):
    inside, sphere, _ = plots.lee_ball(q, radius, centre=(1, q - 1)).data
    assert len(sphere.x) == leenb.sphere_size(q, 2, radius)
    assert len(inside.x) + len(sphere.x) == leenb.ball_size(q, 2, radius)


def test_the_curves_of_one_ring_differ_in_colour():
    curves = {name: [1] for name in "abcd"}
    assert len({trace.line.color for trace in plots.lines([0], curves, q=7).data}) == 4
    assert len({trace.marker.color for trace in plots.bars([0], curves, q=7).data}) == 4
    names = "BP", "SMP", "ring-aware SMP", "LSF (reconstruction)", "Mine"
    assert len({style.curve(None, name)["line"]["color"] for name in names}) == 5


def test_a_chosen_renderer_is_honoured(monkeypatch):
    figure = plots.lines([0], {"y": [1]})
    monkeypatch.setattr(pio.renderers, "default", "json")
    assert list(figure._repr_mimebundle_()) == ["application/json"]


def test_a_figure_is_small_and_its_text_stays_text():
    bundle = plots.lines([0], {"y": [1]}).describe('"><img src=x></script>').bundle()
    assert "<img" not in bundle["text/html"] and bundle["text/html"].count("</script>") == 1
    assert bundle[style.MIME]["layout"]["meta"]["alt"] == '"><img src=x></script>'
    assert len(bundle["text/html"]) < 5000


def test_the_circle_draws_any_additive_law_and_refuses_other_channels():
    law = [0.5, 0.25, 0.25, 0]
    figure = plots.lee_circle(4, leenb.AdditiveChannel(law))
    areas = figure.data[0].marker.size ** 2
    assert areas / areas.sum() == pytest.approx(law)
    assert "Lee" not in figure.layout.title.text
    assert "β = 0.693" in plots.lee_circle(5, leenb.LeeChannel(5, 0.8)).layout.title.text
    with pytest.raises(TypeError, match="must add an error"):
        plots.lee_circle(4, leenb.PSKChannel(4, 3.0))


def test_bounds_differ_from_each_other_and_from_decoders_in_colour():
    names = "RCU, entropy bound", "RCU, exact volumes", "normal approximation", "converse"
    figure = plots.error_bounds([0.1], {name: [0.5] for name in names}, q=7)
    lines = [trace.line for trace in figure.data if trace.name in names]
    decoders = {style.curve(None, name)["line"]["color"] for name in ("BP", "SMP", "ring-aware SMP", "LSF")}
    assert len({line.color for line in lines} - decoders) == len({line.dash for line in lines}) == 4


@pytest.mark.parametrize(
    "column, shown",
    [
        ([0.1262, 0.12], ["0.1262", "0.1200"]),
        ([2, 2.5, None], ["2.0", "2.5", ""]),
        ([0.5, 0.25, -1.0], ["0.50", "0.25", "-1.00"]),
        ([10**20 + 1, 7], ["100000000000000000001", "7"]),
        ([0.25, 3.42e-5, 0.0], ["2.50e-01", "3.42e-05", "0"]),
        ([5262.0, 0.0004711], ["5.262e+03", "4.711e-04"]),
        ([(0.2, 0.3), (0.125, 1.0)], ["(0.200, 0.300)", "(0.125, 1.000)"]),
        (["6 of degree 3", 6, 0.5, 0.25, True], ["6 of degree 3", "6", "0.50", "0.25", "True"]),
        ([float("nan"), float("inf"), 0.5], ["nan", "inf", "0.5"]),
        ([], []),
    ],
)
def test_a_column_has_one_number_of_decimals(column, shown):
    assert [line[0] for line in plots.table(["x"], zip(column)).lines[1:]] == shown


def test_shared_decimals_never_cost_a_digit():
    rng = np.random.default_rng(1)
    for _ in range(200):
        digits = int(rng.integers(1, 7))
        column = rng.normal(size=4) * 10.0 ** (rng.integers(-6, 6) + rng.integers(-2, 3, size=4))
        shown = [line[0] for line in plots.table(["x"], zip(column), digits).lines[1:]]
        assert len({len(text.partition("e")[0].partition(".")[2]) for text in shown}) == 1
        assert list(map(float, shown)) == pytest.approx(column, rel=5 * 10.0**-digits, abs=0)


@pytest.mark.parametrize("label", ["cost $5 or $6 each", "50%{x}", "<b>&amp;</b>", "a<br>b"])
def test_a_label_is_neither_tex_nor_a_template_nor_html(label):
    figure = plots.lines([0], {label: [1]})
    assert not re.search(r"[$<]|%\{", figure.data[0].name)
    assert markup.plain(figure.data[0].name) == label
    assert figure.view()["config"]["typesetMath"] is False  # for titles, which are markup
