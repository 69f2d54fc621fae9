"""One look for every figure. Colour shows what it compares: rings, or else decoders or other curves.

Figures have a white ground, for print and for GitHub. Under JupyterLab's dark theme page.js swaps light and dark.
Labels are Unicode and plotly's <sub> and <sup>, never LaTeX.
"""

import json
import math
import zlib
from typing import Any, NamedTuple

import plotly.graph_objects as go
import plotly.io as pio

from leenb import _checks
from leenb._csv import csv_text
from leenb.plots import markup, page

INK = "#222222"
GREY = "#767676"
FAINT = "#e6e6e6"
ALARM = "#b2182b"
DELTA_AXIS = "δ, the mean Lee weight of an error symbol"
# Okabe and Ito's palette, then Tol's muted one: both are made for colour-blind readers.
_TOL = ("#332288", "#882255", "#999933", "#117733", "#aa4499", "#44aa99", "#cc6677", "#661100", "#555555")
_OKABE_ITO = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
PALETTE = (*_OKABE_ITO, *_TOL)
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
MARKERS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down")
_RINGS = (5, 7, 8, 9, 12, 4, 2, 16, 3, 6, 10, 11, 13, 14, 15)  # the paper's rings get the clearest colours


class _Look(NamedTuple):
    colour: str
    dash: str
    symbol: str


_DECODERS = {
    "BP": _Look(PALETTE[0], "solid", "circle"),
    "SMP": _Look(PALETTE[1], "dash", "square"),
    "ring-aware SMP": _Look(PALETTE[2], "dashdot", "diamond"),
    "LSF": _Look(PALETTE[3], "dot", "triangle-up"),
}
# What those four leave for any other decoder.
_SPARE_COLOURS = PALETTE[4:]
_SPARE_DASHES = DASHES[4:]
_SPARE_SYMBOLS = ("x", "triangle-down", "star", "cross", "hexagram")

CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d"],
    "toImageButtonOptions": {"format": "svg", "filename": "figure", "width": 720},
    "typesetMath": False,  # or a label with two $ is taken for TeX, and vanishes
}
MIME = "application/vnd.plotly.v1+json"

