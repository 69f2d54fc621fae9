"""Pictures of endlessly long codes: density evolution, thresholds and the weight spectrum."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike
from plotly.colors import hex_to_rgb, label_rgb, sample_colorscale

from leenb import _checks
from leenb._checks import Floats
from leenb.channels.base import description_of
from leenb.evolution import Evolution, Threshold
from leenb.metric import lee_entropy
from leenb.plots import style
from leenb.refusals import Refusal
from leenb.simulation import Point
from leenb.spectrum import gilbert_varshamov_radius

_GUIDE = {"color": style.GREY, "width": 1}  # a line to read the curves against
_SNAPSHOTS = 7  # of a decoding wave
_PALEST = "rgb(190,190,190)"  # its first snapshot


def trajectories(evolutions: Sequence[Evolution], title: str = "") -> style.Figure:
    """The messages' error probability against the iteration, with one curve for each noise level."""
    figure = style.figure(title, "iteration", "error probability of a message", log_y=True)
    for i, evolution in enumerate(evolutions):
        errors = _from_the_start(evolution)
        _, axis, level = description_of(evolution.channel)
        name = f"{style.text(axis)} = {level:.4f}"
        figure.add_scatter(x=np.arange(len(errors)), y=errors, name=name, mode="lines", **style.series(i))
    figure.update_yaxes(range=[-4, 0], dtick=1)
    return figure.update_layout(showlegend=True)


def tunnel(before: ArrayLike, after: Mapping[str, ArrayLike], title: str = "") -> style.Figure:
    """Transfer curves: the error probability after one iteration against that before it, with the diagonal.

    >>> [trace.name for trace in tunnel([0, 0.1], {"δ = 0.1": [0, 0.08]}).data]
    ['no progress', 'δ = 0.1']
    """
    x = np.asarray(before, float)
    top = 1.08 * x.max() or 1.0
    figure = style.figure(
        title, "error probability before an iteration", "error probability after it", height=460
    )
    figure.add_scatter(x=[0, top], y=[0, top], name="no progress", mode="lines", line=_GUIDE)
    for i, (name, y) in enumerate(after.items()):
        if np.shape(y) != x.shape:
            raise Refusal(f"the curve {name!r} must have the shape {x.shape} of before, got {np.shape(y)}")
        figure.add_scatter(x=x, y=y, name=style.text(name), mode="lines", **style.series(i))
    figure.update_layout(legend={"x": 0.02, "y": 0.98}, showlegend=True)
    figure.update_xaxes(range=[0, top])
    return figure.update_yaxes(range=[0, top])


def staircase(
    evolution: Evolution, title: str = "", *, transfer: tuple[ArrayLike, ArrayLike] | None = None
) -> style.Figure:
    """Each iteration as a step from the error probability before it to the one after.

    Decoding goes on for as long as the steps' corners stay below the diagonal.

    Args:
        transfer: the transfer curve, as the error probabilities before an iteration and those after it.
            Without one the corners are joined, which shows the tunnel as far as this run went.
    """
    errors = _from_the_start(evolution)
    if transfer is None:
        figure = tunnel(errors, {}, title)
    else:
        before, after = transfer
        figure = tunnel(before, {"transfer curve": after}, title)
    path = errors.repeat(2)  # to the curve and back to the diagonal, again and again
    thin = {"color": style.INK, "width": 1}
    figure.add_scatter(x=path[:-1], y=path[1:], mode="lines", line=thin, showlegend=False, hoverinfo="skip")
    return figure.add_scatter(
        x=errors[:-1],
        y=errors[1:],
        name="one iteration",
        mode="lines+markers" if transfer is None else "markers",
        line={"color": style.PALETTE[0], "dash": "dot"},
        marker={"color": style.INK},
    )


def cliff(points: Iterable[Point], marks: Mapping[str, float], title: str = "") -> style.Figure:
    """The share of words that one code lost at each noise level, with 95% intervals, and a line at each mark."""
    measured = [point for point in points if point.frames]
    measured.sort(key=lambda point: point.level)
    axis = measured[0].description.axis if measured else "δ"
    figure = style.figure(title, style.text(axis), "share of words lost", height=320)
    above = [point.interval[1] - point.bler for point in measured]
    below = [point.bler - point.interval[0] for point in measured]
    figure.add_scatter(
        x=[point.level for point in measured],
        y=[point.bler for point in measured],
        error_y={"array": above, "arrayminus": below, "thickness": 1},
        hovertext=[f"{point.errors} of {point.frames} words, seed {point.seed}" for point in measured],
        name="words lost",
        mode="lines+markers",
        **style.series(0),
    )
    for i, (name, delta) in enumerate(marks.items(), 1):
        note = {"text": f"{style.text(name)} {delta:.4f}", "yanchor": "bottom", "xanchor": "center"}
        figure.add_vline(delta, line=style.series(i)["line"], annotation=note, annotation_position="top")
    figure.update_yaxes(range=[-0.06, 1.06], dtick=0.5)
    return figure.update_layout(margin_t=75)


