"""What stands inside an axis of pgfplots: curves, bars, straight lines and notes."""

import math
import re
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
import webcolors

from leenb._checks import Floats
from leenb.plots import markup
from leenb.plots.export import geometry, printing, tex
from leenb.plots.export.geometry import Axis
from leenb.refusals import Refusal

POINTS_PER_PIXEL = 0.75
_DASHES = {
    "solid": "solid",
    "dot": "densely dotted",
    "dash": "densely dashed",
    "dashdot": "densely dashdotted",
    "longdash": "dash pattern=on 7pt off 2pt",
    "longdashdot": "dash pattern=on 7pt off 1.5pt on 1pt off 1.5pt",
}
_MARKS = {  # filled and open
    "circle": ("*", "o"),
    "square": ("square*", "square"),
    "diamond": ("diamond*", "diamond"),
    "triangle-up": ("triangle*", "triangle"),
    "triangle-down": ("triangle*", "triangle"),
    "star": ("pentagon*", "pentagon"),
    "hexagram": ("asterisk", "10-pointed star"),
    "cross": ("+", "oplus"),
    "x": ("x", "otimes"),
    "x-thin": ("x", "x"),
}
_STEPS = {None: "sharp plot", "linear": "sharp plot", "hv": "const plot", "vh": "const plot mark right"}
# Patterns need a TikZ library, so bars differ by how much of their colour fills them, in per cent.
_TINTS = (100, 20, 60, 0, 40, 80)
_BAR_SHARE = 0.8  # of the distance between two groups of bars
_FAR = 10  # axis lengths beyond which a point is drawn nearer, as TeX's lengths end at 16,384 pt
_SHORTEST_REMAINDER = 1e-3  # the least lower end, over the value, that pgfplots subtracts well enough


def cannot_draw(what: str) -> Refusal:
    """The refusal of a figure that has no form in pgfplots."""
    return Refusal(f"a .tex file cannot hold {what}. Save this figure as PDF, with a path that ends in .pdf")


def check(trace: Any) -> None:
    """Refuse a trace that would come out other than plotly draws it."""
    if trace.type not in ("scatter", "bar"):
        raise cannot_draw(f"a trace of type {trace.type}")
    if trace.x is None or trace.y is None or not geometry.is_numeric([*trace.x, *trace.y]):
        raise cannot_draw("a curve whose x and y are not both lists of numbers")
    if trace.error_x.array is not None or trace.error_x.value is not None or trace.error_y.type == "sqrt":
        raise cannot_draw("such error bars")
    if not isinstance(trace.marker.color, str):
        raise cannot_draw("points with a colour each")
    if trace.type == "scatter":
        _check_scatter(trace)
    elif trace.orientation == "h" or any(
        trace[key] is not None for key in ("base", "width", "offset", "text")
    ):
        raise cannot_draw("bars that lie on their side, or have a base, width or text of their own")


def _check_scatter(trace: Any) -> None:
    if "text" in trace.mode or np.ndim(trace.marker.size) or not isinstance(trace.marker.symbol, str):
        raise cannot_draw("points with a text, a size or a symbol each")
    if trace.fill not in (None, "none", "toself") or trace.stackgroup or trace.line.shape not in _STEPS:
        raise cannot_draw("a curve that is smoothed, stacked, or filled down to another")


def number(value: float) -> str:
    """A number, to the digits that pgfplots can use."""
    return f"{value:.6g}"


def colour_definitions(source: str) -> list[str]:
    """A definition for each colour that this LaTeX names."""
    codes = dict.fromkeys(re.findall(r"=rgb([0-9A-F]{6})\b", source))
    return [rf"\definecolor{{rgb{code}}}{{HTML}}{{{code}}}" for code in codes]


