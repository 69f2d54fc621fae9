"""A figure as PDF, SVG or PNG, drawn by plotly.js in Chrome, which kaleido drives."""

import math
import struct
import zlib

import plotly.graph_objects as go

from leenb.plots import markup
from leenb.plots.export import printing
from leenb.plots.export.printing import EM, LINE, PIXELS_PER_INCH

_DOTS_PER_INCH = 600  # of a PNG
_PNG_HEADER = 33  # the bytes of its signature and first chunk
# plotly's own dashes are too long for a small legend to show them.
_DASHES = {
    "dot": "1.2px,2px",
    "dash": "5px,3px",
    "dashdot": "5px,2px,1.2px,2px",
    "longdash": "10px,3px",
    "longdashdot": "10px,2px,1.2px,2px",
}
_LEFT_MARGIN = 46  # pixels. plotly widens it for long ticks.
_RIGHT_MARGIN = 12
_SPACE = 5
_LEAST_LEGEND_ROW = 16  # plotly's own, as the next
_LEGEND_ROW_GAP = 3


def render(original: go.Figure, kind: str, width: float) -> bytes:
    """The bytes of a "pdf", "svg" or "png" that is `width` inches wide."""
    try:
        import kaleido
        from kaleido.errors import ChromeNotFoundError
    except ImportError as error:
        raise ImportError(
            f"saving as {kind.upper()} needs kaleido 1.1 or newer, from the extra 'images': "
            "pip install 'leenb[images]'. Saving as .tex or .csv needs nothing more"
        ) from error
    figure = laid_out(original, width)
    scale = _DOTS_PER_INCH / PIXELS_PER_INCH if kind == "png" else 1
    options = {"format": kind, "width": figure.layout.width, "height": figure.layout.height, "scale": scale}
    view = figure.to_dict() | {"config": {"typesetMath": False}}
    try:
        image = kaleido.calc_fig_sync(view, opts=options, kopts={"mathjax": False})  # which it would download
    except ChromeNotFoundError as error:
        raise RuntimeError(
            f"saving as {kind.upper()} needs Chrome or Chromium, and kaleido found neither. Install one, or run "
            "plotly_get_chrome. Saving as .tex needs no browser"
        ) from error
    return _with_resolution(image) if kind == "png" else image


def laid_out(original: go.Figure, width: float) -> go.Figure:
    """The figure for print, as high as its title, plot and legend need."""
    figure = printing.for_print(original, width)
    pixels = round(width * PIXELS_PER_INCH)
    _set_type(figure)
    for each in [*figure.select_traces({"type": "scatter"}), *figure.layout.shapes]:
        each.line.dash = _DASHES.get(each.line.dash, each.line.dash)
    for trace in figure.select_traces({"type": "bar"}):
        trace.marker.pattern.size = 4

    title_lines = printing.line_count(figure.layout.title.text)
    top = LINE * title_lines + printing.room_above(figure) + 2 * _SPACE
    if any(axis.side == "top" for axis in figure.select_xaxes()):
        top += LINE
    # Below the plot stand a line of ticks and the label of the x axis.
    bottom = LINE * (1 + printing.line_count(figure.layout.xaxis.title.text)) + 2 * _SPACE
    legend = _legend_height(figure, pixels - _LEFT_MARGIN - _RIGHT_MARGIN)  # plotly adds it to the margin
    height = math.ceil(top + printing.plot_height(figure, pixels) + bottom + legend)
    left = _SPACE if figure.layout.yaxis.visible is False else _LEFT_MARGIN
    figure.update_layout(width=pixels, height=height)
    figure.layout.margin = {"l": left, "r": _RIGHT_MARGIN, "t": top, "b": bottom}
    # The baseline of the title's first line.
    figure.layout.title.update(
        x=0.5, xanchor="center", y=1 - LINE / height, yref="container", yanchor="bottom"
    )
    figure.layout.legend = {
        "title": figure.layout.legend.title,
        "orientation": "h",
        "traceorder": "normal",
        "font": {"size": EM},
        "itemwidth": 30,
        "maxheight": 1,  # or plotly hides the last entries behind a scroll bar
        "xref": "container",
        "xanchor": "center",
        "x": 0.5,
        "yref": "container",
        "yanchor": "bottom",
        "y": 0,
    }
    return figure


def _set_type(figure: go.Figure) -> None:
    font = {"size": EM}
    figure.update_layout(font=font, title_font=font)
    axis = {"title": {"font": font, "standoff": 4}, "tickfont": font, "ticklen": 3, "automargin": True}
    figure.update_xaxes(axis).update_yaxes(axis)
    figure.update_traces(colorbar={"thickness": 8, "xpad": 4, "ypad": 0}, selector={"type": "heatmap"})


def _legend_height(figure: go.Figure, room: float) -> float:
    """plotly sets the entries in one row if they fit, and else in columns that are as wide as the widest."""
    names = [trace.name for trace in printing.legend(figure)]
    if not names:
        return 0
    widths = [printing.LEGEND_KEY + EM * markup.width(name) for name in names]
    columns = len(names) if sum(widths) <= room else max(1, int(room // max(widths)))
    rows = [names[first : first + columns] for first in range(0, len(names), columns)]
    lines = [max(map(printing.line_count, row)) for row in rows]
    heights = [max(LINE * count, _LEAST_LEGEND_ROW) + _LEGEND_ROW_GAP for count in lines]
    return sum(heights) + 2 * _SPACE


def _with_resolution(png: bytes) -> bytes:
    """The PNG with a chunk that states its resolution, from which LaTeX and Word take its size."""
    dots_per_metre = round(_DOTS_PER_INCH / 0.0254)
    content = b"pHYs" + struct.pack(">IIB", dots_per_metre, dots_per_metre, 1)
    chunk = struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))
    return png[:_PNG_HEADER] + chunk + png[_PNG_HEADER:]
