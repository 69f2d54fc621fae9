"""A figure of curves and bars as pgfplots: its axes, legend and notes. `pgftraces` writes the curves.

The rows of a stacked figure are an axis each, and the lowest has the x axis and the legend. Lengths are in points.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from leenb.plots import markup, style
from leenb.plots.export import geometry, pgftraces, printing, tex
from leenb.plots.export.geometry import Axis
from leenb.plots.export.pgftraces import POINTS_PER_PIXEL, cannot_draw, number
from leenb.plots.export.printing import POINTS_PER_INCH, TYPE_SIZE

MAX_POINTS = 10_000  # pdflatex runs out of memory at some tens of thousands
_LINE = TYPE_SIZE + 1.5  # from one line of text to the next
_LEGEND_KEY = 25  # for the sample of a curve, with the space around it
_SHARED = (
    "scale only axis, clip mode=individual, unbounded coords=jump, scaled ticks=false",
    "grid=major, grid style={black!10}, tick align=outside, tick pos=left",
    "major tick length=2pt, minor tick length=0pt",
    "tick label style={inner sep=2pt}, label style={inner sep=2pt, align=center}",
    "error bars/error bar style={solid, line width=0.4pt}",
    "error bars/error mark options={rotate=90, solid, mark size=1pt, line width=0.4pt}",
)


class _Ticks(NamedTuple):
    options: list[str]
    width: float  # of the widest label
    last: float  # the value of the highest tick


def source(original: go.Figure, width: float) -> str:
    """A tikzpicture that is `width` inches wide, or as wide as the line if that is less."""
    figure = printing.for_print(original, width)
    _number_the_categories(figure)
    _check_layout(figure)
    for trace in figure.data:
        pgftraces.check(trace)
    _check_data(figure)

    rows = _rows_from_the_top(figure)
    full_width = POINTS_PER_INCH * width
    height = POINTS_PER_PIXEL * printing.plot_height(figure, width * printing.PIXELS_PER_INCH)
    left = max(_left_margin(figure, row, height) for row in rows)
    x_ticks = _x_ticks(figure, full_width - left)
    right = _right_margin(figure, x_ticks, full_width - left)
    centred = f"xshift={(right - left) / 2:.0f}pt"  # from the middle of the plot to that of the picture
    body = []
    for row in rows:
        lowest = row == rows[-1]
        options = _axis_options(figure, row, x_ticks, height, lowest)
        if row == rows[0]:
            options += _title_options(figure, centred)
        if lowest:
            options += _legend_options(figure, full_width, centred)
        body += [r"\begin{axis}[", *(f"  {option}," for option in options), "]"]
        body += [*_contents(figure, row, lowest), r"\end{axis}"]
    lines = [
        r"% Written by leenb. \input it in a figure, with \usepackage{amsmath,amssymb,pgfplots}.",
        *_sources(original),
        rf"\begin{{tikzpicture}}[font=\fontsize{{{TYPE_SIZE}}}{{{_LINE}}}\selectfont]",
        rf"\pgfmathsetlengthmacro{{\plotwidth}}{{min({width:g}in, \linewidth) - {left + right:.0f}pt}}",
        *pgftraces.colour_definitions("\n".join(body)),
        r"\pgfplotsset{compat=1.16, every axis/.append style={",
        *(f"  {options}," for options in _SHARED),
        "}}",
        *body,
        r"\end{tikzpicture}%",
    ]
    return "\n".join(lines) + "\n"


def _sources(figure: go.Figure) -> list[str]:
    """Comments on where the curves came from. A curve's upper limits need none of their own."""
    named: dict[str, str] = {}
    for trace in figure.data:
        if "source" in style.facts(trace):
            named.setdefault(str(style.facts(trace)["source"]), markup.plain(trace.name or "a curve"))
    comments = [tex.comment(f"{name}: {origin}") for origin, name in named.items()]
    if any("counts" in style.facts(trace) for trace in figure.data):
        comments.append(
            "% After each point stand its errors / frames. Bars and upper limits are exact, at 95%."
        )
    return comments


def _number_the_categories(figure: go.Figure) -> None:
    """Put bars that have names for their x at 0, 1, 2, ..., with the names as ticks."""
    if not figure.data or any(trace.type != "bar" or trace.x is None for trace in figure.data):
        return
    names = list(dict.fromkeys(x for trace in figure.data for x in trace.x))
    if all(isinstance(name, str) for name in names):
        for trace in figure.data:
            trace.x = [names.index(name) for name in trace.x]
        figure.layout.xaxis.update(tickvals=list(range(len(names))), ticktext=names)


