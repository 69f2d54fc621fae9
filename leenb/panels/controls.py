"""The controls that panels share. Each checks its first value, and widens its range to hold it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets

from leenb import _checks
from leenb.metric import uniform_delta

_FINEST_STEP = 0.001
_ENSEMBLES = {(3, 4), (3, 6), (3, 9), (4, 8), (5, 10)}


def _look(label: str) -> dict[str, Any]:
    return {"description": label, "style": {"description_width": "84px"}, "layout": {"width": "400px"}}


def integer(label: str, value: int, low: int, high: int, step: int = 1) -> widgets.IntSlider:
    """A slider over whole numbers."""
    value = _checks.integer(label, value, low)
    return widgets.IntSlider(value, min=low, max=max(high, value), step=step, **_look(label))


def real(label: str, value: float, low: float, high: float, step: float = 0.005) -> widgets.FloatSlider:
    """A slider over real numbers."""
    value = _checks.real(label, value)
    low = min(low, value)
    high = max(high, value)
    return widgets.FloatSlider(value, min=low, max=high, step=step, readout_format=".3f", **_look(label))


def choice(label: str, value: Any, options: Sequence[Any] | Mapping[str, Any]) -> widgets.Dropdown:
    """A menu of values, or of labels that stand for values."""
    values = tuple(options.values() if isinstance(options, Mapping) else options)
    return widgets.Dropdown(value=_checks.choice(label, value, values), options=options, **_look(label))


def text(label: str, value: str) -> widgets.Text:
    """A box for a line of text, which counts once the reader presses Enter or leaves it."""
    _checks.instance(label, value, str)
    return widgets.Text(value, continuous_update=False, **_look(label))


def modulus(q: int, high: int = 16) -> widgets.IntSlider:
    """The slider for q."""
    return integer("q", q, 2, high)


def delta(value: float, q: widgets.IntSlider, top: Callable[[int], float] = uniform_delta) -> Any:
    """The slider for δ, from 0 to `top(q)`. By default that is δ_q, where the noise is uniform."""
    slider = real("δ", _checks.real("delta", value, 0), 0, top(q.value))
    follow(slider, q, top)
    return slider


def follow(slider: Any, leader: Any, top: Callable[[Any], float]) -> None:
    """Make a slider end at `top(leader.value)` whenever the leader moves."""
    leader.observe(lambda change: setattr(slider, "max", top(change.new)), "value")


def degrees(dv: int, dc: int) -> widgets.Dropdown:
    """The menu of regular ensembles. Its value is the pair (dv, dc)."""
    first = (_checks.integer("dv", dv, 1), _checks.integer("dc", dc, 2))
    pairs = sorted({first, *_ENSEMBLES})
    return choice("ensemble", first, {f"({v},{c})": (v, c) for v, c in pairs})


def align(control: Any) -> None:
    """Put a slider's value on a step, with finer steps if that does it. Else the browser would move it unasked."""
    if type(control) not in (widgets.IntSlider, widgets.FloatSlider) or not control.step:
        return
    finest = 1 if isinstance(control.value, int) else _FINEST_STEP
    for step in control.step, min(control.step, finest):
        nearest = control.min + step * round((control.value - control.min) / step)
        if abs(nearest - control.value) < 1e-9:
            control.step = step
            return
    control.step = step
    control.value = round(nearest, 9)


def setting(control: Any) -> str:
    """What a control is set to, in words."""
    value = getattr(control, "label", control.value)
    if isinstance(control, widgets.FileUpload):
        value = tuple(file["name"] for file in value)
    if isinstance(value, tuple):
        return ", ".join(map(str, value)) or "none"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