_AXIS = {
    "automargin": True,
    "exponentformat": "power",
    "gridcolor": FAINT,
    "linecolor": GREY,
    "showline": True,
    "ticks": "outside",
    "title": {"standoff": 8},
    "zeroline": False,
}
_TEMPLATE = {
    "layout": {
        "colorway": PALETTE,
        "font": {"family": "Helvetica, Arial, sans-serif", "size": 14, "color": INK},
        "hovermode": "closest",
        "legend": {"font": {"size": 13}, "itemwidth": 40},
        "margin": {"l": 70, "r": 25, "t": 55, "b": 55},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "title": {"font": {"size": 15}, "x": 0.02},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


class Figure(go.Figure):
    """A plotly figure whose camera button saves SVG, and whose curves export as CSV."""

    def describe(self, text: str) -> "Figure":
        """Set the alt text, which says what the figure shows to a reader who cannot see it. Returns the figure.

        >>> figure("Squares").describe("A parabola.").alt
        'A parabola.'
        """
        _checks.instance("text", text, str)
        return self.update_layout(meta={"alt": " ".join(text.split())})

    @property
    def alt(self) -> str:
        """The text given to `describe`, or else one made of the title, the axes and the legend.

        >>> figure("Squares", "n", "n²").add_scatter(x=[2], y=[4], name="exact").alt
        'Squares. n² against n. Shows exact.'
        """
        layout = self.layout
        if isinstance(layout.meta, dict) and layout.meta.get("alt"):
            return layout.meta["alt"]
        sentences = [layout.title.text] if layout.title.text else []
        if layout.xaxis.title.text and layout.yaxis.title.text:
            sentences.append(f"{layout.yaxis.title.text} against {layout.xaxis.title.text}")
        names = [trace.name for trace in self.data if trace.name and trace.showlegend is not False]
        if names:
            sentences.append("Shows " + "; ".join(names))
        return markup.plain(". ".join(sentences) or "A figure") + "."

    def to_csv(self) -> str:
        """The points of every named trace, one to a row. `plots.save` writes their intervals too.

        >>> print(figure("Squares", "n", "n²").add_scatter(x=[2], y=[4], name="=exact").to_csv(), end="")
        curve,n,n²
        '=exact,2,4
        """
        rows = [["curve", self.layout.xaxis.title.text or "x", self.layout.yaxis.title.text or "y"]]
        for trace in self.data:
            if trace.name and has_points(trace):
                rows += [[trace.name, x, y] for x, y in zip(trace.x, trace.y, strict=True) if x is not None]
        lines = [csv_text([map(_csv_cell, row)]).removesuffix("\r\n") for row in rows]
        return "\n".join(lines) + "\n"

    def show(self, *args: Any, **kwargs: Any) -> None:
        if args or kwargs or not page.is_ours():
            super().show(*args, **{"config": CONFIG, **kwargs})
        else:
            self._ipython_display_()

    def view(self) -> dict[str, Any]:
        """What plotly.js needs to draw the figure: its `data`, `layout` and `config`."""
        view = json.loads(self.to_json())
        layout = view["layout"]
        if not isinstance(layout.get("meta"), dict):
            layout["meta"] = {}
        layout["meta"]["alt"] = self.alt
        return view | {"config": CONFIG}

    def bundle(self) -> dict[str, Any]:
        """The figure as a cell's output, by MIME type."""
        view = self.view()
        return {MIME: view, "text/html": page.as_html(view), "text/plain": f"Figure: {self.alt}"}

    def _repr_mimebundle_(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        if page.is_ours():
            return self.bundle()
        return super()._repr_mimebundle_(config=CONFIG) or self.bundle()

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if page.is_ours():
            page.provide_library()
            display(self.bundle(), raw=True)
        elif pio.renderers.render_on_display and pio.renderers.default:
            self.show()
        else:
            print(f"Figure: {self.alt}")


def figure(title: str, x: str = "", y: str = "", log_y: bool = False, height: int = 420) -> Figure:
    """An empty figure in the house style, with a title and axis labels."""
    empty = Figure(layout={"template": _TEMPLATE, "height": height})
    empty.update_layout(title_text=title, xaxis_title_text=x, yaxis_title_text=y)
    if log_y:
        empty.update_layout(yaxis_type="log")
    return empty


def show_rates_down_to(figure: Figure, floor: float) -> None:
    """Let a logarithmic y axis run from `floor` to just above 1, with at most 11 ticks."""
    decades = -math.log10(_checks.real("floor", floor, 1e-290, 0.1))
    figure.update_yaxes(range=[-decades, 0.2], dtick=int(1 + decades // 11))


def has_points(trace: Any) -> bool:
    """Whether a trace is a list of points (x, y), as curves and bars are."""
    if trace.type == "heatmap":
        return False
    return getattr(trace, "x", None) is not None and getattr(trace, "y", None) is not None


def facts(trace: Any) -> dict[str, Any]:
    """What a trace knows beyond its points. It keeps that in its `meta`, and `plots.save` writes it out.

    "source" names the seed and the settings, "counts" has (errors, frames) for each point, and "upper_limits"
    is true if the points are the tops of intervals in which no error was seen.
    """
    return trace.meta if isinstance(trace.meta, dict) else {}


def colour(q: int) -> str:
    """The colour of Z_q. Past q = 16 the colours repeat."""
    return PALETTE[_RINGS.index(q) if q in _RINGS else q % len(PALETTE)]


def curve(q: int | None, decoder: str) -> dict[str, Any]:
    """The `line` and `marker` of a decoder's curve, given the decoder's `name`, which may be anyone's.

    It has the colour of Z_q. In a figure of one ring pass None, and each decoder gets a colour of its own.

    >>> curve(7, "LSF (reconstruction)")["line"]["dash"]
    'dot'
    """
    i = zlib.crc32(decoder.encode())
    spare = _Look(_cycled(_SPARE_COLOURS, i), _cycled(_SPARE_DASHES, i), _cycled(_SPARE_SYMBOLS, i))
    look = _DECODERS.get(decoder.partition(" (")[0], spare)
    return _line_and_marker(look.colour if q is None else colour(q), look.dash, look.symbol)


def series(i: int) -> dict[str, Any]:
    """The `line` and `marker` of a figure's curve number i. Neighbours differ in colour, dash and marker."""
    return _line_and_marker(_cycled(PALETTE, i), _cycled(DASHES, i), _cycled(MARKERS, i))


def _cycled(choices: tuple[str, ...], i: int) -> str:
    return choices[i % len(choices)]


def _line_and_marker(colour: str, dash: str, symbol: str) -> dict[str, Any]:
    return {
        "line": {"color": colour, "dash": dash, "width": 2},
        "marker": {"color": colour, "symbol": symbol, "size": 8},
    }


def ring(q: int) -> str:
    """The name of Z_q in a figure."""
    return f"Z<sub>{q}</sub>"


def text(value: object) -> str:
    """Someone else's text, made safe for a title or a legend, where plotly would read markup."""
    return markup.escape(str(value))


def _csv_cell(value: Any) -> Any:
    return markup.plain(value) if isinstance(value, str) else value
