"""Estimates of rare failures, and the errors behind them."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph

from leenb import _checks
from leenb._checks import Floats, Ints
from leenb.channels.base import description_of
from leenb.codes import Code
from leenb.plots import style
from leenb.rare import Estimate
from leenb.refusals import Refusal, TooLarge

MAX_NODES = 400
_MOST_SOUND_SYMBOLS = 6  # drawn between the errors
_LOWEST_FLOOR = 1e-290  # that an axis can show
_LAYOUT_STEPS = 200
_PALE = "#b8b8b8"


def rare_rates(
    estimates: Estimate | Iterable[Estimate], title: str = "", figure: style.Figure | None = None
) -> style.Figure:
    """Estimates against δ, with their intervals. One that is not reliable is crossed out, and the legend says so.

    A list is drawn as points, joined for each ring and decoder. A single estimate is drawn with its whole
    `curve`, and the count that it was checked against. `figure`, such as one from `error_rates`, is drawn on.
    """
    listed = [estimates] if isinstance(estimates, Estimate) else list(estimates)
    for estimate in listed:
        _checks.instance("each of estimates", estimate, Estimate)
    if figure is None:
        figure = style.figure(title, style.DELTA_AXIS, "block error rate", log_y=True, height=460)
    elif title:
        figure.update_layout(title_text=title)
    listed.sort(key=lambda estimate: estimate.channel.delta)
    colour_by_ring = _compares_rings(figure, listed)
    for group in _by_curve(listed):
        q = group[0].channel.q
        decoder = group[0].decoder
        look = style.curve(q if colour_by_ring else None, decoder)
        name = f"{style.text(decoder)}, {style.ring(q)}"
        if isinstance(estimates, Estimate):
            _add_whole_curve(figure, estimates, name, look["line"]["color"])
        _add_points(figure, group, name, look)
    _cross_out(figure, [estimate for estimate in listed if not estimate.reliable])
    _reach_down(figure, listed)
    return figure.update_layout(showlegend=True)


def _compares_rings(figure: style.Figure, estimates: list[Estimate]) -> bool:
    """Whether the estimates are of several rings, or the figure already names a ring."""
    rings = {estimate.channel.q for estimate in estimates}
    return len(rings) > 1 or any("Z<sub>" in (trace.name or "") for trace in figure.data)


def _by_curve(estimates: list[Estimate]) -> list[list[Estimate]]:
    """The estimates in groups that differ only in the noise level."""
    groups: dict[tuple[int, str, int, str], list[Estimate]] = {}
    for estimate in estimates:
        channel = estimate.channel
        key = channel.q, estimate.decoder, estimate.n, description_of(channel).family
        groups.setdefault(key, []).append(estimate)
    return list(groups.values())


def _add_points(figure: style.Figure, estimates: list[Estimate], name: str, look: dict[str, Any]) -> None:
    """Open marks, joined by a line, for the estimates that found a failure."""
    drawn = [estimate for estimate in estimates if estimate.bler > 0]
    if not drawn:
        return
    rows = [(estimate.channel.delta, estimate.bler, *estimate.interval) for estimate in drawn]
    marker = look["marker"] | {"symbol": look["marker"]["symbol"] + "-open", "size": 10}
    figure.add_scatter(
        **_with_bars(rows, look["line"]["color"]),
        name=f"{name}, estimated",
        mode="lines+markers",
        line=look["line"],
        marker=marker,
        hovertext=[style.text(estimate.reason) for estimate in drawn],
        meta={"source": "; ".join(map(repr, drawn))},
    )


def _add_whole_curve(figure: style.Figure, estimate: Estimate, name: str, colour: str) -> None:
    """The rate at higher noise with its band, and the count that it was checked against."""
    drawn = estimate.curve.bler > 0
    delta, bler, low, high = (part[drawn] for part in estimate.curve)
    if low.all():
        figure.add_scatter(
            x=np.concatenate([delta, delta[::-1]]),
            y=np.concatenate([low, high[::-1]]),
            mode="none",
            fill="toself",
            fillcolor=colour,
            opacity=0.2,
            hoverinfo="skip",
            showlegend=False,
        )
    told = f"{name} on noisier channels,<br>still set for δ = {estimate.channel.delta:.3g}"
    figure.add_scatter(x=delta, y=bler, name=told, mode="lines", line={"color": colour})
    count = estimate.count
    if count.errors:
        row = count.delta, count.errors / count.frames, *count.interval()
        point = _with_bars([row], style.INK)
        figure.add_scatter(**point, name="its check by counting", mode="markers", marker={"color": style.INK})


def _with_bars(rows: Sequence[tuple[float, ...]], colour: str) -> dict[str, object]:
    """The coordinates and error bars of a trace, from rows of x, y and the two ends of y's interval."""
    x, y, low, high = np.array(rows).T
    bars = {"array": high - y, "arrayminus": y - low, "color": colour, "thickness": 1}
    return {"x": x, "y": y, "error_y": bars}


def _cross_out(figure: style.Figure, estimates: list[Estimate]) -> None:
    """A cross on each estimate, or on its upper limit if it found no failure."""
    if not estimates:
        return
    figure.add_scatter(
        x=[estimate.channel.delta for estimate in estimates],
        y=[estimate.bler if estimate.bler > 0 else estimate.interval[1] for estimate in estimates],
        name="NOT RELIABLE",
        mode="markers",
        marker={"symbol": "x-thin", "size": 15, "line": {"width": 2, "color": style.ALARM}},
        hovertext=[style.text(estimate.reason) for estimate in estimates],
    )


