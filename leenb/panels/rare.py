"""The panel of rare failures."""

import threading

import leenb
from leenb import _checks, plots
from leenb.panels import controls
from leenb.panels.base import Panel
from leenb.plots import style

_EFFORTS = 30_000, 100_000, 500_000  # decodes


class RarePanel(Panel):
    """`estimate_bler` on a short (3,6) PEG code: its curve and verdict, or the likeliest failure that it found."""

    def __init__(self, q: int = 7, delta: float = 0.005, decodes: int = 100_000) -> None:
        decodes = _checks.integer("decodes", decodes, 1)
        efforts = {f"{effort:,}": effort for effort in sorted({decodes, *_EFFORTS})}
        views = {"the curve": False, "the likeliest failure": True}
        shown = {
            "q": controls.modulus(q),
            "delta": controls.real("δ", delta, 0.001, 0.1, step=0.001),
            "n": controls.choice("n", 96, [48, 96, 256]),
            "name": controls.choice("decoder", "SMP", ["BP", "SMP", "LSF"]),
            "decodes": controls.choice("decodes", decodes, efforts),
            "pattern": controls.choice("show", False, views),
        }
        super().__init__(_estimate, **shown)


def _estimate(
    q: int, delta: float, n: int, name: str, decodes: int, pattern: bool, cancel: threading.Event
) -> style.Figure:
    code = leenb.peg_code(q, n, leenb.Ensemble.regular(3, 6), seed=1)
    channel = leenb.LeeChannel(q, delta)
    decoder = getattr(leenb, name)()
    estimate = leenb.estimate_bler(
        code, channel, decoder, seed=1, max_decodes=decodes, progress=False, cancel=cancel
    )
    if pattern and not len(estimate.patterns):
        raise ValueError("No failure has been found yet: allow more decodes.")
    low, high = estimate.interval
    rate = f"BLER {estimate.bler:.2g} [{low:.2g}, {high:.2g}]" if estimate.decodes else "No estimate"
    verdict = "reliable" if estimate.reliable else "NOT RELIABLE"
    title = f"{rate}, {verdict}<br><sup>{estimate.reason}</sup>"
    return plots.failing_pattern(code, estimate.patterns[0]) if pattern else plots.rare_rates(estimate, title)
