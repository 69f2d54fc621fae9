"""Tanner graphs, and one word's way through a decoder."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from leenb import _checks
from leenb._checks import Ints
from leenb.codes import Code
from leenb.decoders import Trace
from leenb.plots import style
from leenb.refusals import Refusal, TooLarge

MAX_SYMBOLS = 64
_MOST_LABELS = 12  # a graph with more edges shows no labels, and has paler edges
_MOST_NAMED_NODES = 16  # a longer row has small nodes, with bare numbers
_PALE = "#b8b8b8"
# The heights of the rows of nodes, and of the labels between them.
_CHECKS = 0.0
_LABELS = 0.7
_SYMBOLS = 1.0
_RECEIVED = 1.3


def tanner_graph(code: Code, title: str = "") -> style.Figure:
    """A small code's graph: circles for symbols, squares for checks, and with up to 12 edges their labels.

    >>> [note.text for note in tanner_graph(Code([[1, 2, 0], [0, 1, 3]], q=5)).layout.annotations]
    ['1', '2', '1', '3']
    """
    _check_size(code)
    figure = style.figure(title, height=300)
    _edges(figure, code, np.zeros(code.n, bool), "")
    _named_nodes(figure, code, "x", code.n, _SYMBOLS, "circle")
    _named_nodes(figure, code, "c", code.m, _CHECKS, "square")
    if code.H.nnz <= _MOST_LABELS:
        _edge_labels(figure, code)
    hidden = {"visible": False, "fixedrange": True}
    return figure.update_layout(
        xaxis={**hidden, "range": [0, 1]},
        yaxis={**hidden, "range": [-0.15, 1.15]},
        margin={"l": 25, "b": 15},
        showlegend=False,
    )


def decoding_step(code: Code, traces: Mapping[str, Trace], decoder: str, iteration: int) -> style.Figure:
    """One decoder's state on the Tanner graph, above every decoder's count of failed checks.

    Args:
        traces: by decoder name, all of the same noisy *zero* word, so that a nonzero symbol is an error.
        decoder: the name of the trace to draw on the graph.
        iteration: which state. Past the end of the trace, it is the last.
    """
    _check_size(code)
    trace = traces[_checks.choice("decoder", decoder, tuple(traces))]
    step = min(_checks.integer("iteration", iteration, 0), trace.iterations)
    word = trace.words[step]
    syndrome = code.syndrome(word)
    title = f"{style.text(decoder)} over {style.ring(code.q)}, iteration {step}: {_state(word, syndrome)}"
    figure = style.figure(title, "iteration", "failed checks", height=500)

    _failed_checks(figure, traces, decoder)
    here = {"symbol": "circle-open", "size": 20, "color": style.INK}
    figure.add_scatter(x=[step], y=[trace.unsatisfied[step]], marker=here, hoverinfo="skip", showlegend=False)

    _graph_axes(figure, code.n)
    _edges(figure, code, word != 0, "2")
    _row(figure, trace.words[0], code.q, _RECEIVED, "symbol", style.INK)
    _row(figure, word, code.q, _SYMBOLS, "symbol", style.ALARM)
    _row(figure, syndrome, code.q, _CHECKS, "check", style.ALARM)
    legend = {"orientation": "h", "x": 0, "y": 0.31, "yanchor": "bottom", "itemclick": False}
    return figure.update_layout(legend=legend, margin={"t": 70, "r": 10}, showlegend=True)


def belief_map(trace: Trace, sent: ArrayLike, title: str = "") -> style.Figure:
    """The probability that BP gives to the wrong values of each symbol, iteration by iteration."""
    if trace.beliefs is None:
        raise Refusal("trace must come from BP: other decoders hold no beliefs")
    _, n, q = trace.beliefs.shape
    right_values = _checks.symbols("sent", sent, q, n)
    doubt = 1 - trace.beliefs[:, np.arange(n), right_values]
    figure = style.figure(title, "symbol", "iteration", height=360)
    figure.add_heatmap(
        z=doubt.round(3),
        zmin=0,
        zmax=1,
        colorscale=[[0, "white"], [0.5, "#f4a582"], [1, "#67001f"]],
        colorbar={"title": {"text": "belief in wrong values", "side": "right"}, "thickness": 14},
        hovertemplate="symbol %{x}, iteration %{y}: %{z}<extra></extra>",
    )
    return figure.update_yaxes(autorange="reversed", dtick=1 + trace.iterations // 12)


def _check_size(code: Code) -> None:
    _checks.instance("code", code, Code)
    if max(code.n, code.m) > MAX_SYMBOLS:
        raise TooLarge(f"code must have at most {MAX_SYMBOLS} symbols and checks to be drawn, got {code!r}")


def _spread(count: int) -> _checks.Floats:
    """Where this many nodes stand in a row from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def _rim(colour: str) -> dict[str, object]:
    return {"color": colour, "width": 1.5}