def thresholds(
    found: Mapping[str, Mapping[int, Threshold]], q: int, shannon_limit: float, title: str = ""
) -> style.Figure:
    """Thresholds and their intervals against the variable degree. `found` goes by decoder name, then degree."""
    _checks.modulus(q)
    figure = style.figure(title, "variable degree", "threshold δ*")
    for name, by_degree in found.items():
        deltas = [threshold.delta for threshold in by_degree.values()]
        half_widths = [threshold.high - threshold.delta for threshold in by_degree.values()]
        figure.add_scatter(
            x=list(by_degree),
            y=deltas,
            error_y={"array": half_widths, "thickness": 1},
            name=style.text(name),
            mode="lines+markers",
            **style.curve(None, name),
        )
    figure.add_hline(shannon_limit, line={"color": style.INK, "width": 1}, annotation_text="Shannon limit")
    figure.update_xaxes(dtick=1)
    figure.update_yaxes(range=[0, 1.12 * shannon_limit])
    return figure.update_layout(showlegend=True)


def decoding_wave(errors: ArrayLike, q: int, title: str = "", every: int = 1) -> style.Figure:
    """Error rates [iterations, positions] along a coupled chain, at seven evenly spaced iterations.

    Row i belongs to iteration 1 + i · `every`.
    """
    every = _checks.integer("every", every, 1)
    rates = np.asarray(errors, float)
    if rates.ndim != 2 or not rates.size:
        raise Refusal(f"errors must have the shape [iterations, positions], got {rates.shape}")
    iterations, positions = rates.shape
    evenly_spaced = np.linspace(0, iterations - 1, _SNAPSHOTS)
    rows = np.unique(evenly_spaced.round().astype(int))
    shades = _shades(style.colour(_checks.modulus(q)), len(rows))
    figure = style.figure(title, "position in the chain", "error rate", height=400)
    for row, shade, symbol in zip(rows, shades, itertools.cycle(style.MARKERS)):
        figure.add_scatter(
            x=1 + np.arange(positions),
            y=rates[row],
            name=f"iteration {1 + row * every}",
            mode="lines+markers",
            line={"color": shade},
            marker={"symbol": symbol, "size": 7},
        )
    figure.update_yaxes(rangemode="tozero")
    return figure.update_layout(showlegend=True)


def growth_rate(deltas: ArrayLike, growth: ArrayLike, q: int, rate: float, title: str = "") -> style.Figure:
    """A weight spectrum's growth rate, beside that of random codes, which is 0 at the Gilbert–Varshamov radius."""
    weights = np.asarray(deltas, float)
    sparse = np.asarray(growth, float)
    redundancy = (1 - rate) * np.log(q)
    random = [lee_entropy(q, weight) - redundancy for weight in weights]

    figure = style.figure(title, "Lee weight per symbol", "log(average number of codewords) / n")
    figure.add_scatter(x=weights, y=sparse, name="LDPC ensemble", mode="lines", line_color=style.colour(q))
    dashed = {"color": style.INK, "dash": "dash"}
    figure.add_scatter(x=weights, y=random, name="random codes", mode="lines", line=dashed)
    figure.add_hline(0, line=_GUIDE)
    radius = gilbert_varshamov_radius(q, rate)
    dotted = _GUIDE | {"dash": "dot"}
    figure.add_vline(radius, line=dotted, annotation_text="GV radius", annotation_position="top")

    finite = sparse[np.isfinite(sparse)]
    top = 1.1 * np.abs(finite).max(initial=1e-3)
    return figure.update_yaxes(range=[-top, top])


def _shades(colour: str, count: int) -> list[str]:
    """Colours that run from pale grey to `colour`."""
    scale = [[0, _PALEST], [1, label_rgb(hex_to_rgb(colour))]]
    return sample_colorscale(scale, np.linspace(0, 1, count))


def _from_the_start(evolution: Evolution) -> Floats:
    _checks.instance("evolution", evolution, Evolution)
    return np.concatenate([[evolution.start], evolution.error_probability])
