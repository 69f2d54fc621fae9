"""Pictures of the Lee metric and of its channel."""

import numpy as np

from leenb import _checks
from leenb.channels.additive import Additive
from leenb.channels.lee import Boltzmann
from leenb.metric import lee_distance, lee_weight
from leenb.plots import style

MAX_DRAWN_Q = 32
_CERTAIN_DISC = 48  # pixels across, for an error of probability 1
_GRID_WIDTH = 290  # pixels that a row of q words may take


def lee_circle(q: int, channel: Additive | None = None) -> style.Figure:
    """Z_q as a circle, with each symbol's Lee weight. With a channel, a disc's area is that error's chance.

    The channel must be one that adds an error to each symbol, and so has a `pmf`.

    >>> lee_circle(5).data[-1].text
    ('weight 0', 'weight 1', 'weight 2', 'weight 2', 'weight 1')
    """
    q = _checks.modulus(q, MAX_DRAWN_Q)
    symbols = np.arange(q)
    if channel is None:
        title = f"The Lee circle of {style.ring(q)}"
        sizes = np.full(q, 16.0)
        labels = [f"weight {w}" for w in lee_weight(symbols[:, None], q)]
    else:
        if not isinstance(channel, Additive):
            raise TypeError(f"channel must add an error to each symbol, as LeeChannel does, got {channel!r}")
        _checks.choice("channel.q", channel.q, (q,))
        title = _channel_title(channel)
        sizes = _CERTAIN_DISC * np.sqrt(channel.pmf)
        labels = [f"{p:.2g}" for p in channel.pmf]

    angles = 2 * np.pi * symbols / q  # clockwise from the top
    x = np.sin(angles)
    y = np.cos(angles)
    figure = style.figure(title, height=440)
    figure.add_shape(type="circle", x0=-1, y0=-1, x1=1, y1=1, line_color=style.GREY, layer="below")
    discs = {"size": sizes, "color": style.colour(q), "opacity": 1, "line": {"width": 0}}
    figure.add_scatter(x=x, y=y, mode="markers", marker=discs, hovertext=labels, hoverinfo="text")
    # The symbols stand inside the circle, and their labels outside it.
    names = [f"<b>{a}</b>" for a in symbols]
    figure.add_scatter(x=0.68 * x, y=0.68 * y, mode="text", text=names, hoverinfo="skip")
    figure.add_scatter(x=1.42 * x, y=1.34 * y, mode="text", text=labels, textfont_size=12, hoverinfo="skip")
    if channel is not None:  # not drawn: this is what the CSV holds
        figure.add_scatter(x=symbols, y=channel.pmf, name="probability of the error x", visible=False)
    figure.update_xaxes(visible=False, range=[-1.8, 1.8], constrain="domain")
    figure.update_yaxes(visible=False, range=[-1.5, 1.5], scaleanchor="x", constrain="domain")
    return figure.update_layout(showlegend=False, margin={"l": 10, "r": 10, "b": 10})


def _channel_title(channel: Additive) -> str:
    noise = f"{style.ring(channel.q)}, δ = {channel.delta:.3g}"
    if isinstance(channel, Boltzmann):
        return f"Errors of the Lee channel: {noise}, β = {channel.beta:.3g}"
    return f"Errors of the channel: {noise}"


def lee_ball(q: int, radius: int, centre: tuple[int, int] = (0, 0)) -> style.Figure:
    """The words of Z_q², each with its Lee distance from the centre, and the ball of the given radius.

    >>> [(trace.name, len(trace.x)) for trace in lee_ball(5, radius=2).data]
    [('inside the sphere', 5), ('on the sphere', 8), ('outside the ball', 12)]
    """
    q = _checks.modulus(q, MAX_DRAWN_Q)
    radius = _checks.integer("radius", radius, 0)
    words = np.indices((q, q)).reshape(2, -1).T
    first, second = _checks.symbols("centre", centre, q, 2)
    distance = lee_distance(words, centre, q)
    count = (distance <= radius).sum()
    title = f"{style.ring(q)}: radius {radius} around ({first}, {second}) takes in {count} of {q * q} words"
    figure = style.figure(title, "first symbol", "second symbol", height=480)
    size = min(36, _GRID_WIDTH / q)
    rim = {"color": style.colour(q), "width": 2}
    inside = {"symbol": "circle", "size": size, "color": "white", "line": rim}
    on_sphere = inside | {"symbol": "square", "color": style.INK}
    outside = inside | {"line": rim | {"color": "white"}}

    def draw(name: str, chosen: np.ndarray, marker: dict[str, object], ink: str) -> None:
        figure.add_scatter(
            x=words[chosen, 0],
            y=words[chosen, 1],
            name=name,
            showlegend=marker is not outside,
            mode="markers+text",
            text=[str(d) for d in distance[chosen]],
            textfont={"color": ink, "size": min(14, 0.62 * size)},
            marker=marker,
            customdata=words[chosen].tolist(),
            hovertemplate="(%{x}, %{y}) at distance %{text}<extra></extra>",
        )

    draw("inside the sphere", distance < radius, inside, style.INK)
    draw("on the sphere", distance == radius, on_sphere, "white")
    draw("outside the ball", distance > radius, outside, style.GREY)
    tick_step = 1 + q // 13  # at most 13 ticks
    axis = {"range": [-0.6, q - 0.4], "dtick": tick_step, "showgrid": False, "constrain": "domain"}
    return figure.update_xaxes(axis).update_yaxes(axis, scaleanchor="x").update_layout(showlegend=True)