def _named_nodes(figure: style.Figure, code: Code, letter: str, count: int, y: float, shape: str) -> None:
    roomy = max(code.n, code.m) <= _MOST_NAMED_NODES
    names = [f"{letter}<sub>{i}</sub>" if roomy else str(i) for i in range(count)]
    marker = {
        "symbol": shape,
        "size": 34 if roomy else 19,
        "color": "white",
        "line": _rim(style.colour(code.q)),
    }
    look = {"mode": "markers+text", "marker": marker, "textfont": {"size": 14 if roomy else 10}}
    figure.add_scatter(x=_spread(count), y=[y] * count, text=names, hoverinfo="skip", **look)


def _edge_labels(figure: style.Figure, code: Code) -> None:
    edges = code.H.tocoo()
    at_symbol = _spread(code.n)[edges.col]
    at_check = _spread(code.m)[edges.row]
    places = _LABELS * at_symbol + (1 - _LABELS) * at_check
    for x, label in zip(places, edges.data, strict=True):
        figure.add_annotation(x=x, y=_LABELS, text=str(label), showarrow=False, bgcolor="white")


def _edges(figure: style.Figure, code: Code, wrong: np.ndarray, axes: str) -> None:
    """All edges in grey, with those of the wrong symbols on top in red. `axes` is "", or "2" for x2 and y2."""
    edges = code.H.tocoo()
    ends = np.stack([_spread(code.n)[edges.col], _spread(code.m)[edges.row]], axis=1).round(4)
    grey = style.GREY if code.H.nnz <= _MOST_LABELS else _PALE
    look = {
        "mode": "lines",
        "hoverinfo": "skip",
        "showlegend": False,
        "xaxis": f"x{axes}",
        "yaxis": f"y{axes}",
    }
    is_red = wrong[edges.col]
    for chosen, colour in (ends[~is_red], grey), (ends[is_red], style.ALARM):
        x = [x for pair in chosen.tolist() for x in (*pair, None)]  # None lifts the pen
        y = [_SYMBOLS, _CHECKS, None] * len(chosen)
        figure.add_scatter(x=x, y=y, line={"color": colour, "width": 1}, **look)


def _state(word: Ints, syndrome: Ints) -> str:
    if syndrome.any():
        return f"wrong symbols {np.count_nonzero(word)}, failed checks {np.count_nonzero(syndrome)}"
    return "stopped at a wrong codeword" if word.any() else "decoded"


def _failed_checks(figure: style.Figure, traces: Mapping[str, Trace], chosen: str) -> None:
    """The lower part of `decoding_step`: a curve for each decoder, pale but for the chosen one."""
    for name, trace in traces.items():
        steps = list(range(trace.iterations + 1))
        look = style.curve(None, name) | {"mode": "lines+markers", "opacity": 1 if name == chosen else 0.5}
        clicks = [[name, i] for i in steps]
        figure.add_scatter(x=steps, y=trace.unsatisfied, name=style.text(name), customdata=clicks, **look)
    longest = max(5, *(trace.iterations for trace in traces.values()))
    most = max(1, *(trace.unsatisfied.max() for trace in traces.values()))
    figure.layout.xaxis.update(range=[-0.5, longest + 0.5], dtick=1 + longest // 25, fixedrange=True)
    figure.layout.yaxis.update(domain=[0, 0.29], range=[-0.15 * most, 1.15 * most], fixedrange=True)


def _graph_axes(figure: style.Figure, n: int) -> None:
    """The axes of the upper part, which number every fifth symbol and name the rows."""
    bare = {"showgrid": False, "showline": False, "ticks": "", "fixedrange": True}
    numbered = np.arange(0, n, 5)
    numbers = {"tickvals": _spread(n)[numbered], "ticktext": numbered, "tickfont": {"size": 11}}
    rows = {"tickvals": [_CHECKS, _SYMBOLS, _RECEIVED], "ticktext": ["checks", "decision", "received"]}
    figure.layout.xaxis2 = bare | numbers | {"anchor": "y2", "range": [0, 1], "side": "top"}
    figure.layout.yaxis2 = bare | rows | {"anchor": "x2", "range": [-0.1, 1.4], "domain": [0.43, 1]}


def _row(figure: style.Figure, values: Ints, q: int, y: float, kind: str, colour: str) -> None:
    """A row of nodes. Those that are not zero are filled, and show their value between −q/2 and q/2."""
    signed = np.where(values > q // 2, values - q, values)
    texts = [str(value).replace("-", "−") if value else "" for value in signed]
    fills = [colour if value else "white" for value in values]
    shape = "circle" if kind == "symbol" else "square"
    clicks = [[kind, i] for i in range(len(values))]
    figure.add_scatter(
        x=_spread(len(values)),
        y=[y] * len(values),
        mode="markers+text",
        text=texts,
        textfont={"color": "white", "size": 11},
        marker={"symbol": shape, "size": 18, "color": fills, "line": _rim(style.GREY)},
        customdata=clicks,
        hovertemplate=f"{kind} %{{customdata[1]}}<extra></extra>",
        showlegend=False,
        xaxis="x2",
        yaxis="y2",
    )
