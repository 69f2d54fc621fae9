"""The panel of finite-length bounds."""

import numpy as np

import leenb
from leenb import _checks, plots
from leenb.panels import controls
from leenb.panels.base import Panel
from leenb.panels.script import Work
from leenb.plots import style

POINTS = 41
_LENGTHS = (16, 32, 64, 128, 256, 512, 1024, 2048, 4096)
_SLOW_LENGTH = 1000  # past which the curves are drawn as they grow


class BoundsPanel(Panel):
    """Both RCU bounds, the converse and, for the Lee channel, the normal approximation, against δ."""

    def __init__(self, q: int = 7, n: int = 256, rate: float = 0.5) -> None:
        n = _checks.integer("n", n, 1)
        super().__init__(
            _bounds,
            q=controls.modulus(q),
            rate=controls.real("rate", rate, 0.05, 0.95, step=0.05),
            n=controls.choice("n", n, sorted({n, *_LENGTHS})),
            fixed=controls.choice("channel", False, {"Lee": False, "constant weight": True}),
        )


def _bounds(q: int, rate: float, n: int, fixed: bool) -> Work:
    limit = leenb.shannon_limit(q, rate)
    low = round(0.3 * limit, 5)
    high = min(round(1.25 * limit, 5), q // 2)
    grid = np.linspace(low, high, POINTS)
    bounds = {
        "RCU, entropy bound": lambda channel: leenb.rcu_bound(channel, n, rate),
        "RCU, exact volumes": lambda channel: leenb.rcu_bound(channel, n, rate, volume="exact"),
        "converse": lambda channel: leenb.converse_bound(channel, n, rate),
    }
    if fixed:
        kind = "Constant-weight"
        weights = np.unique(np.round(n * grid))
        channels: list = [leenb.ConstantWeightChannel(q, n, weight) for weight in weights]
    else:
        kind = "Lee"
        channels = [leenb.LeeChannel(q, delta) for delta in grid]
        bounds["normal approximation"] = lambda channel: leenb.normal_approximation(channel, n, rate)
    title = f"{kind} channel over {style.ring(q)}, n = {n}, rate {rate:.3g}"
    deltas: list[float] = []
    curves: dict[str, list[float]] = {name: [] for name in bounds}

    def draw() -> style.Figure:
        figure = plots.error_bounds(deltas, curves, q, title, limit)
        return figure.update_xaxes(range=[low, high])

    for channel in channels:
        deltas.append(channel.delta)
        for name, bound in bounds.items():
            curves[name].append(bound(channel))
        yield len(deltas) / len(channels), draw if n > _SLOW_LENGTH else None
    return draw()