@dataclass(frozen=True)
class Canvas:
    """One pair of axes of a figure. Each method gives lines of LaTeX, and none for what is out of view."""

    figure: go.Figure
    x_axis: Axis
    y_axis: Axis

    def plot(self, trace: Any, listed: bool) -> list[str]:
        """A curve or a set of bars. If it is `listed`, the legend's next entry belongs to it."""
        coordinates = self._coordinates(trace)
        if not coordinates:
            return []
        options = self._look(trace)
        if not listed:
            options.append("forget plot")
        if geometry.error_bars(trace):
            options.append("error bars/y dir=both, error bars/y explicit")
        name = (
            []
            if listed or re.fullmatch(r"(trace \d+)?", trace.name)
            else [tex.comment(markup.plain(trace.name))]
        )
        start = rf"\addplot[{', '.join(options)}] coordinates {{"
        return [*name, start, *coordinates, "};", *self._long_error_bars(trace)]

    def legend_key(self, trace: Any) -> str:
        """The sample in the legend, for a trace that has no points here."""
        return rf"\addlegendimage{{{', '.join(self._look(trace))}}}"

    def line(self, shape: Any) -> list[str]:
        """A straight line, such as one that marks a threshold."""
        x = [_shape_value(self.x_axis, shape.xref, end) for end in (shape.x0, shape.x1)]
        y = [_shape_value(self.y_axis, shape.yref, end) for end in (shape.y0, shape.y1)]
        line = {
            "color": shape.line.color or "#444444",
            "dash": shape.line.dash or "solid",
            "width": shape.line.width,
        }
        return self.plot(
            go.Scatter(x=x, y=y, name="", mode="lines", line=line, opacity=shape.opacity), listed=False
        )

    def note(self, note: Any) -> list[str]:
        """A piece of text."""
        x = _note_fraction(self.x_axis, note.xref, note.x)
        y = _note_fraction(self.y_axis, note.yref, note.y)
        if not note.text or x is None or y is None:
            return []
        options = [f"anchor={_anchor(note)}", "inner sep=1.5pt", "align=center"]
        for key in "xshift", "yshift":
            if note[key]:
                options.append(f"{key}={POINTS_PER_PIXEL * note[key]:.1f}pt")
        if note.textangle:
            options.append(f"rotate={-note.textangle:g}")
        if note.font.color:
            options.append(f"text={_colour(note.font.color)}")
        place = f"axis description cs:{x:.4f},{y:.4f}"
        return [rf"\node[{', '.join(options)}] at ({place}) {{{tex.label(note.text)}}};"]

    def _look(self, trace: Any) -> list[str]:
        if trace.type == "bar":
            return self._bar_look(trace)
        options = _band_look(trace) if trace.fill == "toself" else []
        options += _curve_look(trace)
        if self.figure.layout.barmode == "stack":
            options += ["stack plots=false", "line legend"]
            if "lines" in trace.mode and trace.line.shape in (None, "linear"):
                options.append("sharp plot")
        return options

    def _bar_look(self, trace: Any) -> list[str]:
        bars = [each for each in self.figure.data if each.type == "bar" and each.yaxis == trace.yaxis]
        place = next(i for i, each in enumerate(bars) if each is trace)
        colour = _colour(trace.marker.color)
        options = [
            f"draw={colour}",
            f"fill={colour}!{_TINTS[place % len(_TINTS)]}",
            "line width=0.3pt",
            "area legend",
        ]
        group_width = _BAR_SHARE * geometry.bar_pitch(bars)
        if self.figure.layout.barmode == "stack":
            return [*options, f"bar width={number(group_width)}"]
        width = group_width / len(bars)
        shift = (place - (len(bars) - 1) / 2) * width
        return [*options, "ybar", f"bar width={number(width)}", f"bar shift={number(shift)}"]

    def _coordinates(self, trace: Any) -> list[str]:
        """The points that matter to the view: one to a line if they have bars or counts, and else several."""
        size = min(len(trace.x), len(trace.y))
        x = geometry.numbers(trace.x)[:size]
        y = geometry.numbers(trace.y)[:size]
        kept = np.flatnonzero(self._matters(x, y) | (trace.type == "bar"))
        if np.isnan(x[kept] + y[kept]).all():
            return []
        points = {i: self._point(x[i], y[i], trace) for i in kept}
        ends = geometry.error_bars(trace)
        counts = geometry.counts(trace)
        if not ends and not counts:
            return textwrap.wrap(
                " ".join(filter(None, points.values())),
                110,
                initial_indent="  ",
                subsequent_indent="  ",
                break_on_hyphens=False,
            )
        lines = []
        for i, point in points.items():
            if point and ends and np.isfinite(ends[1][i] - ends[0][i]):
                below = 0 if self._is_long(y[i], ends[0][i]) else y[i] - ends[0][i]
                point += f" += (0,{number(ends[1][i] - y[i])}) -= (0,{number(below)})"
            if counts:
                point += f" % {counts[i][0]:d} / {counts[i][1]:d}"
            lines.append(f"  {point}")
        return lines

    def _matters(self, x: Floats, y: Floats) -> Any:
        """Whether each point is needed: it is not if it and its neighbours are all beyond one edge of the plot."""
        needed = np.ones(len(x), bool)
        if not len(x):
            return needed
        for fraction in self.x_axis.fraction(x), self.y_axis.fraction(y):
            for beyond in fraction < -1e-9, fraction > 1 + 1e-9:
                padded = np.concatenate([[True], beyond, [True]])
                needed &= ~(padded[:-2] & beyond & padded[2:])
        return needed

    def _point(self, x: float, y: float, trace: Any) -> str:
        if math.isfinite(x + y):
            return f"({number(_within_reach(self.x_axis, x))},{number(_within_reach(self.y_axis, y))})"
        if trace.type == "bar":
            return f"({number(x)},0)" if self.figure.layout.barmode == "stack" else ""
        return "" if trace.connectgaps else "(nan,nan)"

    def _is_long(self, value: float, low: float) -> bool:
        return self.y_axis.log and low < _SHORTEST_REMAINDER * value

    def _long_error_bars(self, trace: Any) -> list[str]:
        """The lower halves of bars that reach down many decades or to 0, where pgfplots would drop them."""
        ends = geometry.error_bars(trace)
        if not ends:
            return []
        line = {"color": trace.marker.color, "dash": "solid", "width": 0.55}
        lines = []
        for x, y, low in zip(geometry.numbers(trace.x), geometry.numbers(trace.y), ends[0], strict=False):
            if self._is_long(y, low):
                bar = go.Scatter(
                    x=[x, x], y=[y, low], name="the rest of an error bar", mode="lines", line=line
                )
                lines += self.plot(bar, listed=False)
        return lines


