"""Figures one above another."""

from collections.abc import Iterable, Mapping

from leenb.plots import style
from leenb.refusals import Refusal

_GAPS = 0.15  # about the share of the height that lies between the rows


def by_ring(figures: Mapping[int, style.Figure], title: str = "") -> style.Figure:
    """Figures of error rates or bounds, one for each q, stacked over one δ axis and with one legend.

    >>> from leenb.plots import error_bounds
    >>> stack = by_ring({q: error_bounds([0.2], {"converse": [1 / q]}, q) for q in (2, 4)})
    >>> stack.to_csv().splitlines()[1:]
    ['"Z_2, converse",0.2,0.5', '"Z_4, converse",0.2,0.25']
    """
    if not figures:
        raise Refusal("figures must hold at least one figure, got none")
    rows = len(figures)
    first = next(iter(figures.values()))
    stack = style.figure(title, first.layout.xaxis.title.text, height=150 + 200 * rows)
    gap = _GAPS / rows
    pitch = (1 + gap) / rows
    for row, (q, figure) in enumerate(figures.items()):
        number = str(row + 1) if row else ""  # plotly's axes are y, y2, y3, ...
        top = 1 - row * pitch
        bottom = max(0, top - pitch + gap)
        _add_axis(stack, figure, number, [bottom, top])
        _add_row(stack, figure, q, f"y{number}")
    _add_legend(stack, figures.values())
    return stack.update_layout(margin_t=70)


def _add_axis(stack: style.Figure, figure: style.Figure, number: str, domain: list[float]) -> None:
    """The figure's y axis, with the x axis moved down to its foot."""
    stack.layout[f"yaxis{number}"] = figure.layout.yaxis
    stack.layout[f"yaxis{number}"].update(domain=domain, anchor="x", title_font_size=13, tickfont_size=12)
    stack.layout.xaxis.anchor = f"y{number}"


def _add_row(stack: style.Figure, figure: style.Figure, q: int, axis: str) -> None:
    for trace in figure.data:
        name = trace.name and f"{style.ring(q)}, {trace.name}"
        stack.add_trace(trace)
        stack.data[-1].update(
            yaxis=axis, name=name, legendgroup=trace.legendgroup or trace.name, showlegend=False
        )
    within_row = f"{axis} domain"
    for shape in figure.layout.shapes:
        stack.add_shape(shape, yref=within_row)
    for note in figure.layout.annotations:
        stack.add_annotation(note, yref=within_row)
    ring = {"text": f"<b>{style.ring(q)}</b>", "font": {"size": 17}, "showarrow": False}
    stack.add_annotation(ring, x=1, xref="paper", y=1, yref=within_row, yanchor="bottom", yshift=-4)


def _add_legend(stack: style.Figure, figures: Iterable[style.Figure]) -> None:
    """An entry for each name in the figures' legends, as a trace with no points."""
    traces = [trace for figure in figures for trace in figure.data]
    listed = set()
    for trace in traces:
        if not trace.name or trace.showlegend is False or trace.name in listed:
            continue
        listed.add(trace.name)
        look = {key: trace[key] for key in ("name", "mode", "line", "marker", "legendrank")}
        stack.add_scatter(x=[None], y=[None], legendgroup=trace.legendgroup or trace.name, **look)
    legend = {"orientation": "h", "y": 0, "yref": "container", "yanchor": "bottom", "traceorder": "normal"}
    stack.update_layout(showlegend=True, legend=legend)