def _check_layout(figure: go.Figure) -> None:
    axes = [*figure.select_xaxes(), *figure.select_yaxes()]
    if any(axis.visible is False or axis.overlaying for axis in axes) or len(list(figure.select_xaxes())) > 1:
        raise cannot_draw("a diagram, or axes that stand side by side or overlap")
    if figure.layout.images or any(
        shape.type != "line" or shape.label.text for shape in figure.layout.shapes
    ):
        raise cannot_draw("pictures, or shapes other than plain lines")
    if any(
        note.showarrow is not False or note.x is None or note.y is None for note in figure.layout.annotations
    ):
        raise cannot_draw("a note with an arrow, or without a place")
    is_stack = len({trace.yaxis or "y" for trace in figure.data if hasattr(trace, "yaxis")}) > 1
    if is_stack and any(each.yref == "paper" for each in [*figure.layout.shapes, *figure.layout.annotations]):
        raise cannot_draw("a line or a note across several plots")


def _check_data(figure: go.Figure) -> None:
    points = sum(len(trace.x) for trace in figure.data)
    if points > MAX_POINTS:
        raise cannot_draw(f"more than {MAX_POINTS} points, and this figure has {points}")
    bars = [trace for trace in figure.data if trace.type == "bar"]
    if not bars:
        return
    layout = figure.layout
    if layout.barmode not in (None, "group", "stack") or layout.barnorm or layout.xaxis.type == "log":
        raise cannot_draw("bars that overlap, are normalised, or stand on a logarithmic x axis")
    if layout.barmode == "stack" and (len({tuple(bar.x) for bar in bars}) > 1 or layout.yaxis.type == "log"):
        raise cannot_draw("stacked bars that differ in x, or have a logarithmic height")


def _rows_from_the_top(figure: go.Figure) -> list[str]:
    """Each row goes by plotly's name for its y axis: "y", "y2", ..."""
    rows = {trace.yaxis or "y" for trace in figure.data} or {"y"}
    return sorted(rows, key=lambda row: _domain(figure, row), reverse=True)


def _domain(figure: go.Figure, row: str) -> tuple[float, float]:
    """Where a row starts and ends, as fractions of the height."""
    return geometry.y_settings(figure, row).domain or (0, 1)


def _x_ticks(figure: go.Figure, width: float) -> _Ticks:
    axis = geometry.x_axis(figure)
    widest = _ticks("x", axis, figure.layout.xaxis, most=10).width
    return _ticks("x", axis, figure.layout.xaxis, most=printing.SAFE_SHARE * width / (widest + 4))


def _right_margin(figure: go.Figure, ticks: _Ticks, width: float) -> float:
    """What the label of the last tick takes beyond the axis."""
    along = float(np.clip(geometry.x_axis(figure).fraction(ticks.last), 0, 1))
    to_the_end = printing.SAFE_SHARE * width * min(along, 1 - along)
    return max(2, ticks.width / 2 + 3 - to_the_end)


def _y_ticks(figure: go.Figure, row: str, height: float) -> _Ticks:
    bottom, top = _domain(figure, row)
    most = (top - bottom) * height / (1.6 * _LINE)
    return _ticks("y", geometry.y_axis(figure, row), geometry.y_settings(figure, row), most)


def _left_margin(figure: go.Figure, row: str, height: float) -> float:
    label_lines = printing.line_count(geometry.y_settings(figure, row).title.text)
    return _y_ticks(figure, row, height).width + _LINE * label_lines + 9  # the ticks, and the space between


def _axis_options(figure: go.Figure, row: str, x_ticks: _Ticks, height: float, lowest: bool) -> list[str]:
    bottom, top = _domain(figure, row)
    options = [rf"width=\plotwidth, height={(top - bottom) * height:.0f}pt"]
    if bottom:
        options.append(f"at={{(0pt, {bottom * height:.0f}pt)}}")
    options += [_limits("x", geometry.x_axis(figure)), *x_ticks.options]
    options += _label_option("xlabel", figure.layout.xaxis.title.text) if lowest else ["xticklabels={}"]
    options += [_limits("y", geometry.y_axis(figure, row)), *_y_ticks(figure, row, height).options]
    options += _label_option("ylabel", geometry.y_settings(figure, row).title.text)
    if any(trace.type == "bar" for trace in figure.data):
        options.append("ybar stacked" if figure.layout.barmode == "stack" else "log origin y=infty")
        options.append("xmajorgrids=false")
    return options


def _label_option(key: str, label: str | None) -> list[str]:
    return [f"{key}={{{tex.label(label)}}}"] if label else []


def _limits(letter: str, axis: Axis) -> str:
    low, high = sorted([axis.value(0), axis.value(1)])
    options = f"{letter}min={number(low)}, {letter}max={number(high)}"
    if axis.log:
        options += f", {letter}mode=log"
    if axis.start > axis.end:
        options += f", {letter} dir=reverse"
    return options