def _within_reach(axis: Axis, value: float) -> float:
    fraction = float(axis.fraction(value))
    return value if abs(fraction) <= _FAR else axis.value(math.copysign(_FAR, fraction))


def _shape_value(axis: Axis, reference: str | None, place: float) -> float:
    return axis.value(place) if printing.is_fraction(reference) else place


def _note_fraction(axis: Axis, reference: str | None, place: float) -> float | None:
    """How far along the axis a note stands, or None beyond it. On a logarithmic one plotly takes an exponent."""
    if printing.is_fraction(reference):
        return place
    fraction = (place - axis.start) / (axis.end - axis.start)
    return fraction if 0 <= fraction <= 1 else None


def _anchor(note: Any) -> str:
    """The point of a note that stands at its place, by the compass of the text itself."""
    horizontal = _side(note.xanchor, note.xref, note.x, "left", "right")
    vertical = _side(note.yanchor, note.yref, note.y, "bottom", "top")
    if note.textangle == -90:  # it reads upwards
        compass = [
            {"left": "north", "right": "south"}.get(horizontal),
            {"bottom": "west", "top": "east"}.get(vertical),
        ]
    else:
        compass = [
            {"bottom": "south", "top": "north"}.get(vertical),
            {"left": "west", "right": "east"}.get(horizontal),
        ]
    return " ".join(filter(None, compass)) or "center"


