"""Which views of each panel the site holds.

A grid is a few blocks. A block gives values for some controls, stands for all their combinations, and leaves the
other controls as the chapter first shows them. In place of a list, it may give a function of the values so far.
The first block spans q, the ensemble and δ. The others add what the chapter tells its reader to try.
"""

from collections.abc import Callable, Iterable, Iterator
from types import SimpleNamespace
from typing import Any

import leenb
from tools.book.views import Settings

Block = dict[str, Iterable[Any] | Callable[[Any], Iterable[Any]]]


class Grid:
    """The settings of a panel's views. On the page, a control's values depend on those that are named before it."""

    def __init__(self, *blocks: Block) -> None:
        self.blocks = blocks

    def order(self, controls: dict[str, Any]) -> list[str]:
        """The controls' names, as the blocks first mention them."""
        named = [name for block in self.blocks for name in block]
        return list(dict.fromkeys([*named, *controls]))

    def settings(self, controls: dict[str, Any]) -> list[Settings]:
        """Those of each view, once. The first is the chapter's own."""
        first = {name: control.value for name, control in controls.items()}
        distinct = {tuple(first.values()): first}
        for block in self.blocks:
            unknown = block.keys() - controls.keys()
            if unknown:
                raise KeyError(f"a grid names {unknown}, but its panel has only {list(controls)}")
            for settings in _combinations(first, list(block.items())):
                distinct.setdefault(tuple(settings.values()), settings)
        return list(distinct.values())


def _combinations(settings: Settings, axes: list[tuple[str, Any]]) -> Iterator[Settings]:
    if not axes:
        yield settings
        return
    (name, values), *rest = axes
    if callable(values):
        values = values(SimpleNamespace(**settings))
    for value in values:
        yield from _combinations(settings | {name: value}, rest)


def steps(low: float, high: float, step: float) -> list[float]:
    """The multiples of `step` from about `low` to about `high`, without 0."""
    multiples = range(max(1, round(low / step)), round(high / step) + 1)
    return [round(k * step, 6) for k in multiples]


def of_the_limit(
    *shares: float, also: Iterable[float] = (), step: float = 0.005
) -> Callable[[Any], list[float]]:
    """Values of δ at these shares of the Shannon limit for a view's ring and rate, and some fixed ones."""

    def deltas(v: Any) -> list[float]:
        dv, dc = getattr(v, "degrees", (3, 6))
        limit = leenb.shannon_limit(v.q, 1 - dv / dc)
        return [*(round(step * max(1, round(share * limit / step)), 6) for share in shares), *also]

    return deltas


