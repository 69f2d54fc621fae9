"""A figure made for the screen, fitted to a page: smaller type and strokes, shorter lines, and no need of colour.

plotly measures in pixels, of which an inch has 96.
"""

import itertools
import math
import re
from typing import Any

import plotly.graph_objects as go

from leenb.plots import markup, style
from leenb.plots.export import geometry

TYPE_SIZE = 8  # points
POINTS_PER_INCH = 72
PIXELS_PER_INCH = 96
EM = TYPE_SIZE * PIXELS_PER_INCH / POINTS_PER_INCH  # pixels
LINE = 1.3 * EM  # from one line of text to the next
# Text is fitted to this share of its room. Its width is an estimate, and LaTeX's line may be a little shorter.
SAFE_SHARE = 0.9
SIDE_MARGINS = 64  # pixels beside the plot, about, for the ticks and the label of the y axis
LEGEND_KEY = 45  # pixels for the sample of a curve in the legend, with the space around it

_STROKE_SCALE = 0.55
_MARKER_SCALE = 0.62
_SHIFT_SCALE = 0.45  # of a note from its place
_SCREEN_WIDTH = 720
_MARKERS_ON_A_LINE = 8


def for_print(original: go.Figure, width: float) -> go.Figure:
    """A copy for a page that gives it `width` inches, with plotly's defaults for its curves written out."""
    figure = go.Figure(original)
    pixels = width * PIXELS_PER_INCH
    figure.data = [trace for trace in figure.data if trace.visible in (None, True)]
    for number, trace in enumerate(figure.data):
        if trace.type in ("scatter", "bar"):
            _write_out_defaults(figure, trace, number)
    _tell_curves_apart(figure)
    for trace in figure.select_traces({"type": "scatter"}):
        _thin(trace, pixels)
    for shape in figure.layout.shapes:
        shape.line.width = _STROKE_SCALE * _given(shape.line.width, 2)
    _wrap_labels(figure, pixels)
    _fit_notes(figure, pixels - SIDE_MARGINS)
    _part_the_rows(figure, plot_height(figure, pixels))
    return figure


def plot_height(figure: go.Figure, pixels: float) -> float:
    """The height inside the axes. It follows that on screen, and grows more slowly than the width."""
    on_screen = max((figure.layout.height or 420) - 110, 100)  # less the title and the x axis
    return 0.55 * on_screen * math.sqrt(pixels / (3.5 * PIXELS_PER_INCH))


def legend(figure: go.Figure) -> list[Any]:
    """The traces that have an entry in the legend, in its order."""
    listed = [
        trace for trace in figure.data if trace.type in ("scatter", "bar") and trace.showlegend is not False
    ]
    shown = figure.layout.showlegend
    if shown is None:
        shown = len(listed) > 1 or any(trace.showlegend for trace in listed)
    return sorted(listed, key=lambda trace: _given(trace.legendrank, 1000)) if shown else []


def room_above(figure: go.Figure) -> float:
    """The pixels that notes take above the plot."""
    notes = [note for note in figure.layout.annotations if _stands_on_top(note)]
    return max(((note.yshift or 0) + LINE * line_count(note.text) for note in notes), default=0)


def line_count(label: str | None) -> int:
    """The lines that a label takes, and 0 if there is none."""
    return len(markup.lines(label)) if label else 0


def _given(value: Any, default: Any) -> Any:
    return default if value is None else value


def _write_out_defaults(figure: go.Figure, trace: Any, number: int) -> None:
    colours = figure.layout.colorway or figure.layout.template.layout.colorway or style.PALETTE
    colour = trace.marker.color if isinstance(trace.marker.color, str) else colours[number % len(colours)]
    trace.name = _given(trace.name, f"trace {number}")
    if trace.type == "scatter":
        is_short = trace.y is not None and len(trace.y) < 20
        trace.mode = trace.mode or ("lines+markers" if is_short else "lines")
        colour = trace.line.color or colour
        trace.line.update(color=colour, dash=trace.line.dash or "solid", width=_given(trace.line.width, 2))
        trace.marker.update(symbol=_given(trace.marker.symbol, "circle"), size=_given(trace.marker.size, 6))
    trace.marker.color = _given(trace.marker.color, colour)


def _tell_curves_apart(figure: go.Figure) -> None:
    """Give another dash or marker to each entry of the legend that only colour parts from an earlier one."""
    entries = [trace for trace in legend(figure) if _is_plain_curve(trace)]
    taken = {_grey_look(trace) for trace in entries}
    seen = set()
    for trace in entries:
        look = _grey_look(trace)
        if look in seen:
            fresh = next((other for other in _alternatives(*look) if other not in taken), look)
            taken.add(fresh)
            for each in _stood_for(figure, trace):
                _set_grey_look(each, *fresh)
        seen.add(look)


def _is_plain_curve(trace: Any) -> bool:
    """Whether it is a line or a row of like markers, and not a band or the nodes of a diagram."""
    return (
        trace.type == "scatter"
        and trace.mode in ("lines", "markers", "lines+markers")
        and isinstance(trace.marker.symbol, str)
        and not style.facts(trace).get("upper_limits")
    )


def _grey_look(trace: Any) -> tuple[str, str, bool]:
    """What is left of a curve's look without colour: its dash and its marker, or "", and whether it is thick."""
    dash = trace.line.dash if "lines" in trace.mode else ""
    symbol = trace.marker.symbol if "markers" in trace.mode else ""
    return dash, symbol, trace.line.width > 3


