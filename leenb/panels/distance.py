"""The panel of the minimum distance."""

import threading

import numpy as np

import leenb
from leenb import _checks, plots
from leenb.panels import controls
from leenb.panels.base import Panel
from leenb.plots import style


class DistancePanel(Panel):
    """The bounds of `minimum_distance` as they close, on a random code or a (3,6) PEG code of rate 1/2."""

    def __init__(self, q: int = 7, n: int = 32) -> None:
        n = _checks.integer("n", n, 12, 1024)
        efforts = {"10 million": 10**7, "100 million": 10**8, "1 billion": 10**9}
        super().__init__(
            _closing_bounds,
            q=controls.modulus(q),
            n=controls.choice("n", n, sorted({n, 16, 32, 48, 64, 96})),
            sparse=controls.choice("checks", False, {"dense": False, "sparse": True}),
            max_words=controls.choice("words", 10**8, efforts),
        )


def _closing_bounds(q: int, n: int, sparse: bool, max_words: int, cancel: threading.Event) -> style.Figure:
    if sparse:
        code = leenb.peg_code(q, n, leenb.Ensemble.regular(3, 6), seed=1)
    else:
        code = leenb.Code(np.random.default_rng(1).integers(q, size=(n // 2, n)), q)
    found = leenb.minimum_distance(code, max_seconds=None, max_words=max_words, progress=False, cancel=cancel)
    verdict = f"d = {found.low}" if found.exact else f"{found.low} ≤ d ≤ {found.high}"
    radius = n * leenb.gilbert_varshamov_radius(q, code.rate)
    title = f"{verdict} after {found.words_tried:,} words; n times the GV radius is {radius:.1f}"
    return plots.distance_bounds(found, title)
