"""Plain curves and bars, for figures that need nothing more."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from leenb.plots import style

_PATTERNS = ("", "/", ".", "x", "-", "\\")
_MOST_LOG_TICKS = 12  # up to this many points, a logarithmic x axis has a tick at each
_MOST_BAR_TICKS = 16


def lines(
    x: ArrayLike,
    curves: Mapping[str | int, ArrayLike],
    title: str = "",
    x_label: str = "",
    y_label: str = "",
    log_x: bool = False,
    log_y: bool = False,
    markers: bool = False,
    q: int | None = None,
) -> style.Figure:
    """Curves over a common x. A whole number as a key stands for that ring, and gets its name and colour.

    Curves with names differ by dash and colour, but are black beside rings. A lone one has the colour of `q`.

    >>> [trace.name for trace in lines([1, 2], {7: [1, 4], "limit": [5, 5]}).data]
    ['Z<sub>7</sub>', 'limit']
    """
    figure = style.figure(title, x_label, y_label, log_y)
    beside_rings = not all(isinstance(key, str) for key in curves)
    mode = "lines+markers" if markers else "lines"
    for i, (key, y) in enumerate(curves.items()):
        name = style.text(key)
        colour = style.PALETTE[i % len(style.PALETTE)]
        if not isinstance(key, str):
            name = style.ring(key)
            colour = style.colour(key)
        elif beside_rings:
            colour = style.INK
        elif q is not None and len(curves) == 1:
            colour = style.colour(q)
        look = style.series(i)
        look["line"]["color"] = look["marker"]["color"] = colour
        figure.add_scatter(x=_listed(x), y=_listed(y), name=name, mode=mode, **look)
    if log_x:
        figure.update_xaxes(type="log", tickvals=_listed(x) if np.size(x) <= _MOST_LOG_TICKS else None)
    return figure.update_layout(showlegend=True)


def bars(
    x: ArrayLike,
    heights: Mapping[str, ArrayLike],
    q: int,
    title: str = "",
    x_label: str = "",
    y_label: str = "probability",
    log_y: bool = False,
) -> style.Figure:
    """Distributions side by side: the first solid and in the colour of Z_q, the others patterned."""
    figure = style.figure(title, x_label, y_label, log_y, height=380)
    ring_colour = style.colour(q)
    colours = [ring_colour, *(colour for colour in style.PALETTE if colour != ring_colour)]
    for i, (name, y) in enumerate(heights.items()):
        colour = colours[i % len(_PATTERNS)]
        shape = _PATTERNS[i % len(_PATTERNS)]
        marker = {"color": colour, "line": {"color": colour, "width": 1}, "pattern": {"shape": shape}}
        figure.add_bar(x=_listed(x), y=_listed(y), name=style.text(name), marker=marker)
    if np.size(x) <= _MOST_BAR_TICKS:
        figure.update_xaxes(tickvals=_listed(x))
    return figure.update_layout(showlegend=len(heights) > 1)


def _listed(values: ArrayLike) -> ArrayLike:
    return list(values) if isinstance(values, range) else values  # which plotly refuses
