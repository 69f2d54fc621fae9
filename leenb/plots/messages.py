"""How far SMP's check messages are from a q-ary symmetric channel."""

from collections.abc import Mapping

import numpy as np

from leenb.evolution import Evolution, MeasuredMessages
from leenb.plots import style
from leenb.refusals import Refusal

ITERATIONS = 16
FEWEST_WRONG = 500


def tv_distances(
    runs: Mapping[int, tuple[Evolution, MeasuredMessages]], title: str = "", relative: bool = False
) -> style.Figure:
    """The total variation distance in the first 16 iterations: exact as a line, and measured as markers.

    Args:
        runs: for each q, the results of `density_evolution` and of `measure_messages`.
        relative: divide by ξ. Sampling noise inflates that ratio, so a marker needs 500 wrong messages.
    """
    figure = style.figure(title, "iteration", "TV distance / ξ" if relative else "TV distance")
    for i, (q, (exact, measured)) in enumerate(runs.items()):
        look = style.series(i)
        _draw_exact(figure, q, exact, relative, look["line"]["dash"])
        _draw_measured(figure, q, measured, relative, look["marker"]["symbol"])
    return figure.update_xaxes(dtick=1).update_yaxes(rangemode="tozero")


def _draw_exact(figure: style.Figure, q: int, exact: Evolution, relative: bool, dash: str) -> None:
    if exact.tv_distance is None or exact.xi is None:
        raise Refusal(f"runs must hold density evolution of SMP, but that for q={q} is of BP")
    distances = exact.tv_distance
    if relative:
        distances = distances / np.maximum(exact.xi, 1e-300)  # both are 0 once decoding has succeeded
    distances = distances[:ITERATIONS]
    iterations = 1 + np.arange(len(distances))
    line = {"color": style.colour(q), "dash": dash}
    figure.add_scatter(x=iterations, y=distances, name=f"{style.ring(q)}, exact", mode="lines", line=line)


def _draw_measured(
    figure: style.Figure, q: int, measured: MeasuredMessages, relative: bool, symbol: str
) -> None:
    counts = measured.counts[:ITERATIONS]
    wrong = counts[:, 1:].sum(axis=1)
    shown = np.flatnonzero(wrong >= (FEWEST_WRONG if relative else 0))
    distances = measured.tv_distance[shown]
    if relative:
        distances = distances / measured.xi[shown]
    notes = [f"{wrong[k]} of {counts[k].sum()} messages wrong" for k in shown]
    marker = {"color": style.colour(q), "symbol": symbol, "size": 8}
    name = f"{style.ring(q)}, measured"
    figure.add_scatter(x=shown + 1, y=distances, name=name, mode="markers", marker=marker, hovertext=notes)
