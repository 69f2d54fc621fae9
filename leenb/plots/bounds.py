"""Bounds on the block error probability, on the axes that simulated curves share."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from leenb import _checks
from leenb.plots import style

_RCU = "RCU, exact volumes"
_CONVERSE = "converse"
# Dark colours from the far end of the palette, so that simulated curves drawn on top stand out.
_LINES = {
    "RCU, entropy bound": {"color": style.PALETTE[8], "dash": "longdash", "width": 2},
    _RCU: {"color": style.PALETTE[6], "dash": "solid", "width": 1.5},
    "normal approximation": {"color": style.PALETTE[9], "dash": "dot", "width": 2},
    _CONVERSE: {"color": style.PALETTE[7], "dash": "dashdot", "width": 1.5},
}
_NEARLY_ZERO = 1e-300  # a logarithmic axis has no place for 0


def error_bounds(
    deltas: ArrayLike,
    curves: Mapping[str, ArrayLike],
    q: int,
    title: str = "",
    shannon_limit: float | None = None,
    floor: float = 1e-8,
) -> style.Figure:
    """Block error probability against δ, from `floor` to 1. Each bound has its own colour and dash.

    The keys of `curves` are among "RCU, entropy bound", "RCU, exact volumes", "normal approximation" and
    "converse". The best code lies between the exact RCU bound and the converse, and that band is shaded.

    >>> error_bounds([0.1, 0.2], {"converse": [1e-9, 1e-3]}, q=5).layout.yaxis.type
    'log'
    """
    x = np.asarray(deltas, dtype=float)
    figure = style.figure(title, style.DELTA_AXIS, "block error probability", log_y=True, height=460)
    style.show_rates_down_to(figure, floor)
    if _RCU in curves and _CONVERSE in curves:
        _shade_between(figure, x, curves[_RCU], curves[_CONVERSE], style.colour(q))
    for name, y in curves.items():
        line = _LINES[_checks.choice("each key of curves", name, tuple(_LINES))]
        figure.add_scatter(x=x, y=y, name=name, mode="lines", line=line)
    if shannon_limit is not None:
        _mark_shannon_limit(figure, shannon_limit)
    return figure.update_layout(showlegend=True)


def _shade_between(
    figure: style.Figure, x: _checks.Floats, upper: ArrayLike, lower: ArrayLike, colour: str
) -> None:
    there_and_back = np.concatenate([x, np.flip(x)])
    outline = np.concatenate([upper, np.flip(lower)])
    band = {"mode": "none", "fill": "toself", "fillcolor": colour, "opacity": 0.4}
    figure.add_scatter(
        x=there_and_back, y=np.maximum(outline, _NEARLY_ZERO), showlegend=False, hoverinfo="skip", **band
    )


def _mark_shannon_limit(figure: style.Figure, limit: float) -> None:
    line = {"color": style.GREY, "width": 1.5}
    figure.add_shape(type="line", x0=limit, x1=limit, y0=0, y1=1, yref="paper", line=line)
    label = {"text": "Shannon limit", "textangle": -90, "showarrow": False, "xanchor": "left"}
    figure.add_annotation(label, x=limit, y=0.03, yref="paper")
