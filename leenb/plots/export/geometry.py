"""Where things lie in a figure. plotly leaves that to the browser, and a file must say it."""

import base64
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from leenb._checks import Floats
from leenb.plots import style

_MARGIN = 0.04  # the share of the data's span that an axis adds at each end
_ARRAYS = ("x", "y", "error_y.array", "error_y.arrayminus", "marker.size", "tickvals", "ticktext")


@dataclass(frozen=True)
class Axis:
    """An axis from `start` to `end`, which on a logarithmic one are exponents of ten, as in plotly."""

    start: float
    end: float
    log: bool

    def fraction(self, values: ArrayLike) -> Floats:
        """How far along values lie: 0 at the start, and 1 at the end."""
        return (_on_scale(values, self.log) - self.start) / (self.end - self.start)

    def value(self, fraction: float) -> float:
        """What lies that far along."""
        place = self.start + fraction * (self.end - self.start)
        return 10 ** min(max(place, -300), 300) if self.log else place


def unpacked(original: go.Figure) -> go.Figure:
    """A copy whose points can be read. In a figure from a pickle or from JSON, plotly leaves them in base64."""
    figure = go.Figure(original)
    for part in [*figure.data, *figure.select_xaxes(), *figure.select_yaxes()]:
        for key in _ARRAYS:
            if key in part and _is_packed(part[key]):
                values = np.frombuffer(base64.b64decode(part[key]["bdata"]), part[key]["dtype"])
                part[key] = values.tolist()
    return figure


def _is_packed(value: Any) -> bool:
    """Whether it is a packed array of one axis."""
    return isinstance(value, dict) and "bdata" in value and "shape" not in value


def numbers(values: ArrayLike) -> Floats:
    """plotly's data as floats, with NaN for None."""
    return np.array(values, dtype=float)


def is_numeric(values: Any) -> bool:
    """Whether plotly's data are numbers and gaps, and not names or dates."""
    return all(value is None or isinstance(value, int | float | np.number) for value in values)


def error_bars(trace: Any) -> tuple[Floats, Floats] | None:
    """The lower and the upper end of each point's error bar, if the trace has them."""
    bars = getattr(trace, "error_y", None)
    if bars is None or bars.visible is False or (bars.array is None and bars.value is None):
        return None
    y = numbers(trace.y)
    if bars.array is None:  # one length for all, which plotly takes for a percentage unless told
        unit = np.ones(len(y)) if bars.type == "constant" else np.abs(y) / 100
        above = bars.value * unit
        below = above if bars.valueminus is None else bars.valueminus * unit
    else:
        above = _padded(bars.array, len(y))
        below = above if bars.arrayminus is None else _padded(bars.arrayminus, len(y))
    return y - (above if bars.symmetric else below), y + above


def counts(trace: Any) -> list[tuple[int, int]]:
    """The errors and frames behind each point. There are none if the points have been changed since."""
    known = style.facts(trace).get("counts", [])
    return known if len(known) == len(trace.x) else []


def curves(figure: go.Figure) -> list[Any]:
    """The traces that are drawn as points (x, y) of numbers."""
    drawn = [trace for trace in figure.data if trace.visible in (None, True) and style.has_points(trace)]
    return [trace for trace in drawn if is_numeric(trace.x) and is_numeric(trace.y)]


def x_axis(figure: go.Figure) -> Axis:
    """The first x axis."""
    traces = curves(figure)
    values: list[Any] = [numbers(trace.x) for trace in traces]
    values += [[shape.x0, shape.x1] for shape in figure.layout.shapes if shape.xref in (None, "x")]
    half_bar = bar_pitch(traces) / 2
    values += [
        numbers(trace.x) + side for trace in traces if trace.type == "bar" for side in (-half_bar, half_bar)
    ]
    return _axis(figure.layout.xaxis, values, from_zero=False)


def y_axis(figure: go.Figure, name: str) -> Axis:
    """The y axis of this name: "y", "y2", and so on."""
    traces = [trace for trace in curves(figure) if (trace.yaxis or "y") == name]
    values: list[Any] = [numbers(trace.y) for trace in traces]
    for trace in traces:
        values += error_bars(trace) or []
    values += [[shape.y0, shape.y1] for shape in figure.layout.shapes if (shape.yref or "y") == name]
    bars = [numbers(trace.y) for trace in traces if trace.type == "bar"]
    if bars and figure.layout.barmode == "stack":
        values.append(np.nansum(bars, axis=0))
    return _axis(y_settings(figure, name), values, from_zero=bool(bars))


def y_settings(figure: go.Figure, name: str) -> Any:
    """plotly's settings for the y axis of this name."""
    key = name.replace("y", "yaxis")
    return figure.layout[key] if key in figure.layout else go.layout.YAxis()


def bar_pitch(traces: Iterable[Any]) -> float:
    """The distance between the nearest two groups of bars."""
    places = {x for trace in traces if trace.type == "bar" for x in trace.x if x is not None}
    return float(min(np.diff(sorted(places)), default=1))


def _axis(settings: Any, values: list[Any], from_zero: bool) -> Axis:
    log = settings.type == "log"
    places = _on_scale(np.concatenate([[], *filter(is_numeric, values)]), log)
    start, end = _span(places[np.isfinite(places)], not log and (from_zero or settings.rangemode == "tozero"))
    if settings.autorange == "reversed":
        start, end = end, start
    given_start, given_end = settings.range or (None, None)
    if is_numeric([given_start, given_end]) and given_start != given_end:
        start = start if given_start is None else given_start
        end = end if given_end is None else given_end
    return Axis(start, end, log)


def _span(places: Floats, from_zero: bool) -> tuple[float, float]:
    """From a little below the lowest place to a little above the highest."""
    if from_zero:
        places = np.append(places, 0)
    if not places.size:
        return 0, 1
    low = float(places.min())
    high = float(places.max())
    margin = _MARGIN * (high - low) or abs(high) / 10 or 1
    return (0 if from_zero and low == 0 else low - margin), high + margin


def _on_scale(values: ArrayLike, log: bool) -> Floats:
    if not log:
        return numbers(values)
    with np.errstate(divide="ignore"):
        return np.log10(np.maximum(numbers(values), 0))


def _padded(lengths: ArrayLike, size: int) -> Floats:
    """As many lengths as there are points, with NaN for those that are missing."""
    return np.concatenate([numbers(lengths), np.full(size, math.nan)])[:size]