def _side(given: str | None, reference: str | None, place: float, near: str, far: str) -> str:
    """A note's anchor along one axis. By default plotly anchors it towards an edge that it stands near."""
    if given not in (None, "auto"):
        return str(given)
    if printing.is_fraction(reference) and abs(place - 0.5) > 1 / 6:
        return near if place < 0.5 else far
    return "center"


def _band_look(trace: Any) -> list[str]:
    colour, alpha = _colour_and_alpha(trace.fillcolor or trace.line.color)
    if not trace.fillcolor:
        alpha /= 2
    return [f"fill={colour}", f"fill opacity={alpha * (trace.opacity or 1):.2g}", "area legend"]


def _curve_look(trace: Any) -> list[str]:
    if "lines" in trace.mode:
        options = [
            f"color={_colour(trace.line.color)}",
            f"line width={POINTS_PER_PIXEL * trace.line.width:.2g}pt",
        ]
        if trace.line.dash != "solid":
            options.append(_known(_DASHES, trace.line.dash, "the dash"))
        if trace.line.shape in ("hv", "vh"):
            options.append(_STEPS[trace.line.shape])
    elif "markers" in trace.mode:
        options = [f"color={_colour(trace.marker.color)}", "only marks"]
    else:
        options = ["draw=none"]
    if "markers" in trace.mode:
        options += _mark_look(trace)
    if trace.opacity not in (None, 1) and trace.fill != "toself":
        options.append(f"opacity={trace.opacity:g}")
    return options


def _mark_look(trace: Any) -> list[str]:
    marker = trace.marker
    shape = marker.symbol.removesuffix("-open")
    filled, hollow = _known(_MARKS, shape, "the marker")
    radius = POINTS_PER_PIXEL * marker.size / 2
    if shape not in ("circle", "square"):  # which would look larger than the pointed ones
        radius *= 1.3
    options = [f"mark={filled if shape == marker.symbol else hollow}", f"mark size={radius:.2g}pt"]
    look = ["solid", "line width=0.5pt"]
    if shape == "triangle-down":
        look.append("rotate=180")
    if "lines" in trace.mode and marker.color != trace.line.color:
        look.append(f"color={_colour(marker.color)}")
    if isinstance(marker.line.color, str):
        look.append(f"draw={_colour(marker.line.color)}")
    options.append(f"mark options={{{', '.join(look)}}}")
    if marker.maxdisplayed:
        options.append(f"mark repeat={math.ceil(len(trace.x) / marker.maxdisplayed)}")
    return options


def _known(choices: dict[str, Any], key: str, kind: str) -> Any:
    if key not in choices:
        raise cannot_draw(f"{kind} {key!r}")
    return choices[key]


def _colour(css: str) -> str:
    """The name of a colour. One that is partly transparent is mixed with the white of the page."""
    name, alpha = _colour_and_alpha(css)
    return name if alpha == 1 else f"{name}!{100 * alpha:.0f}"


def _colour_and_alpha(css: str) -> tuple[str, float]:
    spelled = css.strip().lower()
    alpha = [1.0]
    try:
        if spelled.startswith("rgb") and "%" not in spelled:
            red, green, blue, *alpha = map(float, re.findall(r"[\d.]+", spelled))
            code = webcolors.rgb_to_hex((round(red), round(green), round(blue)))
        elif spelled.startswith("#"):
            code = webcolors.normalize_hex(spelled)
        else:
            code = webcolors.name_to_hex(spelled)
    except ValueError:
        raise cannot_draw(f"the colour {css!r}") from None
    return f"rgb{code[1:].upper()}", alpha[0] if alpha else 1