def _alternatives(dash: str, symbol: str, thick: bool) -> list[tuple[str, str, bool]]:
    """Other looks, the nearest first. A bare line gets markers only when the dashes have run out."""
    symbols = [*style.MARKERS, *(f"{each}-open" for each in style.MARKERS)]
    dashes = [dash, *style.DASHES] if dash else [""]
    bare_lines = [] if symbol else [(each, "", thick) for each in dashes]
    return bare_lines + list(itertools.product(dashes, symbols, [thick]))


def _stood_for(figure: go.Figure, entry: Any) -> list[Any]:
    """The entry's own trace, and those of its legend group that look like it."""
    group = [trace for trace in figure.data if entry.legendgroup and trace.legendgroup == entry.legendgroup]
    return [
        entry,
        *(trace for trace in filter(_is_plain_curve, group) if _grey_look(trace) == _grey_look(entry)),
    ]


def _set_grey_look(trace: Any, dash: str, symbol: str, thick: bool) -> None:
    if dash:
        trace.line.dash = dash
    if symbol and trace.mode == "lines":
        trace.update(
            mode="lines+markers", marker_maxdisplayed=_MARKERS_ON_A_LINE, marker_color=trace.line.color
        )
    if symbol:
        trace.marker.symbol = symbol


def _thin(trace: Any, pixels: float) -> None:
    """Scale a trace's strokes, markers and text. Nodes that hold text shrink with the picture, so as not to touch."""
    marker_scale = _MARKER_SCALE
    text_size = EM
    if trace.mode == "markers+text":
        marker_scale = min(pixels / _SCREEN_WIDTH * 1.1, 1)
        text_size = min(marker_scale * _given(trace.textfont.size, 14), EM)
    trace.textfont.size = max(text_size, 1)
    trace.marker.size = (marker_scale * geometry.numbers(trace.marker.size)).tolist()
    trace.line.width *= _STROKE_SCALE
    if isinstance(trace.marker.line.width, int | float):
        trace.marker.line.width *= _STROKE_SCALE
    if geometry.error_bars(trace):
        trace.error_y.update(thickness=_STROKE_SCALE, width=1.5)


def _wrap_labels(figure: go.Figure, pixels: float) -> None:
    def wrapped(label: str | None, room: float) -> str | None:
        return label and markup.wrap(label, SAFE_SHARE * room / EM)

    plot_width = pixels - SIDE_MARGINS
    title = re.sub(
        "<br><sup>(.*)</sup>$", r"<br>\1", figure.layout.title.text or ""
    )  # a subtitle, at full size
    figure.layout.title.text = wrapped(title, pixels)
    for axis in figure.select_xaxes():
        axis.title.text = wrapped(axis.title.text, plot_width)
    for axis in figure.select_yaxes():
        bottom, top = axis.domain or (0, 1)
        axis.title.text = wrapped(axis.title.text, (top - bottom) * plot_height(figure, pixels) / SAFE_SHARE)
    for trace in legend(figure):
        trace.name = wrapped(trace.name, pixels - SIDE_MARGINS / 2 - LEGEND_KEY)
    for note in figure.layout.annotations:
        note.text = wrapped(note.text, plot_width)


def _fit_notes(figure: go.Figure, plot_width: float) -> None:
    """Move notes in from the sides, and lift one above the plot where it would run into its neighbour."""
    axis = geometry.x_axis(figure)
    on_top: list[tuple[Any, int, float, float]] = []  # the y axis, the row, and the left and right edges
    for note in figure.layout.annotations:
        note.font.size = EM
        note.update(xshift=_SHIFT_SCALE * (note.xshift or 0), yshift=_SHIFT_SCALE * (note.yshift or 0))
        if note.xref not in (None, "x") or note.textangle or not isinstance(note.x, int | float):
            continue
        anchor = plot_width * (note.x - axis.start) / (axis.end - axis.start)
        extent = EM * markup.width(note.text or "")
        left = anchor + note.xshift - extent * {"left": 0, "right": 1}.get(note.xanchor, 0.5)
        fitted = max(0, min(left, plot_width - extent))
        note.xshift += fitted - left
        if _stands_on_top(note):
            row = _free_row(on_top, note.yref, fitted, fitted + extent)
            on_top.append((note.yref, row, fitted, fitted + extent))
            note.yshift += row * LINE


def _part_the_rows(figure: go.Figure, height: float) -> None:
    """In a stack of plots, lower the top of each until its notes fit under the one above."""
    if not room_above(figure):
        return
    gap = (room_above(figure) + LINE / 2) / height
    rows = sorted((axis for axis in figure.select_yaxes() if axis.domain), key=lambda axis: axis.domain)
    for lower, upper in itertools.pairwise(rows):
        bottom, top = lower.domain
        middle = (bottom + top) / 2
        lower.domain = bottom, max(middle, min(top, upper.domain[0] - gap))


def _free_row(placed: list[tuple[Any, int, float, float]], axis: Any, left: float, right: float) -> int:
    blocked = {row for other, row, start, end in placed if other == axis and start < right and left < end}
    return next(row for row in itertools.count() if row not in blocked)


def _stands_on_top(note: Any) -> bool:
    return is_fraction(note.yref) and note.y == 1 and note.yanchor == "bottom"


def is_fraction(reference: str | None) -> bool:
    """Whether a note or a shape with this `xref` or `yref` is placed by fractions of the plot, and not by data."""
    return reference is not None and reference.endswith(("paper", "domain"))