def _ticks(letter: str, axis: Axis, settings: Any, most: float) -> _Ticks:
    """At most about `most` ticks: those that the figure lists, or whole decades, or round numbers."""
    most = max(most, 2)
    low, high = sorted([axis.start, axis.end])
    if settings.tickvals is not None and len(settings.tickvals):
        return _listed_ticks(letter, settings, most)
    if axis.log and high - low >= 1.5:
        stride = math.ceil((high - low) / min(most, 11))
        exponents = [str(exponent) for exponent in range(math.floor(high), math.ceil(low) - 1, -stride)]
        width = TYPE_SIZE * (1.2 + 0.55 * max(map(len, exponents)))  # a 10, and its exponent
        return _Ticks(
            [f"{letter}tickten={{{','.join(reversed(exponents))}}}"], width, 10.0 ** math.floor(high)
        )
    least_step = settings.dtick if isinstance(settings.dtick, int | float) and not axis.log else 0
    least, greatest = sorted([axis.value(0), axis.value(1)])
    values = _round_numbers(least, greatest, min(most, 4 if axis.log else 7), least_step)
    return _listed_ticks(letter, go.layout.XAxis(tickvals=values), most=len(values))


def _round_numbers(low: float, high: float, most: float, least_step: float) -> list[float]:
    """The multiples between low and high of a step of 1, 2 or 5 times a power of ten."""
    rough = max((high - low) / most, least_step)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough * (1 - 1e-9))
    multiples = np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return (multiples * step).tolist() or [low, high]


def _listed_ticks(letter: str, settings: Any, most: float) -> _Ticks:
    if settings.ticktext is not None:
        values = list(settings.tickvals)
        labels = [str(text) for text in settings.ticktext]
    else:
        values = list(settings.tickvals[:: math.ceil(len(settings.tickvals) / most)])
        labels = [f"{value:.7g}" for value in values]
    places = ",".join(map(number, values))
    texts = ",".join(f"{{{tex.label(label)}}}" for label in labels)
    # A minus sign and a power of ten are wider in LaTeX than in plain text.
    widths = [markup.width(label.replace("-", "−").replace("e−", "·10−")) for label in labels]
    return _Ticks(
        [f"{letter}tick={{{places}}}", f"{letter}ticklabels={{{texts}}}"],
        TYPE_SIZE * max(widths),
        max(values),
    )


def _title_options(figure: go.Figure, centred: str) -> list[str]:
    if not figure.layout.title.text:
        return []
    # pgfplots leaves more room than small type needs.
    lift = POINTS_PER_PIXEL * printing.room_above(figure) - 5
    look = f"title style={{align=center, inner xsep=0pt, {centred}, yshift={lift:.0f}pt}}"
    return [*_label_option("title", figure.layout.title.text), look]


def _legend_options(figure: go.Figure, width: float, centred: str) -> list[str]:
    widths = [_LEGEND_KEY + TYPE_SIZE * markup.width(trace.name) for trace in printing.legend(figure)]
    if not widths:
        return []
    drop = _LINE * printing.line_count(figure.layout.xaxis.title.text) + 4
    place = f"at={{(xticklabel cs:0.5)}}, anchor=north, {centred}, yshift=-{drop:.0f}pt"
    return [
        f"legend columns={_legend_columns(widths, printing.SAFE_SHARE * width)}, legend cell align=left",
        f"legend style={{{place}, draw=none, fill=none, inner sep=0pt}}",
        "legend style={cells={align=left}, nodes={inner ysep=1pt, inner xsep=2pt}}",
        "legend style={/tikz/every even column/.append style={column sep=4pt}}",
    ]


def _legend_columns(widths: list[float], room: float) -> int:
    """The most columns in which entries of these widths fit, row by row."""
    for columns in range(len(widths), 1, -1):
        if sum(max(widths[column::columns]) for column in range(columns)) <= room:
            return columns
    return 1


def _contents(figure: go.Figure, row: str, lowest: bool) -> list[str]:
    """The curves, lines and notes of one row. The lowest also has the legend's entries, in their order."""
    canvas = pgftraces.Canvas(figure, geometry.x_axis(figure), geometry.y_axis(figure, row))
    entries = printing.legend(figure) if lowest else []
    unlisted = [trace for trace in figure.data if not any(trace is entry for entry in entries)]
    lines = []
    for trace in unlisted:
        if (trace.yaxis or "y") == row:
            lines += canvas.plot(trace, listed=False)
    for trace in entries:
        drawn = canvas.plot(trace, listed=True) if (trace.yaxis or "y") == row else []
        lines += drawn or [canvas.legend_key(trace)]
        lines.append(rf"\addlegendentry{{{tex.label(trace.name)}}}")
    return lines + _lines_and_notes(canvas, row)


def _lines_and_notes(canvas: pgftraces.Canvas, row: str) -> list[str]:
    lines = []
    for shape in canvas.figure.layout.shapes:
        if _is_in_row(shape, row):
            lines += canvas.line(shape)
    for note in canvas.figure.layout.annotations:
        if _is_in_row(note, row):
            lines += canvas.note(note)
    return lines


def _is_in_row(shape_or_note: Any, row: str) -> bool:
    return (shape_or_note.yref or "y").removesuffix(" domain") in (row, "paper")
