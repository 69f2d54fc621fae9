"""The two bounds on a minimum distance, as they close."""

from leenb import _checks
from leenb.codes.distance import MinimumDistance
from leenb.plots import style
from leenb.refusals import Refusal

_RUN_ON = 3  # bounds that have met are drawn on to this many times their words, so that the meeting shows


def distance_bounds(found: MinimumDistance, title: str = "") -> style.Figure:
    """The upper and the lower bound of a run of `minimum_distance`, against the number of words tried.

    >>> import leenb
    >>> found = leenb.minimum_distance(leenb.Code([[1, 2, 3, 4, 5], [1, 8, 5, 9, 4]], q=11), progress=False)
    >>> [(trace.name, trace.y[-1]) for trace in distance_bounds(found).data]
    [('upper bound: the lightest word found', 5), ('lower bound: proved', 5)]
    """
    _checks.instance("found", found, MinimumDistance)
    if found.word is None:
        raise Refusal("there are no bounds to draw, since the code has no word but zero")

    # The last state at each count. A logarithmic axis has no 0, so the start is drawn at 1.
    states = {max(step.words, 1): step for step in found.history}
    end = max(found.words_tried, 1)
    if found.exact:
        end *= _RUN_ON
    states[end] = found.history[-1]
    curves = {
        "upper bound: the lightest word found": [step.high for step in states.values()],
        "lower bound: proved": [step.low for step in states.values()],
    }

    figure = style.figure(title, "words tried", "Lee weight")
    for i, (name, weights) in enumerate(curves.items()):
        line = style.series(i)["line"] | {"shape": "hv"}
        source = {"source": f"minimum_distance, seed {found.seed}"}
        figure.add_scatter(x=list(states), y=weights, name=name, mode="lines", line=line, meta=source)
    figure.update_xaxes(type="log", dtick=1)
    figure.update_yaxes(rangemode="tozero")
    return figure.update_layout(legend={"x": 0.99, "xanchor": "right", "y": 0.99})
