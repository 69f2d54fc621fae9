"""A word that the paper's decoder loses, and what further attempts make of it."""

import threading

import numpy as np

import leenb
from leenb import plots
from leenb.panels import controls
from leenb.panels.base import Panel
from leenb.plots import style


class RestartPanel(Panel):
    """Failed checks against the iteration, under flooding BP and under layered BP with restarts."""

    def __init__(self, q: int = 7, delta: float = 0.2, word: int = 1, restarts: int = 10) -> None:
        ring = controls.modulus(q)
        super().__init__(
            _attempts,
            q=ring,
            delta=controls.delta(delta, ring, lambda q: leenb.shannon_limit(q, 0.5)),
            word=controls.integer("lost word", word, 1, 30),
            restarts=controls.integer("restarts", restarts, 0, 40),
        )


def _attempts(q: int, delta: float, word: int, restarts: int, cancel: threading.Event) -> style.Figure:
    code = leenb.peg_code(q, 256, leenb.Ensemble.regular(3, 6), seed=1)
    channel = leenb.LeeChannel(q, delta)
    point = leenb.simulate(
        code, channel, leenb.BP(), max_errors=word, max_frames=20_000, seed=1, progress=False, cancel=cancel
    )
    if point.errors < word:
        raise leenb.Refusal(f"BP loses only {point.errors} of {point.frames:,} words here: raise δ")
    lost = point.replay(code, leenb.BP(), point.failures[-1])
    patience = 30
    trace = leenb.LayeredBP(patience, restarts).trace(code, channel, lost.received)

    if trace.words[-1].any():
        outcome = "is still lost"
    elif trace.iterations <= patience:
        outcome = "is rescued with no restart"
    else:
        outcome = f"is rescued by restart {(trace.iterations - 1) // patience}"
    title = f"Lost word {word}, with an error of weight {leenb.lee_weight(lost.received, q)}, {outcome}"
    iterations = np.arange(max(trace.iterations, lost.trace.iterations) + 1)
    curves: dict = {}
    for name, course in ("layered BP with restarts", trace), ("BP", lost.trace):
        curves[name] = np.full(len(iterations), np.nan)
        curves[name][: course.iterations + 1] = course.unsatisfied
    figure = plots.lines(iterations, curves, title, "iteration", "failed checks, of 128")
    figure.update_xaxes(tick0=0, dtick=patience * (1 + len(iterations) // 400))
    return figure.update_yaxes(rangemode="tozero")
