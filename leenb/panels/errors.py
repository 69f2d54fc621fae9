"""Error curves that grow beside their bounds."""

import math
import threading
from typing import Any

import numpy as np

import leenb
from leenb import _checks, plots
from leenb.decoders import Decoder
from leenb.panels import controls
from leenb.panels.base import Panel, Values
from leenb.panels.script import Call, Work
from leenb.plots import style

POINTS = 30
ERRORS = 20
SEED = 1
_DECODERS = {
    "BP()": leenb.BP(),
    "SMP()": leenb.SMP(),
    'SMP(model="ring")': leenb.SMP(model="ring"),
    "LSF()": leenb.LSF(),
}


class ErrorsPanel(Panel):
    """Simulated block error rates of a regular PEG code, with the RCU bound and the converse.

    The length is the nearest to `n` that the ensemble allows.
    """

    def __init__(self, q: int = 8, dv: int = 3, dc: int = 6, n: int = 256) -> None:
        lengths = sorted({_checks.integer("n", n, 1), 64, 256, 1024})
        super().__init__(
            error_curves,
            q=controls.modulus(q),
            degrees=controls.degrees(dv, dc),
            n=controls.choice("n", int(n), lengths),
            **curve_controls(),
        )

    def arguments(self, v: Values) -> dict[str, Any]:
        dv, dc = v.degrees
        shortest = dc // math.gcd(dv, dc)
        n = shortest * max(1, round(v.n / shortest))
        code = Call(leenb.peg_code, v.q, n, Call(leenb.Ensemble.regular, dv, dc), seed=SEED)
        title = f"({dv},{dc}) PEG code over {style.ring(v.q)}, n = {n}"
        return vars(v) | {"code": code, "decoders": chosen(v, v.q), "title": title, "points": []}


def curve_controls() -> dict[str, Any]:
    """The menus that `error_curves` reads."""
    names = {decoder.name: source for source, decoder in _DECODERS.items()}
    frames = {f"up to {count:,}": count for count in (1000, 3000, 10_000)}
    return {
        "fixed": controls.choice("channel", False, {"Lee": False, "constant weight": True}),
        "decoder": controls.choice("decoder", "all", {"all": "all", **names}),
        "frames": controls.choice("frames", 1000, frames),
    }


def chosen(v: Values, q: int) -> list[Decoder]:
    """The decoders to run. "all" has ring-aware SMP only where it differs from SMP."""
    if v.decoder != "all":
        return [_DECODERS[v.decoder]]
    prime = all(q % d for d in range(2, math.isqrt(q) + 1))
    return [decoder for source, decoder in _DECODERS.items() if not (prime and "ring" in source)]


def error_curves(
    code: leenb.Code,
    decoders: list[Decoder],
    fixed: bool,
    frames: int,
    title: str,
    points: list[leenb.Point],
    cancel: threading.Event,
    label: str | None = None,
) -> Work:
    """Each decoder's block error rates beside the bounds. `points` collects them, and ends as `sweep` would.

    With `fixed` the channels have a constant weight. Each curve runs from the Shannon limit down to its first
    point without errors. The body is also the `code` that the reader is shown, less its yields.
    """
    q = code.q
    n = code.n
    rate = code.rate
    limit = leenb.shannon_limit(q, rate)
    deltas = np.linspace(0, limit, POINTS + 1)[1:]
    channels: list = [leenb.LeeChannel(q, delta) for delta in deltas]
    if fixed:
        weights = np.unique(np.ceil(n * deltas))
        channels = [leenb.ConstantWeightChannel(q, n, weight) for weight in weights]
    noisiest = channels[-1].delta
    title += ", constant weight" if fixed else ", Lee channel"
    bounds: dict[str, list[float]] = {"RCU, exact volumes": [], "converse": []}
    for channel in channels:
        bounds["RCU, exact volumes"].append(leenb.rcu_bound(channel, n, rate, volume="exact"))
        bounds["converse"].append(leenb.converse_bound(channel, n, rate))
        yield 0, None  # nothing to draw yet, but the work can be called off here

    def draw() -> style.Figure:
        lowest_rate = 0.3 / frames  # a little below one error in all frames
        figure = plots.error_bounds([c.delta for c in channels], bounds, q, title, limit, lowest_rate)
        figure.update_xaxes(range=[0, 1.06 * noisiest])
        return plots.error_rates(points, figure=figure, label=label)

    effort: dict = {"max_frames": frames, "max_errors": ERRORS, "seed": SEED}
    for decoder in decoders:
        for channel in reversed(channels):
            yield (decoders.index(decoder) + 1 - channel.delta / noisiest) / len(decoders), draw
            point = leenb.simulate(code, channel, decoder, **effort, progress=False, cancel=cancel)
            points.append(point)
            if point.errors == 0 and channel.delta <= leenb.uniform_delta(q):
                break  # less noise would show none either; past uniform noise, a lower δ can be harder
    return draw()
