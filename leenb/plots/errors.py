"""Simulated block error rates, with their intervals."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from leenb import _checks
from leenb.plots import style
from leenb.plots.stack import by_ring as by_ring  # programs may import it from here
from leenb.refusals import Refusal
from leenb.simulation import Point
from leenb.simulation.results import exact_interval

_LIMIT = "no errors: upper limit"
_AXES = {"δ": style.DELTA_AXIS, "ε": "ε, the probability of a wrong symbol"}
_TRIANGLE = {"symbol": "triangle-down-open", "size": 10, "line": {"width": 1.5}}
_HOVER = "%{fullData.name}, at %{x:.4g}<br>%{hovertext}<extra></extra>"
_HEIGHT = 460


class _Count(NamedTuple):
    """One marker of a curve."""

    level: float
    errors: int
    frames: int
    hover: str

    @property
    def rate(self) -> float:
        return self.errors / self.frames

    @property
    def interval(self) -> tuple[float, float]:
        return exact_interval(self.errors, self.frames)


class _Traits(NamedTuple):
    """What may set a curve apart, as a legend says it, from the most telling to the least."""

    decoder: str
    ring: str
    family: str
    length: str
    code: str
    settings: str
    seed: str
    codewords: str
    revision: str


def error_rates(
    points: Iterable[Point] | Mapping[str, Iterable[Point]],
    title: str = "",
    figure: style.Figure | None = None,
    label: str | None = None,
    thresholds: Mapping[str, float] | None = None,
    floor: float | None = None,
    ml_bound: bool = False,
) -> style.Figure:
    """Block error rate against the noise level, with a curve for each code, decoder and family of channels.

    Bars are exact 95% intervals. A point without errors is an open triangle at the top of its interval, apart
    from the curve. The hover text gives the counts and the seed, which `leenb.write_csv` exports.
    Colour shows the ring if there are several, and else the decoder.

    Args:
        points: results, or lists of them by name. A name stands in for the decoder and its settings, so that
            points with a schedule each, as from `tune_smp`, form one curve.
        figure: a figure to draw on, such as one from `error_bounds`. It is changed and returned.
        label: starts the name of each curve. Without it, a name says what sets its curve apart.
        thresholds: noise levels to mark with upright lines, by decoder name. The points must be over one ring.
        floor: the foot of the axis. By default `figure` keeps its own, and a new one fits the points.
        ml_bound: also draw `likelier / frames`, below which maximum-likelihood decoding of that code cannot go.

    >>> import leenb
    >>> channels = [leenb.LeeChannel(q=2, delta=delta) for delta in (1e-4, 0.3)]
    >>> code = leenb.Code([[1, 1, 0], [0, 1, 1]], q=2)
    >>> points = leenb.sweep(code, channels, leenb.BP(), max_frames=1000, progress=False)
    >>> [trace.name for trace in error_rates(points).data if trace.hovertext]
    ['BP', 'BP, no errors: upper limit']
    """
    groups: Mapping[Any, Iterable[Point]] = points if isinstance(points, Mapping) else {None: points}
    given_names = [str(name) for name in groups if name is not None]
    curves = _curves(groups, given_names)
    everything = [point for curve in curves.values() for point in curve]
    x_label = _noise_axis(everything)
    rings = sorted({point.q for point in everything})
    if thresholds and len(rings) > 1:
        raise Refusal(f"thresholds need points over one ring, got q = {rings}")

    if figure is None:
        figure = style.figure(title, x_label, "block error rate", log_y=True, height=_HEIGHT)
        floor = floor or _fitting_floor(map(_count_of, everything))
    elif title:
        figure.update_layout(title_text=title)
    for traits, curve in curves.items():
        name = _name(traits, list(curves), label)
        look = _decoder_look(traits.decoder, given_names)
        if given_names and len(rings) > 1:  # the dashes tell the names apart, which frees the markers
            look["marker"] = style.series(rings.index(curve[0].q))["marker"]
        _draw_points(figure, curve, traits.decoder, name, look, colour_by_ring=len(rings) > 1)
        if ml_bound:
            _draw_ml_bound(figure, curve, name)
    _explain_limits(figure)
    for decoder, level in (thresholds or {}).items():
        _mark_threshold(figure, decoder, level, _decoder_look(decoder, given_names))
    if floor is not None:
        style.show_rates_down_to(figure, floor)
    return figure.update_layout(showlegend=True)


def counted_rates(
    x: ArrayLike,
    counts: Mapping[str, Sequence[tuple[int, int]]],
    title: str = "",
    x_label: str = "",
    y_label: str = "block error rate",
) -> style.Figure:
    """Error rates from your own counts, drawn as `error_rates` draws them. A curve has (errors, frames) at each x.

    The exact 95% intervals hold for frames that fail independently. The symbols of one word do not.

    >>> figure = counted_rates([1, 2], {"mine": [(50, 1000), (0, 1000)]}, x_label="Eb/N0 (dB)")
    >>> [(trace.name, round(trace.y[0], 4)) for trace in figure.data if trace.hovertext]
    [('mine', 0.05), ('mine, no errors: upper limit', 0.0037)]
    """
    _checks.instance("counts", counts, Mapping)
    levels = [_checks.real("each of x", level) for level in np.ravel(x)]
    curves = {name: _checked_counts(name, levels, pairs) for name, pairs in counts.items()}
    figure = style.figure(title, x_label, y_label, log_y=True, height=_HEIGHT)
    for i, (name, curve) in enumerate(curves.items()):
        _draw_counts(figure, curve, style.text(name), style.series(i), meta={})
    _explain_limits(figure)
    style.show_rates_down_to(figure, _fitting_floor(count for curve in curves.values() for count in curve))
    return figure.update_layout(showlegend=True)


def _checked_counts(name: str, levels: list[float], pairs: Sequence[tuple[int, int]]) -> list[_Count]:
    if len(pairs) != len(levels) or any(np.shape(pair) != (2,) for pair in pairs):
        raise Refusal(f"counts[{name!r}] must hold a pair (errors, frames) for each of the {len(levels)} x")
    counts = []
    for level, (errors, frames) in zip(levels, pairs, strict=True):
        frames = _checks.integer(f"frames in counts[{name!r}]", frames, 1)
        errors = _checks.integer(f"errors in counts[{name!r}]", errors, 0, frames)
        counts.append(_Count(level, errors, frames, f"{errors} errors in {frames} frames"))
    return sorted(counts)


def _curves(groups: Mapping[Any, Iterable[Point]], given_names: list[str]) -> dict[_Traits, list[Point]]:
    """The points that sent a frame, as curves in the order of the legend: by ring, and then by decoder."""
    found = []
    for name, group in groups.items():
        _checks.instance("points" if name is None else f"points[{name!r}]", group, Iterable)
        for point in group:
            _checks.instance("each of points", point, Point)
            if point.frames:
                found.append((_traits(point, name), point))
    # LSF goes last, as the weakest decoder.
    decoders = sorted(
        {traits.decoder for traits, _ in found}, key=lambda name: (name.startswith("LSF"), name)
    )
    order = given_names or decoders
    found.sort(key=lambda pair: (pair[1].q, order.index(pair[0].decoder), pair[1].level))
    curves: dict[_Traits, list[Point]] = {}
    for traits, point in found:
        curves.setdefault(traits, []).append(point)
    return curves


def _traits(point: Point, given_name: object) -> _Traits:
    if given_name is not None:
        point = dataclasses.replace(point, decoder=str(given_name), settings="")
    return _Traits(
        decoder=point.decoder,
        ring=style.ring(point.q),
        family=point.description.family,
        length=f"n = {point.n}",
        code=f"code {point.code[:8]}",
        settings=point.settings,
        seed=f"seed {point.seed}",
        codewords=f"{point.codewords} words",
        revision=f"revision {point.revision}",
    )


def _name(traits: _Traits, everyone: list[_Traits], label: str | None) -> str:
    """The label, the decoder, and each trait that parts this curve from one that the earlier traits do not.

    The ring and the family of channels are named whenever the figure has several.
    """
    parts = [] if label is None else [style.text(label)]
    parts.append(style.text(traits.decoder))
    for i, field in enumerate(_Traits._fields[1:], 1):
        rivals = everyone
        if field not in ("ring", "family"):
            rivals = [other for other in everyone if other[:i] == traits[:i]]
        if any(other[i] != traits[i] for other in rivals):
            parts.append(traits.ring if field == "ring" else style.text(traits[i]))
    return ", ".join(parts)


def _noise_axis(points: list[Point]) -> str:
    axes = sorted({point.description.axis for point in points}) or ["δ"]
    if len(axes) > 1:
        raise Refusal(f"points must measure their noise in one way to share an axis, got {axes}")
    return _AXES.get(axes[0], style.text(axes[0]))


def _fitting_floor(counts: Iterable[_Count]) -> float:
    """A quarter of the lowest marker, and at most 0.05."""
    heights = [count.rate or count.interval[1] for count in counts]
    return min([0.2, *heights]) / 4


def _decoder_look(decoder: str, given_names: list[str]) -> dict[str, Any]:
    if decoder in given_names:
        return style.series(given_names.index(decoder))
    return style.curve(None, decoder)


def _count_of(point: Point) -> _Count:
    low, high = point.interval
    hover = (
        f"{point.errors} errors ({point.undetected} undetected) in {point.frames} frames, "
        f"<br>95% interval {low:.3g} to {high:.3g}, seed {point.seed}"
    )
    return _Count(point.level, point.errors, point.frames, hover)


def _source(curve: list[Point]) -> str:
    """What it takes to run a curve again."""
    first = curve[0]
    settings = first.settings
    if any(point.settings != settings for point in curve):
        settings = f"{first.decoder} with settings for each point, which leenb.write_csv lists"
    channel = f"{first.description.family} over Z_{first.q}"
    return f"{settings}; {channel}; code {first.code[:8]}, n = {first.n}; {first.codewords} words; seed {first.seed}"


def _draw_points(
    figure: style.Figure, curve: list[Point], decoder: str, name: str, look: Any, colour_by_ring: bool
) -> None:
    """Draw one curve, with another marker or colour if the figure has curves of this ring and decoder already."""
    ring = curve[0].q if colour_by_ring else None
    kind = f"{ring} {decoder}"
    # The second curve of a kind gets an open marker, and later ones another shape too.
    twins = sum(style.facts(trace).get("kind") == kind for trace in figure.data)
    if twins > 1:
        look["marker"]["symbol"] = style.MARKERS[twins % len(style.MARKERS)]
    if twins:
        look["marker"]["symbol"] += "-open"
    if ring and twins <= 1:  # an open marker is enough, so the ring keeps its colour
        look["line"]["color"] = style.colour(ring)
    elif twins:
        look["line"]["color"] = style.PALETTE[(3 + twins) % len(style.PALETTE)]
    counts = [_count_of(point) for point in curve]
    _draw_counts(figure, counts, name, look, meta={"kind": kind, "source": _source(curve)})


def _draw_counts(
    figure: style.Figure, counts: list[_Count], name: str, look: Any, meta: dict[str, Any]
) -> None:
    """A curve through the counts with errors, and a triangle for each of the others."""
    colour = look["line"]["color"]
    shared = {"hovertemplate": _HOVER, "legendgroup": name}
    with_errors = [count for count in counts if count.errors]
    if with_errors:
        marker = look["marker"] | {"color": colour, "size": 6}
        figure.add_scatter(
            **_with_bars(with_errors, colour, meta), name=name, line=look["line"], marker=marker, **shared
        )
    clean = [count for count in counts if not count.errors]
    if clean:
        limits = _markers(clean, meta | {"kind": None, "upper_limits": True})
        limits["y"] = [count.interval[1] for count in clean]
        limits["marker"] = _TRIANGLE | {"color": colour}
        figure.add_scatter(
            **limits, name=f"{name}, {_LIMIT}", mode="markers", showlegend=not with_errors, **shared
        )


def _draw_ml_bound(figure: style.Figure, curve: list[Point], name: str) -> None:
    counts = []
    for point in curve:
        if point.likelier:
            hover = f"{point.likelier} likelier codewords in {point.frames} frames, seed {point.seed}"
            counts.append(_Count(point.level, point.likelier, point.frames, hover))
    if counts:
        figure.add_scatter(
            **_with_bars(counts, style.GREY, {"source": _source(curve)}),
            name=f"lower bound on ML, from {name}",
            line={"color": style.GREY, "dash": "dashdot", "width": 1.5},
            marker={"symbol": "x", "size": 7, "color": style.GREY},
        )


def _markers(counts: list[_Count], meta: dict[str, Any]) -> dict[str, Any]:
    return {
        "x": [count.level for count in counts],
        "hovertext": [count.hover for count in counts],
        "meta": meta | {"counts": [[count.errors, count.frames] for count in counts]},
    }


def _with_bars(counts: list[_Count], colour: str, meta: dict[str, Any]) -> dict[str, Any]:
    above = [count.interval[1] - count.rate for count in counts]
    below = [count.rate - count.interval[0] for count in counts]
    bars = {"array": above, "arrayminus": below, "color": colour, "thickness": 1, "width": 3}
    rates = [count.rate for count in counts]
    return _markers(counts, meta) | {"y": rates, "error_y": bars, "mode": "lines+markers"}


def _explain_limits(figure: style.Figure) -> None:
    """Put the triangle last in the legend, once, if the figure has any."""
    has_limits = any(style.facts(trace).get("upper_limits") for trace in figure.data)
    explained = any(trace.name == _LIMIT for trace in figure.data)
    if has_limits and not explained:
        marker = _TRIANGLE | {"color": style.INK}
        figure.add_scatter(x=[None], y=[None], name=_LIMIT, mode="markers", marker=marker, legendrank=2000)


def _mark_threshold(figure: style.Figure, decoder: str, level: float, look: Any) -> None:
    line = look["line"] | {"width": 1}
    figure.add_shape(type="line", x0=level, x1=level, y0=0, y1=1, yref="paper", line=line)
    note = {"text": f"{style.text(decoder)} threshold", "font": {"size": 12}, "showarrow": False}
    figure.add_annotation(note, x=level, y=1, yref="paper", yanchor="bottom")