def _up_to_the_far_side(v: Any) -> list[float]:
    return [*steps(0.1, 1, 0.1), *steps(1.25, v.q // 2, 0.25), leenb.uniform_delta(v.q)]


def _two_centres(v: Any) -> list[int]:
    return [0, min(3, v.q - 1)]


def _radii(v: Any) -> range:
    return range(2 * (v.q // 2) + 1)


def _symbols(v: Any) -> range:
    return range(v.q)


EVERY_RING = range(2, 17)
RINGS = (2, 5, 7, 8)  # the paper's, and the binary one
ENSEMBLES = ((3, 6), (4, 8))
EVERY_ENSEMBLE = ((3, 4), (3, 6), (3, 9), (4, 8), (5, 10))
ITERATIONS = range(21)  # those past the end of the slider are dropped
FOUR_ERRORS = "1:1 17:1 22:-1 24:-1"
MORE_ERRORS = ["1:1 9:1 17:1 22:-1 24:-1", "1:1 5:1 9:1 12:1 17:1 22:-1 24:-1 28:1"]


def _tanner(decoder: str, errors: list[str]) -> Grid:
    """The grid of a chapter on one decoder. The others are there at the chapter's own ring and ensemble."""
    return Grid(
        {
            "q": (2, 7, 8),
            "degrees": ENSEMBLES,
            "delta": (0.1,),
            "decoder": [decoder],
            "errors": [FOUR_ERRORS],
            "iteration": ITERATIONS,
        },
        {"delta": (0.05, 0.2), "iteration": ITERATIONS},
        {"q": (2, 7), "errors": errors, "iteration": ITERATIONS},
        {"decoder": ("BP", "SMP"), "errors": [FOUR_ERRORS, *errors], "iteration": ITERATIONS},
        {"decoder": [leenb.LSF().name], "iteration": ITERATIONS},
    )


# By the number of the chapter, and the class of the panel. The panel that takes an upload stays a still.
GRIDS = {
    ("00", "TannerPanel"): Grid(
        {"errors": ["1:1", "1:1 17:1", FOUR_ERRORS, *MORE_ERRORS], "iteration": ITERATIONS}
    ),
    ("01", "BallPanel"): Grid(
        {"q": [*range(2, 11), 16], "radius": _radii, "x": _two_centres, "y": _two_centres},
        {"q": (5, 7), "radius": _radii, "x": _symbols, "y": _symbols},
    ),
    ("01", "ChannelPanel"): Grid({"q": EVERY_RING, "delta": _up_to_the_far_side}),
    ("02", "MarginalPanel"): Grid(
        {"q": RINGS, "delta": (0.25, 0.5, 1.0, 1.5, 2.0, 2.5), "n": [2**k for k in range(10)]},
        {"delta": (0.25, 1.0), "n": (4, 256), "words": (10, 100, 1000, 5000), "seed": range(6)},
    ),
    ("03", "BoundsPanel"): Grid(
        {"q": (*RINGS, 16), "rate": (0.25, 0.5, 0.75, 0.9), "n": (64, 256, 1024), "fixed": (False, True)},
        {"rate": (0.5, 0.9), "n": [2**k for k in range(4, 13)], "fixed": (False, True)},
    ),
    ("04", "TannerPanel"): _tanner("BP", ["1:1", *MORE_ERRORS]),
    ("05", "TannerPanel"): _tanner("SMP", ["1:1", "1:3", *MORE_ERRORS]),
    ("05", "MessagePanel"): Grid(
        {"q": EVERY_RING, "degrees": ENSEMBLES, "delta": steps(0.03, 0.21, 0.03)},
        {"degrees": EVERY_ENSEMBLE, "delta": steps(0.06, 0.15, 0.005)},
    ),
    ("06", "StaircasePanel"): Grid(
        {
            "q": RINGS,
            "degrees": ENSEMBLES,
            "decoder": ("BP", "SMP"),
            "delta": of_the_limit(*steps(0.2, 0.9, 0.1), step=0.002),
        },
        {"decoder": ("majority vote", "SMP"), "delta": steps(0.03, 0.05, 0.002)},
        {"decoder": ["BP"], "delta": [0.036, 0.038, 0.04, *steps(0.076, 0.09, 0.002)]},
        {"q": [7], "decoder": ["SMP"], "delta": steps(0.11, 0.14, 0.002)},
    ),
    ("06", "ThresholdPanel"): Grid(
        {"q": RINGS, "ratio": (2, 3, 4)},
        {"q": [16]},
        {"q": (2, 7), "tolerance": [0.003]},
    ),
    ("07", "ErrorsPanel"): Grid(
        {"q": RINGS, "degrees": ENSEMBLES, "n": [256]},
        {"n": (64, 1024)},
        {"fixed": [True]},
        {"decoder": ("BP()", "SMP()", 'SMP(model="ring")', "LSF()")},
        {"frames": [3000]},
        {"q": [12]},
    ),
    ("08", "RingAwarePanel"): Grid(
        {"q": (4, 5, 7, 8, 9, 12, 16), "degrees": ENSEMBLES, "delta": steps(0.06, 0.27, 0.01)},
    ),
    ("09", "WavePanel"): Grid(
        {"q": RINGS, "degrees": ENSEMBLES, "decoder": ["BP"], "delta": of_the_limit(0.6, 0.8, 0.9, 1.0)},
        {"delta": [0.25, *steps(0.27, 0.36, 0.015)], "length": (8, 12, 16, 20, 24)},
        {"decoder": ["SMP"], "delta": steps(0.1, 0.2, 0.02)},
    ),
    ("09b", "SpectrumPanel"): Grid({"q": [*range(2, 10), 12, 16], "degrees": EVERY_ENSEMBLE}),
    ("11", "PSKPanel"): Grid(
        {"q": (4, 8, 16), "view": ("what arrives", "error laws"), "snr_db": steps(1, 14, 1.0)},
        {"view": ["words lost"], "snr_db": steps(3, 11, 0.5)},
    ),
    ("12", "RestartPanel"): Grid(
        {"q": (5, 7, 8), "delta": of_the_limit(0.55, 0.65, 0.7), "word": range(1, 6)},
        {"word": range(1, 16), "restarts": (0, 5, 10, 20, 40)},
    ),
    ("13", "RarePanel"): Grid(
        {
            "q": [7],
            "delta": (0.001, 0.005),
            "decodes": (30_000, 100_000),
            "name": ["SMP"],
            "pattern": (False, True),
        },
        {"q": (5, 7), "decodes": [30_000], "name": ("BP", "SMP", "LSF"), "pattern": (False, True)},
        {"q": [5]},
    ),
    ("14", "DistancePanel"): Grid(
        {"q": RINGS, "n": (16, 32, 48, 64, 96), "sparse": (False, True)},
        {"n": (32, 48), "max_words": (10**7, 10**8)},
    ),
}