def _reach_down(figure: style.Figure, estimates: list[Estimate]) -> None:
    """Extend the y axis to a decade below the lowest estimate."""
    lowest = min((estimate.bler for estimate in estimates if estimate.bler > 0), default=0.1)
    present_range = figure.layout.yaxis.range or [0]
    floor = min(lowest / 10, 10 ** present_range[0])
    style.show_rates_down_to(figure, max(floor, _LOWEST_FLOOR))


class _Corner(NamedTuple):
    """The part of a Tanner graph that is drawn. Its nodes are numbered with the symbols first."""

    symbols: Ints
    checks: Ints
    links: Floats  # [node, node] 1 from each check to its symbols


def failing_pattern(code: Code, pattern: ArrayLike, title: str = "") -> style.Figure:
    """An error on its corner of the Tanner graph: its symbols, their checks, and the sound symbols between those.

    A check that errors meet at can be satisfied by them, and then it backs them up.
    """
    _checks.instance("code", code, Code)
    error = _checks.symbols("pattern", pattern, code.q, code.n)
    if error.ndim != 1 or not error.any():
        got = f"{np.count_nonzero(error)} in shape {error.shape}"
        raise Refusal(f"pattern must be one word with a nonzero symbol, got {got}")
    corner = _corner(code, error)
    places = _layout(corner.links)
    symbol_places, check_places = np.split(places, [len(corner.symbols)])
    wrong = error[corner.symbols] > 0
    failed = code.syndrome(error)[corner.checks] > 0
    values = [_signed(value, code.q) for value in error[corner.symbols[wrong]]]

    figure = style.figure(title or f"{wrong.sum()} wrong symbols that fail {failed.sum()} checks", height=420)
    to_symbols = corner.links[:, : len(corner.symbols)]
    _add_edges(figure, places, to_symbols * wrong, {"color": style.GREY})
    _add_edges(figure, places, to_symbols * ~wrong, {"color": _PALE, "dash": "dot"})
    _add_nodes(figure, "wrong symbol", corner.symbols[wrong], symbol_places[wrong], values)
    _add_nodes(figure, "sound symbol", corner.symbols[~wrong], symbol_places[~wrong])
    _add_nodes(figure, "failed check", corner.checks[failed], check_places[failed])
    _add_nodes(figure, "satisfied check", corner.checks[~failed], check_places[~failed])
    figure.update_traces(textfont_color="white")
    return figure.update_layout(xaxis_visible=False, yaxis_visible=False, margin={"l": 20, "b": 20})


def _corner(code: Code, error: Ints) -> _Corner:
    """The wrong symbols, all their checks, and the few sound symbols that are in most of those checks."""
    wrong = np.flatnonzero(error)
    checks = np.unique(code.H[:, wrong].tocoo().row)
    meetings = code.H[checks].astype(bool).sum(axis=0) * (error == 0)
    between = min(int(np.count_nonzero(meetings > 1)), _MOST_SOUND_SYMBOLS)
    sound = np.argsort(-meetings, kind="stable")[:between]
    symbols = np.concatenate([wrong, sound])
    nodes = len(symbols) + len(checks)
    if nodes > MAX_NODES:
        raise TooLarge(f"pattern must touch at most {MAX_NODES} nodes, got {nodes}")
    links = np.zeros((nodes, nodes))
    links[len(symbols) :, : len(symbols)] = code.H[checks][:, symbols].toarray() > 0
    return _Corner(symbols, checks, links)


def _signed(symbol: int, q: int) -> str:
    """A symbol as its shortest way round from 0, such as +2 or −1."""
    return f"−{q - symbol}" if symbol > q // 2 else f"+{symbol}"


def _add_edges(figure: style.Figure, places: Floats, links: Floats, line: dict[str, str]) -> None:
    x: list[float | None] = []
    y: list[float | None] = []
    for start, end in places[np.argwhere(links)].tolist():
        x += [start[0], end[0], None]
        y += [start[1], end[1], None]
    figure.add_scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip", showlegend=False)


_NODE_MARKERS = {
    "wrong symbol": {"symbol": "circle", "size": 28, "color": style.ALARM},
    "sound symbol": {"symbol": "circle", "size": 14, "color": "white"},
    "failed check": {"symbol": "square", "size": 13, "color": style.INK},
    "satisfied check": {"symbol": "square", "size": 13, "color": "white"},
}


def _add_nodes(
    figure: style.Figure, kind: str, numbers: Ints, places: Floats, labels: list[str] | None = None
) -> None:
    figure.add_scatter(
        x=places[:, 0],
        y=places[:, 1],
        name=kind,
        mode="markers+text",
        text=labels,
        marker=_NODE_MARKERS[kind] | {"line": {"color": style.INK, "width": 1}},
        hovertext=[f"{kind} {number}" for number in numbers],
        hoverinfo="text",
    )


def _layout(links: Floats) -> Floats:
    """Places [node, 2] whose distances follow those in the graph, by stress majorisation from a random start."""
    wanted = csgraph.shortest_path(links, directed=False)
    apart = np.isinf(wanted)
    wanted[apart] = wanted[~apart].max() + 1
    places = np.random.default_rng(0).normal(size=(len(links), 2))
    for _ in range(_LAYOUT_STEPS):
        gaps = places[:, None] - places
        stretch = wanted / (np.linalg.norm(gaps, axis=2) + 1e-9)
        places = (gaps * stretch[..., None]).mean(axis=1)
    return places.round(3)
